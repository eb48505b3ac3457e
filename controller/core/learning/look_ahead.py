"""The highest override from which the feed can still come down in time for every load ahead.

Distances are in seconds at the programmed feed, so a speed is the override as a share.
"""

import math
from bisect import bisect_left
from typing import NamedTuple

from controller.core.exchange.limits import OverrideSpec
from controller.core.job import Job
from controller.core.learning.load_map import LoadMap
from feedcore.bounds import greater, lesser

# The figures below are assumed, and were tuned on the bench's plants.
# Where the load is steady the law holds the reference, so the map, which has noise in it, leaves it
# this much room. Steady is no more than this many times the lowest load of the last moments.
STEADY_ROOM = 1.1
STEADY_FACTOR = 1.2
STEADY_AFTER_S = 0.15
# A short peak is higher than it shows: by half of its rise, on a map that is blurred this much.
HIDES_HALF_S = 0.25
# The margin is this many standard deviations of the parts so far...
SPREAD_SIGMAS = 1.0
# ...and this share while they are too few to tell: for a prediction, one part, two, and more.
UNTRIED_SHARES = (0.25, 0.08, 0.04, 0.0)
# So much of that share is for a part that is harder or larger throughout, and goes once that shows.
LEVEL_EXPLAINS = 0.65
# What lies ahead is worked out again once the level or the reference has moved by this share.
NEW_LEVEL_SHARE = 0.02
# Of the job's margin_mm.
PREDICTED_MARGIN_FACTOR = 2.0
# Braking is done when the feed is within this share of what the load allows.
SETTLED_SHARE = 0.04
# The command goes below the feed that is wanted by this many times the gap to it.
LEAD = 1.5
LEAD_DEAD_BAND_SHARE = 0.02
# The servo is taken to be this much slower than it has shown.
SLOWER_SERVO = 1.2
# For a position that is old when it is read, and for delays that the job does not know.
SPARE_S = 0.04
MOST_MARGIN_S = 2.0
# A load may begin this share of the map's blur before it shows.
BLURS_EARLIER = 0.5
# In one cycle.
MOST_NEW_STATIONS = 200


class Level(NamedTuple):
    """This part's load over the map's, and from 0 to 1 how well that is known."""

    share: float
    weight: float


UNKNOWN_LEVEL = Level(1.0, 0.0)


def highest_load(load_map: LoadMap, station: int, level: Level = UNKNOWN_LEVEL) -> float:
    """With the margin. NaN if the station was never seen."""
    untried = UNTRIED_SHARES[min(load_map.parts, len(UNTRIED_SHARES) - 1)]
    share = level.share + untried * (1 - LEVEL_EXPLAINS * level.weight)
    return share * load_map.load[station] + SPREAD_SIGMAS * load_map.spread[station]


class LookAhead:
    def __init__(self, load_map: LoadMap, job: Job) -> None:
        assert job.learn
        self._map, self._limits, self._top_pct = load_map, job.override, job.override.max_pct
        self._root = 1 / job.adaptive.feed_exponent
        self._dead_s = (job.adaptive.dead_time_ms + job.control.period_ms) / 1000 + SPARE_S
        self._margin_mm = job.learn.margin_mm * (1 if load_map.parts else PREDICTED_MARGIN_FACTOR)
        self._steady_after_s = STEADY_AFTER_S + load_map.blur_s
        self._hidden_share = load_map.blur_s / (load_map.blur_s + HIDES_HALF_S)
        self._reference = self._recent_load = 0.0
        self._next, self._level, self._extends_at_s = 0, UNKNOWN_LEVEL, -math.inf
        self._slow: list[tuple[float, float, float]] = []
        """From where and up to where the override may be how much."""

    def highest_pct(
        self, station: int, at_s: float, reference: float, servo_lag_s: float, level: Level
    ) -> float:
        if (
            abs(level.share - self._level.share) > NEW_LEVEL_SHARE
            or abs(reference - self._reference) > NEW_LEVEL_SHARE * reference
            or (level.weight == 1) != (self._level.weight == 1)
            or self._next < station
        ):
            # From a little way back, to know which loads are steady.
            self._next = bisect_left(self._map.at_s, at_s - 3 * self._steady_after_s, 0, station)
            self._reference, self._level, self._recent_load, self._slow = reference, level, 0.0, []
            self._extends_at_s = -math.inf
        if at_s >= self._extends_at_s:
            self._extend(at_s, servo_lag_s)
        most_pct = self._top_pct
        for from_s, until_s, pct in self._slow:
            if pct < most_pct and from_s <= at_s <= until_s:
                most_pct = pct
        return most_pct

    def _extend(self, at_s: float, lag_s: float) -> None:
        """Takes in the stations that have come within the longest braking distance."""
        load_map, top, count = self._map, self._top_pct / 100, len(self._map)
        reach_s = top * (self._dead_s + 3 * lag_s + self._falls_in_s(top))
        for ahead in range(self._next, min(count, self._next + MOST_NEW_STATIONS)):
            feed_mm_min = load_map.feed_mm_min[ahead]
            margin_s = lesser(MOST_MARGIN_S, 60 * self._margin_mm / (feed_mm_min or math.inf))
            margin_s += BLURS_EARLIER * load_map.blur_s
            self._extends_at_s = load_map.at_s[ahead] - margin_s - reach_s
            if self._extends_at_s > at_s:
                return
            self._next += 1
            # Nothing is known of what follows the last station.
            if feed_mm_min or self._next == count:
                self._add(ahead, at_s, margin_s, lag_s)
            else:
                self._recent_load = 0.0

    def _add(self, station: int, at_s: float, margin_s: float, lag_s: float) -> None:
        is_last, top = station == len(self._map) - 1, self._top_pct / 100
        load = math.nan if is_last else highest_load(self._map, station, self._level)
        most_pct = math.inf if self._map.is_plain(station) else 100.0
        speed = self._limits.clamp(lesser(most_pct, self._allowed_pct(station, load))) / 100
        if (gap := top - speed) <= 0:
            return
        # The servo follows the lowest command until the lead asks for less, and is quicker after.
        lowest = _lowest_pct(100 * speed, self._limits, lag_s) / 100
        between = lesser(top, speed + (speed - lowest) / LEAD)
        braking_s = top * (self._dead_s + self._falls_in_s(gap))
        settled = (1 + SETTLED_SHARE) * speed
        braking_s += _distance_s(top, greater(between, settled), lowest, SLOWER_SERVO * lag_s)
        braking_s += _distance_s(between, settled, speed, SLOWER_SERVO * lag_s / (1 + LEAD))
        from_s, pct = self._map.at_s[station] - margin_s - braking_s, 100 * speed
        self._slow = [
            each for each in self._slow if each[1] >= at_s and (each[2] < pct or each[0] < from_s)
        ]
        self._slow.append((from_s, self._map.at_s[station + (not is_last)] + self._dead_s, pct))

    def _allowed_pct(self, station: int, load: float) -> float:
        if math.isnan(load):
            self._recent_load = 0.0
            return 100.0
        recent, for_s = self._recent_load, self._map.at_s[station + 1] - self._map.at_s[station]
        approach = lesser(1.0, for_s / self._steady_after_s)
        self._recent_load = lesser(load, recent + (load - recent) * approach)
        if load <= STEADY_FACTOR * recent:
            return self._pct_for(load / STEADY_ROOM)
        # What may be hidden takes away only the feed above the programmed one.
        may_be = load + self._hidden_share * (load - recent)
        return greater(self._pct_for(may_be), lesser(100.0, self._pct_for(load)))

    def _pct_for(self, load: float) -> float:
        return 100 / math.pow(greater(load / self._reference, 1e-3), self._root)

    def _falls_in_s(self, gap: float) -> float:
        return 100 * gap / self._limits.fall_pct_s


def with_lead(most_pct: float, feed_pct: float, limits: OverrideSpec, lag_s: float) -> float:
    """Less than that while the feed is still above it, so that it gets there sooner."""
    too_fast_pct = feed_pct - (1 + LEAD_DEAD_BAND_SHARE) * most_pct
    if not too_fast_pct > 0:
        return most_pct
    return greater(most_pct - LEAD * too_fast_pct, _lowest_pct(most_pct, limits, lag_s))


def _lowest_pct(most_pct: float, limits: OverrideSpec, lag_s: float) -> float:
    """A lead must be taken back at the job's rate of rise, within the servo's lag."""
    return limits.clamp(most_pct - limits.rise_pct_s * lag_s)


def _distance_s(speed: float, down_to: float, command: float, lag_s: float) -> float:
    """speed(t) = command + (speed − command) × exp(−t / lag)"""
    if speed <= down_to:
        return 0.0
    return lag_s * (command * math.log((speed - command) / (down_to - command)) + speed - down_to)
