"""The control loop against a machine: over OPC UA, on absolute deadlines."""

import asyncio
import contextlib
import math
import time
from collections.abc import AsyncIterator, Callable
from datetime import UTC, datetime

import structlog

from controller.core.exchange.command import Command, Stepper
from controller.core.exchange.reading import Chips, Reading
from controller.core.job import Job
from controller.machine_profile.profile import MachineProfile
from controller.opcua.link import OpcUaLink, connect
from controller.runtime.back_off import BackOff
from controller.runtime.loop import ControlLoop, Link
from controller.vision.live_settings import Viewing
from feedcore.client.history import LinkHistory
from feedcore.process.realtime import freeze_heap, sleep_until
from feedcore.recording.messages import Payload, Sink

log = structlog.get_logger()


class RealTimeLoop:
    """The loop's surroundings in real time, and the loop in them."""

    def __init__(
        self,
        controller: Stepper,
        job: Job,
        profile: MachineProfile,
        sink: Sink,
        *,
        shadow: bool = False,
    ) -> None:
        profile = profile.with_place() if shadow else profile
        self.log = log
        self.shadow = shadow
        self.viewing = Viewing(job.camera.average_chips)
        self._job, self._profile, self._sink = job, profile, sink
        self._loop = ControlLoop(controller, job, profile, self, sink, shadow=shadow)
        self.summary = self._loop.summary
        self._deadline_s = 0.0
        self._history, self._back_off = LinkHistory(), BackOff()

    async def run(self, stop: asyncio.Event, duration_s: float | None = None) -> None:
        """Control until `stop` is set or the time is up, then disarm."""
        self._stop, self._duration_s = stop, duration_s
        if not self.shadow:
            _warn_of_missing_guards(self._profile)
        working = asyncio.create_task(self._loop.run(stop.is_set))
        stopping = asyncio.create_task(stop.wait())
        await asyncio.wait([working, stopping], return_when=asyncio.FIRST_COMPLETED)
        stopping.cancel()
        if not working.done() and not self.summary.is_connected:
            working.cancel()
            await asyncio.gather(working, return_exceptions=True)
        else:
            await working

    @contextlib.asynccontextmanager
    async def connect(self) -> AsyncIterator[Link]:
        connected_s = math.inf
        try:
            async with (
                connect(
                    self._job, self._profile, writes=not self.shadow, history=self._history
                ) as machine,
                self._with_camera(machine) as link,
            ):
                # A server that is starting may lack a signal for a moment: wait for it then.
                self._profile = machine.profile
                # Reads still work, and to drop the link would end control in the middle of a cut.
                machine.on_failed_subscription = lambda cause: log.warning("polling", cause=cause)
                self._deadline_s = connected_s = time.monotonic()
                yield link
        finally:
            # To its last cycle: the timeouts that ended it are no sign of health.
            self._back_off.note_attempt(
                reached_server=self._history.was_greeted,
                connected_for_s=self.summary.last_s - connected_s,
            )

    def begin(self) -> Payload:
        freeze_heap()
        self._deadline_s = time.monotonic()
        if self._duration_s:
            asyncio.get_running_loop().call_later(self._duration_s, self._stop.set)
        started_at = datetime.now(UTC).isoformat(timespec="seconds")
        return {"url": self._profile.connection.url, "started_at": started_at}

    def now_s(self) -> float:
        return time.monotonic()

    async def wait_for_cycle(self) -> int:
        period_s = self._job.control.period_ms / 1000
        overrun = max(0, math.floor((time.monotonic() - self._deadline_s) / period_s))
        # Missed cycles are skipped: a burst of commands would serve nobody.
        self._deadline_s += max(1, overrun) * period_s
        await sleep_until(self._deadline_s)
        return overrun

    async def wait(self, for_s: float) -> None:
        await asyncio.sleep(self._back_off.wait_s(for_s))

    @contextlib.asynccontextmanager
    async def _with_camera(self, machine: OpcUaLink) -> AsyncIterator[Link]:
        if self._job.control.signal != "camera":
            yield machine
            return
        # Imported late: only a camera job needs OpenCV.
        from controller.vision.watcher import Camera, NextFrame, local_frames

        camera = Camera(self._job, self._profile, self._sink, self.viewing)
        async with contextlib.AsyncExitStack() as stack:
            next_frame: NextFrame = machine.next_frame
            if (local := self._profile.camera.local) is not None:
                next_frame = await stack.enter_async_context(local_frames(local))
            await stack.enter_async_context(camera.watching(next_frame))
            yield _LinkWithChips(machine, camera.latest)


class _LinkWithChips:
    def __init__(self, machine: Link, latest: Callable[[], Chips | None]) -> None:
        self._machine, self._latest = machine, latest

    async def read(self) -> Reading:
        return (await self._machine.read()).with_chips(self._latest())

    async def write(self, command: Command) -> list[str]:
        return await self._machine.write(command)


def _warn_of_missing_guards(profile: MachineProfile) -> None:
    if profile.signals.heartbeat is None:
        log.warning("the profile has no heartbeat: nothing guards the machine if this process dies")
    elif profile.signals.tripped is None:
        log.warning("the profile has no tripped: a trip is only inferred, from watchdog_ms")
    if profile.signals.hold_request is None:
        log.warning("the profile has no hold_request: a broken tool only gets the lowest override")
