"""From a lagging signal to the load at each station.

    signal = lag(load × drive)        drive = (actual feed / programmed feed)^n

The lag is undone, which would amplify noise, so signal and drive are also smoothed alike. What
comes out belongs to where the tool was a moment ago.
"""

import math
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

# The figures below are assumed.
LEAST_SMOOTHING_S = 0.02
SMOOTHING_PER_LAG = 0.3
# With less drive than this, the signal says nothing of the load.
LEAST_DRIVE = 0.1
# So many stations may pass between two samples. More were passed blind, and stay unknown.
MOST_SKIPPED = 8
NOWHERE = -1


class Gauged(NamedTuple):
    """Both as they were `age_s` ago."""

    signal: float
    drive: float
    age_s: float


class Gauge:
    def __init__(self, delay_s: float) -> None:
        self._delay_s = delay_s
        self._drives: deque[tuple[float, float]] = deque()
        self._before: tuple[float, float] | None = None
        self._signal = self._drive = 0.0

    def begin_run(self) -> None:
        """What was there in a rapid is no part of the feed move that follows it."""
        self._signal = self._drive = 0.0

    def measure(
        self, signal: float | None, drive: float, lag_s: float, now_s: float, dt_s: float
    ) -> Gauged | None:
        if self._delay_s:
            drive = _as_it_was(self._drives, drive, now_s, self._delay_s)
        before, self._before = self._before, None if signal is None else (signal, drive)
        if signal is None or dt_s <= 0:
            return None
        if before is None:
            self._signal, self._drive = signal, drive
            return None
        smoothing_s = max(LEAST_SMOOTHING_S, SMOOTHING_PER_LAG * lag_s)
        approach = dt_s / (smoothing_s + dt_s)
        # What the lag was given over the last period, to have come from one sample to the next.
        given = (signal + before[0]) / 2 + lag_s * (signal - before[0]) / dt_s
        self._signal += (given - self._signal) * approach
        self._drive += ((drive + before[1]) / 2 - self._drive) * approach
        return Gauged(self._signal, self._drive, self._delay_s + smoothing_s + dt_s / 2)


class StationMeter:
    """Averages the cuts of each station, and gives `take` the load of each that has been left."""

    def __init__(self, take: Callable[[int, float], None]) -> None:
        self.station = NOWHERE
        """The one to which the latest cut belongs."""
        self._take = take
        self._stations: deque[tuple[float, int]] = deque()
        self._open = self._closed = NOWHERE
        self._signal = self._drive = self._closed_load = 0.0

    def add(self, station: int, cut: Gauged | None, now_s: float) -> None:
        """`station` is where the tool is now."""
        stations = self._stations
        stations.append((now_s, station))
        then_s = now_s - (cut.age_s if cut else 1.0)
        while len(stations) > 1 and abs(stations[1][0] - then_s) <= abs(stations[0][0] - then_s):
            stations.popleft()
        station = self.station = stations[0][1] if cut else NOWHERE
        if cut is None or station == NOWHERE or cut.drive < LEAST_DRIVE:
            return
        if station != self._open:
            self.close()
            self._open = station
        self._signal += cut.signal
        self._drive += cut.drive

    def close(self) -> None:
        if self._drive and self._open > self._closed:
            load = max(0.0, self._signal / self._drive)
            if self._open - self._closed <= MOST_SKIPPED:
                for skipped in range(self._closed + 1, self._open):
                    self._take(skipped, max(load, self._closed_load))
            self._take(self._open, load)
            self._closed, self._closed_load = self._open, load
        self._signal = self._drive = 0.0


def _as_it_was(past: deque[tuple[float, float]], value: float, now_s: float, ago_s: float) -> float:
    past.append((now_s, value))
    while len(past) > 1 and abs(past[1][0] - now_s + ago_s) <= abs(past[0][0] - now_s + ago_s):
        past.popleft()
    return past[0][1]


def drive_of(feed_pct: float | None, exponent: float) -> float:
    return math.pow(feed_pct / 100, exponent) if feed_pct and feed_pct > 0 else 0.0
