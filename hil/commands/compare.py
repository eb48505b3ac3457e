"""`feedbench compare`."""

import contextlib
import signal
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

import click
import structlog
from rich import box
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress
from rich.table import Column, Table

from controller.commands.options import LawOrFile
from controller.core.laws import LAW_NAMES, LawName
from hil.campaigns.compare.compare import compare_laws, load_laws, trace_median_runs
from hil.campaigns.compare.report import write_comparison_report
from hil.campaigns.compare.table import ComparisonTable, comparison_table
from hil.campaigns.run.folder import RunFolder
from hil.commands.options import FORCE, OUT, PATH
from hil.reporting.output import claim_folder, writing_to

MAX_SEEDS = 1000
_PIPE_WIDTH = 200

log = structlog.get_logger()


@click.command()
@click.argument("scenario")
@click.option(
    "--seeds",
    type=click.IntRange(1, MAX_SEEDS),
    default=20,
    show_default=True,
    metavar="N",
    help="Run each law on seeds 1 to N.",
)
@click.option(
    "--law",
    "laws",
    type=LawOrFile(),
    multiple=True,
    help="One of our laws, or your .py or .fmu file; repeat it for more.  [default: all of ours]",
)
@click.option(
    "--controller",
    "controllers",
    type=PATH,
    metavar="FILE",
    multiple=True,
    help="Your .py or .fmu file alone, without our supervisor; may be repeated.",
)
@click.option("--job", "job_file", type=PATH, help="Replace the scenario's job.")
@click.option("--markdown", is_flag=True, help="Print the table as Markdown.")
@OUT
@FORCE
def compare(
    scenario: str,
    seeds: int,
    laws: tuple[LawName | Path, ...],
    controllers: tuple[Path, ...],
    job_file: Path | None,
    markdown: bool,
    out: Path | None,
    force: bool,
) -> None:
    """Compare the control laws on SCENARIO over many seeds, in lockstep.

    Exits with 0 when the comparison was made, however the laws did.
    """
    if all(isinstance(law, Path) for law in laws):
        laws = (*LAW_NAMES, *laws)
    setups, skipped = load_laws(scenario, laws, job_file, controllers)
    name = next(iter(setups.values())).scenario.name
    folder = RunFolder(claim_folder(out, f"{name}-compare", overwrite=force))
    for law, reason in skipped.items():
        log.warning("law skipped", law=law, reason=reason)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with _count_runs(len(setups) * (seeds + 1)) as on_done:
        comparison = compare_laws(setups, skipped, seeds, on_done)
        traces = trace_median_runs(comparison, setups, on_done)
    # The table comes first, so that a full disk does not cost the figures.
    if markdown:
        click.echo(comparison_table(comparison).markdown())
    else:
        _print_table(comparison_table(comparison))
    with writing_to(folder.path):
        folder.result.write_text(
            comparison.model_dump_json(indent=2) + "\n", encoding="utf-8", newline="\n"
        )
        write_comparison_report(comparison, traces, folder.report)
    click.echo(f"Report: {folder.report}", err=markdown)


@contextlib.contextmanager
def _count_runs(total: int) -> Iterator[Callable[[], None]]:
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


def _print_table(text: ComparisonTable) -> None:
    width = None if sys.stdout.isatty() else _PIPE_WIDTH
    console = Console(highlight=False, markup=False, emoji=False, width=width)
    laws = (Column(law, justify="right", overflow="fold") for law in text.head[1:])
    table = Table(Column(text.head[0], overflow="fold"), *laws, box=box.SIMPLE_HEAD)
    for row in text.rows:
        table.add_row(*row)
    console.print(table)
    for note in text.notes:
        console.print(note, soft_wrap=True)
