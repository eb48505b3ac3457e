"""What a campaign shows on the terminal: its progress, and then one table."""

import contextlib
import re
import sys
from collections.abc import Callable, Iterator
from typing import NamedTuple

import structlog
from rich import box
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress
from rich.table import Column, Table

_PIPE_WIDTH = 200

log = structlog.get_logger()


class CampaignTable(NamedTuple):
    head: list[str]
    rows: list[list[str]]
    notes: list[str]

    def markdown(self) -> str:
        rule = ["---", *["---:"] * (len(self.head) - 1)]
        head, *rows = ([_escape(cell) for cell in row] for row in (self.head, *self.rows))
        lines = [f"| {' | '.join(row)} |" for row in (head, rule, *rows)]
        return "\n".join([*lines, "", *map(_escape, self.notes)])

    def show(self, *, as_markdown: bool = False) -> None:
        if as_markdown:
            sys.stdout.write(self.markdown() + "\n")
            return
        width = None if sys.stdout.isatty() else _PIPE_WIDTH
        console = Console(highlight=False, markup=False, emoji=False, width=width)
        others = (Column(title, justify="right", overflow="fold") for title in self.head[1:])
        table = Table(Column(self.head[0], overflow="fold"), *others, box=box.SIMPLE_HEAD)
        for row in self.rows:
            table.add_row(*row)
        console.print(table)
        for note in self.notes:
            console.print(note, soft_wrap=True)


@contextlib.contextmanager
def count_runs(total: int) -> Iterator[Callable[[], None]]:
    """A live bar on a terminal; elsewhere a log line for each run."""
    on_terminal = sys.stderr.isatty()
    bar = Progress(
        *Progress.get_default_columns(),
        MofNCompleteColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )
    task = bar.add_task("Runs", total=total)

    def count() -> None:
        bar.advance(task)
        if not on_terminal:
            log.info("progress", runs_done=int(bar.tasks[0].completed), runs=total)

    with bar if on_terminal else contextlib.nullcontext():
        yield count


def _escape(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|&~$])", r"\\\1", " ".join(text.split()))
