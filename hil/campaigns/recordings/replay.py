"""Feeds a recording's readings to the controller again, and compares the commands."""

import contextlib
from dataclasses import dataclass, field
from pathlib import Path

from controller.core.controller import Controller
from controller.core.exchange.command import Command
from controller.core.job import Job
from controller.core.orders import parse_order
from controller.runtime.map_file import START_MAP_NAME, load_maps
from feedcore.config import validate
from feedcore.errors import InputError
from feedcore.recording.messages import CONTROLLER, CONTROLLER_ORDER, CONTROLLER_START, Payload
from hil.judging.recording import read_typed

MAX_STRETCHES_KEPT = 1000
# Differences this close together are one stretch.
JOIN_WITHIN_S = 0.25
_TOPICS = (CONTROLLER_START, CONTROLLER_ORDER, CONTROLLER)
_NUMBERS = ("override_pct", "spindle_override_pct")
_NO_READINGS = "holds no controller's readings; an external controller's are not recorded"
_SWITCHES = ("enable", "hold_request", "state")


@dataclass
class Divergence:
    from_s: float
    to_s: float
    recorded_pct: float
    replayed_pct: float
    """The overrides where they are furthest apart."""
    others: dict[str, tuple[object, object]] = field(default_factory=dict)
    """The first difference in each other field: recorded, then replayed."""


@dataclass
class Replay:
    cycles: int = 0
    differing_cycles: int = 0
    largest_difference_pct: float = 0.0
    stretches: list[Divergence] = field(default_factory=list)

    def add(self, time_s: float, recorded: Command, command: Command, tolerance_pct: float) -> None:
        self.cycles += 1
        fields = [
            k for k in _NUMBERS if abs(getattr(recorded, k) - getattr(command, k)) > tolerance_pct
        ]
        fields += [key for key in _SWITCHES if getattr(recorded, key) != getattr(command, key)]
        apart_pct = abs(recorded.override_pct - command.override_pct)
        self.largest_difference_pct = max(self.largest_difference_pct, apart_pct)
        if not fields:
            return
        self.differing_cycles += 1
        if not self.stretches or time_s - self.stretches[-1].to_s > JOIN_WITHIN_S:
            if len(self.stretches) == MAX_STRETCHES_KEPT:
                return
            was_pct = recorded.override_pct
            self.stretches.append(Divergence(time_s, time_s, was_pct, was_pct))
        stretch = self.stretches[-1]
        stretch.to_s = time_s
        if apart_pct > abs(stretch.recorded_pct - stretch.replayed_pct):
            stretch.recorded_pct = recorded.override_pct
            stretch.replayed_pct = command.override_pct
        for key in fields:
            if key != "override_pct":
                stretch.others.setdefault(key, (getattr(recorded, key), getattr(command, key)))


def replay_recording(path: Path, job: Job | None, tolerance_pct: float) -> Replay:
    replay, controller = Replay(), None
    for topic, time_s, payload in read_typed(path, _TOPICS):
        if topic == CONTROLLER_START:
            controller = _start(payload, job, path)
        elif controller and topic == CONTROLLER_ORDER:
            # Another job may refuse an order, as it would have then.
            with contextlib.suppress(InputError):
                controller.obey(parse_order(payload))
        elif controller:
            command = controller.step(payload.reading, payload.now_s)
            replay.add(round(time_s, 4), payload.command, command, tolerance_pct)
    if not replay.cycles:
        raise InputError(f"{path}: {_NO_READINGS}")
    return replay


def recorded_job(path: Path) -> Job:
    if not (start := next(read_typed(path, (CONTROLLER_START,)), None)):
        raise InputError(f"{path}: {_NO_READINGS}")
    return validate(Job, start.payload["job"], path)


def _start(start: Payload, job: Job | None, path: Path) -> Controller:
    recorded = validate(Job, start["job"], path)
    if job and job.control.signal != recorded.control.signal:
        raise InputError(
            f"--job: control.signal: expected {recorded.control.signal}, as recorded, "
            f"got {job.control.signal}"
        )
    shadow = start.get("shadow", False)
    job = job or recorded
    # The controller keeps it beside its recording, and the bench among a run's inputs.
    files = (folder / START_MAP_NAME for folder in (path.parent, path.parent / "inputs"))
    maps = next((load_maps(file, job) for file in files if job.learn and file.exists()), ())
    return Controller(job, resumes_itself=start["resumes_itself"], shadow=shadow, maps=maps)
