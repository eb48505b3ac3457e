"""One soak, from a checked set-up to the files in its folder."""

import asyncio
import time
from collections.abc import Callable
from dataclasses import replace

import structlog

from feedcore.errors import InputError, NoResultError
from feedcore.process.realtime import stop_on_signals
from hil.campaigns.run.folder import RunFolder
from hil.campaigns.run.header import make_header
from hil.campaigns.soak.evidence import LAST_NAME, Evidence
from hil.campaigns.soak.lockstep import soak_in_lockstep
from hil.campaigns.soak.processes import Elsewhere, set_up_elsewhere, set_up_here
from hil.campaigns.soak.real_time import RealTimeSoak
from hil.campaigns.soak.summary import SoakResult, format_duration, summarise, write_summary
from hil.campaigns.soak.watch import Failure, SoakWatch
from hil.judging.result import Mode
from hil.reporting.output import writing_to
from hil.stand.ending import INTERRUPTED
from hil.stand.setup import Setup

REPORT_EVERY_S = 15.0
UNFINISHED = "the soak is still running, or was killed"

log = structlog.get_logger()


def run_soak(
    setup: Setup,
    folder: RunFolder,
    mode: Mode,
    duration_s: float,
    elsewhere: Elsewhere | None,
    command: str,
) -> SoakResult:
    setup = _resuming(setup)
    with writing_to(folder.path):
        folder.clear()
        for file in (*folder.path.glob("failure-[0-9]*.mcap"), folder.path / LAST_NAME):
            file.unlink(missing_ok=True)
        folder.write_inputs(setup)

    def on_failure(failure: Failure) -> None:
        log.error("failure", **dict(failure), repeat_with=command)

    header, evidence = make_header(setup, mode), Evidence(folder.path)
    watch, report_s = SoakWatch(header.goal, duration_s, evidence, on_failure), 0.0

    def on_look() -> None:
        """Keeps the files current, so that even a killed soak has a report."""
        nonlocal report_s
        if time.monotonic() < report_s:
            return
        report_s = time.monotonic() + REPORT_EVERY_S
        counts = {"faults": watch.faults.total(), "failures": len(watch.failures)}
        log.info("progress", time=format_duration(watch.time_s), **counts)
        try:
            write_summary(summarise(header, watch, command, UNFINISHED), folder)
        except InputError as error:
            log.error("cannot write the report", cause=str(error))

    problem = None
    try:
        if mode == "lockstep":
            soak_in_lockstep(setup, watch, on_look)
        else:
            asyncio.run(_soak_in_real_time(setup, folder, elsewhere, watch, on_look))
    except NoResultError as error:
        problem = str(error)
    except KeyboardInterrupt:
        problem = INTERRUPTED
    watch.check_limits()
    result = summarise(header, watch, command, problem)
    evidence.finish()
    try:
        write_summary(result, folder)
    except InputError as error:
        raise NoResultError(f"{result.verdict}, {result.headline}; but {error}") from None
    return result


def _resuming(setup: Setup) -> Setup:
    """Nobody stands by to arm the controller again after each outage."""
    connection = setup.profile.connection.model_copy(update={"resume": "auto"})
    return replace(setup, profile=setup.profile.model_copy(update={"connection": connection}))


async def _soak_in_real_time(
    setup: Setup,
    folder: RunFolder,
    elsewhere: Elsewhere | None,
    watch: SoakWatch,
    on_look: Callable[[], None],
) -> None:
    soak = RealTimeSoak(setup, watch, on_look, stop_on_signals())
    async with (
        set_up_elsewhere(soak.stand, elsewhere, setup.scenario.seed)
        if elsewhere
        else set_up_here(soak.stand, setup, folder)
    ) as reach:
        await soak.run(reach)
