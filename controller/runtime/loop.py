"""The control loop, through outages. Real time and lockstep each give it a link and a clock."""

import math
from collections.abc import Callable
from contextlib import AbstractAsyncContextManager
from dataclasses import dataclass, field
from typing import Protocol

from structlog.typing import FilteringBoundLogger

from controller.core.controller import Controller
from controller.core.exchange.command import Command, Stepper
from controller.core.exchange.cycle import Cycle
from controller.core.exchange.notices import explain_notice
from controller.core.exchange.reading import Reading
from controller.core.exchange.states import Reason, State
from controller.core.guards.silence import SilenceWatch
from controller.core.job import Job
from controller.core.learning.load_map import LoadMap
from controller.machine_profile.profile import MachineProfile
from controller.machine_profile.wiring import WiringError
from feedcore.errors import CodeError, LinkError, NoResultError
from feedcore.recording.messages import (
    CONTROLLER,
    CONTROLLER_FAILURE,
    CONTROLLER_START,
    Payload,
    Sink,
)

RETRY_EVERY_S = 0.2


class Link(Protocol):
    """One session with a machine. Either call raises LinkError once it is lost."""

    async def read(self) -> Reading: ...

    async def write(self, command: Command) -> list[str]:
        """Returns what the machine refused, each as a phrase for a message."""


class Surroundings(Protocol):
    """All in which real time and lockstep differ."""

    log: FilteringBoundLogger

    def connect(self) -> AbstractAsyncContextManager[Link]:
        """A new link. Cycles count from when it is up."""

    def begin(self) -> Payload:
        """Called before the first cycle; gives what the recording should say of the start."""

    def now_s(self) -> float: ...

    async def wait_for_cycle(self) -> int:
        """Returns the number of whole periods by which the last cycle was late."""

    async def wait(self, for_s: float) -> None: ...


@dataclass
class Summary:
    cycles: int = 0
    missed_cycles: int = 0
    late_cycles: int = 0
    """Those that ended after the next was due; the missed ones count too."""
    outages: int = 0
    trips: int = 0
    cycle_s: float = 0.0
    """From each read to the end of its write, summed."""
    last_s: float = -math.inf
    is_connected: bool = False
    last: Command = field(default_factory=lambda: Command(100.0, 0, False, False))
    failure: str | None = None
    """Of the user's own code, after which the feed is held until the controller starts again."""


def own_controller(
    job: Job, profile: MachineProfile, *, shadow: bool = False, maps: tuple[LoadMap, ...] = ()
) -> Controller:
    return Controller(job, resumes_itself=resumes_itself(profile, shadow), shadow=shadow, maps=maps)


def resumes_itself(profile: MachineProfile, shadow: bool = False) -> bool:
    return shadow or profile.connection.resume == "auto"


class _Halted:
    """Stands in for a controller whose code has failed: the feed is held, and never rises."""

    def __init__(self, job: Job, last: Command) -> None:
        self._command = last._replace(
            override_pct=min(last.override_pct, job.override.clamp(0.0)),
            hold_request=True,
            send=True,
            state=State.TRIPPED,
            reason=Reason.CODE_FAILED,
            predicted_ra_um=None,
        )

    def step(self, reading: Reading, now_s: float) -> Command:
        self._command = self._command._replace(heartbeat=self._command.heartbeat + 1)
        return self._command


class ControlLoop:
    def __init__(
        self,
        controller: Stepper,
        job: Job,
        profile: MachineProfile,
        surroundings: Surroundings,
        sink: Sink,
        *,
        shadow: bool = False,
    ) -> None:
        """In shadow, all is computed and nothing is written."""
        self.summary = Summary()
        self._controller, self._job, self._profile = controller, job, profile
        self._around, self._sink, self._shadow = surroundings, sink, shadow
        self._has_armed = False
        self._silence: SilenceWatch | None = None
        if profile.signals.heartbeat and not profile.signals.tripped:
            self._silence = SilenceWatch(profile.connection.watchdog_ms, job.control.period_ms)

    async def run(self, should_stop: Callable[[], bool]) -> None:
        """A new link for each attempt, so that nothing of the old one can be delivered."""
        summary, problem = self.summary, ""
        while not should_stop():
            try:
                async with self._around.connect() as link:
                    await self._cycles(link, should_stop)
            # A server that is starting may answer before it has its nodes.
            except (LinkError, WiringError) as error:
                if not summary.cycles:
                    raise
                if summary.is_connected or str(error) != problem:
                    self._around.log.warning("disconnected", cause=(problem := str(error)))
                summary.outages += summary.is_connected
                summary.is_connected = False
                await self._around.wait(RETRY_EVERY_S)

    async def _cycles(self, link: Link, should_stop: Callable[[], bool]) -> None:
        summary, around = self.summary, self._around
        around.log.info("connected", url=self._profile.connection.url, law=self._job.control.law)
        is_after_outage, summary.is_connected = summary.cycles > 0, True
        if not is_after_outage:
            self._record_start()
        can_disarm = False
        try:
            while not should_stop():
                await self._cycle(link, is_after_outage)
                is_after_outage, can_disarm = False, not self._shadow
                overrun = await around.wait_for_cycle()
                summary.late_cycles += overrun
                summary.missed_cycles += max(0, overrun - 1)
        # GeneratorExit is how lockstep kills the loop, and a killed process says nothing more.
        except (LinkError, GeneratorExit):
            can_disarm = False
            raise
        finally:
            if can_disarm:
                await self._disarm(link)

    def _record_start(self) -> None:
        start = {
            "job": self._job.model_dump(mode="json", exclude_none=True),
            "resumes_itself": resumes_itself(self._profile, self._shadow),
            "shadow": self._shadow,
            **self._around.begin(),
        }
        self._sink(CONTROLLER_START, self._around.now_s(), start)

    async def _cycle(self, link: Link, is_after_outage: bool) -> None:
        summary, around, refused = self.summary, self._around, []
        asked_s = around.now_s()
        reading = await link.read()
        now_s = around.now_s()
        reading = self._complete(reading, now_s, is_after_outage)
        command = self._step(reading, now_s)
        # Before the write, during which an order may come that belongs after this cycle.
        self._sink(CONTROLLER, now_s, Cycle(now_s, reading, command))
        try:
            self._profile.connection.check_not_stalled(around.now_s() - asked_s)
            if command.send and not self._shadow:
                refused = await link.write(command)
        finally:
            _log_changes(around.log, summary.last, command, reading)
            summary.trips += command.state == State.TRIPPED != summary.last.state
            summary.cycles, summary.last, summary.last_s = summary.cycles + 1, command, now_s
            summary.cycle_s += reading.round_trip_s + around.now_s() - now_s
            if self._silence:
                self._silence.note_command(command, now_s)
        if refused and not self._has_armed:
            raise NoResultError(f"the machine refused {', '.join(refused)}")
        if refused and not reading.write_problem:
            around.log.warning("refused", writes=refused)
        self._has_armed |= command.enable

    def _step(self, reading: Reading, now_s: float) -> Command:
        try:
            return self._controller.step(reading, now_s)
        except CodeError as error:
            self.summary.failure = str(error)
            self._sink(CONTROLLER_FAILURE, now_s, {"text": str(error), "is_hang": error.is_hang})
            if self._shadow or not self._has_armed:
                raise
            self._around.log.error("your code failed, and the feed is held", cause=str(error))
            self._controller = _Halted(self._job, self.summary.last)
            return self._controller.step(reading, now_s)

    def _complete(self, reading: Reading, now_s: float, is_after_outage: bool) -> Reading:
        """What the loop knows goes into the reading, so that a replay has it too."""
        if self._shadow:
            # Nobody arms a machine in shadow, and nobody ends a hold that was never sent.
            last = self.summary.last
            has_passed = reading.signal is not None and reading.signal < (last.reference or 0)
            reading = reading._replace(tripped=False, rearm=last.hold_request and has_passed)
        elif self._silence and self._silence.has_tripped(now_s):
            reading = reading._replace(tripped=True)
        return reading._replace(is_after_outage=True) if is_after_outage else reading

    async def _disarm(self, link: Link) -> None:
        command = getattr(self._controller, "disarm", self.summary.last.disarming)()
        if command.send and (refused := await link.write(command)):
            raise NoResultError(f"while disarming, the machine refused {', '.join(refused)}")
        self._around.log.info("disarmed")


def _log_changes(
    log: FilteringBoundLogger, before: Command, command: Command, reading: Reading
) -> None:
    is_new = (command.state, command.reason) != (before.state, before.reason)
    if is_new:
        say = log.error if command.state == State.TRIPPED else log.info
        why = {"reason": command.reason} if command.reason else {}
        say("state", state=command.state, **why, override_pct=round(command.override_pct))
    if command.wear_warning and not before.wear_warning:
        log.warning("the tool may be worn: its load has crept up", tool_id=reading.tool_id)
    if command.notice and command.notice != before.notice:
        log.warning(explain_notice(command.notice), notice=command.notice)
    if before.reference and command.reference != before.reference:
        log.info("reference", tool_id=reading.tool_id, reference=command.reference)
