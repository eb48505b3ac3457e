"""How the tool has moved since the cycle before."""

import math

from controller.core.exchange.reading import Reading
from controller.core.learning.load_map import Point, as_stored
from feedcore.bounds import greater

# The figures below are assumed.
FARTHEST_MM = 1e7
# Of the programmed feed: slower than this, the tool stands.
LEAST_FEED_PCT = 2.0
# A step that is this many times what the feed allows, and this much more, is a jump.
JUMP_FACTOR = 3.0
JUMP_MM = 1.0
# A control may show a new position only this often.
SLOWEST_UPDATE_S = 0.5


class Movement:
    def __init__(self) -> None:
        self.point_mm: Point | None = None
        """None in a cycle without a usable position."""
        self.step_mm = 0.0
        """From the last position that was given."""
        self.has_jumped = False
        """No motion at the feeds that were read could have made that step."""
        self.came_by_rapid = False
        """There was a rapid since the position before. It may be shown late, so it may last."""
        self.is_feeding = self.is_rapid = False
        """Neither while the tool stands."""
        self.is_stuck = False
        """The machine feeds, but its position has not shown it for too long."""
        self.feed_mm_min = 0.0
        """As programmed."""
        self.feed_pct = 0.0
        """The actual feed, of that."""
        self.line = self.tool = as_stored(None)
        self.now_s = self.dt_s = 0.0
        self._last_mm: Point | None = None
        self._had_rapid = False
        self._reach_mm = self._speed_mm_s = self._unmoved_s = 0.0

    def update(self, reading: Reading, is_rapid: bool, now_s: float) -> None:
        self.dt_s = dt_s = greater(0.0, now_s - self.now_s) if self._last_mm else 0.0
        self.now_s, self.is_rapid = now_s, is_rapid
        self.line, self.tool = as_stored(reading.program_line), as_stored(reading.tool_id)
        self.feed_mm_min = _sound(reading.programmed_feed_mm_min)
        actual_mm_min = _sound(reading.actual_feed_mm_min)
        self.feed_pct = 100 * actual_mm_min / self.feed_mm_min if self.feed_mm_min else 0.0
        self.is_feeding = self.feed_pct > LEAST_FEED_PCT and not is_rapid
        self._reach_mm += greater(self._speed_mm_s, actual_mm_min / 60) * dt_s
        self._speed_mm_s = actual_mm_min / 60
        point_mm = reading.position_mm
        if point_mm is not None and not math.hypot(*point_mm) < FARTHEST_MM:
            point_mm = None
        self.point_mm, self.step_mm, self.has_jumped = point_mm, 0.0, False
        if point_mm is not None:
            self.step_mm = math.dist(point_mm, self._last_mm or point_mm)
            self._last_mm = point_mm
        self._had_rapid |= is_rapid
        self.came_by_rapid = self._had_rapid
        if self.step_mm:
            self._had_rapid = is_rapid
            self.has_jumped = self.step_mm > JUMP_FACTOR * self._reach_mm + JUMP_MM
            self._reach_mm = self._unmoved_s = 0.0
        elif self.is_feeding:
            self._unmoved_s += dt_s
        self.is_stuck = self._unmoved_s > SLOWEST_UPDATE_S


def _sound(feed_mm_min: float | None) -> float:
    return feed_mm_min if feed_mm_min and 1e-3 < feed_mm_min < FARTHEST_MM else 0.0
