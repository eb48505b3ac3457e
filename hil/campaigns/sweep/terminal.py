"""A sweep's progress and summary in the terminal."""

import contextlib
import sys
from collections.abc import Callable, Iterator

import structlog
from rich import box
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress
from rich.table import Column, Table

from hil.campaigns.sweep.report import summarise_checks
from hil.campaigns.sweep.result import Sweep
from hil.campaigns.sweep.values import show

MAX_ROWS = 50
_PIPE_WIDTH = 200

log = structlog.get_logger()


@contextlib.contextmanager
def count_points(done: int, total: int) -> Iterator[Callable[[], None]]:
    """A live bar on a terminal; elsewhere a log line for each point."""
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    bar = Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
    task = bar.add_task("Points", total=total, completed=done)
    if sys.stderr.isatty():
        with bar:
            yield lambda: bar.advance(task)
    else:
        counts = iter(range(done + 1, total + 1))
        yield lambda: log.info("progress", points_done=next(counts), points=total)


def print_sweep(sweep: Sweep) -> None:
    width = None if sys.stdout.isatty() else _PIPE_WIDTH
    console = Console(highlight=False, markup=False, emoji=False, width=width)
    if len(sweep.points) <= MAX_ROWS:
        heads = ("point", *sweep.vary, "verdict", "why")
        table = Table(*(Column(head, overflow="fold") for head in heads), box=box.SIMPLE_HEAD)
        for point in sweep.points:
            why = point.trouble or "; ".join(point.failed_checks())
            table.add_row(str(point.point), *map(show, point.values.values()), point.verdict, why)
        console.print(table)
    console.print(sweep.headline, soft_wrap=True)
    if failure := next((point.code_failure for point in sweep.points if point.code_failure), None):
        console.print(f"  {failure.sentence}", soft_wrap=True)
    for name, check in summarise_checks(sweep).items():
        if check.failed:
            line = f"  {name} ({check.limits}): failed at {check.failed} of {check.judged}"
            console.print(line, soft_wrap=True)
