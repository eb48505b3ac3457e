"""Process plumbing: commands, logs, metrics and the clock."""
