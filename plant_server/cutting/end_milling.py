"""End milling: the force of model K4 through a lag, and the roughness of K5."""

import math
from typing import Annotated, Literal

from pydantic import Field

from feedcore.config import Positive
from feedcore.models import end_milling as paper
from feedcore.models.roughness import EndMillingRoughness
from plant_server.cutting.base import Process, ProcessSpec
from plant_server.cutting.fitted import FEED_EXPONENT
from plant_server.machine.dynamics import Lag
from plant_server.workpiece.base import Workpiece

# Assumed. Beyond these eq. 4 turns round, or heads for zero.
LEAST_FEED_MM_MIN = 100.0
MOST_SPEED_RPM = 4500.0


class EndMillingSpec(ProcessSpec):
    kind: Literal["end_milling"]
    equations: paper.Equations = "refitted"
    diameter_mm: Positive = 16.0
    lag_rev: Annotated[float, Field(ge=0, le=100)] = 0.5
    roughness: EndMillingRoughness = EndMillingRoughness()

    @property
    def signal_roughness(self) -> EndMillingRoughness:
        return self.roughness

    def steady_force_n(self, feed_mm_min: float, speed_rpm: float, depth_mm: float) -> float:
        held_mm_min = max(feed_mm_min, LEAST_FEED_MM_MIN)
        force_n = paper.force_n(held_mm_min, min(speed_rpm, MOST_SPEED_RPM), self.equations)
        feed_share = math.pow(feed_mm_min / held_mm_min, FEED_EXPONENT)
        return force_n * feed_share * depth_mm / paper.DEPTH_MM

    def build(self) -> "EndMilling":
        return EndMilling(self)


class EndMilling(Process):
    def __init__(self, spec: EndMillingSpec) -> None:
        self._spec = spec
        self._force = Lag(0.0)
        self.is_extrapolated = False

    def step(self, work: Workpiece, feed_mm_min: float, speed_rpm: float) -> None:
        spec = self._spec
        steady_n = spec.steady_force_n(feed_mm_min, speed_rpm, work.depth_mm)
        steady_n *= work.hardness * self.load_factor
        self._force.set_lag(spec.lag_rev * 60 / speed_rpm)
        self.force_n = self._force.step(steady_n, steady_n)
        self.chip_size_mm2 = work.depth_mm * feed_mm_min / speed_rpm
        self.power_w = self.force_n * math.pi * spec.diameter_mm * speed_rpm / 60_000
        self.is_extrapolated = work.in_cut and not (
            work.depth_mm == paper.DEPTH_MM
            and _within(feed_mm_min, paper.FEED_RANGE_MM_MIN)
            and _within(speed_rpm, paper.SPEED_RANGE_RPM)
            and _within(self.force_n, paper.FORCE_RANGE_N)
        )

    def ra_um(self) -> float:
        return self._spec.roughness.ra_um(self.force_n)


def _within(value: float, span: tuple[float, float]) -> bool:
    return span[0] <= value <= span[1]
