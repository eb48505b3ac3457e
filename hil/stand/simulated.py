"""The control loop's surroundings in lockstep: a simulated clock, and a link that faults delay."""

import contextlib
import logging
import random
import types
from collections.abc import Generator
from typing import TYPE_CHECKING

import structlog

from controller.core.exchange.command import Command
from controller.core.exchange.reading import Chips, Reading
from controller.core.job import Job
from controller.machine_profile.profile import MachineProfile
from controller.runtime.loop import Link
from feedcore.errors import LinkError
from feedcore.recording.messages import CONTROLLER_PICTURE, Body, Payload, Sink
from hil.stand.direct_link import DirectLink
from plant_server.rig.rig import Rig

if TYPE_CHECKING:
    from controller.vision.counting import ChipCounter

# Assumed, near what loopback shows. A sample is half a period old when it is read.
FIRST_READ_MS = 5.0
ROUND_TRIP_MS = 2.0
_POLL_MS = 10.0
_SILENT = structlog.make_filtering_bound_logger(logging.CRITICAL)


class Simulated:
    """Each wait hands control back to whoever drives the loop, with `now_ms` where it should be."""

    def __init__(self, job: Job, profile: MachineProfile, rig: Rig, sink: Sink) -> None:
        self.now_ms = FIRST_READ_MS
        self.log = structlog.wrap_logger(None, wrapper_class=_SILENT).bind()
        self._job, self._profile, self._rig, self._sink = job, profile, rig, sink
        self._jitter = random.Random(f"{rig.machine.seed}/link")

    def record(self, topic: str, time_s: float, body: Body) -> None:
        """A sink for the loop, which stamps in the run's time."""
        self._sink(topic, self._run_time_s(), body)

    def connect(self) -> contextlib.nullcontext[Link]:
        self._wire = DirectLink(self._rig.tags, self._job, self._profile)
        self._counter = _make_chip_counter(self._job, self._profile)
        self._chips: Chips | None = None
        return contextlib.nullcontext(self)

    def begin(self) -> Payload:
        return {}

    def now_s(self) -> float:
        return self.now_ms / 1000

    async def wait_for_cycle(self) -> int:
        # As in real time, a frame's chips are ready for the next cycle.
        if self._counter and (frame := self._wire.new_frame(self._rig)):
            self._chips, picture = self._counter.analyse(frame, self._read_s)
            if picture:
                self._sink(CONTROLLER_PICTURE, self._read_run_time_s, picture)
        await _hand_back()
        return 0

    async def wait(self, for_s: float) -> None:
        self.now_ms += 1000 * for_s
        await _hand_back()

    async def read(self) -> Reading:
        asked_ms = self.now_ms
        self._travel(asked_ms)
        reading = self._wire.read(self._rig)
        self._travel(asked_ms)
        if self.now_ms > asked_ms:
            reading = reading._replace(round_trip_s=self.now_s() - asked_ms / 1000)
        if not self._counter:
            return reading
        self._read_s, self._read_run_time_s = self.now_s(), self._run_time_s()
        return reading.with_chips(self._chips)

    async def write(self, command: Command) -> list[str]:
        sent_ms = self.now_ms
        self.now_ms += ROUND_TRIP_MS
        self._travel(sent_ms)
        self._rig.advance_to(self.now_ms)
        refused = self._wire.write(self._rig, command, self.now_ms)
        self._travel(sent_ms)
        return refused

    def _travel(self, sent_ms: float) -> None:
        """One way over the link, for a request sent at this time."""
        rig = self._rig
        if not rig.machine.faults.in_force.text:
            return
        gives_up_ms = sent_ms + self._profile.connection.timeout_ms
        if delay_ms := rig.trouble.link_delay_ms + rig.trouble.link_jitter_ms:
            self.now_ms += delay_ms - self._jitter.uniform(0, rig.trouble.link_jitter_ms)
        rig.advance_to(min(self.now_ms, gives_up_ms))
        while rig.trouble.link_hangs and self.now_ms <= gives_up_ms:
            self.now_ms += _POLL_MS
            rig.advance_to(self.now_ms)
        if rig.trouble.link_down or rig.trouble.server_down or self.now_ms > gives_up_ms:
            raise LinkError("the controller cannot reach the machine")

    def _run_time_s(self) -> float:
        started_ms = self._rig.started_ms
        return 0.0 if started_ms is None else (self.now_ms - started_ms) / 1000


@types.coroutine
def _hand_back() -> Generator[None, None, None]:
    yield


def _make_chip_counter(job: Job, profile: MachineProfile) -> "ChipCounter | None":
    if job.control.signal != "camera":
        return None
    # Imported late: only a camera job needs OpenCV.
    from controller.vision.counting import ChipCounter

    return ChipCounter(job, profile)
