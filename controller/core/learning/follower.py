"""Keeps the tool's place on a map.

It goes by position, and only ever forward from where it was, so a cycle costs the same on any map.
Line, tool and programmed feed only confirm the place: a control may give the line early, or not
at all.
"""

import math
from bisect import bisect_left, bisect_right

from controller.core.exchange.states import Notice
from controller.core.learning.load_map import UNTOLD, LoadMap, Point
from controller.core.learning.movement import Movement

# The figures below are assumed. Times that are not "for" something are at the programmed feed.
# The next run of feed moves is looked for this far ahead, and a run may end this much early.
SEARCH_S = 0.5
MOST_SEARCHED = 60
# Feeding off the path for this long is no longer a rapid that gathers speed, or a cut corner.
ASTRAY_FOR_S = 0.35
ASTRAY_FOR_CYCLES = 4
# Of a station's length: how far the chord of a curve may lie from the path.
CHORD_SHARE = 0.1
# Where the path doubles back, a millimetre of progress that the step does not explain counts as
# this far off the path.
PROGRESS_WEIGHT = 0.3
# Line, tool and feed may be those of any station this near.
EARLY_OR_LATE_S = 1.0
DIFFERS_FOR_S = 0.15
FEED_TOLERANCE = 0.04


class Follower:
    def __init__(self, load_map: LoadMap, tolerance_mm: float) -> None:
        self.station = 0
        self.at_s = 0.0
        self.is_on_path = False
        """False in a rapid between two runs, and before the first."""
        self.is_sure = False
        """Within the tolerance, and with the line, the tool and the feed of the map."""
        self.lost: Notice | None = None
        """For the rest of the part."""
        self._map, self._tolerance_mm = load_map, tolerance_mm
        self._share = self._astray_s = self._differs_s = 0.0
        self._astray_cycles = 0
        self._has_begun = self._is_close = False

    @property
    def has_reached_end(self) -> bool:
        return self._has_begun and self._map.at_s[-1] - self.at_s <= SEARCH_S

    def update(self, move: Movement) -> None:
        if self.lost:
            return
        if move.point_mm is None:
            self.is_sure = False
        elif move.is_feeding or (
            move.step_mm and (self.is_on_path or self._begins_inhibited(move))
        ):
            if move.step_mm or not (self.is_on_path or move.came_by_rapid):
                self._find(move.point_mm, move)
            self.is_sure = self._is_close
        if move.is_rapid:
            self._astray_s, self._astray_cycles = 0.0, 0
        elif move.is_feeding:
            self._check(move)

    def _begins_inhibited(self, move: Movement) -> bool:
        """The first cut is made as programmed, with the override ignored. That is no rapid."""
        return not self._has_begun and abs(move.feed_pct / 100 - 1) <= FEED_TOLERANCE

    def _check(self, move: Movement) -> None:
        if self.is_sure and not move.is_stuck:
            self._astray_s, self._astray_cycles, self._has_begun = 0.0, 0, True
            difference = self._find_difference(move)
            self._differs_s = self._differs_s + move.dt_s if difference else 0.0
            self.is_sure = not difference
            if self._differs_s > DIFFERS_FOR_S:
                self._lose(difference)
            return
        self.is_sure = False
        self._astray_s += move.dt_s
        self._astray_cycles += 1
        if self._astray_s > ASTRAY_FOR_S and self._astray_cycles >= ASTRAY_FOR_CYCLES:
            if move.point_mm is None or move.is_stuck:
                self._lose(Notice.NO_POSITION)
            else:
                self._lose(Notice.OFF_PATH if self._has_begun else Notice.OTHER_START)

    def _lose(self, why: Notice | None) -> None:
        self.lost, self.is_on_path, self.is_sure = why, False, False

    def _find(self, point_mm: Point, move: Movement) -> None:
        """The best place from here to as far as the step can have led."""
        was_on_path = self.is_on_path and not (move.came_by_rapid or move.has_jumped)
        load_map, step_mm = self._map, move.step_mm if was_on_path else 0.0
        xs, ys, zs, feeds = load_map.x_mm, load_map.y_mm, load_map.z_mm, load_map.feed_mm_min
        x, y, z = point_mm
        last_s = load_map.at_s[self.station + 1] + SEARCH_S
        # A corner between two stations is cut off, which only a tool that is on its way may do.
        reach = 1.0 if was_on_path else CHORD_SHARE
        best, least_cost, least_share, before_mm = None, math.inf, self._share, 0.0
        for station in range(self.station, min(len(xs) - 1, self.station + MOST_SEARCHED)):
            if load_map.at_s[station] > last_s and before_mm > 1.5 * step_mm:
                break
            if not feeds[station]:
                # A rapid may pass over the next run before it begins.
                if move.is_rapid:
                    break
                least_share = 0.0
                continue
            ax, ay, az = xs[station], ys[station], zs[station]
            dx, dy, dz = xs[station + 1] - ax, ys[station + 1] - ay, zs[station + 1] - az
            length_mm = math.hypot(dx, dy, dz)
            along = ((x - ax) * dx + (y - ay) * dy + (z - az) * dz) / (length_mm**2 or 1.0)
            share = least_share if along < least_share else 1.0 if along > 1 else along
            off_mm = math.hypot(x - ax - share * dx, y - ay - share * dy, z - az - share * dz)
            surplus_mm = before_mm + (share - least_share) * length_mm - step_mm
            cost = off_mm + (PROGRESS_WEIGHT * abs(surplus_mm) if was_on_path else 0.0)
            if cost < least_cost and off_mm <= self._tolerance_mm + reach * length_mm:
                best, least_cost = (station, share, off_mm, length_mm), cost
            before_mm += (1 - least_share) * length_mm
            least_share = 0.0
            # No later station can do better.
            if was_on_path and PROGRESS_WEIGHT * (before_mm - step_mm) >= least_cost:
                break
        self.is_on_path, self._is_close = best is not None, False
        if best:
            self.station, self._share, off_mm, length_mm = best
            from_s, to_s = load_map.at_s[self.station], load_map.at_s[self.station + 1]
            self.at_s = from_s + self._share * (to_s - from_s)
            self._is_close = off_mm <= self._tolerance_mm + CHORD_SHARE * length_mm

    def _find_difference(self, move: Movement) -> Notice | None:
        load_map, station = self._map, self.station
        tool, line = load_map.tool[station], load_map.line[station]
        # A prediction knows the lines of the file, which a control may count in another way.
        has_line = line == move.line or UNTOLD in (line, move.line) or not load_map.parts
        has_tool = tool == move.tool or UNTOLD in (tool, move.tool)
        has_feed = abs(move.feed_mm_min / load_map.feed_mm_min[station] - 1) <= FEED_TOLERANCE
        if has_line and has_tool and has_feed:
            return None
        first = bisect_left(load_map.at_s, self.at_s - EARLY_OR_LATE_S, 0, station)
        near = slice(first, bisect_right(load_map.at_s, self.at_s + EARLY_OR_LATE_S, station + 1))
        if not has_tool and move.tool not in load_map.tool[near]:
            return Notice.OTHER_TOOL
        if not has_line and not min(load_map.line[near]) <= move.line <= max(load_map.line[near]):
            return Notice.OTHER_PROGRAM
        feeds = list(filter(None, load_map.feed_mm_min[near]))
        lowest, highest = min(feeds) * (1 - FEED_TOLERANCE), max(feeds) * (1 + FEED_TOLERANCE)
        return None if lowest <= move.feed_mm_min <= highest else Notice.OTHER_PROGRAM
