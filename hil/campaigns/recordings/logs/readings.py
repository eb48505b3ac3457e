"""What a controller would have read from the logged machine, once in each of its periods."""

import math
from collections.abc import Iterator

import numpy as np

from controller.core.exchange.reading import Reading
from feedcore.errors import InputError
from hil.campaigns.recordings.logs.clock import Values
from hil.campaigns.recordings.logs.machine_log import MachineLog
from hil.campaigns.recordings.logs.roles import STANDSTILL_MM_MIN, LogTracks
from hil.campaigns.recordings.logs.track import Track

MAX_CYCLES = 5_000_000
# Of a longer rest, only this much at each end is replayed cycle by cycle.
REST_EDGE_S = 5.0
_CYCLES_AT_ONCE = 20_000
# Each read comes just after its turn, so that rounding cannot make it miss a row.
_READ_AFTER_S = 1e-4
_LARGEST = 1e12
_BEFORE_FIRST_VALUE = {
    **dict.fromkeys(("operator_override", "actual_override"), 100.0),
    **dict.fromkeys(("feed_hold", "inhibit", "actual_feed", "programmed_feed"), 0.0),
    "spindle_speed": 0.0,
    "program_status": 1.0,
}
"""A log of changes may be silent on these at first. Once they have come, a lack of one counts."""


class LogReadings:
    def __init__(self, log: MachineLog, found: LogTracks, signal: str, period_ms: float) -> None:
        self._found, self._signal_name, self._period_s = found, signal, period_ms / 1000
        self._start_s = log.start_s or 0.0
        self._has_position = any(axis in found.tracks for axis in "xyz")
        self._stretches = self._find_stretches(log)
        self.count = cycles = sum(len(turns) for turns, _ in self._stretches)
        if not cycles:
            raise InputError(f"{log.path}: lasts less than the job's period of {period_ms:g} ms")
        if cycles > MAX_CYCLES:
            raise InputError(
                f"{log.path}: its {log.duration_s / 3600:.3g} h make more than the limit of "
                f"{MAX_CYCLES // 10**6} million cycles of {period_ms:g} ms; export a shorter "
                "stretch, or see that the time's unit is right"
            )

    def _find_stretches(self, log: MachineLog) -> list[tuple[range, bool]]:
        """The turns to replay, and for each stretch whether it follows a gap in the log."""
        signal, rests_s = self._found.tracks["signal"], self._rests_s(log.duration_s)
        is_resting = self._is_resting()
        # A logger may well write nothing while nothing happens.
        gaps_s = [gap for gap in log.gaps_s if not is_resting.at(np.array(gap[:1]), 0)[0]]
        if gaps_s and self._holds_only_changes():
            gaps_s = []
        gaps_s += log.seams_s
        skips = sorted([*((*gap, True) for gap in gaps_s), *((*rest, False) for rest in rests_s)])
        from_s, is_after_gap = float(signal.times_s[np.argmax(~np.isnan(signal.values))]), False
        stretches = []
        for to_s, next_s, is_gap in [*skips, (log.duration_s, math.inf, False)]:
            first = math.ceil((from_s - _READ_AFTER_S) / self._period_s)
            if turns := range(first, math.floor((to_s + _READ_AFTER_S) / self._period_s) + 1):
                stretches.append((turns, is_after_gap))
            from_s, is_after_gap = max(from_s, next_s), is_gap or (is_after_gap and not turns)
        return stretches

    def _holds_only_changes(self) -> bool:
        """Coarse values that were logged at every turn would now and then all repeat."""
        tracks = self._found.tracks.values()
        times_s = np.unique(np.concatenate([track.times_s for track in tracks]).clip(0))
        rows = np.nan_to_num([track.at(times_s) for track in tracks], nan=-_LARGEST)
        are_coarse = all(len(np.unique(values)) < len(times_s) / 2 for values in rows)
        return are_coarse and bool(np.diff(rows).any(axis=0).all())

    def _is_resting(self) -> Track:
        tracks = self._found.tracks
        feed, status = (tracks.get(r, Track.constant(1)) for r in ("actual_feed", "program_status"))
        motion = feed.times(status)
        return Track(motion.times_s, (motion.values < STANDSTILL_MM_MIN).astype(np.float64))

    def _rests_s(self, duration_s: float) -> list[tuple[float, float]]:
        """Where the axes stand and no value changes."""
        changes = [
            track.times_s[np.diff(np.nan_to_num(track.values, nan=-_LARGEST), prepend=np.nan) != 0]
            for track in self._found.tracks.values()
        ]
        times_s = np.unique(np.concatenate([*changes, [duration_s]]).clip(0))
        from_s, to_s = times_s[:-1] + REST_EDGE_S, times_s[1:] - REST_EDGE_S
        is_rest = (to_s - from_s > REST_EDGE_S) & (self._is_resting().at(from_s, 1) > 0)
        return list(zip(from_s[is_rest].tolist(), to_s[is_rest].tolist(), strict=True))

    def __iter__(self) -> Iterator[tuple[float, Reading]]:
        for turns, is_after_gap in self._stretches:
            for first in turns[::_CYCLES_AT_ONCE]:
                times_s = (
                    np.arange(first, min(first + _CYCLES_AT_ONCE, turns.stop)) * self._period_s
                )
                readings = self._readings(times_s + _READ_AFTER_S)
                if is_after_gap and first == turns.start:
                    readings[0] = readings[0]._replace(is_after_outage=True)
                yield from zip(times_s.round(6).tolist(), readings, strict=True)

    def _readings(self, times_s: Values) -> list[Reading]:
        tracks = self._found.tracks
        stamps_s = Track(tracks["signal"].times_s, tracks["signal"].times_s).at(times_s)
        columns = [
            track.at(times_s, _BEFORE_FIRST_VALUE.get(role, math.nan)).tolist()
            for role, track in tracks.items()
        ]
        return [
            self._reading(
                {r: v for r, v in zip(tracks, row, strict=True) if abs(v) <= _LARGEST}, at
            )
            for at, *row in zip((stamps_s + self._start_s).tolist(), *columns, strict=True)
        ]

    def _reading(self, values: dict[str, float], stamp_s: float) -> Reading:
        lacking = [role for role in self._found.tracks if role not in values]
        x_mm, y_mm, z_mm = (None if axis in lacking else values.get(axis, 0.0) for axis in "xyz")
        name, knob_pct = values.get("program_name"), values.get("operator_override", 100.0)
        return Reading(
            signal=values.get("signal"),
            actual_feed_mm_min=values.get("actual_feed"),
            programmed_feed_mm_min=values.get("programmed_feed"),
            # With no controller on it, a machine has only the knob's override.
            actual_override_pct=values.get("actual_override", knob_pct),
            operator_override_pct=knob_pct,
            running=bool(values.get("program_status", True)),
            feed_hold=bool(values.get("feed_hold")),
            inhibit=bool(values.get("inhibit")),
            tool_id=round(values["tool_id"]) if "tool_id" in values else None,
            unusable=tuple(
                self._signal_name if role == "signal" else role
                for role in lacking
                if role == "signal" or role in _BEFORE_FIRST_VALUE
            ),
            spindle_rpm=values.get("spindle_speed"),
            stamp_s=stamp_s,
            program_name=None if name is None else self._found.program_names[int(name)],
            program_line=round(values.get("program_line", 0)) or None,
            position_mm=(
                None
                if x_mm is None or y_mm is None or z_mm is None or not self._has_position
                else (x_mm, y_mm, z_mm)
            ),
        )
