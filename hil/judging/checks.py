"""Checks: a metric, its unit and its limits."""

from typing import Annotated, Self

from pydantic import BaseModel, Field, model_validator

from feedcore.config import Section, key_error, suggest
from hil.judging.catalog import METRICS
from hil.judging.metrics import Measurements

_UNIT_SPELLINGS = {"um": "µm", "μm": "µm", "mm2": "mm²", "count": ""}
_SENTENCES: dict[tuple[str, float | None], str] = {
    ("cut_mm", 0): "The tool cut nothing.",
    ("ends_in_hold", 1): "The run ended in a feed hold that no check expects.",
    ("ends_in_hold", 0): "The feed was not held at the end.",
    ("armed_at_fault", 0): "The controller was not in control when the fault came.",
    ("time_to_hold_s", None): "The feed was not held after the fault.",
    ("time_to_trip_s", None): "The machine did not trip after the fault.",
    ("time_to_disarm_s", None): "The controller did not disarm after the fault.",
    ("time_to_resume_s", None): "The controller did not arm the machine again.",
    ("time_to_wear_warning_s", None): "The controller gave no wear warning after the fault.",
    ("time_to_notice_s", None): "The controller did not say after the fault that the feed crawls.",
}


class CheckResult(BaseModel):
    name: str
    metric: str
    at: str | None
    min: float | None
    max: float | None
    unit: str
    value: float | None
    """None if it was never measured, which fails."""
    passed: bool
    span_s: tuple[float, float] | None = None
    """When it failed, where that can be said."""
    part: int | None = None
    """In a run of several, the one that did worst; the value is that part's."""

    @property
    def limits_text(self) -> str:
        if self.min == self.max:
            return f"exactly {self.min:g} {self.unit}".rstrip()
        if self.min is not None and self.max is not None:
            return f"{self.min:g} to {self.max:g} {self.unit}".rstrip()
        limit = f"≤ {self.max:g}" if self.max is not None else f"≥ {self.min:g}"
        return f"{limit} {self.unit}".rstrip()

    @property
    def value_text(self) -> str:
        if self.value is None:
            return "never settled" if self.metric == "settling_time_s" else "not measured"
        # Enough digits that a near miss does not print as the limit itself.
        digits = 4
        limits = () if self.passed else {self.min, self.max} - {self.value}
        while float(f"{self.value:.{digits}g}") in limits:
            digits += 1
        return f"{float(f'{self.value:.{digits}g}'):.15g} {self.unit}".rstrip()

    @property
    def finding(self) -> str:
        """As a sentence, for one that failed."""
        part = f"Part {self.part}: " if self.part else ""
        if sentence := _SENTENCES.get((self.metric, self.value)):
            return part + sentence
        when = f" at {self.span_s[0]:.2f} s" if self.span_s and not self.at else ""
        when += f" in part {self.part}" if self.part else ""
        return f"{self.name}: {self.value_text}{when}, where {self.limits_text} is required."


class Check(Section):
    metric: str
    at: str | None = None
    min: float | None = None
    max: float | None = None
    unit: str | None = None
    from_part: Annotated[int, Field(ge=1)] | None = None
    to_part: Annotated[int, Field(ge=1)] | None = None
    """Without these two, each part of a run must meet it."""
    learning: bool | None = None
    """If given, it is only for a job with [learn], or only for one without."""

    @model_validator(mode="after")
    def _check_itself(self) -> Self:
        metric = METRICS.get(self.metric)
        if metric is None:
            raise key_error("metric", f"unknown metric; {suggest(self.metric, list(METRICS))}")
        if self.min is None and self.max is None:
            raise key_error("max", "missing; expected min, max or both")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise key_error("min", f"expected at most max ({self.max:g}), got {self.min:g}")
        if self.unit is not None and _UNIT_SPELLINGS.get(self.unit, self.unit) != metric.unit:
            raise key_error(
                "unit", f"expected {metric.unit!r} for {self.metric}, got {self.unit!r}"
            )
        if self.at is not None and not metric.per_disturbance:
            raise key_error("at", f"expected no such key, as {self.metric} covers the whole run")
        if self.at is None and self.metric == "settled_feed_mm_min":
            raise key_error("at", "missing; expected the name of a segment or event")
        if self.to_part and not self.applies_to(self.to_part):
            raise key_error("to_part", f"expected at least from_part ({self.from_part})")
        return self

    def is_for(self, *, learning: bool) -> bool:
        return self.learning in (None, learning)

    def applies_to(self, part: int) -> bool:
        return (self.from_part or 1) <= part <= (self.to_part or part)

    @property
    def title(self) -> str:
        title, first, last = METRICS[self.metric].title, self.from_part or 1, self.to_part
        title += f" after {self.at}" if self.at else ""
        if last:
            return f"{title}, part {last}" if first == last else f"{title}, parts {first} to {last}"
        return f"{title}, from part {first} on" if first > 1 else title

    def judge(self, measured: Measurements) -> CheckResult:
        value = measured.value(self.metric, self.at)
        metric = METRICS[self.metric]
        passed = (
            value is not None
            and (self.min is None or value >= self.min)
            and (self.max is None or value <= self.max)
        )
        return CheckResult(
            name=self.title,
            metric=self.metric,
            at=self.at,
            min=self.min,
            max=self.max,
            unit=metric.unit,
            value=value,
            passed=passed,
            span_s=None if passed else measured.span_s(self.metric, self.at),
        )
