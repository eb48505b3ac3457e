"""Turning: Kienzle's force through a lag, and the roughness that follows from the force."""

import math
from collections.abc import Callable
from typing import Annotated, Literal

from pydantic import Field

from feedcore.config import Positive, Section
from feedcore.models.roughness import ExponentialRoughness
from plant_server.cutting.base import Process, ProcessSpec
from plant_server.machine.dynamics import Lag
from plant_server.workpiece.base import Workpiece


class Kienzle(Section):
    kc_n_mm2: Positive = 2029.0
    mc: Annotated[float, Field(ge=0, lt=1)] = 0.217

    def force_n_per_mm(self, feed_mm_rev: float) -> float:
        """The steady force for each millimetre of depth."""
        return self.kc_n_mm2 * math.pow(feed_mm_rev, 1 - self.mc)


class TurningSpec(Kienzle, ProcessSpec):
    kind: Literal["turning"] = "turning"
    lag_rev: Annotated[float, Field(ge=0, le=100)] = 0.5
    diameter_mm: Positive = 80.0
    roughness: ExponentialRoughness = ExponentialRoughness()

    @property
    def signal_roughness(self) -> ExponentialRoughness:
        return self.roughness

    @property
    def trace_force(self) -> Callable[[float], float]:
        return self.force_n_per_mm

    def build(self) -> "Turning":
        return Turning(self)


class Turning(Process):
    def __init__(self, spec: TurningSpec) -> None:
        self._spec = spec
        self._kc_n_mm2, self._exponent = spec.kc_n_mm2, 1 - spec.mc
        self._force = Lag(0.0)
        self._force_per_mm = Lag(0.0)
        self._steady_n_per_mm = 0.0
        self._speed_rpm = 0.0
        self._speed_m_s = 0.0

    def step(self, work: Workpiece, feed_mm_min: float, speed_rpm: float) -> None:
        if speed_rpm != self._speed_rpm:
            self._set_speed(speed_rpm)
        feed_mm_rev = feed_mm_min / speed_rpm
        before = self._steady_n_per_mm
        # `Kienzle.force_n_per_mm`, without the cost of a call in every tick.
        after = self._steady_n_per_mm = self._kc_n_mm2 * math.pow(feed_mm_rev, self._exponent)
        load_mm = work.depth_mm * work.hardness * self.load_factor
        if work.is_measured:
            # A measured trace already holds the cutting lag; only the feed's effect is delayed.
            self.force_n = load_mm * self._force_per_mm.step(before, after)
        else:
            self.force_n = self._force.step(load_mm * before, load_mm * after)
        self.chip_size_mm2 = work.depth_mm * feed_mm_rev
        self.power_w = self.force_n * self._speed_m_s

    def ra_um(self) -> float:
        return self._spec.roughness.ra_um(self.force_n)

    def _set_speed(self, speed_rpm: float) -> None:
        self._speed_rpm = speed_rpm
        self._speed_m_s = math.pi * self._spec.diameter_mm * speed_rpm / 60_000
        for lag in (self._force, self._force_per_mm):
            lag.set_lag(self._spec.lag_rev * 60 / speed_rpm)
