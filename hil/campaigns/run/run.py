"""One judged run, from a checked set-up to the files in its folder."""

import asyncio

from feedcore.errors import NoResultError
from feedcore.recording import messages
from feedcore.recording.mcap_file import RecordingWriter
from feedcore.recording.messages import Body, Sink, discard, to_all
from hil.campaigns.run.account import RunAccount, read_run_account
from hil.campaigns.run.folder import RunFolder
from hil.campaigns.run.header import make_header
from hil.campaigns.run.real_time import External, run_in_real_time
from hil.campaigns.run.report import write_report
from hil.campaigns.run.signoff import Signature, sign
from hil.campaigns.run.yardsticks import add_yardsticks
from hil.judging.recording import BENCH_TOPICS
from hil.judging.result import Ending, Mode, Result
from hil.reporting.junit import write_junit
from hil.reporting.output import writing_to
from hil.stand.ending import INTERRUPTED
from hil.stand.lockstep import run_lockstep
from hil.stand.panel_process import PanelWish
from hil.stand.setup import Setup


def run_into(
    folder: RunFolder,
    setup: Setup,
    mode: Mode,
    *,
    port: int = 0,
    external: External | None = None,
    watch: Sink = discard,
    panel: PanelWish | None = None,
    signature: Signature | None = None,
) -> Result:
    with writing_to(folder.path):
        folder.clear()
        folder.write_inputs(setup)
        sign(signature or Signature(), [setup.sources]).write(folder.signoff)
        recording = RecordingWriter(folder.recording, BENCH_TOPICS)
    header = make_header(setup, mode, is_external=bool(external))
    account, last_s = RunAccount(header), 0.0
    keep = to_all([recording.write, account.take])

    def record(topic: str, time_s: float, payload: Body) -> None:
        nonlocal last_s
        last_s = max(last_s, time_s)
        keep(topic, time_s, payload)
        watch(topic, time_s, payload)

    ending = Ending(problem=None)
    try:
        record(messages.RUN, 0.0, header.model_dump())
        try:
            if mode == "lockstep":
                run_lockstep(setup, record)
            else:
                asyncio.run(run_in_real_time(setup, folder, record, port, external, panel, ending))
            add_yardsticks(setup, account.judge.parts_so_far(), keep)
        except NoResultError as error:
            ending.problem = str(error)
        except KeyboardInterrupt:
            ending.problem = INTERRUPTED
        keep(messages.END, last_s, ending.model_dump())
    finally:
        recording.close()
    if recording.error:
        raise NoResultError(f"cannot write {folder.recording}: {recording.error.strerror}")
    return _write_outputs(folder, account)


def write_outputs(folder: RunFolder) -> Result:
    """Judge the folder's recording, and write the other files from it."""
    return _write_outputs(folder, read_run_account(folder.recording))


def _write_outputs(folder: RunFolder, account: RunAccount) -> Result:
    result = account.judge.result()
    with writing_to(folder.path):
        folder.result.write_text(
            result.model_dump_json(indent=2) + "\n", encoding="utf-8", newline="\n"
        )
        write_junit([result], folder.junit)
        write_report(result, account, folder)
    return result
