"""The spindle drive: its speed follows the override through a lag, its load the cutting power."""

import math
from typing import Annotated

from pydantic import Field

from feedcore.config import Positive, Section
from plant_server.machine.dynamics import TICK_S

MIN_OVERRIDE_PCT = 50.0
MAX_OVERRIDE_PCT = 150.0


class SpindleSpec(Section):
    speed_rpm: Annotated[float, Field(ge=1, le=200_000)] = 610.0
    lag_ms: Annotated[float, Field(ge=1, le=60_000)] = 300.0
    rated_power_kw: Positive = 5.5
    idle_load_pct: Annotated[float, Field(ge=0, lt=100)] = 3.0


class Spindle:
    def __init__(self, spec: SpindleSpec) -> None:
        self._spec = spec
        self._approach = -math.expm1(-TICK_S * 1000 / spec.lag_ms)
        self._rpm_per_pct = spec.speed_rpm / 100
        self.speed_rpm = self._rpm_per_pct * 100

    def step(self, override_pct: float) -> None:
        self.speed_rpm += (self._rpm_per_pct * override_pct - self.speed_rpm) * self._approach

    def load_pct(self, cutting_power_w: float) -> float:
        return self._spec.idle_load_pct + cutting_power_w / self._spec.rated_power_kw / 10
