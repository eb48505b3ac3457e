"""Runs the step test against a machine. It never reconnects: a lost link ends it."""

import asyncio
import time

import structlog

from controller.commissioning.response import FeedResponse
from controller.commissioning.steps import NotReadyError, StepPlan, StepTest
from controller.commissioning.survey import survey_machine
from controller.core.exchange.reading import Reading
from controller.core.job import Job
from controller.machine_profile.profile import MachineProfile
from controller.opcua.link import OpcUaLink, connect
from feedcore.client.connection import Connection
from feedcore.errors import LinkError, NoResultError
from feedcore.process.realtime import freeze_heap, sleep_until, stop_on_signals

WATCH_S = 0.5
LEAST_WATCHED = 4
# Off the server's beat, so that some reads come just after a sample and show the clocks' offset.
PERIOD_SHARE = 0.87

log = structlog.get_logger()


async def run_step_test(job: Job, profile: MachineProfile, plan: StepPlan) -> FeedResponse:
    period_ms = PERIOD_SHARE * job.control.period_ms
    spindle_left_alone = {"spindle_min_pct": 100.0, "spindle_max_pct": 100.0}
    job = job.model_copy(
        update={
            "control": job.control.model_copy(update={"period_ms": period_ms}),
            "override": job.override.model_copy(update=spindle_left_alone),
        }
    )
    await _refuse_beside_another_controller(profile)
    # Polled, as a subscription would add its own delay to the machine's.
    async with connect(job, profile.model_copy(update={"subscription": None})) as link:
        stop = stop_on_signals()
        freeze_heap()
        test = StepTest(job, plan, await _watch(link, period_ms / 1000))
        if stop.is_set():
            raise NotReadyError("interrupted")
        log.info("stepping", high_pct=test.high_pct, low_pct=test.lowest_pct, for_s=plan.duration_s)
        try:
            return await _step(link, profile.connection, test, period_ms / 1000, stop)
        except LinkError as error:
            guard = "its watchdog disarms it" if profile.signals.heartbeat else "nothing guards it"
            raise LinkError(
                f"{error}. The machine was last asked for {test.override_pct:.0f} %; {guard}."
            ) from None


async def _refuse_beside_another_controller(profile: MachineProfile) -> None:
    """Our first write would disarm the machine under it, in the middle of its cut."""
    if heartbeat := profile.signals.heartbeat:
        signals = {"heartbeat": heartbeat}
        survey = await survey_machine(profile.connection, signals, WATCH_S, needs_writes=False)
        if any(len(set(map(repr, node.raws))) > 1 for node in survey.nodes.values()):
            raise NotReadyError("the heartbeat is changing; stop the other controller first")


async def _watch(link: OpcUaLink, period_s: float) -> list[Reading]:
    watched: list[Reading] = []
    until_s = time.monotonic() + WATCH_S
    while len(watched) < LEAST_WATCHED or time.monotonic() < until_s:
        await asyncio.sleep(period_s)
        watched.append(await link.read())
    return watched


async def _step(
    link: OpcUaLink, connection: Connection, test: StepTest, period_s: float, stop: asyncio.Event
) -> FeedResponse:
    response, deadline_s = FeedResponse(), time.monotonic()
    refused: list[str] = []
    while not test.is_over:
        asked_s = time.monotonic()
        reading = await link.read()
        read_s = time.monotonic()
        command = test.disarm() if stop.is_set() or refused else test.step(reading, read_s)
        connection.check_not_stalled(time.monotonic() - asked_s)
        refused_now = await link.write(command)
        half_s = (time.monotonic() - read_s) / 2
        response.add(read_s, reading, command, read_s + half_s, half_s)
        refused = refused_now or refused
        if refused_now and test.is_over:
            raise NoResultError(f"the machine refused {', '.join(refused)}")
        deadline_s = max(deadline_s + period_s, time.monotonic())
        await sleep_until(deadline_s)
    log.info("disarmed", override_pct=round(test.override_pct))
    cause = f"the machine refused {', '.join(refused)}" if refused else test.abort
    if cause or stop.is_set():
        raise NoResultError(
            f"aborted: {cause or 'interrupted'}. Disarmed at {test.override_pct:.0f} %."
        )
    return response
