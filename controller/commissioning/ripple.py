"""Tells a signal that ripples with the spindle from one that is merely noisy.

However it aliases, a force that comes tooth by tooth repeats itself after some number of samples,
and noise does not. `check` and the report of a shadow run both judge by this.
"""

import math
import statistics
from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from controller.core.exchange.reading import Reading
from controller.core.job import Job

Floats = NDArray[np.float64]

RIPPLING_SIGNALS = ("force", "spindle_load")
"""Chips differ in size by nature."""
# The figures below are assumed, and were tried on the bench's cuts and on white noise.
# A window is a steady stretch of cut. It closes once it is this long and has this many samples.
WINDOW_S, WINDOW_SAMPLES = 3.0, 60
LEAST_SAMPLES = 24
STEADY_SHARE = 0.02
# Less than this, in RMS over the mean, does no harm. Nor does a tenth of what counts as air.
LEAST_RIPPLE_SHARE = 0.04
LEAST_SHARE_OF_AIR = 0.1
# A repeat is a correlation this high, and this many standard errors above what noise gives.
REPEAT_CORRELATION, REPEAT_SIGMAS, SURE_CORRELATION = 0.5, 4.5, 0.95
# Where samples are not evenly spaced, ripple is as random as noise, but no sensor is this noisy.
MOST_NOISE_SHARE = 0.18
# Passes and trochoids make a load repeat too, but more slowly than this.
FASTEST_PASSES_HZ = 6.0
# A slower beat must be one that a multiple of the spindle's speed gives, on a straight path.
MOST_BEATS_PER_TURN = 12
SPEED_ERROR_SHARE = 0.0003
STRAIGHT_SHARE = 0.9
# A tool is named if this share of its windows ripple.
NAMED_FROM_SHARE = 0.3
_MOST_GRID_POINTS = 8192
_KEPT_SIZES = 1000
_MAD_TO_SIGMA = 1.4826

ADVICE = (
    "Give the controller the mean or the peak over one turn of the spindle: "
    "the PLC's block FeedbenchTurnFilter.st computes both (see feedbench-controller plc)"
)


class RippleFound(NamedTuple):
    size_pct: float
    """Root mean square, over the signal's mean."""
    share_pct: float
    """Of the steady cuts that were judged."""
    repeats: bool
    """False where it is known only by being too large for noise."""
    tool_ids: list[int]

    @property
    def text(self) -> str:
        tools = f" with tool {', '.join(map(str, self.tool_ids))}" * bool(self.tool_ids)
        if self.repeats:
            seen = f"ripples by {self.size_pct:.0f} % (RMS){tools}, in a pattern that noise lacks"
        else:
            seen = f"scatters by {self.size_pct:.0f} % (RMS){tools}: heavy noise, or it ripples"
        return f"{seen}, as a raw force does over teeth, keyways or the flats of a bar. {ADVICE}"


class _Seen(NamedTuple):
    size_share: float
    repeats: bool


class RippleFinder:
    def __init__(self, job: Job | None) -> None:
        """Without a job's level for air, size alone proves nothing: air is all noise."""
        self._air_below = job.engage_above if job else None
        self._can_ripple = not job or job.control.signal in RIPPLING_SIGNALS
        self._window: list[tuple[float, float]] = []
        self._first = self._last = Reading(None)
        self._first_s = self._last_s = self._path_mm = 0.0
        self._judged, self._rippling = Counter[int | None](), Counter[int | None]()
        self._seen: defaultdict[int | None, list[_Seen]] = defaultdict(list)

    def add(self, time_s: float, reading: Reading) -> None:
        if not self._can_ripple:
            return
        is_feeding = reading.running and not (reading.feed_hold or reading.inhibit)
        if reading.signal is None or not is_feeding or reading.actual_feed_mm_min == 0:
            self._close()
            return
        is_full = len(self._window) >= WINDOW_SAMPLES and time_s - self._first_s > WINDOW_S
        if self._window and (is_full or not _is_same_cut(self._first, reading)):
            self._close()
        if not self._window:
            self._first, self._first_s, self._path_mm = reading, time_s, 0.0
        elif reading.stamp_s and (reading.stamp_s, reading.signal) == self._window[-1]:
            return
        elif reading.position_mm and self._last.position_mm:
            self._path_mm += math.dist(reading.position_mm, self._last.position_mm)
        # A stamp says when the sample was taken, but some servers never move theirs.
        is_dated = reading.stamp_s and (not self._window or reading.stamp_s > self._window[-1][0])
        if self._window and not is_dated:
            sampled_s = self._window[-1][0] + time_s - self._last_s
        else:
            sampled_s = reading.stamp_s or time_s
        self._window.append((sampled_s, reading.signal))
        self._last, self._last_s = reading, time_s

    def find(self) -> RippleFound | None:
        self._close()
        tools = [t for t, n in self._rippling.items() if n >= NAMED_FROM_SHARE * self._judged[t]]
        if not (seen := [each for tool in tools for each in self._seen[tool]]):
            return None
        return RippleFound(
            size_pct=100 * statistics.median(each.size_share for each in seen),
            share_pct=100 * sum(self._rippling[tool] for tool in tools) / self._judged.total(),
            repeats=any(each.repeats for each in seen),
            tool_ids=sorted(tool for tool in tools if tool is not None),
        )

    def _close(self) -> None:
        window, self._window = self._window, []
        if len(window) < LEAST_SAMPLES:
            return
        times_s, signal = np.array(window).T
        if not (np.percentile(signal, 95) > (self._air_below or 0) and signal.mean() > 0):
            return
        tool = self._first.tool_id
        self._judged[tool] += 1
        if seen := self._judge(times_s - times_s[0], signal):
            self._rippling[tool] += 1
            if len(self._seen[tool]) < _KEPT_SIZES:
                self._seen[tool].append(seen)

    def _judge(self, times_s: Floats, signal: Floats) -> _Seen | None:
        level = float(signal.mean())
        swings = signal - np.polyval(np.polyfit(times_s, signal, 1), times_s)
        size = float(swings.std())
        if size < max(LEAST_RIPPLE_SHARE * level, LEAST_SHARE_OF_AIR * (self._air_below or 0)):
            return None
        moves = np.diff(signal)
        moves = moves[moves != 0]
        grid = _Grid(times_s, swings)
        if grid.repeats(new_share=min(1.0, len(moves) / len(signal))) and self._is_spindles(grid):
            return _Seen(size / level, repeats=True)
        if self._air_below is None or len(moves) < LEAST_SAMPLES - 1:
            return None
        # By the median, which the steps and ramps of a real cut do not move; and over the level
        # in the cut, as a window may be partly air.
        scatter = _MAD_TO_SIGMA * float(np.median(np.abs(np.diff(moves)))) / math.sqrt(6)
        is_large = min(size, scatter) > MOST_NOISE_SHARE * float(signal @ signal / signal.sum())
        return _Seen(size / level, repeats=False) if is_large else None

    def _is_spindles(self, grid: "_Grid") -> bool:
        beat_hz = grid.strongest_hz()
        if beat_hz > FASTEST_PASSES_HZ:
            return True
        start, end = self._first.position_mm, self._last.position_mm
        if start and end and math.dist(start, end) < STRAIGHT_SHARE * self._path_mm:
            return False
        if not (rpm := self._last.spindle_rpm):
            return False
        true_hz = np.arange(1, MOST_BEATS_PER_TURN + 1) * rpm / 60
        seen_hz = np.abs(true_hz - np.round(true_hz * grid.step_s) / grid.step_s)
        room_hz = SPEED_ERROR_SHARE * true_hz + 0.25 / (grid.step_s * len(grid.values))
        return bool(np.any(np.abs(seen_hz - beat_hz) < room_hz))


def _is_same_cut(first: Reading, reading: Reading) -> bool:
    feed, rpm = first.programmed_feed_mm_min or 0.0, first.spindle_rpm or 0.0
    return (
        reading.tool_id == first.tool_id
        and not reading.is_after_outage
        and abs((reading.programmed_feed_mm_min or 0.0) - feed) <= STEADY_SHARE * feed
        and abs((reading.spindle_rpm or 0.0) - rpm) <= STEADY_SHARE * rpm
    )


class _Grid:
    """The samples at even steps, with zeros where one was missed."""

    def __init__(self, times_s: Floats, swings: Floats) -> None:
        steps_s = np.diff(times_s)
        usual_s = max(float(np.percentile(steps_s, 15)), times_s[-1] / _MOST_GRID_POINTS)
        places = np.r_[0, np.cumsum(np.maximum(1, np.round(steps_s / usual_s)))].astype(np.intp)
        self.step_s = float(times_s[-1] / places[-1])
        self.values, self._is_known = np.zeros(places[-1] + 1), np.zeros(places[-1] + 1)
        self.values[places], self._is_known[places] = swings, 1

    def repeats(self, new_share: float) -> bool:
        """Whether it becomes like itself again at some shift, after having been unlike itself."""
        pairs = np.maximum(_shifted_products(self._is_known, self._is_known).round(), 1)
        squares = self.values**2
        energy = _shifted_products(squares, self._is_known)
        energy += _shifted_products(self._is_known, squares)
        likeness = 2 * _shifted_products(self.values, self.values) / (energy + 1e-9 * energy[0])
        needed = (REPEAT_SIGMAS / np.sqrt(pairs * new_share)).clip(
            REPEAT_CORRELATION, SURE_CORRELATION
        )
        has_pairs = pairs >= LEAST_SAMPLES / 2
        has_differed = np.logical_or.accumulate(has_pairs & (likeness < 0))
        return bool(np.any(has_differed & has_pairs & (likeness > needed)))

    def strongest_hz(self) -> float:
        points = 8 * len(self.values)
        return float(np.argmax(np.abs(np.fft.rfft(self.values, points))) / (points * self.step_s))


def _shifted_products(early: Floats, late: Floats) -> Floats:
    """Σ early[i] × late[i + shift], for each shift up to half the length."""
    points = 2 * len(early)
    spectrum = np.fft.rfft(early, points).conj() * np.fft.rfft(late, points)
    return np.asarray(np.fft.irfft(spectrum, points)[: len(early) // 2 + 1])
