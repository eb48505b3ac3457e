"""`feedbench examples`."""

import os
import shutil
from pathlib import Path

import click

from feedcore.errors import InputError
from feedcore.process.own_packages import ROOT
from hil.commands.options import PATH
from hil.reporting.output import writing_to

# As a wheel installs them, and as a checkout has them.
_HOMES = (ROOT / "feedbench_examples", ROOT / "examples" / "controllers")


@click.command()
@click.argument("folder", metavar="DIR", type=PATH)
def examples(folder: Path) -> None:
    """Copy the example controllers into DIR: a Python law, a C FMU and two OPC UA clients."""
    if not (home := next((each for each in _HOMES if each.is_dir()), None)):
        raise InputError("this installation has no examples")
    names = sorted(each.name for each in home.iterdir() if each.is_dir())
    if taken := [str(folder / name) for name in names if os.path.lexists(folder / name)]:
        raise InputError(f"will not overwrite {', '.join(taken)}; choose another folder")
    leftovers = shutil.ignore_patterns("__pycache__", "node_modules", "runs")
    with writing_to(folder):
        for name in names:
            shutil.copytree(home / name, folder / name, ignore=leftovers)
            click.echo(f"Wrote {folder / name}")
