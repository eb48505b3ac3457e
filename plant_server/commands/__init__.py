"""The subcommands of `feedbench-plant`."""
