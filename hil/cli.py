"""The `feedbench` command."""

import click

from feedcore import __version__
from feedcore.process.cli import CommandGroup, Subcommand
from feedcore.process.own_packages import prefer_own_packages

# On import, as a worker process imports this module again and never calls it.
prefer_own_packages()

_SECTIONS = {
    "Start here": [
        Subcommand("demo", "run:demo", "Run the showcase scenario in real time."),
        Subcommand("list", "scenarios:list_scenarios", "Show the built-in scenarios."),
        Subcommand("init", "scenarios:init", "Copy a scenario, or make one of a part program."),
        Subcommand("program", "program:program", "Read a part program, and draw its path."),
        Subcommand("map", "learning:map_the_load", "Predict the load along a part, for [learn]."),
        Subcommand("examples", "examples:examples", "Copy the example controllers, to edit."),
        Subcommand("panel", "panel:panel", "Watch and operate a cut in a browser."),
    ],
    "Run and judge": [
        Subcommand("run", "run:run", "Run one scenario and judge it."),
        Subcommand("suite", "suite:suite", "Sign a job off against faults and hazards."),
        Subcommand("compare", "compare:compare", "Compare the control laws over many seeds."),
        Subcommand("learning", "learning:learning", "Show what learning the part gains."),
        Subcommand("sweep", "sweep:sweep", "Map where a scenario passes as settings vary."),
        Subcommand("soak", "soak:soak", "Cut part after part under random faults."),
        Subcommand("benchmark", "benchmark:benchmark", "Measure speed and cost on this computer."),
    ],
    "Use a recording": [
        Subcommand("report", "recordings:report", "Judge it and write its report again."),
        Subcommand("export", "recordings:export", "Write it as CSV or MDF."),
        Subcommand("replay", "replay:replay", "Feed it, or a machine's log, to the controller."),
    ],
    "Learn from trial cuts": [
        Subcommand("doe", "doe:doe", "Write a run sheet of trial cuts."),
        Subcommand("fit", "fit:fit", "Fit a model to them, and report its error."),
        Subcommand("calibrate", "calibrate:calibrate", "Fit a machine's motion to its logs."),
        Subcommand("predict", "predict:predict", "Predict with a model, with an error band."),
        Subcommand("plan", "plan:plan", "Find the fastest conditions within your limits."),
        Subcommand(
            "roughness", "roughness:roughness", "Measure Ra, Rz and more on a stylus trace."
        ),
        Subcommand("profile", "surface_profile:profile", "Learn and predict surface profiles."),
    ],
}


@click.group(cls=CommandGroup, package="hil.commands", sections=_SECTIONS)
@click.version_option(__version__)
def main() -> None:
    """A hardware-in-the-loop test bench for adaptive feed control."""
