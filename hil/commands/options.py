"""Options that several commands share."""

from pathlib import Path

import click

from plant_server.scenarios.scenario import MAX_PARTS, MAX_SEED

PATH = click.Path(path_type=Path)
OUT = click.option(
    "--out", type=PATH, metavar="DIR", help="The output folder.  [default: a new one in runs/]"
)
FORCE = click.option("--force", is_flag=True, help="Replace earlier output.")
SEED = click.option("--seed", type=click.IntRange(0, MAX_SEED), help="Replace the scenario's seed.")
PART_COUNT = click.IntRange(1, MAX_PARTS)
SCATTER_PCT = click.IntRange(0, 50)
LOCKSTEP = click.option(
    "--lockstep", is_flag=True, help="Simulate clock and link: fast and repeatable."
)
WHERE = click.option(
    "--where",
    metavar="NAME=VALUE",
    multiple=True,
    help="Use only such rows. Also NAME=A,B, != < <= > and >=; may be repeated.",
)
