"""The `feedbench-controller` command."""

import click

from feedcore import __version__
from feedcore.process.cli import CommandGroup

_COMMANDS = ("run", "check", "identify", "profiles", "measure", "certificate")


@click.group(
    cls=CommandGroup,
    lazy_commands={
        name: f"controller.commands.{name.replace('profiles', 'machine_profiles')}:{name}"
        for name in _COMMANDS
    },
)
@click.version_option(__version__)
def main() -> None:
    """Adaptive feed control for a CNC machine, over OPC UA."""
