"""Tells a corner from the tool's position, as the feed may dip there for less than a sample."""

import math

Point = tuple[float, float, float]

# The figures below are assumed.
# A direction is taken over at least this far, which is many digits of a position.
STEP_MM = 0.03
CORNER_DEG = 40.0
_CORNER_COSINE = math.cos(math.radians(CORNER_DEG))


class Heading:
    def __init__(self) -> None:
        self._point: Point | None = None
        self._last: Point | None = None
        self._before: Point | None = None

    def has_turned(self, point: Point | None) -> bool:
        start = self._point
        if point is None or start is None:
            self._point, self._last, self._before = point, None, None
            return False
        length_mm = math.dist(point, start)
        if length_mm < STEP_MM:
            return False
        x, y, z = ((point[axis] - start[axis]) / length_mm for axis in range(3))
        # Against the step before the last, which may have cut across the corner.
        before = self._before
        self._point, self._last, self._before = point, (x, y, z), self._last
        return before is not None and x * before[0] + y * before[1] + z * before[2] < _CORNER_COSINE
