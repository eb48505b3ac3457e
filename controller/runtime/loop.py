"""Runs the core against a machine, on absolute deadlines and through outages."""

import asyncio
import math
import time
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

import structlog

from controller.core.controller import Controller
from controller.core.exchange import Command, Reading, cycle_record, start_record
from controller.core.job import Job, LawName
from controller.core.orders import parse_order
from controller.core.supervisor import State
from controller.machine_profile.profile import MachineProfile
from controller.machine_profile.wiring import WiringError
from controller.opcua.link import OpcUaLink, connect
from controller.runtime.reader import open_reader
from controller.vision.live_settings import Viewing
from feedcore.client.session import LinkError
from feedcore.errors import InputError, NoResultError
from feedcore.process.realtime import freeze_heap, sleep_until
from feedcore.recording.messages import CONTROLLER, CONTROLLER_ORDER, CONTROLLER_START, Sink

RETRY_EVERY_S = 0.2

log = structlog.get_logger()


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


class ControlLoop:
    def __init__(
        self, job: Job, profile: MachineProfile, sink: Sink, *, shadow: bool = False
    ) -> None:
        """In shadow, all is computed and nothing is written."""
        self.summary = Summary()
        resumes_itself = shadow or profile.connection.resume == "auto"
        self.controller = Controller(job, resumes_itself=resumes_itself)
        self.viewing = Viewing(job.camera.average_chips)
        self.shadow = shadow
        self._watchdog_ms = max(profile.connection.watchdog_ms, 2 * job.control.period_ms)
        self._job, self._profile, self._sink = job, profile, sink
        self._start = start_record(job, resumes_itself=resumes_itself, shadow=shadow)
        self._stop = asyncio.Event()
        self._has_armed = False

    def obey(self, fields: Mapping[str, Any]) -> None:
        """An operator's order, which is recorded. An InputError says why it is refused."""
        order = parse_order(fields)
        if not self.summary.cycles:
            raise InputError("the controller has not started yet")
        if order.law and (problem := self.find_law_problem(order.law)):
            raise InputError(f"law: {problem}")
        self.controller.obey(order)
        self.viewing.average_chips = self.controller.job.camera.average_chips
        record = order.model_dump(exclude_defaults=True)
        self._sink(CONTROLLER_ORDER, time.monotonic(), record)
        log.info("order", **record)

    def find_law_problem(self, law: LawName) -> str | None:
        connected = self._profile.signals_for(self._job)
        try:
            needs = self._job.with_law(law).extra_needs
        except InputError as error:
            return str(error)
        for name, reason in needs.items():
            if name not in connected:
                return f"{name} is not read, and {reason}"
        return None

    async def run(self, stop: asyncio.Event, duration_s: float | None) -> None:
        """Control until `stop` is set or the time is up, then disarm."""
        self._stop, self._duration_s = stop, duration_s
        if not self.shadow:
            _warn_of_missing_guards(self._profile)
        working = asyncio.create_task(self._work())
        stopping = asyncio.create_task(stop.wait())
        await asyncio.wait([working, stopping], return_when=asyncio.FIRST_COMPLETED)
        stopping.cancel()
        if not working.done() and not self.summary.is_connected:
            working.cancel()
            await asyncio.gather(working, return_exceptions=True)
        else:
            await working

    async def _work(self) -> None:
        """A new client for each attempt, so that nothing of the old one can be delivered."""
        summary, job, profile, problem = self.summary, self._job, self._profile, ""
        while not self._stop.is_set():
            try:
                async with (
                    connect(job, profile, writes=not self.shadow) as link,
                    open_reader(link, job, profile, self._sink, self.viewing) as read,
                ):
                    await self._cycles(link, read)
            # A server that is starting may answer before it has its nodes.
            except (LinkError, WiringError) as error:
                if not summary.cycles:
                    raise
                if summary.is_connected or str(error) != problem:
                    log.warning("disconnected", cause=(problem := str(error)))
                summary.outages += summary.is_connected
                summary.is_connected = False
                await asyncio.sleep(RETRY_EVERY_S)

    async def _cycles(self, link: OpcUaLink, read: Callable[[], Awaitable[Reading]]) -> None:
        summary, period_s = self.summary, self._job.control.period_ms / 1000
        log.info("connected", url=self._profile.connection.url, law=self._job.control.law)
        is_after_outage, summary.is_connected = summary.cycles > 0, True
        if not is_after_outage:
            freeze_heap()
            where = {
                "url": self._profile.connection.url,
                "started_at": datetime.now(UTC).isoformat(timespec="seconds"),
            }
            self._sink(CONTROLLER_START, time.monotonic(), self._start | where)
            if self._duration_s:
                asyncio.get_running_loop().call_later(self._duration_s, self._stop.set)
        deadline_s, can_disarm = time.monotonic(), False
        try:
            while not self._stop.is_set():
                await self._cycle(link, self._complete(await read(), is_after_outage))
                is_after_outage, can_disarm = False, not self.shadow
                # Missed cycles are skipped: a burst of commands would serve nobody.
                overrun = math.floor((time.monotonic() - deadline_s) / period_s)
                missed = max(0, overrun - 1)
                summary.late_cycles += max(0, overrun)
                deadline_s += (missed + 1) * period_s
                summary.missed_cycles += missed
                await sleep_until(deadline_s)
        except LinkError:
            can_disarm = False
            raise
        finally:
            if can_disarm:
                await _disarm(link, self.controller.disarm())

    def _complete(self, reading: Reading, is_after_outage: bool) -> Reading:
        if self.shadow:
            # Nobody arms a machine in shadow, and nobody ends a hold that was never sent.
            last = self.summary.last
            has_passed = reading.signal is not None and reading.signal < (last.reference or 0)
            reading = reading._replace(tripped=False, rearm=last.hold_request and has_passed)
        elif self._has_starved_watchdog():
            reading = reading._replace(tripped=True)
        return reading._replace(is_after_outage=True) if is_after_outage else reading

    def _has_starved_watchdog(self) -> bool:
        """Where the machine does not tell of a trip, our own silence does."""
        signals, summary = self._profile.signals, self.summary
        silent_ms = 1000 * (time.monotonic() - summary.last_s)
        is_guarded_unseen = signals.heartbeat and not signals.tripped and summary.last.enable
        return bool(is_guarded_unseen and silent_ms > self._watchdog_ms)

    async def _cycle(self, link: OpcUaLink, reading: Reading) -> None:
        summary, now_s, refused = self.summary, time.monotonic(), []
        command = self.controller.step(reading, now_s)
        # Before the write, during which an order may come that belongs after this cycle.
        self._sink(CONTROLLER, now_s, cycle_record(now_s, reading, command))
        try:
            if link.is_reading_outdated:
                raise LinkError("the controller stalled, so its command was dropped")
            if command.send and not self.shadow:
                refused = await link.write(command)
        finally:
            _log_changes(summary.last, command, reading)
            summary.trips += command.state == State.TRIPPED != summary.last.state
            summary.cycles, summary.last, summary.last_s = summary.cycles + 1, command, now_s
            summary.cycle_s += reading.round_trip_s + time.monotonic() - now_s
        if refused and not self._has_armed:
            raise NoResultError(f"the machine refused {', '.join(refused)}")
        if refused and not reading.write_problem:
            log.warning("refused", writes=refused)
        self._has_armed |= command.enable


def _log_changes(before: Command, command: Command, reading: Reading) -> None:
    is_new = (command.state, command.reason) != (before.state, before.reason)
    if is_new:
        say = log.error if command.state == State.TRIPPED else log.info
        why = {"reason": command.reason} if command.reason else {}
        say("state", state=command.state, **why, override_pct=round(command.override_pct))
    if command.wear_warning and not before.wear_warning:
        log.warning("the tool may be worn: its load has crept up", tool_id=reading.tool_id)
    if before.reference and command.reference != before.reference:
        log.info("reference", tool_id=reading.tool_id, reference=command.reference)


def _warn_of_missing_guards(profile: MachineProfile) -> None:
    if profile.signals.heartbeat is None:
        log.warning("the profile has no heartbeat: nothing guards the machine if this process dies")
    elif profile.signals.tripped is None:
        log.warning("the profile has no tripped: a trip is only inferred, from watchdog_ms")
    if profile.signals.hold_request is None:
        log.warning("the profile has no hold_request: a broken tool only gets the lowest override")


async def _disarm(link: OpcUaLink, command: Command) -> None:
    if command.send and (refused := await link.write(command)):
        raise NoResultError(f"while disarming, the machine refused {', '.join(refused)}")
    log.info("disarmed")
