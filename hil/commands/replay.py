"""`feedbench replay`."""

import contextlib
import json
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click
from rich import box
from rich.console import Console
from rich.table import Table

from controller.core.job import Job, load_job
from controller.core.job.tables import LearnSpec
from controller.core.laws import LawName
from controller.core.learning.load_map import LoadMap
from controller.own.code import OwnCode
from controller.own.hosting import naming, with_own_law
from controller.runtime.map_file import load_maps, save_maps
from controller.runtime.topics import CONTROLLER_TOPICS
from feedcore.errors import EXIT_FAIL, EXIT_PASS, InputError
from feedcore.files.writing import check_destination, write_whole
from feedcore.process.cli import POSITIVE
from feedcore.recording.mcap_file import RecordingWriter
from hil.campaigns.recordings.logs.names import ROLE_NAMES
from hil.campaigns.recordings.logs.roles import LogChoices
from hil.campaigns.recordings.logs.shadow import LoggedMachine
from hil.campaigns.recordings.machine_report import render_machine_report
from hil.campaigns.recordings.machine_summary import summary_fields, summary_lines
from hil.campaigns.recordings.replay import Replay, recorded_job, replay_recording
from hil.campaigns.run.folder import RunFolder
from hil.commands.entrant import LAW
from hil.commands.options import FORCE, MAP, OUT, PATH
from hil.commands.recordings import find_recording
from hil.reporting.output import claim_folder, writing_to
from hil.stand.own_code import Entrant

MAX_ROWS = 20
_MCAP_MAGIC = b"\x89MCAP"
_ROLES = ("time", *ROLE_NAMES)
_FOR_A_RUN = ("source", "job_file", "law", "tolerance_pct", "as_json")


def _by_role(
    context: click.Context, option: click.Parameter, given: tuple[str, ...]
) -> dict[str, str]:
    pairs = [each.partition("=") for each in given]
    for role, mark, _ in pairs:
        if role.strip() not in _ROLES or not mark:
            raise click.BadParameter(
                f"expected {option.metavar}, with one of {', '.join(_ROLES)}; got {role!r}"
            )
    return {role.strip(): value.strip() for role, _, value in pairs}


@click.command()
@click.argument("source", metavar="RUN|LOG", type=PATH)
@click.option("--job", "job_file", type=PATH, help="The job to try. A log needs one.")
@LAW
@click.option(
    "--tolerance-pct",
    type=POSITIVE,
    default=1e-6,
    show_default=True,
    help="For a run: overrides this close count as the same.",
)
@click.option(
    "--column",
    "columns",
    metavar="SIGNAL=NAME",
    multiple=True,
    callback=_by_role,
    help="Where the log has a signal; SIGNAL= leaves it out. May be repeated.",
)
@click.option(
    "--unit",
    "units",
    metavar="SIGNAL=UNIT",
    multiple=True,
    callback=_by_role,
    help="Its unit there, as in actual_feed=in/min. May be repeated.",
)
@click.option("--idle", type=POSITIVE, help="The load of the idling spindle, in the log's unit.")
@click.option("--rated", type=POSITIVE, help="The load that is 100 %, for a log in kW, N·m or A.")
@click.option("--interval-ms", type=POSITIVE, help="From row to row, for a log without times.")
@click.option("--feed-mm-min", type=POSITIVE, help="The programmed feed, for a log without one.")
@MAP
@OUT
@FORCE
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
def replay(
    source: Path,
    job_file: Path | None,
    law: LawName | Path | None,
    tolerance_pct: float,
    map_file: Path | None,
    out: Path | None,
    force: bool,
    as_json: bool,
    **choices: Any,
) -> None:
    """Feed a recorded RUN, or a machine's own LOG, to the controller.

    For a run, it shows where the commands differ from those recorded, and exits with 1 if any do.

    A log is a table, such as CSV, or an MTConnect log. It gives the report of a shadow run.
    """
    job = load_job(job_file) if job_file else None
    if _is_run(source, has_job=bool(job)):
        _replay_run(source, job, Entrant(law), tolerance_pct, as_json=as_json)
    elif job:
        given = LogChoices(**{key: value for key, value in choices.items() if value})
        maps: tuple[LoadMap, ...] = ()
        if map_file:
            check_destination(map_file, [source], force=True)
            job = job.model_copy(update={"learn": job.learn or LearnSpec()}).with_law(None)
            maps = load_maps(map_file, job)
        with _under(Entrant(law), job) as (job, code):
            machine = LoggedMachine(source, job, given, maps)
            _replay_log(
                machine, code, claim_folder(out, source.stem, overwrite=force), as_json=as_json
            )
        if map_file and machine.maps is maps:
            click.echo(f"The log taught nothing, so {map_file} is as it was.", err=as_json)
        elif map_file:
            save_maps(map_file, job, machine.maps)
            click.echo(f"Map: {map_file}", err=as_json)
    else:
        raise InputError(
            f"{source}: not an MCAP file, so no recording; if it is a machine's log, add --job JOB"
        )


@contextlib.contextmanager
def _under(entrant: Entrant, job: Job) -> Iterator[tuple[Job, OwnCode | None]]:
    job = job.with_law(entrant.law_name)
    code = entrant.load_code(job)
    with with_own_law(code, job, is_real_time=False) as job:
        yield job, code


def _is_run(source: Path, *, has_job: bool) -> bool:
    if source.is_dir() or source.suffix == ".mcap":
        return True
    with contextlib.suppress(OSError):
        if source.is_file():
            with source.open("rb") as file:
                return file.read(len(_MCAP_MAGIC)) == _MCAP_MAGIC
    return not has_job


def _replay_log(machine: LoggedMachine, code: OwnCode | None, out: Path, *, as_json: bool) -> None:
    folder = RunFolder(out)
    with writing_to(out):
        folder.clear()
        with contextlib.closing(RecordingWriter(folder.recording, CONTROLLER_TOPICS)) as writer:
            account = machine.shadow(naming(code, writer.write))
            account.code = code.note() if code else None
        if writer.error:
            raise writer.error
    summary = json.dumps(summary_fields(account) | {"report": str(folder.report)}, indent=2)
    write_whole(folder.result, summary + "\n")
    write_whole(folder.report, render_machine_report(account, machine.source.name))
    click.echo(
        summary if as_json else "\n".join([*summary_lines(account), f"Report: {folder.report}"])
    )


def _replay_run(
    run: Path, job: Job | None, entrant: Entrant, tolerance_pct: float, *, as_json: bool
) -> None:
    context = click.get_current_context()
    for option in context.command.params:
        if option.name not in _FOR_A_RUN and context.params[option.name or ""]:
            raise InputError(f"{option.opts[0]}: is for a machine's log, and {run} is a recording")
    recording = find_recording(run)
    with contextlib.ExitStack() as stack:
        if entrant.law:
            job, _ = stack.enter_context(_under(entrant, job or recorded_job(recording)))
        outcome = replay_recording(recording, job, tolerance_pct)
    if as_json:
        click.echo(json.dumps(asdict(outcome), indent=2))
    else:
        _print(outcome)
    context.exit(EXIT_FAIL if outcome.differing_cycles else EXIT_PASS)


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
