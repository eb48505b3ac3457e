"""Notices a signal that comes and goes with the teeth or the turns, and takes its mean."""

import math
from collections import deque

from controller.core.job import Job
from feedcore.bounds import greater, lesser
from feedcore.filters import lag_share

# The figures below are assumed.
# A swing is a fall to this share of the last crest, and a rise by as much again.
SWING_SHARE = 0.55
# It ripples after this many swings in this time or in as many turns, until as long after the last.
SWINGS = 3
WITHIN_S = 1.5
SWUNG_WITHIN_S = 3.0
MEAN_LAG_S = 0.12
# From this period on, a single sample counts: there are too few for spikes to add up.
SLOW_MS = 75


class Ripple:
    def __init__(self, job: Job) -> None:
        self.is_rippling = False
        self.lag_s = 0.0
        """That the mean adds."""
        self._least_crest = job.engage_above
        self._recent: deque[float] = deque(maxlen=3 if job.control.period_ms < SLOW_MS else 1)
        self._swings_s: deque[float] = deque([-math.inf] * SWINGS, maxlen=SWINGS)
        self._extreme = self._half_mean = self._mean = 0.0
        self._is_falling = False

    def has_swung(self, now_s: float) -> bool:
        """Twice of late, which may be the start of a slow ripple."""
        return now_s - self._swings_s[-2] < SWUNG_WITHIN_S

    def pause(self) -> None:
        """The signal comes back after a stop or a rapid, which is no swing."""
        self._is_falling, self._extreme = False, 0.0
        self._recent.clear()

    def smooth(self, signal: float, turn_s: float, now_s: float, dt_s: float) -> float:
        """Gives the signal, or its mean while it ripples."""
        self._recent.append(signal)
        # The median of three, as a lone spike is no swing.
        self._follow(sorted(self._recent)[len(self._recent) // 2], now_s)
        within_s = greater(WITHIN_S, (SWINGS - 0.5) * turn_s)
        self.is_rippling = now_s - self._swings_s[-1 if self.is_rippling else 0] < within_s
        lag_s = max(MEAN_LAG_S, turn_s / 2, lesser(within_s, self._spacing_s()) / 2)
        approach = lag_share(dt_s, lag_s)
        self._half_mean += (signal - self._half_mean) * approach
        self._mean += (self._half_mean - self._mean) * approach
        self.lag_s = 2 * lag_s if self.is_rippling else 0.0
        return self._mean if self.is_rippling else signal

    def _spacing_s(self) -> float:
        return (self._swings_s[-1] - self._swings_s[0]) / (SWINGS - 1) if self.is_rippling else 0.0

    def _follow(self, signal: float, now_s: float) -> None:
        if self._is_falling:
            self._extreme = lesser(self._extreme, signal)
            if signal > self._least_crest and SWING_SHARE * signal > self._extreme:
                self._is_falling, self._extreme = False, signal
                self._swings_s.append(now_s)
        else:
            self._extreme = greater(self._extreme, signal)
            if self._extreme > self._least_crest and signal < SWING_SHARE * self._extreme:
                self._is_falling, self._extreme = True, signal
