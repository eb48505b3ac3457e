"""The highest override from which the feed can still come down in time for every load ahead.

Distances are in seconds at the programmed feed, so a speed is the override as a share.
"""

import math

from controller.core.job import Job
from controller.core.learning.load_map import LoadMap

# The figures below are assumed, and were tuned on the bench's plants.
# Where the load is steady the law holds the reference, so the map, which has noise in it, leaves it
# this much room. Steady is no more than this many times the lowest load of the last moments.
STEADY_ROOM = 1.1
STEADY_FACTOR = 1.2
STEADY_AFTER_S = 0.3
# The margin is this many standard deviations of the parts so far...
SPREAD_SIGMAS = 1.0
# ...and this share while they are too few to tell: for a prediction, one part, two, and more.
UNTRIED_SHARES = (0.25, 0.08, 0.04, 0.0)
PREDICTED_MARGIN_FACTOR = 2.0
# Braking is done when the feed is within this share of what the load allows.
SETTLED_SHARE = 0.08
# For a position that is old when it is read, and for delays that the job does not know.
SPARE_S = 0.05
MOST_MARGIN_S = 2.0
MOST_NEW_STATIONS = 200


def highest_load(load_map: LoadMap, station: int, harder: float = 1.0) -> float:
    """With the margin. `harder` is this part's load so far, over the map's. NaN if unknown."""
    load = load_map.load[station]
    untried = UNTRIED_SHARES[min(load_map.parts, len(UNTRIED_SHARES) - 1)]
    return max(load * (1 + untried) + SPREAD_SIGMAS * load_map.spread[station], load * harder)


class LookAhead:
    def __init__(self, load_map: LoadMap, job: Job) -> None:
        assert job.learn
        self._map, self._limits = load_map, job.override
        self._root = 1 / job.adaptive.feed_exponent
        self._dead_s = (job.adaptive.dead_time_ms + job.control.period_ms) / 1000 + SPARE_S
        self._margin_mm = job.learn.margin_mm * (1 if load_map.parts else PREDICTED_MARGIN_FACTOR)
        self._reference = self._recent_load = 0.0
        self._next = 0
        self._slow: list[tuple[float, float, float]] = []
        """From where and up to where the override may be how much."""

    def highest_pct(
        self, station: int, at_s: float, reference: float, servo_lag_s: float, harder: float
    ) -> float:
        load_map, top = self._map, self._limits.max_pct / 100
        if reference != self._reference or self._next < station:
            self._reference, self._next, self._slow = reference, station, []
        # No braking distance is longer than this.
        horizon_s = at_s + top * (self._dead_s + 2 * servo_lag_s + self._falls_in_s(top))
        for _ in range(MOST_NEW_STATIONS):
            ahead = self._next
            if ahead == len(load_map):
                break
            feed_mm_min = load_map.feed_mm_min[ahead]
            margin_s = min(MOST_MARGIN_S, 60 * self._margin_mm / (feed_mm_min or math.inf))
            if load_map.at_s[ahead] - margin_s > horizon_s:
                break
            self._next += 1
            if feed_mm_min:
                self._add(ahead, at_s, margin_s, servo_lag_s, harder)
            else:
                self._recent_load = 0.0
        most_pct = self._limits.max_pct
        for from_s, until_s, pct in self._slow:
            if pct < most_pct and from_s <= at_s <= until_s:
                most_pct = pct
        return most_pct

    def _add(self, station: int, at_s: float, margin_s: float, lag_s: float, harder: float) -> None:
        load, top = highest_load(self._map, station, harder), self._limits.max_pct / 100
        speed = self._limits.clamp(self._allowed_pct(station, load)) / 100
        if (gap := top - speed) <= 0:
            return
        # speed(t) = speed + gap × exp(−t / lag), after the dead time
        lags = max(0.0, math.log(gap / (SETTLED_SHARE * speed)))
        braking_s = top * (self._dead_s + self._falls_in_s(gap))
        braking_s += lag_s * (speed * lags - gap * math.expm1(-lags))
        from_s, pct = self._map.at_s[station] - margin_s - braking_s, 100 * speed
        self._slow = [
            each for each in self._slow if each[1] >= at_s and (each[2] < pct or each[0] < from_s)
        ]
        self._slow.append((from_s, self._map.at_s[station + 1] + SPARE_S, pct))

    def _allowed_pct(self, station: int, load: float) -> float:
        if math.isnan(load):
            self._recent_load = 0.0
            return 100.0
        room = STEADY_ROOM if load <= STEADY_FACTOR * self._recent_load else 1.0
        approach = min(
            1.0, (self._map.at_s[station + 1] - self._map.at_s[station]) / STEADY_AFTER_S
        )
        self._recent_load = min(load, self._recent_load + (load - self._recent_load) * approach)
        return 100 * math.pow(room / max(load / self._reference, 1e-3), self._root)

    def _falls_in_s(self, gap: float) -> float:
        return 100 * gap / self._limits.fall_pct_s
