"""From a true value to a published one: filter, noise on each sample, the zero, quantisation."""

import math
import random
from typing import Annotated

from pydantic import Field

from feedcore.config import NonNegative, Section
from plant_server.machine.dynamics import TICK_S, Lag
from plant_server.machine.turn_window import OverTurn


class SensorSpec(Section):
    filter_ms: Annotated[float, Field(ge=0, le=10_000)] = 0.0
    noise_pct: Annotated[float, Field(ge=0, le=100)] = 0.0
    scatter_pct: Annotated[float, Field(ge=0, le=100)] = 0.0
    # The rest is in the signal's unit.
    noise_floor: NonNegative = 0.0
    resolution: Annotated[float, Field(ge=1e-9, le=1e9)] | None = None
    offset: Annotated[float, Field(ge=-1e9, le=1e9)] = 0.0
    drift_per_s: Annotated[float, Field(ge=-1e9, le=1e9)] = 0.0


class ForceSensorSpec(SensorSpec):
    over_turn: OverTurn = "raw"


class Sensor:
    def __init__(self, spec: SensorSpec, name: str) -> None:
        self.has_memory = spec.filter_ms > 0
        self.drifts = bool(spec.drift_per_s)
        self._spec = spec
        self._name = name
        self._filter = Lag(spec.filter_ms / 1000)
        self._is_noisy = bool(spec.noise_pct or spec.scatter_pct or spec.noise_floor)
        self._zero, self._resolution = spec.offset, spec.resolution
        self._ticks = 1
        self._previous = 0.0
        self._random = random.Random(0)

    def seed(self, seed: int) -> None:
        self._random.seed(f"{seed}/{self._name}")

    def step(self, true_value: float, ticks: int = 1) -> None:
        """`measure` needs it only where the sensor has a memory."""
        if ticks != self._ticks:
            self._ticks = ticks
            self._filter.set_lag(self._spec.filter_ms / 1000, ticks * TICK_S)
        self._filter.step(self._previous, true_value)
        self._previous = true_value

    def drift_to(self, time_s: float) -> None:
        self._zero = self._spec.offset + self._spec.drift_per_s * time_s

    def passes(self, frequency_hz: float) -> float:
        """The share of a ripple that comes through the filter."""
        return 1 / math.hypot(1, math.tau * frequency_hz * self._spec.filter_ms / 1000)

    def measure(self, true_value: float, ripple: float = 0.0) -> float:
        """`ripple` is what is too fast for `step`, as it is after the filter."""
        value = (self._filter.value if self.has_memory else true_value) + ripple
        if self._is_noisy:
            value = self._with_noise(value)
        value += self._zero
        resolution = self._resolution
        return round(value / resolution) * resolution if resolution else value

    def sample(self) -> float:
        """`measure`, for a caller who steps every sensor."""
        return self.measure(self._previous)

    def _with_noise(self, value: float) -> float:
        # The noise comes after the filter, so that the filter cannot soften it.
        spec = self._spec
        value *= 1 + self._random.uniform(-1, 1) * spec.noise_pct / 100
        if spec.scatter_pct:
            # Log-normal, with a mean of 1.
            variance = math.log1p((spec.scatter_pct / 100) ** 2)
            value *= self._random.lognormvariate(-variance / 2, math.sqrt(variance))
        return value + self._random.gauss(0, spec.noise_floor)
