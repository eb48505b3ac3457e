"""The controller's process and its link, on the simulated clock of a lockstep run."""

import random
from typing import TYPE_CHECKING

from controller.core.controller import Controller
from controller.core.exchange import Chips, cycle_record, start_record
from controller.core.job import Job
from controller.machine_profile.profile import MachineProfile
from feedcore.recording import messages
from feedcore.recording.messages import Sink, discard
from hil.stand.direct_link import DirectLink
from plant_server.rig.rig import Rig

if TYPE_CHECKING:
    from controller.vision.counting import ChipCounter

# Assumed, near what loopback shows. A sample is half a period old when it is read.
FIRST_READ_MS = 5.0
ROUND_TRIP_MS = 2.0
RECONNECT_MS = 200.0
RESTART_MS = 1000.0
_POLL_MS = 10.0


class _OutageError(Exception):
    pass


class SimulatedController:
    def __init__(self, job: Job, profile: MachineProfile, rig: Rig, sink: Sink) -> None:
        self.now_ms = FIRST_READ_MS
        self._job, self._profile, self._rig, self._sink = job, profile, rig, sink
        self._jitter = random.Random(f"{rig.machine.seed}/link")
        self._controller: Controller | None = None
        self._starts_ms = 0.0
        self._is_after_outage = False
        self._connect()

    def run_cycle(self) -> None:
        """Move the clock on by one period, or by whatever a fault makes of it."""
        rig, due_ms = self._rig, self.now_ms
        rig.advance_to(due_ms)
        trouble, period_ms = rig.trouble, self._job.control.period_ms
        if trouble.controller == "killed":
            self._controller, self._starts_ms = None, due_ms + RESTART_MS
        if trouble.controller != "running" or (not self._controller and due_ms < self._starts_ms):
            self.now_ms += period_ms
            return
        try:
            self._exchange(self._controller or self._start())
        except _OutageError:
            self._is_after_outage = True
            self._connect()
            self.now_ms += RECONNECT_MS
        self.now_ms = max(self.now_ms, due_ms + period_ms)

    def _start(self) -> Controller:
        resumes_itself = self._profile.connection.resume == "auto"
        self._controller = Controller(self._job, resumes_itself=resumes_itself)
        self._is_after_outage = False
        self._connect()
        record = start_record(self._job, resumes_itself=resumes_itself)
        self._sink(messages.CONTROLLER_START, self._run_time_s(), record)
        return self._controller

    def _connect(self) -> None:
        self._link = DirectLink(self._rig.tags, self._job, self._profile)
        self._counter = _make_chip_counter(self._job, self._profile)
        self._chips: Chips | None = None

    def _exchange(self, controller: Controller) -> None:
        rig, link, asked_ms = self._rig, self._link, self.now_ms
        self._travel(asked_ms)
        reading = link.read(rig)
        self._travel(asked_ms)
        now_s, time_s = self.now_ms / 1000, self._run_time_s()
        if self._is_after_outage or self.now_ms > asked_ms:
            reading = reading._replace(
                is_after_outage=self._is_after_outage, round_trip_s=now_s - asked_ms / 1000
            )
            self._is_after_outage = False
        if self._counter:
            reading = reading.with_chips(self._chips)
        command = controller.step(reading, now_s)
        if self._sink is not discard:
            self._sink(messages.CONTROLLER, time_s, cycle_record(now_s, reading, command))
        if command.send:
            sent_ms = self.now_ms
            self.now_ms += ROUND_TRIP_MS
            self._travel(sent_ms)
            rig.advance_to(self.now_ms)
            link.write(rig, command, self.now_ms)
            self._travel(sent_ms)
        # As in real time, a frame's chips are ready for the next cycle.
        if self._counter and (frame := link.new_frame(rig)):
            self._chips, picture = self._counter.analyse(frame, now_s)
            if picture:
                self._sink(messages.CONTROLLER_PICTURE, time_s, picture)

    def _travel(self, sent_ms: float) -> None:
        """One way over the link, for a request sent at this time."""
        rig = self._rig
        if not rig.machine.faults.names:
            return
        gives_up_ms = sent_ms + self._profile.connection.timeout_ms
        if delay_ms := rig.trouble.link_delay_ms + rig.trouble.link_jitter_ms:
            self.now_ms += delay_ms - self._jitter.uniform(0, rig.trouble.link_jitter_ms)
        rig.advance_to(min(self.now_ms, gives_up_ms))
        while rig.trouble.link_hangs and self.now_ms <= gives_up_ms:
            self.now_ms += _POLL_MS
            rig.advance_to(self.now_ms)
        if rig.trouble.link_down or rig.trouble.server_down or self.now_ms > gives_up_ms:
            raise _OutageError

    def _run_time_s(self) -> float:
        started_ms = self._rig.started_ms
        return 0.0 if started_ms is None else (self.now_ms - started_ms) / 1000


def _make_chip_counter(job: Job, profile: MachineProfile) -> "ChipCounter | None":
    if job.control.signal != "camera":
        return None
    # Imported late: only a camera job needs OpenCV.
    from controller.vision.counting import ChipCounter

    return ChipCounter(job, profile)
