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
SEED_COUNT = click.option(
    "--seeds",
    type=click.IntRange(1, 1000),
    default=20,
    show_default=True,
    metavar="N",
    help="Run seeds 1 to N.",
)
LEARN = click.option("--learn", is_flag=True, help="Learn the part, as if the job had [learn].")
MAP = click.option(
    "--map", "map_file", type=PATH, metavar="FILE", help="Learn, and keep the map in this file."
)
LOCKSTEP = click.option(
    "--lockstep", is_flag=True, help="Simulate clock and link: fast and repeatable."
)
WHERE = click.option(
    "--where",
    metavar="NAME=VALUE",
    multiple=True,
    help="Use only such rows. Also NAME=A,B, != < <= > and >=; may be repeated.",
)
