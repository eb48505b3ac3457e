"""The `feedbench` command."""

import click

from feedcore import __version__
from feedcore.process.cli import CommandGroup

_COMMANDS = {
    "demo": "run:demo",
    "run": "run:run",
    "list": "scenarios:list_scenarios",
    "init": "scenarios:init",
    "export": "recordings:export",
    "report": "recordings:report",
    "suite": "suite:suite",
    "replay": "replay:replay",
    "compare": "compare:compare",
    "sweep": "sweep:sweep",
    "soak": "soak:soak",
    "panel": "panel:panel",
    "benchmark": "benchmark:benchmark",
    "fit": "fit:fit",
    "predict": "predict:predict",
    "doe": "doe:doe",
    "plan": "plan:plan",
    "profile": "surface_profile:profile",
    "roughness": "roughness:roughness",
}


@click.group(
    cls=CommandGroup,
    lazy_commands={name: f"hil.commands.{place}" for name, place in _COMMANDS.items()},
)
@click.version_option(__version__)
def main() -> None:
    """A hardware-in-the-loop test bench for adaptive feed control."""
