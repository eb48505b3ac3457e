"""`feedbench export` and `feedbench report`."""

from pathlib import Path

import click

from feedcore.errors import InputError
from feedcore.files.writing import check_destination, write_whole
from feedcore.recording.messages import Payload
from hil.campaigns.recordings.csv_export import export_csv
from hil.campaigns.recordings.machine_account import read_account
from hil.campaigns.recordings.machine_report import render_machine_report
from hil.campaigns.recordings.machine_summary import summary_lines
from hil.campaigns.recordings.mdf_export import export_mdf, require_asammdf
from hil.campaigns.recordings.table import machine_start
from hil.campaigns.run.folder import RunFolder
from hil.campaigns.run.run import write_outputs
from hil.commands.options import FORCE, PATH
from hil.judging.result import EXIT_CODES
from hil.reporting.terminal import print_result


def find_recording(run: Path) -> Path:
    recording = RunFolder(run).recording if run.is_dir() else run
    if not recording.is_file():
        raise InputError(f"{recording}: no such file; expected a run's folder or its run.mcap")
    return recording


@click.command()
@click.argument("run", metavar="DIR", type=PATH)
@click.option("--csv", "csv_file", type=PATH, metavar="FILE", help="Write CSV.")
@click.option("--mdf", "mdf_file", type=PATH, metavar="FILE", help="Write ASAM MDF 4 (.mf4).")
@FORCE
def export(run: Path, csv_file: Path | None, mdf_file: Path | None, force: bool) -> None:
    """Write the recording in DIR as a table.

    A bench run has a row every 10 ms; a controller's own recording has one for each cycle.
    """
    if not (csv_file or mdf_file):
        raise InputError("expected --csv FILE or --mdf FILE")
    if csv_file and mdf_file and csv_file.resolve() == mdf_file.resolve():
        raise InputError(f"{mdf_file}: expected different files for --csv and --mdf")
    recording = find_recording(run)
    for target in filter(None, (csv_file, mdf_file)):
        check_destination(target, [recording], force=force)
    if mdf_file:
        require_asammdf()
    for file, write in ((csv_file, export_csv), (mdf_file, export_mdf)):
        if file:
            click.echo(f"Wrote {write(recording, file)} rows to {file}")


@click.command()
@click.argument("run", metavar="DIR", type=PATH)
def report(run: Path) -> None:
    """Judge the recording in DIR and write its result and report again.

    This also works on a run that was cut short. A recording that the controller made on a
    machine gets a report without a verdict.
    """
    recording = find_recording(run)
    folder = RunFolder(recording.parent)
    if recording != folder.recording:
        raise InputError(f"{recording}: expected a run's folder or its {folder.recording.name}")
    if start := machine_start(recording):
        _report_on_machine(folder, start)
        return
    result = write_outputs(folder)
    print_result(result)
    click.echo(f"Report: {folder.report}")
    click.get_current_context().exit(EXIT_CODES[result.verdict])


def _report_on_machine(folder: RunFolder, start: Payload) -> None:
    account = read_account(folder.recording, start)
    name = account.log.name if account.log else folder.path.resolve().name
    write_whole(folder.report, render_machine_report(account, name))
    click.echo("\n".join([*summary_lines(account), f"Report: {folder.report}"]))
