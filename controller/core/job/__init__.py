"""The job: what to control. It is the same file on the bench and on the machine."""

from pathlib import Path
from typing import Annotated, Literal, Self, get_args

from pydantic import Field, model_validator

from controller.core.job.vision import VisionSpec
from feedcore.config import Document, Positive, Section, key_error, load
from feedcore.errors import InputError
from feedcore.models.end_milling import ConditionModels
from feedcore.models.finish import FinishSpec
from feedcore.models.roughness import OutsideRangeError, RoughnessModel
from feedcore.signals import SignalName

LawName = Literal["fixed", "step", "division", "model-reference", "adaptive"]
LAW_NAMES: tuple[LawName, ...] = get_args(LawName)

# A cut that stands still gives no signal to recover from.
LOWEST_OVERRIDE_PCT = 1.0
DEFAULT_ENGAGE_SHARE = 0.2

Period = Annotated[float, Field(ge=5, le=1000)]
Duration = Annotated[float, Field(ge=0, le=60_000)]
Percent = Annotated[float, Field(gt=0, le=1000)]
Excess = Annotated[float, Field(gt=100, le=1e6)]


class ControlSpec(Section):
    signal: Literal[SignalName, "camera"]
    law: LawName = "adaptive"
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


class OverrideSpec(Section):
    min_pct: Annotated[float, Field(ge=0, le=1000)] = 10.0
    max_pct: Annotated[float, Field(ge=LOWEST_OVERRIDE_PCT, le=1000)] = 100.0
    air_pct: Percent | None = None
    entry_pct: Percent | None = None
    exit_pct: Percent | None = None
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
        return min(self.max_pct, max(self.min_pct, LOWEST_OVERRIDE_PCT, override_pct))


class ChipLimitSpec(Section):
    max_thickness_mm: Positive
    teeth: Annotated[int, Field(ge=1, le=1000)] = 1
    entering_angle_deg: Annotated[float, Field(ge=1, le=90)] = 90.0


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


class TeachSpec(Section):
    share_pct: Percent = 100.0
    references: dict[Annotated[str, Field(pattern=r"^-?[0-9]+$")], Positive] = Field(
        default_factory=dict
    )
    """By tool id, for the tools that need no teaching."""


class AdaptiveSpec(Section):
    feed_exponent: Annotated[float, Field(ge=0.2, le=2)] = 0.8
    signal_lag_ms: Duration = 50.0
    signal_delay_ms: Annotated[float, Field(ge=0, le=2000)] = 0.0
    servo_lag_ms: Annotated[float, Field(ge=1, le=10_000)] = 130.0
    dead_time_ms: Duration = 20.0
    lead: Annotated[float, Field(ge=0, le=10)] = 3.0


class DivisionSpec(Section):
    period_ms: Period = 110.0
    average_samples: Annotated[int, Field(ge=1, le=10_000)] = 5


class StepSpec(Section):
    period_ms: Period | None = None
    average_samples: Annotated[int, Field(ge=1, le=10_000)] = 1
    mode: Literal["multiply", "add"] = "multiply"
    size_pct: Annotated[float, Field(gt=0, lt=100)] = 10.0
    band_pct: Annotated[float, Field(ge=0, lt=100)] = 0.0


class ModelReferenceSpec(ConditionModels):
    response_ms: Annotated[float, Field(ge=10, le=10_000)] = 200.0
    adapt_ms: Annotated[float, Field(ge=100, le=60_000)] = 1000.0


class Job(Document):
    control: ControlSpec
    model: RoughnessModel | None = None
    override: OverrideSpec = OverrideSpec()
    chip_limit: ChipLimitSpec | None = None
    finish: FinishSpec | None = None
    guards: GuardsSpec = GuardsSpec()
    teach: TeachSpec | None = None
    camera: ChipAverageSpec = ChipAverageSpec()
    vision: VisionSpec = VisionSpec()
    adaptive: AdaptiveSpec = AdaptiveSpec()
    division: DivisionSpec = DivisionSpec()
    step: StepSpec = StepSpec()
    model_reference: ModelReferenceSpec | None = None

    @model_validator(mode="after")
    def _check_reference(self) -> Self:
        if self.model is None and self.control.target_ra_um is not None:
            raise key_error(
                "model", "missing; expected a [model] to turn target_ra_um into a signal"
            )
        if self.model is not None and self.model.signal != self.control.quantity:
            raise key_error(
                "model.kind",
                f"expected a model of {self.control.quantity}; "
                f"{self.model.kind!r} predicts Ra from {self.model.signal}",
            )
        try:
            reference = self.reference
        except OutsideRangeError as error:
            raise key_error("control.target_ra_um", str(error)) from None
        if self.engage_above >= reference:
            raise key_error(
                "control.engage_above",
                f"expected less than the reference ({reference:.4g}), got {self.engage_above:g}",
            )
        for tool, taught in self.teach.references.items() if self.teach else ():
            if not self.engage_above < taught <= reference:
                raise key_error(
                    f"teach.references.{tool}",
                    f"expected more than {self.engage_above:.4g} (engage_above) and at most "
                    f"the reference ({reference:.4g}), got {taught:g}",
                )
        if problem := self._find_law_problem():
            raise key_error("control.law", problem)
        return self

    def _find_law_problem(self) -> str | None:
        if self.control.law != "model-reference":
            return None
        if self.control.signal != "force":
            return f"model-reference needs a force job, not {self.control.signal}"
        if self.model_reference is None:
            return "model-reference needs a [model_reference] table in the job"
        if not self.override.moves_spindle:
            return "model-reference needs spindle_min_pct or spindle_max_pct under [override]"
        low_n, high_n = self.model_reference.force_range_n
        if not low_n <= self.reference <= high_n:
            return (
                f"the printed equations give a feed and a speed only from {low_n:g} to "
                f"{high_n:g} N, and the reference is {self.reference:.4g} N"
            )
        return None

    @property
    def reference(self) -> float:
        """The value at which to hold the signal, in its unit."""
        if self.control.setpoint is not None:
            return self.control.setpoint
        assert self.model and self.control.target_ra_um
        return self.model.signal_for(self.control.target_ra_um)

    @property
    def engage_above(self) -> float:
        return self.control.engage_above or DEFAULT_ENGAGE_SHARE * self.reference

    @property
    def air_pct(self) -> float:
        air_pct = None if self.control.law == "fixed" else self.override.air_pct
        return self.override.clamp(air_pct or 100.0)

    @property
    def extra_needs(self) -> dict[str, str]:
        """The profile's optional signals that this job cannot do without, each with the reason."""
        needs: dict[str, str] = {}
        if self.control.law == "adaptive":
            needs |= dict.fromkeys(("actual_feed", "programmed_feed"), "the adaptive law needs it")
        if self.control.law == "model-reference":
            needs |= dict.fromkeys(
                ("spindle_speed", "programmed_feed"), "the model-reference law needs it"
            )
        if self.finish:
            needs |= dict.fromkeys(("spindle_speed", "programmed_feed"), "[finish] needs it")
        if self.chip_limit:
            needs |= dict.fromkeys(("spindle_speed", "programmed_feed"), "[chip_limit] needs it")
        if self.override.moves_spindle:
            needs["spindle_override"] = "the job has spindle limits"
        return needs

    def with_reference(self, reference: float) -> Self:
        fixed = {"setpoint": reference, "target_ra_um": None, "engage_above": self.engage_above}
        return self.model_copy(update={"control": self.control.model_copy(update=fixed)})

    def with_law(self, law: LawName | None) -> Self:
        control = self.control.model_copy(update={"law": law or self.control.law})
        job = self.model_copy(update={"control": control})
        if problem := job._find_law_problem():
            raise InputError(problem)
        return job


def load_job(path: str | Path) -> Job:
    return load(Job, Path(path))
