"""Between a machine's raw values and the core's readings and commands. No protocol here."""

import math
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from controller.core.exchange.command import Command
from controller.core.exchange.reading import Frame, Reading
from controller.core.exchange.states import WriteProblem
from controller.core.job import Job
from controller.machine_profile.data_types import (
    OverrideEncoder,
    WiringError,
    cast,
    counter_value,
    find_type_problem,
)
from controller.machine_profile.idle_load import IdleLoad
from controller.machine_profile.place import NOWHERE, PlaceDecoder
from controller.machine_profile.profile import PLACE_NAMES, MachineProfile
from controller.machine_profile.signal_kinds import FEED_UNITS, Feed, Load, Signal, feed_mm_min
from feedcore.signals import ProgramStatus

__all__ = ["Wiring", "WiringError", "find_type_problem", "find_type_problems"]

# Larger than any physical value, and small enough that squaring it cannot overflow.
_MAX_MAGNITUDE = 1e12
_NUMBERS = (int, float)
_RUNNING = float(ProgramStatus.RUNNING)


def find_type_problems(
    job: Job, profile: MachineProfile, data_types: Mapping[str, str]
) -> dict[str, str]:
    """By signal name, for the signals in `data_types`."""
    return {
        name: problem
        for name, signal in profile.signals_for(job).items()
        if name in data_types
        and (problem := find_type_problem(job, name, signal, data_types[name]))
    }


def _decoder(signal: Signal) -> Callable[[object], float]:
    """Most signals need no conversion, and this runs for each of them in every cycle."""
    is_plain = set(signal.model_dump(exclude_defaults=True)) <= {
        "node",
        "path",
        "index",
        "optional",
    }
    return _as_number if is_plain else signal.decode


def _as_number(raw: object) -> float:
    return float(raw) if isinstance(raw, _NUMBERS) else math.nan


def _are_usable(raw_values: Sequence[Any]) -> bool:
    """All at once. False may also mean that several are near the limit."""
    try:
        return math.hypot(*raw_values) <= _MAX_MAGNITUDE
    except TypeError:
        return False


def _encoder(job: Job, name: str, signal: Signal, data_type: str) -> Callable[[Command], float]:
    if name == "heartbeat":
        return lambda command: counter_value(command.heartbeat, data_type)
    if name.endswith("override"):
        raw, field = OverrideEncoder(job, name, signal, data_type).raw, f"{name}_pct"
        return lambda command: raw(getattr(command, field))
    off, on = (cast(signal.encode(flag), data_type) for flag in (False, True))
    return lambda command: on if getattr(command, name) else off


class Wiring:
    def __init__(self, job: Job, profile: MachineProfile, data_types: Mapping[str, str]) -> None:
        """`data_types` gives the OPC UA type name of each signal's node."""
        if problems := find_type_problems(job, profile, data_types):
            raise WiringError(problems)
        self.inputs = profile.inputs_for(job)
        self.frame_inputs = profile.frame_inputs_for(job)
        self.outputs = profile.outputs_for(job)
        self._was_refused = False
        self._signal_name = job.control.signal
        self._spare = None if profile.needs_spindle_speed(job) else "spindle_speed"
        decoders = {name: _decoder(signal) for name, signal in self.inputs.items()}
        of_place = {name: decoders.pop(name) for name in self.inputs if name in PLACE_NAMES}
        self._names, self._decoders = list(decoders), list(decoders.values())
        self._is_plain = all(decode is _as_number for decode in self._decoders)
        self._override_at = self._names.index("override") if "override" in decoders else None
        self._place = PlaceDecoder(of_place) if of_place else None
        self._camera = profile.camera
        self._encoders = [
            (name, _encoder(job, name, signal, data_types[name]))
            for name, signal in self.outputs.items()
        ]
        self._feeds_to_convert = {
            name: signal.unit
            for name, signal in self.inputs.items()
            if isinstance(signal, Feed) and (signal.unit or "feed_unit" in self.inputs)
        }
        load, period_ms = self.inputs.get("spindle_load"), job.control.period_ms
        self._idle = (
            IdleLoad(load, period_ms) if isinstance(load, Load) and load.removes_idle else None
        )
        cycles = max(2, math.ceil(profile.signals.override.read_back_ms / period_ms))
        self._recent_overrides: deque[float] = deque(maxlen=cycles)

    def reading(
        self, raw_values: Sequence[object], stamp_s: float | None = None, round_trip_s: float = 0.0
    ) -> Reading:
        """From one value per input, in order; None for one with a bad status."""
        place = NOWHERE
        if self._place:
            others = len(self._decoders)
            raw_values, place = raw_values[:others], self._place.decode(raw_values[others:])
        values, unusable = self._decode(raw_values)
        if self._feeds_to_convert:
            unusable += self._convert_feeds(values)
        if self._idle and "spindle_load" in values:
            feed, rpm = (abs(values.get(n, math.nan)) for n in ("actual_feed", "spindle_speed"))
            values["spindle_load"] = self._idle.remove(values["spindle_load"], feed, rpm)
        problem = None
        if self._was_refused:
            problem = WriteProblem.REFUSED
        elif self._override_at is not None and self._is_not_ours(raw_values[self._override_at]):
            problem = WriteProblem.IGNORED
        get = values.get
        # By position, as keywords take several times longer.
        return Reading(
            get(self._signal_name),
            # Some controls sign the feed by the direction of travel.
            abs(values["actual_feed"]) if "actual_feed" in values else None,
            abs(values["programmed_feed"]) if "programmed_feed" in values else None,
            get("actual_override"),
            get("operator_override", 100.0),
            get("program_status", _RUNNING) == _RUNNING,
            get("feed_hold", 0.0) != 0.0,
            get("inhibit", 0.0) != 0.0,
            get("tripped", 0.0) != 0.0,
            round(values["tool_id"]) if "tool_id" in values else None,
            tuple(unusable),
            round(values["camera_frame_number"]) if "camera_frame_number" in values else None,
            None,  # chips
            abs(values["spindle_speed"]) if "spindle_speed" in values else None,
            stamp_s,
            round_trip_s,
            False,  # is_after_outage
            problem,
            get("rearm", 0.0) != 0.0,
            place[0],
            place[1],
            place[2],
        )

    def _decode(self, raw_values: Sequence[Any]) -> tuple[dict[str, float], list[str]]:
        """The usable values by name, and the names of the others."""
        if self._is_plain and _are_usable(raw_values):
            return dict(zip(self._names, map(float, raw_values), strict=True)), []
        values, unusable = {}, []
        for name, decode, raw in zip(self._names, self._decoders, raw_values, strict=True):
            if name == "override":
                continue
            if abs(value := decode(raw)) <= _MAX_MAGNITUDE:
                values[name] = value
            elif name != self._spare:
                unusable.append(name)
        return values, unusable

    def note_write(self, *, was_refused: bool) -> None:
        self._was_refused = was_refused

    def _convert_feeds(self, values: dict[str, float]) -> list[str]:
        """To mm/min, in place. Returns the feeds that are lost for want of a unit or a speed."""
        rpm, lost = abs(values.get("spindle_speed", math.nan)), []
        told_unit = FEED_UNITS[int(values["feed_unit"])] if "feed_unit" in values else None
        for name, own_unit in self._feeds_to_convert.items():
            if name in values:
                feed, unit = values.pop(name), own_unit or told_unit
                if unit and abs(feed := feed_mm_min(feed, unit, rpm)) <= _MAX_MAGNITUDE:
                    values[name] = feed
                else:
                    lost.append(name)
        return lost

    def _is_not_ours(self, raw: object) -> bool:
        recent = self._recent_overrides
        if len(recent) != recent.maxlen or not isinstance(raw, _NUMBERS):
            return False
        if raw == recent[-1]:
            return False
        # Some controls keep whole percents, whatever the node's type.
        tolerance = 1 / abs(self.outputs["override"].scale)
        return not any(abs(raw - written) < tolerance for written in reversed(recent))

    def frame(self, raw_values: Sequence[object]) -> Frame:
        """From one value per frame input, in order."""
        raw = dict(zip(self.frame_inputs, raw_values, strict=True))
        mm_per_px = raw.get("camera_mm_per_px")
        if isinstance(mm_per_px, float):
            mm_per_px = self.frame_inputs["camera_mm_per_px"].decode(mm_per_px)
        return Frame(
            data=raw["camera"],
            encoding=raw.get("camera_encoding", self._camera.encoding),
            width_px=raw.get("camera_width", self._camera.width_px),
            height_px=raw.get("camera_height", self._camera.height_px),
            mm_per_px=mm_per_px,
        )

    def raw_command(self, command: Command) -> dict[str, float]:
        """One value per output, in order, each of its node's type."""
        raw = {name: encode(command) for name, encode in self._encoders}
        self._recent_overrides.append(raw["override"])
        return raw
