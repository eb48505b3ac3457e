"""The feed drive: dead time, a first-order lag, and limits on speed and acceleration."""

import math
from collections import deque
from typing import Annotated

from pydantic import Field

from feedcore.config import Positive, Section
from plant_server.machine.dynamics import TICK_S


class ServoSpec(Section):
    lag_ms: Annotated[float, Field(ge=1, le=10_000)] = 130.0
    dead_time_ms: Annotated[float, Field(ge=0, le=10_000, multiple_of=1)] = 20.0
    max_feed_mm_min: Positive = 10_000.0
    max_accel_mm_s2: Positive = 1000.0


class FeedServo:
    def __init__(self, spec: ServoSpec) -> None:
        self.feed_mm_min = 0.0
        self.position_mm = 0.0
        self._on_the_way = deque([0.0] * round(spec.dead_time_ms))
        self._max_feed_mm_min = spec.max_feed_mm_min
        self._max_change_mm_min = spec.max_accel_mm_s2 * 60 * TICK_S
        self.set_lag(spec.lag_ms / 1000)

    def set_lag(self, lag_s: float) -> None:
        self._lag_s = lag_s
        self._approach = -math.expm1(-TICK_S / lag_s)

    def step(self, command_mm_min: float) -> None:
        top_mm_min = self._max_feed_mm_min
        self._on_the_way.append(command_mm_min if command_mm_min < top_mm_min else top_mm_min)
        target_mm_min = self._on_the_way.popleft()
        change_mm_min = (target_mm_min - self.feed_mm_min) * self._approach
        if abs(change_mm_min) <= self._max_change_mm_min:
            self.position_mm += (target_mm_min * TICK_S - self._lag_s * change_mm_min) / 60
        else:
            change_mm_min = math.copysign(self._max_change_mm_min, change_mm_min)
            self.position_mm += (self.feed_mm_min + change_mm_min / 2) * TICK_S / 60
        self.feed_mm_min += change_mm_min
