"""Compares the load with that of earlier parts at the same place."""

import math
from bisect import bisect_left, bisect_right

from controller.core.job import Job
from controller.core.learning.gauge import Gauged
from controller.core.learning.load_map import UNTOLD, LoadMap
from controller.core.learning.look_ahead import UNKNOWN_LEVEL, Level, highest_load
from controller.core.learning.movement import Movement
from controller.core.learning.seam import Known
from feedcore.bounds import greater, lesser

# The figures below are assumed. "The same place" reaches the job's margin and this much each way.
NEAR_S = 0.2
MOST_NEAR_S = 2.0
# A load disagrees beyond these shares of the highest and the lowest nearby, and this share of the
# reference more, once the excess has added up to so many seconds of the reference.
HIGH_SHARE, LOW_SHARE, SLACK_SHARE = 1.15, 0.75, 0.05
HIGH_FOR_S, LOW_FOR_S = 0.04, 0.06
# A signal may lag more than is known, so a change of feed is given this long to show.
SLOW_DRIVE_LAG_S = 0.3
LEVEL_LAG_S = 1.0
# The level is known after this much cutting, where the loads nearby are within this share.
LEVEL_KNOWN_S, LEVEL_STEADY_SHARE = 0.3, 0.6
# A lower one may be a sensor that fails, so it buys no more feed.
LEAST_LEVEL = 0.9
# A tool is missing if, for this long and this far, the signal is that of air, and below this share
# of a load that is plainly a cut: this many times air, and this share of the reference.
MISSING_FOR_S, MISSING_FOR_MM = 0.5, 4.0
MISSING_SHARE = 0.3
# One part alone may have shown a load that was not there, as a force that aliases does.
MISSING_AFTER_PARTS = 2
PLAIN_CUT_FACTOR, PLAIN_CUT_SHARE = 1.5, 0.25


class LoadCheck:
    def __init__(self, load_map: LoadMap, job: Job) -> None:
        assert job.learn
        self.disagrees = False
        """For the rest of the part."""
        self.level = UNKNOWN_LEVEL
        """Of the last second of steady cutting with this tool."""
        self.lowest = self.highest = self._most = math.nan
        """The loads near the latest cut."""
        self._map, self._margin_mm = load_map, job.learn.margin_mm
        self._station, self._tool = -1, UNTOLD
        self._cut_s = self._seen = self._expected = 0.0
        self._slow_drive = self._high_s = self._low_s = self._missing_s = self._missing_mm = 0.0

    def add(self, station: int, cut: Gauged, move: Movement, known: Known) -> None:
        if station != self._station:
            self._look_around(station)
        dt_s, signal, drive = move.dt_s, cut.signal, cut.drive
        self._slow_drive += (drive - self._slow_drive) * lesser(1.0, dt_s / SLOW_DRIVE_LAG_S)
        if math.isnan(self.highest):
            return
        leeway = math.exp(self._map.doubt(station, drive))
        # The part of a signal that is there in air does not fall with the feed.
        most = greater(
            known.air, HIGH_SHARE * leeway * self.highest * greater(drive, self._slow_drive)
        )
        least = self.lowest / leeway * lesser(drive, self._slow_drive)
        high = lesser(1.0, (signal - most) / known.reference - SLACK_SHARE)
        is_plain_cut = least > greater(
            PLAIN_CUT_FACTOR * known.air, PLAIN_CUT_SHARE * known.reference
        )
        low = lesser(
            1.0, is_plain_cut * (LOW_SHARE * least - signal) / known.reference - SLACK_SHARE
        )
        self._high_s = greater(0.0, self._high_s + high * dt_s)
        self._low_s = greater(0.0, self._low_s + low * dt_s)
        self.disagrees |= self._high_s > HIGH_FOR_S or self._low_s > LOW_FOR_S
        if is_plain_cut and self.lowest > LEVEL_STEADY_SHARE * self._most:
            self._note_level(signal, self._map.load[station] * drive, dt_s)
        if signal > known.air:
            self._missing_s = self._missing_mm = 0.0
        elif is_plain_cut and signal < MISSING_SHARE * least:
            self._missing_s += dt_s
            self._missing_mm += move.step_mm

    def _note_level(self, signal: float, expected: float, dt_s: float) -> None:
        keep = math.exp(-dt_s / LEVEL_LAG_S)
        self._seen, self._expected = keep * self._seen + signal, keep * self._expected + expected
        self._cut_s += dt_s
        weight = lesser(1.0, self._cut_s / LEVEL_KNOWN_S)
        share = greater(LEAST_LEVEL, self._seen / self._expected)
        self.level = Level(1 + weight * (share - 1), weight)

    def take_missing_tool(self) -> bool:
        """True once for each stretch, so that an operator who knows better can go on."""
        if self._missing_s <= MISSING_FOR_S or self._missing_mm <= MISSING_FOR_MM:
            return False
        self._missing_s = self._missing_mm = -math.inf
        return self._map.parts >= MISSING_AFTER_PARTS

    def _look_around(self, station: int) -> None:
        load_map, self._station = self._map, station
        if load_map.tool[station] != self._tool:
            self._tool, self.level = load_map.tool[station], UNKNOWN_LEVEL
            self._cut_s = self._seen = self._expected = 0.0
        margin_s = 60 * self._margin_mm / (load_map.feed_mm_min[station] or math.inf)
        near_s, at_s = lesser(MOST_NEAR_S, NEAR_S + margin_s), load_map.at_s[station]
        first = bisect_left(load_map.at_s, at_s - near_s, 0, station)
        end = bisect_right(load_map.at_s, load_map.at_s[station + 1] + near_s, station + 1)
        loads = load_map.load[first:end]
        if not load_map.is_plain(station):
            self.lowest = self.highest = math.nan
            return
        # No comparison with NaN is true, so these pass over the stations that were never seen.
        self.lowest, self._most = min(math.inf, *loads), max(0.0, *loads)
        self.highest = highest_load(load_map, first + loads.index(self._most))
