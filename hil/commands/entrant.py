"""`--law` and `--controller`."""

from pathlib import Path

import click

from controller.commands.options import LawOrFile
from controller.core.laws import LawName
from hil.commands.options import PATH
from hil.stand.own_code import Entrant

LAW = click.option(
    "--law",
    type=LawOrFile(),
    help="Replace the job's law: by another of ours, or by your .py or .fmu file.",
)
CONTROLLER = click.option(
    "--controller",
    type=PATH,
    metavar="FILE",
    help="Judge your .py or .fmu file alone, without our supervisor.",
)


def make_entrant(law: LawName | Path | None, controller: Path | None) -> Entrant:
    if law and controller:
        raise click.UsageError("--controller replaces the law too, so --law cannot go with it")
    return Entrant(law, controller)
