"""The job's tables, but for the laws' own."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from controller.core.exchange.limits import Duration, Percent, Period
from controller.core.laws import DEFAULT_LAW, LawName
from feedcore.config import Positive, Section, key_error
from feedcore.signals import SignalName

Excess = Annotated[float, Field(gt=100, le=1e6)]


class ControlSpec(Section):
    signal: Literal[SignalName, "camera"]
    law: LawName = DEFAULT_LAW
    setpoint: Annotated[float, Field(ge=1e-6, le=1e9)] | None = None
    target_ra_um: Positive | None = None
    period_ms: Period = 20.0
    engage_above: Positive | None = None
    engage_ms: Duration = 20.0
    release_ms: Duration = 40.0
    entry_ms: Duration = 200.0

    @model_validator(mode="after")
    def _check_goal(self) -> Self:
        if (self.setpoint is None) == (self.target_ra_um is None):
            raise key_error("setpoint", "expected either setpoint or target_ra_um")
        return self

    @property
    def quantity(self) -> SignalName:
        return "chip_size" if self.signal == "camera" else self.signal


class ChipAverageSpec(Section):
    average_chips: Annotated[int, Field(ge=1, le=10_000)] = 25
    chips: Literal["all", "largest_four"] = "all"
    lone_chip_above: Annotated[float, Field(gt=1, le=1e6)] = 1.5


class ChipLimitSpec(Section):
    max_thickness_mm: Positive
    teeth: Annotated[int, Field(ge=1, le=1000)] = 1
    entering_angle_deg: Annotated[float, Field(ge=1, le=90)] = 90.0
    spindle_rpm: Positive | None = None
    """For a machine that does not report its speed."""


class GuardsSpec(Section):
    """The percentages are of the reference. All defaults are assumed."""

    stale_ms: Annotated[float, Field(ge=10, le=60_000)] = 150.0
    blind_ms: Duration | None = None
    plausible_pct: Excess = 1000.0
    overload_pct: Excess = 120.0
    overload_ms: Duration = 1000.0
    surge_pct: Excess = 200.0
    collapse_within_ms: Duration = 500.0
    breakage_pct: Excess | None = None
    wear_pct: Percent = 20.0


class LearnSpec(Section):
    """All defaults are assumed."""

    margin_mm: Annotated[float, Field(ge=0, le=100)] = 0.5
    """How much earlier than on the parts before a load may come."""
    path_tolerance_mm: Annotated[float, Field(ge=0.001, le=100)] = 0.2
    missing_tool: Literal["hold", "warn"] = "hold"


class TeachSpec(Section):
    share_pct: Percent = 100.0
    references: dict[Annotated[str, Field(pattern=r"^-?[0-9]+$")], Positive] = Field(
        default_factory=dict
    )
    """By tool id, for the tools that need no teaching."""
