"""From a lagging signal to the load at each station.

    signal = lag(load × drive)        drive = (actual feed / programmed feed)^n

The lag is undone, which would amplify noise, so signal and drive are also smoothed alike. What
comes out belongs to where the tool was a moment ago.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from controller.core.learning.seam import Known
from feedcore.bounds import greater, lesser
from feedcore.filters import Delay

# The figures below are assumed.
LEAST_SMOOTHING_S, MOST_SMOOTHING_S = 0.008, 0.15
# Of the reference: the noise that may be left.
NOISE_LEFT_SHARE = 0.025
NOISE_AVERAGE_S = 2.0
# A step of the load is no noise, so one sample adds at most this many times the usual.
MOST_NOISE_STEP = 3.0
# The lag is not known well, so this share of the longest that it may be is left.
LAG_DOUBT_SHARE = 0.5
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
    blur_s: float = 0.0
    """A sharp change of the load is spread over about this long."""
    is_rippling: bool = False


class Gauge:
    def __init__(self, delay_s: float) -> None:
        self._delay_s = delay_s
        self._drives = Delay[float]()
        self._before: tuple[float, float] | None = None
        self._rise = self._noise = self._noise_s = 0.0
        self.begin_run()

    def begin_run(self) -> None:
        """What was there in a rapid is no part of the feed move that follows it."""
        self._rough_signal = self._rough_drive = self._signal = self._drive = 0.0

    def measure(self, known: Known, drive: float, now_s: float, dt_s: float) -> Gauged | None:
        signal = known.signal
        if self._delay_s:
            drive = self._drives.as_at(now_s - self._delay_s, drive, now_s)
        before, self._before = self._before, None if signal is None else (signal, drive)
        if signal is None or before is None or dt_s <= 0:
            self.begin_run()
            return None
        rise, lag_s = signal - before[0], known.signal_lag_s
        if signal > known.air:
            self._note_noise(abs(rise - self._rise) / known.reference, dt_s)
        self._rise = rise
        smoothing_s = self._smoothing_s(lag_s, dt_s)
        approach = dt_s / (smoothing_s + dt_s)
        # What the lag was given over the last period, to have come from one sample to the next.
        given = signal - rise / 2 + lag_s * rise / dt_s
        self._rough_signal += (given - self._rough_signal) * approach
        self._rough_drive += ((drive + before[1]) / 2 - self._rough_drive) * approach
        self._signal += (self._rough_signal - self._signal) * approach
        self._drive += (self._rough_drive - self._drive) * approach
        late_s = 2 * smoothing_s + dt_s / 2
        blur_s = late_s + LAG_DOUBT_SHARE * greater(lag_s, known.longest_signal_lag_s)
        return Gauged(self._signal, self._drive, self._delay_s + late_s, blur_s, known.is_rippling)

    def _note_noise(self, bend: float, dt_s: float) -> None:
        """The second difference of white noise is twice its deviation, on average."""
        self._noise_s = lesser(NOISE_AVERAGE_S, self._noise_s + dt_s)
        noise = lesser(bend / 2, MOST_NOISE_STEP * self._noise + NOISE_LEFT_SHARE)
        self._noise += (noise - self._noise) * lesser(1.0, dt_s / self._noise_s)

    def _smoothing_s(self, lag_s: float, dt_s: float) -> float:
        """Two lags of s leave noise² × dt / 4s of a sample's, and lag² / s² as much of its rise."""
        for_noise_s = (self._noise / NOISE_LEFT_SHARE) ** 2 * dt_s / 4
        needed_s = greater(for_noise_s, math.cbrt(for_noise_s * lag_s * lag_s))
        return greater(LEAST_SMOOTHING_S, lesser(MOST_SMOOTHING_S, needed_s))


class StationMeter:
    """Gives `take` each station that has been left, its mean load and drive, and if it rippled."""

    def __init__(self, take: Callable[[int, float, float, bool], None]) -> None:
        self.station = NOWHERE
        """The one to which the latest cut belongs."""
        self._take = take
        self._stations = Delay[int]()
        self._open = self._closed = NOWHERE
        self._signal = self._drive = self._closed_load = 0.0
        self._cuts, self._rippled = 0, False

    def add(self, station: int, cut: Gauged | None, now_s: float) -> None:
        """`station` is where the tool is now."""
        earlier = self._stations.as_at(now_s - (cut.age_s if cut else 1.0), station, now_s)
        station = self.station = earlier if cut else NOWHERE
        if cut is None or station == NOWHERE or cut.drive < LEAST_DRIVE:
            return
        if station != self._open:
            self.close()
            self._open = station
        self._signal += cut.signal
        self._drive += cut.drive
        self._cuts += 1
        self._rippled |= cut.is_rippling

    def close(self) -> None:
        if self._drive and self._open > self._closed:
            load, drive = greater(0.0, self._signal / self._drive), self._drive / self._cuts
            if self._open - self._closed <= MOST_SKIPPED:
                for skipped in range(self._closed + 1, self._open):
                    self._take(skipped, greater(load, self._closed_load), drive, self._rippled)
            self._take(self._open, load, drive, self._rippled)
            self._closed, self._closed_load = self._open, load
        self._signal, self._drive, self._cuts, self._rippled = 0.0, 0.0, 0, False


def drive_of(feed_pct: float, exponent: float) -> float:
    return math.pow(feed_pct / 100, exponent)
