"""A log in the place of a machine, under the control loop of a shadow run."""

import contextlib
import logging
from collections.abc import AsyncIterator
from dataclasses import asdict
from pathlib import Path

import numpy as np
import structlog
from rich.console import Console
from rich.progress import track

from controller.core.exchange.command import Command
from controller.core.exchange.cycle import Cycle
from controller.core.exchange.reading import Reading
from controller.core.job import Job
from controller.core.learning.load_map import LoadMap
from controller.machine_profile.profile import MachineProfile, find_profile
from controller.runtime.loop import ControlLoop, Link, own_controller
from feedcore.config import load
from feedcore.errors import InputError
from feedcore.recording.messages import Body, Payload, Sink
from hil.campaigns.recordings.logs.machine_log import read_log
from hil.campaigns.recordings.logs.readings import LogReadings
from hil.campaigns.recordings.logs.roles import LogChoices, LogTracks, find_tracks
from hil.campaigns.recordings.machine_account import LogSource, MachineAccount

# A spindle's lowest loads at a steady speed are taken for its idling.
IDLE_PERCENTILE, STEADY_SHARE = 5, 0.01
_SILENT = structlog.make_filtering_bound_logger(logging.CRITICAL)


class LoggedMachine:
    """The loop's surroundings, and its link. Bad input is refused as it is made."""

    def __init__(
        self, path: Path, job: Job, choices: LogChoices, maps: tuple[LoadMap, ...] = ()
    ) -> None:
        if job.control.signal == "camera":
            raise InputError(
                '--job: control.signal: a log has no frames; use "chip_size" for logged sizes'
            )
        if job.control.signal != "spindle_load" and (choices.idle or choices.rated):
            raise InputError("--idle and --rated are for a job that controls spindle_load")
        time = choices.columns.get("time"), choices.units.get("time"), choices.interval_ms
        log = read_log(path, *time)
        found = find_tracks(log, job, choices)
        if job.learn and not found.tracks.keys() & set("xyz"):
            raise InputError(
                f"{path}: has no position, which [learn] and --map need; {log.describe()}. "
                "If it has one, name each axis, as in --column x=NAME"
            )
        notes = [*_advice(found, job), *found.notes, *log.notes]
        self.source = LogSource(path.name, found.unit, found.taken, notes)
        self.log = structlog.wrap_logger(None, wrapper_class=_SILENT).bind()
        self.maps, self._job = maps, job
        readings = LogReadings(log, found, job.control.signal, job.control.period_ms)
        self._cycles, self._count = iter(readings), readings.count
        self._now_s, self._reading = next(self._cycles)
        self._has_ended = False

    def shadow(self, recording: Sink) -> MachineAccount:
        account = MachineAccount(self._job, is_shadow=True, log=self.source)

        def sink(topic: str, time_s: float, body: Body) -> None:
            recording(topic, time_s, body)
            if isinstance(body, Cycle):
                account.add(time_s, body.reading, body.command)

        if (console := Console(stderr=True)).is_terminal:
            shown = track(self._cycles, "Replaying", self._count, console=console, transient=True)
            self._cycles = iter(shown)
        # Nothing is read through a profile or written to one; the loop only needs to have one.
        profile = load(MachineProfile, find_profile("bench"))
        controller = own_controller(self._job, profile, shadow=True, maps=self.maps)
        loop = ControlLoop(controller, self._job, profile, self, sink, shadow=True)
        # Nothing here ever waits, so one turn runs the loop to its end.
        with contextlib.suppress(StopIteration):
            loop.run(lambda: self._has_ended).send(None)
        controller.end_part()
        self.maps = controller.maps
        return account

    @contextlib.asynccontextmanager
    async def connect(self) -> AsyncIterator[Link]:
        yield self

    def begin(self) -> Payload:
        return {"log": asdict(self.source)}

    def now_s(self) -> float:
        return self._now_s

    async def wait_for_cycle(self) -> int:
        if cycle := next(self._cycles, None):
            self._now_s, self._reading = cycle
        self._has_ended = cycle is None
        return 0

    async def wait(self, for_s: float) -> None:
        raise AssertionError("a log's link is never lost")

    async def read(self) -> Reading:
        return self._reading

    async def write(self, command: Command) -> list[str]:
        raise AssertionError("nothing is written in shadow")


def _advice(found: LogTracks, job: Job) -> list[str]:
    """Where the job and the log do not go together."""
    signal, unit, advice = found.tracks["signal"], found.unit, []
    if (highest := np.nanmax(signal.values)) <= job.engage_above:
        advice.append(
            f"Warning: the signal reaches only {highest:.3g} {unit}, and the job takes less than "
            f"{job.engage_above:.3g} {unit} for air (engage_above), so it sees no cut."
        )
    if job.control.signal == "spindle_load" and (speed := found.tracks.get("spindle_speed")):
        rpm = speed.at(signal.times_s)
        before, after = np.roll(rpm, 1), np.roll(rpm, -1)
        is_steady = np.maximum(abs(before - rpm), abs(after - rpm)) < STEADY_SHARE * rpm
        turning = signal.values[is_steady & ~np.isnan(signal.values)]
        if len(turning) and (low := np.percentile(turning, IDLE_PERCENTILE)) > job.engage_above:
            advice.append(
                f"With the spindle turning, the load is seldom below {low:.2g} {unit}, which is "
                f"more than engage_above ({job.engage_above:.3g} {unit}). If it idles at that, "
                "take it off with --idle, as a profile's idle_pct does."
            )
    # Not the median: a log of changes is silent while the signal is steady.
    steps_s = np.diff(np.unique(signal.times_s))
    interval_ms = 1000 * float(np.percentile(steps_s, 10)) if len(steps_s) else 0.0
    if interval_ms > 1.5 * job.control.period_ms:
        advice.append(
            f"The log has a new value every {interval_ms:.3g} ms at best, and the job reads every "
            f"{job.control.period_ms:g} ms, so it reads each value several times. A machine that "
            "gives values faster than it logs them may show more."
        )
    return advice
