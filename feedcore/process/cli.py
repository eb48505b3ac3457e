"""What the three commands share: help, logging, and errors as one message with an exit code."""

import contextlib
import io
import math
import os
import pkgutil
import sys
import traceback
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import click

from feedcore.errors import EXIT_NO_RESULT, FeedbenchError
from feedcore.process.platform import SYSTEM


class Subcommand(NamedTuple):
    name: str
    place: str
    """As module:function. Only the one that is used is imported."""
    summary: str


class CommandGroup(click.Group):
    def __init__(
        self, *args: Any, package: str, sections: Mapping[str, Sequence[Subcommand]], **kwargs: Any
    ) -> None:
        """`sections` has the subcommands by heading; their modules lie in `package`."""
        super().__init__(*args, **kwargs)
        self._package, self._sections = package, sections
        self._subcommands = {each.name: each for section in sections.values() for each in section}

    def main(self, *args: Any, **kwargs: Any) -> Any:
        print_any_character()
        SYSTEM.sharpen_clock()
        return super().main(*args, **kwargs)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self._subcommands)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self._subcommands:
            return None
        place = f"{self._package}.{self._subcommands[cmd_name].place}"
        command: click.Command = pkgutil.resolve_name(place)
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, self._subcommands))
        for heading, section in self._sections.items():
            with formatter.section(heading):
                formatter.write_dl([(each.name.ljust(width), each.summary) for each in section])

    def invoke(self, ctx: click.Context) -> Any:
        with reporting_errors():
            return super().invoke(ctx)


def print_any_character() -> None:
    """Into a pipe or a file, Windows would write a code page that has no → and fails on it."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and stream.encoding.lower() != "utf-8":
            is_chosen = stream.isatty() or "PYTHONIOENCODING" in os.environ
            encoding = stream.encoding if is_chosen else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")


@contextlib.contextmanager
def reporting_errors() -> Iterator[None]:
    """Around the work of a command, which may then log."""
    # Imported late: structlog loads rich, which --help need not pay for.
    from feedcore.process.logs import configure_logging

    configure_logging()
    try:
        yield
    except FeedbenchError as error:
        click.echo(f"Error: {error}", err=True)
        raise click.exceptions.Exit(error.exit_code) from None
    except KeyboardInterrupt:
        click.echo("Interrupted.", err=True)
        raise click.exceptions.Exit(EXIT_NO_RESULT) from None
    except (click.ClickException, click.Abort, click.exceptions.Exit, BrokenPipeError):
        raise
    except Exception:
        # Python's own exit code, 1, would read as "a check failed".
        traceback.print_exc()
        raise click.exceptions.Exit(EXIT_NO_RESULT) from None


class PositiveNumber(click.types.FloatParamType):
    """Above zero and finite; click's FloatRange lets NaN through."""

    name = "number"

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> float:
        number: float = super().convert(value, param, ctx)
        if not 0 < number < math.inf:
            self.fail(f"expected a number above 0, got {value}", param, ctx)
        return number


POSITIVE = PositiveNumber()
