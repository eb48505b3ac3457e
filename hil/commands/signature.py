"""The options that say for whom, and by whom, a verdict is given."""

import sys
from collections.abc import Mapping

import click

from feedcore.process.platform import SYSTEM
from hil.campaigns.run.signoff import Signature
from hil.commands.external import Function

_OPTIONS = (
    click.option("--customer", metavar="TEXT", help="For the sign-off: whom it is for."),
    click.option(
        "--machine-name", "machine", metavar="TEXT", help="For the sign-off: the machine."
    ),
    click.option("--author", metavar="TEXT", help="For the sign-off: who ran it."),
)


def signature_options(function: Function) -> Function:
    for option in reversed(_OPTIONS):
        function = option(function)
    return function


def make_signature(given: Mapping[str, str | None]) -> Signature:
    texts = {"command": SYSTEM.command_line(["feedbench", *sys.argv[1:]]), **given}
    # An argument in another encoding holds surrogates, which no file can.
    return Signature(**{k: v.encode(errors="replace").decode() for k, v in texts.items() if v})
