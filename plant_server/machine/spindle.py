"""The spindle drive. Its motor has constant torque up to a base speed, and constant power above.

    load = idle share + |cutting torque + inertia × acceleration| / rated torque at this speed

The drive holds its speed under any cut: a stall is not modelled.
"""

import math
from typing import Annotated

from pydantic import Field

from feedcore.bounds import greater, lesser
from feedcore.config import Positive, Section
from plant_server.machine.dynamics import TICK_S

MIN_OVERRIDE_PCT = 50.0
MAX_OVERRIDE_PCT = 150.0
MAX_SPEED_RPM = 200_000.0
_RAD_S_PER_RPM = math.tau / 60

Speed = Annotated[float, Field(ge=1, le=MAX_SPEED_RPM)]


class SpindleSpec(Section):
    speed_rpm: Speed = 610.0
    lag_ms: Annotated[float, Field(ge=1, le=60_000)] = 300.0
    rated_power_kw: Positive = 5.5
    idle_load_pct: Annotated[float, Field(ge=0, lt=100)] = 3.0
    idle_pct_per_1000_rpm: Annotated[float, Field(ge=0, le=100)] = 0.0
    run_up_load_pct: Annotated[float, Field(ge=10, le=500)] = 150.0
    # Without these three it has no inertia, full power at any speed, and no top speed.
    inertia_kg_m2: Annotated[float, Field(ge=0, le=10_000)] | None = None
    base_speed_rpm: Speed | None = None
    max_speed_rpm: Speed | None = None

    def idle_pct(self, speed_rpm: float) -> float:
        return self.idle_load_pct + self.idle_pct_per_1000_rpm * speed_rpm / 1000


class SpindleDrive:
    def __init__(self, spec: SpindleSpec, speed_rpm: float) -> None:
        self.speed_rpm = speed_rpm
        """Never negative."""
        self.signed_rpm = speed_rpm
        self.top_rpm = spec.max_speed_rpm or math.inf
        self._spec = spec
        self._base_rpm = spec.base_speed_rpm or 1.0
        # A gain of speed, in rpm/s, times the speed, is this much load.
        self._pct_per_rpm2_s = (
            (spec.inertia_kg_m2 or 0.0) * _RAD_S_PER_RPM**2 / spec.rated_power_kw / 10
        )
        self._run_up_pct = 0.0

    def follow(self, wanted_rpm: float, seconds: float) -> None:
        """As fast as the drive can. `wanted_rpm` has a sign, and is within `top_rpm`."""
        gap_rpm = wanted_rpm - self.signed_rpm
        if not gap_rpm or not self._pct_per_rpm2_s:
            self._run_up_pct = 0.0
            self.signed_rpm, self.speed_rpm = wanted_rpm, abs(wanted_rpm)
            return
        pct_per_rpm = self._pct_per_rpm2_s * greater(self.speed_rpm, self._base_rpm) / seconds
        most_rpm = self._spec.run_up_load_pct / pct_per_rpm
        change_rpm = lesser(abs(gap_rpm), most_rpm)
        is_braking = gap_rpm * self.signed_rpm < 0
        self._run_up_pct = change_rpm * (-pct_per_rpm if is_braking else pct_per_rpm)
        if change_rpm < most_rpm:
            self.signed_rpm = wanted_rpm
        else:
            self.signed_rpm += math.copysign(change_rpm, gap_rpm)
        self.speed_rpm = abs(self.signed_rpm)

    def load_pct(self, cutting_power_w: float) -> float:
        return abs(self.cutting_load_pct(cutting_power_w) + self._run_up_pct)

    def cutting_load_pct(self, cutting_power_w: float) -> float:
        """With the idle share."""
        spec, speed_rpm = self._spec, self.speed_rpm
        if not speed_rpm:
            return 0.0
        cutting_pct = cutting_power_w / spec.rated_power_kw / 10
        if speed_rpm < self._base_rpm:
            cutting_pct *= self._base_rpm / speed_rpm
        return spec.idle_pct(speed_rpm) + cutting_pct


class Spindle(SpindleDrive):
    """It already turns at `speed_rpm`, and only the override moves it."""

    def __init__(self, spec: SpindleSpec) -> None:
        self._approach = -math.expm1(-TICK_S * 1000 / spec.lag_ms)
        self._rpm_per_pct = spec.speed_rpm / 100
        self._asked_rpm = self._rpm_per_pct * 100
        self._is_ideal = not spec.inertia_kg_m2 and not spec.max_speed_rpm
        super().__init__(spec, min(self._asked_rpm, spec.max_speed_rpm or math.inf))

    def step(self, override_pct: float) -> None:
        self._asked_rpm += (self._rpm_per_pct * override_pct - self._asked_rpm) * self._approach
        if self._is_ideal:
            self.speed_rpm = self._asked_rpm
        else:
            self.follow(min(self._asked_rpm, self.top_rpm), TICK_S)
