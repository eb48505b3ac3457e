"""Options that several commands share."""

from pathlib import Path

import click

from feedcore.client.connection import check_url

PATH = click.Path(path_type=Path)
MACHINE = click.option(
    "--machine",
    metavar="PROFILE",
    required=True,
    help="A machine profile: a TOML file, or a built-in name such as `bench`.",
)
URL = click.option("--url", type=check_url, metavar="URL", help="Replace the profile's URL.")
