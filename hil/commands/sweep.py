"""`feedbench sweep`."""

import contextlib
import signal
from pathlib import Path

import click
import structlog

from controller.core.laws import LawName
from feedcore.errors import NoResultError
from feedcore.files.writing import write_whole
from feedcore.process.cli import POSITIVE
from feedcore.process.platform import SYSTEM
from hil.campaigns.run.folder import RunFolder
from hil.campaigns.run.run import run_into
from hil.campaigns.sweep.cluster import cluster_workers
from hil.campaigns.sweep.journal import JOURNAL_NAME, Settings, open_journal
from hil.campaigns.sweep.plan import DEFAULT_SAMPLES
from hil.campaigns.sweep.report import render_report, repeat_command
from hil.campaigns.sweep.run import (
    Workers,
    check_finished,
    load_point,
    local_workers,
    prepare,
    run_points,
)
from hil.campaigns.sweep.table import csv_text
from hil.campaigns.sweep.terminal import count_points, print_sweep
from hil.campaigns.sweep.values import MAX_POINTS
from hil.commands.entrant import CONTROLLER, LAW, make_entrant
from hil.commands.options import OUT, PATH, SEED
from hil.judging.result import EXIT_CODES
from hil.reporting.output import claim_folder, writing_to
from hil.reporting.terminal import print_result
from hil.stand.own_code import Entrant

MAX_WORKERS = 256

log = structlog.get_logger()


@click.command()
@click.argument("scenario")
@click.option(
    "--vary", "variations", multiple=True, metavar="KEY=VALUES", help="Repeat it for more keys."
)
@click.option(
    "--samples",
    type=click.IntRange(1, MAX_POINTS),
    metavar="N",
    help=f"Draws for each point of the grid.  [default: {DEFAULT_SAMPLES}]",
)
@SEED
@LAW
@CONTROLLER
@click.option("--job", "job_file", type=PATH, help="Replace the scenario's job.")
@click.option(
    "--workers",
    type=click.IntRange(1, MAX_WORKERS),
    metavar="N",
    help="Local processes.  [default: one for each core]",
)
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster instead.")
@click.option(
    "--wait",
    "wait_s",
    type=POSITIVE,
    default=20,
    show_default=True,
    metavar="S",
    help="Seconds to wait for the scheduler, and for its first worker.",
)
@click.option(
    "--point",
    type=int,
    metavar="N",
    help="Repeat one point with its full report; SCENARIO is then the sweep's folder.",
)
@OUT
@click.option("--force", is_flag=True, help="Replace earlier output instead of resuming it.")
def sweep(
    scenario: str,
    variations: tuple[str, ...],
    samples: int | None,
    seed: int | None,
    law: LawName | Path | None,
    controller: Path | None,
    job_file: Path | None,
    workers: int | None,
    scheduler: str | None,
    wait_s: float,
    point: int | None,
    out: Path | None,
    force: bool,
) -> None:
    """Map where SCENARIO passes, over a grid or random draws, in lockstep.

    \b
    --vary law=adaptive,division                  a list
    --vary seed=1..20                             whole numbers
    --vary machine.servo.lag_ms=linear:50:300:6   or log:FROM:TO:COUNT
    --vary job.adaptive.lead=uniform:1:5          or log-uniform:LOW:HIGH,
                                                  normal:MEAN:SD, choice:A,B

    The same command with the same --out resumes. Exits with 0 when the sweep was made, however
    the points did.
    """
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    entrant = make_entrant(law, controller)
    if point is not None:
        if variations or samples or job_file or workers or scheduler or seed is not None:
            raise click.UsageError(
                "--point can be combined only with --out and --force, and your file"
            )
        _repeat(Path(scenario), point, entrant, out, force)
    if not variations:
        raise click.UsageError("expected --vary KEY=VALUES, such as machine.servo.lag_ms=50,100")
    if workers and scheduler is not None:
        raise click.UsageError("--workers cannot be combined with --scheduler")
    settings = prepare(
        scenario, variations, samples=samples, seed=seed, job_file=job_file, entrant=entrant
    )
    with (
        contextlib.nullcontext(local_workers(workers))
        if scheduler is None
        else cluster_workers(scheduler, wait_s)
    ) as pool:
        _sweep_into(out, settings, entrant, pool, force)


def _sweep_into(
    out: Path | None, settings: Settings, entrant: Entrant, workers: Workers, force: bool
) -> None:
    name = settings.source.config["scenario"]["name"]
    with writing_to(out or Path()):
        resumes = out is not None and (out / JOURNAL_NAME).is_file()
    folder = RunFolder(claim_folder(out, f"{name}-sweep", overwrite=force or resumes))
    table, total = folder.path / "points.csv", settings.plan.size
    command = repeat_command(folder.path, entrant.words if settings.code else ())
    with open_journal(folder.path, settings, start_over=force) as journal:
        check_finished(settings, journal)
        if not journal.entries:
            with writing_to(folder.path):
                for file in (table, folder.result, folder.report):
                    file.unlink(missing_ok=True)
        log.info("sweep", folder=str(folder.path), points=total, already_done=len(journal.entries))
        try:
            with count_points(len(journal.entries), total) as on_done:
                result = run_points(settings, journal, workers, on_done)
        except (KeyboardInterrupt, NoResultError) as error:
            raise NoResultError(
                f"{str(error) or 'interrupted'}\n{len(journal.entries)} of {total} points are "
                f"kept. To resume, repeat the command with --out {SYSTEM.quote(folder.path)}"
                f"{' and without --force' if force else ''}"
            ) from None
        write_whole(table, csv_text(result).encode("utf-8-sig"))
        write_whole(folder.result, result.model_dump_json(indent=1) + "\n")
        write_whole(folder.report, render_report(result, settings.plan, command))
    print_sweep(result)
    click.echo(f"Repeat one: {command} N")
    click.echo(f"Table: {table}\nReport: {folder.report}")
    if not any(row.is_judged for row in result.points):
        raise NoResultError(f"no run was valid: {result.points[0].problem}")


def _repeat(
    sweep_folder: Path, point: int, entrant: Entrant, out: Path | None, force: bool
) -> None:
    setup, doubts = load_point(sweep_folder, point, entrant)
    for doubt in doubts:
        log.warning("the result may differ from the sweep's", reason=doubt)
    folder = RunFolder(claim_folder(out, f"{setup.scenario.name}-point-{point}", overwrite=force))
    result = run_into(folder, setup, "lockstep")
    print_result(result)
    click.echo(f"Report: {folder.report}")
    click.get_current_context().exit(EXIT_CODES[result.verdict])
