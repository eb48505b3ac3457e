"""`feedbench replay`."""

import json
from dataclasses import asdict
from pathlib import Path

import click
from rich import box
from rich.console import Console
from rich.table import Table

from controller.core.job import load_job
from feedcore.errors import EXIT_FAIL, EXIT_PASS
from feedcore.process.cli import POSITIVE
from hil.campaigns.recordings.replay import Replay, replay_recording
from hil.commands.options import PATH
from hil.commands.recordings import find_recording

MAX_ROWS = 20


@click.command()
@click.argument("run", metavar="RUN", type=PATH)
@click.option("--job", "job_file", type=PATH, help="Replay with this job, not the recorded one.")
@click.option(
    "--tolerance-pct",
    type=POSITIVE,
    default=1e-6,
    show_default=True,
    help="Overrides this close count as the same.",
)
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
def replay(run: Path, job_file: Path | None, tolerance_pct: float, as_json: bool) -> None:
    """Feed the readings recorded in RUN to the controller, and show where its commands differ.

    Exits with 0 if they are the same and 1 if not.
    """
    job = load_job(job_file) if job_file else None
    outcome = replay_recording(find_recording(run), job, tolerance_pct)
    if as_json:
        click.echo(json.dumps(asdict(outcome), indent=2))
    else:
        _print(outcome)
    click.get_current_context().exit(EXIT_FAIL if outcome.differing_cycles else EXIT_PASS)


def _print(outcome: Replay) -> None:
    if not outcome.differing_cycles:
        click.echo(f"All {outcome.cycles} commands are the same as recorded.")
        return
    table = Table("From, s", "To, s", "Recorded, %", "Replayed, %", "Also", box=box.SIMPLE_HEAD)
    for stretch in outcome.stretches[:MAX_ROWS]:
        table.add_row(
            *(f"{stretch.from_s:.2f}", f"{stretch.to_s:.2f}"),
            *(f"{stretch.recorded_pct:.2f}", f"{stretch.replayed_pct:.2f}"),
            ", ".join(f"{key} {was} → {now}" for key, (was, now) in stretch.others.items()),
        )
    Console(highlight=False, markup=False, emoji=False).print(table)
    if len(outcome.stretches) > MAX_ROWS:
        click.echo(f"These are the first {MAX_ROWS} stretches; --json has more.")
    click.echo(
        f"{outcome.differing_cycles} of {outcome.cycles} commands differ, by up to "
        f"{outcome.largest_difference_pct:.3g} points of override.\n"
        "The readings are as recorded: the machine does not answer the replayed commands."
    )
