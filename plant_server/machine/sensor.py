"""From a true value to a published one: filter, then noise on each sample, then quantisation."""

import math
import random
from typing import Annotated

from pydantic import Field

from feedcore.config import NonNegative, Section
from plant_server.machine.dynamics import Lag


class SensorSpec(Section):
    filter_ms: Annotated[float, Field(ge=0, le=10_000)] = 0.0
    noise_pct: Annotated[float, Field(ge=0, le=100)] = 0.0
    scatter_pct: Annotated[float, Field(ge=0, le=100)] = 0.0
    # Both in the signal's unit.
    noise_floor: NonNegative = 0.0
    resolution: Annotated[float, Field(ge=1e-9, le=1e9)] | None = None


class Sensor:
    def __init__(self, spec: SensorSpec, name: str) -> None:
        self.has_memory = spec.filter_ms > 0
        self._spec = spec
        self._is_perfect = spec == SensorSpec(filter_ms=spec.filter_ms)
        self._name = name
        self._filter = Lag(spec.filter_ms / 1000)
        self._is_filtered = spec.filter_ms > 0
        self._previous = 0.0
        self._random = random.Random(0)

    def seed(self, seed: int) -> None:
        self._random.seed(f"{seed}/{self._name}")

    def step(self, true_value: float) -> None:
        if self._is_filtered:
            self._filter.step(self._previous, true_value)
            self._previous = true_value
        else:
            self._filter.value = true_value

    def measure(self, true_value: float) -> float:
        """`sample`, for a caller who steps only the sensors that have a memory."""
        if not self.has_memory:
            self._filter.value = true_value
        return self._filter.value if self._is_perfect else self.sample()

    def sample(self) -> float:
        # The noise comes after the filter, so that the filter cannot soften it.
        spec = self._spec
        value = self._filter.value * (1 + self._random.uniform(-1, 1) * spec.noise_pct / 100)
        if spec.scatter_pct:
            # Log-normal, with a mean of 1.
            variance = math.log1p((spec.scatter_pct / 100) ** 2)
            value *= self._random.lognormvariate(-variance / 2, math.sqrt(variance))
        value += self._random.gauss(0, spec.noise_floor)
        return round(value / spec.resolution) * spec.resolution if spec.resolution else value
