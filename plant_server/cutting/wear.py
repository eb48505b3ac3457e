"""Flank wear, which grows at the rate that a fitted model gives for the present conditions."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from feedcore.config import NonNegative, Positive, Section, key_error
from feedcore.models.conditions import Held
from feedcore.models.embedded import ModelFile

Effect = Annotated[float, Field(ge=0, le=1000)]


class WearSpec(Section):
    wear_model: ModelFile
    # How much each trial had cut when its wear was measured.
    measured_after_s: Annotated[float, Field(ge=0.001, le=1e9)] | None = None
    measured_after_mm: Annotated[float, Field(ge=0.001, le=1e9)] | None = None
    initial_um: NonNegative = 0.0
    limit_um: Positive = 300.0
    force_pct_per_100_um: Effect = 0.0
    ra_pct_per_100_um: Effect = 0.0

    @model_validator(mode="after")
    def _check_trial(self) -> Self:
        if (self.measured_after_s is None) == (self.measured_after_mm is None):
            raise key_error("measured_after_s", "expected either this or measured_after_mm")
        if self.initial_um >= self.limit_um:
            raise key_error("initial_um", f"expected less than limit_um ({self.limit_um:g})")
        return self

    def rate_um_s(self, predicted: Held, feed_mm_min: float) -> float:
        """Below the data's feed or depth it fades, so that a tool at rest does not wear."""
        trial_um = max(0.0, predicted.value) * min(1.0, predicted.depth_ratio)
        if self.measured_after_mm:
            return trial_um / self.measured_after_mm * feed_mm_min / 60
        assert self.measured_after_s
        is_feeding = feed_mm_min > 1e-3
        return trial_um / self.measured_after_s * min(1.0, predicted.feed_ratio) * is_feeding
