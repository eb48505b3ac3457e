"""Options and output that several commands share."""

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import click

from feedcore.client.connection import check_url
from feedcore.client.texts import printable

PATH = click.Path(path_type=Path)
MACHINE = click.option(
    "--machine",
    metavar="PROFILE",
    required=True,
    help="A machine profile: a TOML file, or a built-in name such as `bench`.",
)
URL = click.option("--url", type=check_url, metavar="URL", help="Replace the profile's URL.")


class LawOrFile(click.types.StringParamType):
    """The name of one of our laws, or the Path of the user's own."""

    name = "law"

    def get_metavar(self, param: click.Parameter, ctx: click.Context) -> str:
        return "NAME|FILE"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        # Imported late: the commands that take no law need not pay for them.
        from controller.core.laws import LAW_NAMES
        from controller.own.code import names_code

        if value not in LAW_NAMES and not names_code(value):
            names = ", ".join(map(repr, LAW_NAMES))
            self.fail(f"{value!r} is not one of {names}, nor a .py or .fmu file.", param, ctx)
        return value if value in LAW_NAMES else Path(value)


def echo_safely(lines: Iterable[str]) -> None:
    """A server's texts must not steer the terminal, nor fail on a console that lacks a letter."""
    text = "\n".join(map(printable, lines))
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    click.echo(text.encode(encoding, "replace").decode(encoding))
