"""A process made of model files: Ra, up to three force components, and wear."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from feedcore.config import key_error
from feedcore.models.conditions import CutModel, Tool
from feedcore.models.embedded import ModelFile, mapped
from plant_server.cutting.base import Process, ProcessSpec
from plant_server.cutting.turning import Kienzle
from plant_server.cutting.wear import WearSpec
from plant_server.machine.dynamics import TICK_S, TICKS_PER_SAMPLE, Lag
from plant_server.workpiece.base import Workpiece

# Assumed, as in Kienzle's law: how force follows feed beyond a model's data.
FEED_EXPONENT = 0.8
# A polynomial can dip below zero between its data.
LEAST_RA_UM = 0.01


class FittedSpec(Tool, ProcessSpec):
    kind: Literal["fitted"]
    diameter_mm: Annotated[float, Field(ge=0.01, le=1e5)]
    ra_model: ModelFile
    force_models: Annotated[list[ModelFile], Field(max_length=3)] = Field(default_factory=list)
    kienzle: Kienzle | None = None
    wear: WearSpec | None = None
    lag_rev: Annotated[float, Field(ge=0, le=100)] = 0.5

    @model_validator(mode="after")
    def _check_models(self) -> Self:
        if bool(self.force_models) == bool(self.kienzle):
            raise key_error("force_models", "expected either these or a kienzle table")
        self.build()
        return self

    @property
    def wear_limit_um(self) -> float | None:
        return self.wear.limit_um if self.wear else None

    def build(self) -> "Fitted":
        forces = [
            mapped(f"force_models[{number}]", model, "force", self, ("feed", "depth"))
            for number, model in enumerate(self.force_models, start=1)
        ]
        wear = mapped("wear.wear_model", self.wear.wear_model, "wear", self) if self.wear else None
        return Fitted(self, mapped("ra_model", self.ra_model, "Ra", self), forces, wear)


class Fitted(Process):
    def __init__(
        self, spec: FittedSpec, ra: CutModel, forces: list[CutModel], wear: CutModel | None
    ) -> None:
        self._spec, self._ra, self._forces, self._wear = spec, ra, forces, wear
        self._lags = [Lag(0.0) for _ in range(len(forces) or 1)]
        self._speed_rpm = self._fresh_ra_um = self._wear_um_s = 0.0
        self._tick = 0
        self._tool_id: int | None = None
        self._stored_wear_um: dict[int, float | None] = {}
        self._force_per_um = spec.wear.force_pct_per_100_um / 1e4 if spec.wear else 0.0
        self._ra_per_um = spec.wear.ra_pct_per_100_um / 1e4 if spec.wear else 0.0
        self._was_in_cut = self._is_finish_outside = self.is_extrapolated = False
        self.wear_um = spec.wear.initial_um if spec.wear else None

    def step(self, work: Workpiece, feed_mm_min: float, speed_rpm: float) -> None:
        spec, cut = self._spec, (speed_rpm, feed_mm_min, work.depth_mm)
        if speed_rpm != self._speed_rpm:
            self._speed_rpm = speed_rpm
            for lag in self._lags:
                lag.set_lag(spec.lag_rev * 60 / speed_rpm)
        self._tick += 1
        # Ra is only seen in samples, and wear is slow.
        if work.in_cut and (self._tick % TICKS_PER_SAMPLE == 0 or not self._was_in_cut):
            self._update_finish(*cut)
        self._was_in_cut = work.in_cut
        if work.in_cut and self.wear_um is not None:
            self.wear_um += self._wear_um_s * TICK_S
        steady_n, is_outside = self._steady_forces_n(*cut)
        load = work.hardness * self.load_factor * (1 + self._force_per_um * (self.wear_um or 0))
        forces_n = [
            lag.step(load * force_n, load * force_n)
            for lag, force_n in zip(self._lags, steady_n, strict=True)
        ]
        self.force_n = math.hypot(*forces_n)
        if len(forces_n) > 1:
            self.components_n = (*forces_n, None)[:3]
        self.is_extrapolated = work.in_cut and (is_outside or self._is_finish_outside)
        self.chip_size_mm2 = work.depth_mm * feed_mm_min / speed_rpm / (spec.teeth or 1)
        self.power_w = self.force_n * math.pi * spec.diameter_mm * speed_rpm / 60_000

    def ra_um(self) -> float:
        return self._fresh_ra_um * (1 + self._ra_per_um * (self.wear_um or 0))

    def select_tool(self, tool_id: int) -> None:
        if self._spec.wear and self._tool_id not in (None, tool_id):
            self._stored_wear_um[self._tool_id] = self.wear_um
            self.wear_um = self._stored_wear_um.get(tool_id, 0.0)
        self._tool_id = tool_id

    def start_part(self) -> None:
        """Worn-out edges are replaced between parts."""
        if wear := self._spec.wear:
            stored = self._stored_wear_um.items()
            self._stored_wear_um = {tool: um for tool, um in stored if (um or 0) < wear.limit_um}
            if (self.wear_um or 0) >= wear.limit_um:
                self.wear_um = 0.0

    def _steady_forces_n(
        self, speed_rpm: float, feed_mm_min: float, depth_mm: float
    ) -> tuple[list[float], bool]:
        """Also whether a model is outside its data."""
        if not depth_mm or not feed_mm_min:
            return [0.0] * len(self._lags), False
        if kienzle := self._spec.kienzle:
            chip_mm = feed_mm_min / speed_rpm / (self._spec.teeth or 1)
            return [depth_mm * kienzle.force_n_per_mm(chip_mm)], False
        held = [model.held(speed_rpm, feed_mm_min, depth_mm) for model in self._forces]
        forces_n = [h.value * math.pow(h.feed_ratio, FEED_EXPONENT) * h.depth_ratio for h in held]
        return forces_n, any(h.is_outside for h in held)

    def _update_finish(self, speed_rpm: float, feed_mm_min: float, depth_mm: float) -> None:
        ra = self._ra.held(speed_rpm, feed_mm_min, depth_mm)
        # No better than the data at a lower feed, and worse at a higher one.
        self._fresh_ra_um = max(LEAST_RA_UM, ra.value) * max(1.0, ra.feed_ratio)
        self._is_finish_outside = ra.is_outside
        if self._wear and self._spec.wear:
            wear = self._wear.held(speed_rpm, feed_mm_min, depth_mm)
            self._wear_um_s = self._spec.wear.rate_um_s(wear, feed_mm_min)
            self._is_finish_outside |= wear.is_outside
