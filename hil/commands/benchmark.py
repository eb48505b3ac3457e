"""`feedbench benchmark`."""

import importlib
import json
import os
import platform
from pathlib import Path

import click
import structlog
from rich import box
from rich.console import Console
from rich.table import Table

from feedcore.errors import EXIT_FAIL, EXIT_PASS
from feedcore.process.platform import SYSTEM
from hil.campaigns.benchmark.figure import Figure
from hil.campaigns.run.header import versions
from hil.commands.options import PATH
from hil.reporting.page import format_number

_GROUPS = {
    "lockstep": ("simulation", "measure_lockstep"),
    "camera": ("simulation", "measure_camera"),
    "reading": ("reading", "measure_reading"),
    "real-time": ("real_time", "measure_real_time"),
    "learning": ("learning", "measure_learning"),
    "scaling": ("scaling", "measure_scaling"),
    "programs": ("programs", "measure_programs"),
}
_ANYWHERE = ("lockstep", "camera")

log = structlog.get_logger()


@click.command()
@click.option("--only", multiple=True, type=click.Choice(list(_GROUPS)), help="Only this group.")
@click.option("--program", type=PATH, metavar="FILE", help="Time this one in the group `programs`.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
def benchmark(only: tuple[str, ...], program: Path | None, as_json: bool) -> None:
    """Measure speed and cost on this computer, in about five minutes. Leave it idle meanwhile.

    Exits with 1 if a target is missed.
    """
    for group in only or _GROUPS:
        if group not in _ANYWHERE:
            SYSTEM.require_linux(f"the group `{group}`", "add --only lockstep --only camera")
    figures: list[Figure] = []
    for group in only or _GROUPS:
        log.info("measuring", group=group)
        module, function = _GROUPS[group]
        measure = getattr(importlib.import_module(f"hil.campaigns.benchmark.{module}"), function)
        figures += measure(program) if group == "programs" else measure()
    if as_json:
        computer = {"machine": platform.machine(), "cores": os.cpu_count()}
        facts = {"format": 1, "kind": "benchmark", "computer": computer, "versions": versions()}
        click.echo(json.dumps(facts | {"figures": [f.model_dump() for f in figures]}, indent=2))
    else:
        _print(figures)
    is_missed = any(figure.met is False for figure in figures)
    click.get_current_context().exit(EXIT_FAIL if is_missed else EXIT_PASS)


def _print(figures: list[Figure]) -> None:
    table = Table("Figure", "Measured", "Target", "", "", box=box.SIMPLE_HEAD)
    for figure in figures:
        table.add_row(
            figure.name,
            f"{format_number(figure.value, 3)} {figure.unit}",
            f"≥ {figure.min:g}" if figure.min else f"≤ {figure.max:g}" if figure.max else "",
            {True: "met", False: "missed", None: ""}[figure.met],
            figure.note,
        )
    Console(highlight=False, markup=False, emoji=False).print(table)
