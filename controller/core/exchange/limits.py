"""The job's [override] table: how far and how fast the feed may be moved."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from feedcore.bounds import lesser
from feedcore.config import Positive, Section, key_error

# A cut that stands still gives no signal to recover from.
LOWEST_OVERRIDE_PCT = 1.0

Period = Annotated[float, Field(ge=5, le=1000)]
Duration = Annotated[float, Field(ge=0, le=60_000)]
Percent = Annotated[float, Field(gt=0, le=1000)]


class OverrideSpec(Section):
    min_pct: Annotated[float, Field(ge=0, le=1000)] = 10.0
    max_pct: Annotated[float, Field(ge=LOWEST_OVERRIDE_PCT, le=1000)] = 100.0
    air_pct: Percent | None = None
    entry_pct: Percent | None = None
    exit_pct: Percent | None = None
    earn_ms: Duration = 1500.0
    rise_pct_s: Positive = 400.0
    fall_pct_s: Positive = 5000.0
    spindle_min_pct: Annotated[float, Field(ge=10, le=100)] = 100.0
    spindle_max_pct: Annotated[float, Field(ge=100, le=200)] = 100.0
    spindle_rate_pct_s: Positive = 50.0

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.min_pct > self.max_pct:
            raise key_error(
                "min_pct", f"expected at most max_pct ({self.max_pct:g}), got {self.min_pct:g}"
            )
        for key in ("air_pct", "entry_pct", "exit_pct"):
            if (value := getattr(self, key)) and not self.min_pct <= value <= self.max_pct:
                raise key_error(key, f"expected min_pct to max_pct, got {value:g}")
        return self

    @property
    def moves_spindle(self) -> bool:
        return self.spindle_min_pct < self.spindle_max_pct

    def clamp(self, override_pct: float) -> float:
        return lesser(self.max_pct, max(self.min_pct, LOWEST_OVERRIDE_PCT, override_pct))
