"""The options with which the bench judges a controller that is not ours."""

import shlex
from collections.abc import Callable
from typing import Any, TypeVar

import click

from feedcore.process.cli import POSITIVE
from hil.campaigns.run.real_time import External

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = (
    click.option("--external", is_flag=True, help="Start no controller; judge whichever connects."),
    click.option(
        "--command",
        metavar="TEXT",
        help="Start this as the controller; {url}, {task}, {job} and {profile} are filled in.",
    ),
    click.option(
        "--port",
        type=click.IntRange(0, 65535),
        default=0,
        help="The plant's port on 127.0.0.1.  [default: a free one]",
    ),
    click.option(
        "--wait",
        "wait_s",
        type=POSITIVE,
        default=120,
        show_default=True,
        help="The seconds to wait for an outside controller.",
    ),
)


def external_options(function: Function) -> Function:
    for option in reversed(_OPTIONS):
        function = option(function)
    return function


def make_external(is_external: bool, command: str | None, wait_s: float) -> External | None:
    if command is None:
        return External(wait_s, _announce) if is_external else None
    try:
        words = shlex.split(command)
    except ValueError as error:
        raise click.UsageError(f"--command: {error}") from None
    # Left to its own settings, the controller might go to a real machine.
    if not any("{url}" in word for word in words):
        raise click.UsageError("--command: expected {url} in it, where the plant's URL goes")
    return External(wait_s, _announce, words)


def _announce(url: str) -> None:
    click.echo(f"The cycle starts when a controller arms the machine at {url}")
