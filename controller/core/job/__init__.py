"""The job: what to control. It is the same file on the bench and on the machine."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, Self, TypeVar

from pydantic import Field, create_model, model_validator

from controller.core.exchange.limits import OverrideSpec
from controller.core.job.tables import (
    ChipAverageSpec,
    ChipLimitSpec,
    ControlSpec,
    GuardsSpec,
    LearnSpec,
    TeachSpec,
)
from controller.core.job.vision import VisionSpec
from controller.core.laws import LAWS, LawName, law_named
from controller.core.laws.adaptive import AdaptiveSpec
from controller.core.laws.base import Law, Task
from controller.core.laws.own import OwnLaw
from feedcore.config import Document, Section, key_error, load
from feedcore.errors import InputError
from feedcore.models.finish import FinishSpec
from feedcore.models.roughness import OutsideRangeError, RoughnessModel

DEFAULT_ENGAGE_SHARE = 0.2

_Job = TypeVar("_Job", bound=Document)


def _with_law_tables(job: type[_Job]) -> type[_Job]:
    """Adds the table that each law declares."""
    tables: dict[str, Any] = {}
    for law in sorted(LAWS.values(), key=lambda law: (law.needs_table, law.name)):
        if table := law.table:
            tables[law.table_key()] = (table | None, None) if law.needs_table else (table, table())
    return create_model(job.__name__, __base__=job, __module__=__name__, **tables)


@_with_law_tables
class Job(Document):
    control: ControlSpec
    model: RoughnessModel | None = None
    override: OverrideSpec = OverrideSpec()
    chip_limit: ChipLimitSpec | None = None
    finish: FinishSpec | None = None
    guards: GuardsSpec = GuardsSpec()
    teach: TeachSpec | None = None
    learn: LearnSpec | None = None
    camera: ChipAverageSpec = ChipAverageSpec()
    vision: VisionSpec = VisionSpec()
    adaptive: AdaptiveSpec = AdaptiveSpec()
    """That law's table, which tells the guards too how the machine and the cut respond."""
    parameters: dict[str, bool | int | float | str] = Field(default_factory=dict)
    """For a law or a controller of the user's own."""
    fmu: dict[str, str] | None = None
    """An FMU's name for each of our variables that it calls otherwise."""

    _build_own_law: Callable[["Job"], Law[Any]] | None = None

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
        if self.learn and self.law.moves_spindle:
            return f"{self.law.name} moves the spindle, which [learn] cannot allow for"
        return self.law.find_problem(self._task(), self._law_table())

    def _task(self) -> Task:
        return Task(self.control.signal, self.reference, self.control.period_ms, self.override)

    def _law_table(self) -> Section | None:
        return getattr(self, self.law.table_key()) if self.law.table else None

    def build_law(self) -> Law[Any]:
        if self.law is not OwnLaw:
            return self.law(self._task(), self._law_table())
        if self._build_own_law is None:
            raise InputError('the job has law = "own"; name the file with --law FILE.py')
        return self._build_own_law(self)

    @property
    def law(self) -> type[Law[Any]]:
        return law_named(self.control.law)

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
        air_pct = None if self.law.is_baseline else self.override.air_pct
        return self.override.clamp(air_pct or 100.0)

    @property
    def seen_air_pct(self) -> float:
        """The most in air that a map knows to be air."""
        is_free = self.learn and not (self.law.is_baseline or self.override.air_pct)
        return self.override.max_pct if is_free else self.air_pct

    @property
    def extra_needs(self) -> dict[str, str]:
        """The profile's optional signals that this job cannot do without, each with the reason."""
        needs = dict.fromkeys(self.law.needs, f"the {self.law.name} law needs it")
        if self.learn:
            needs |= dict.fromkeys(("actual_feed", "programmed_feed"), "[learn] needs it")
        if self.finish:
            needs |= dict.fromkeys(("spindle_speed", "programmed_feed"), "[finish] needs it")
        if self.chip_limit:
            needs["programmed_feed"] = "[chip_limit] needs it"
        if self.chip_limit and not self.chip_limit.spindle_rpm:
            needs.setdefault("spindle_speed", "[chip_limit] needs it, or its own spindle_rpm")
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

    def with_own_law(self, build: Callable[["Job"], Law[Any]]) -> Self:
        job = self.with_law(OwnLaw.name)
        job._build_own_law = build
        return job

    def with_code_of(self, other: "Job") -> Self:
        """For a job that was made anew from the tables of the other."""
        job = self.model_copy()
        job._build_own_law = other._build_own_law
        return job

    @property
    def has_own_law(self) -> bool:
        return self._build_own_law is not None


def load_job(path: str | Path) -> Job:
    return load(Job, Path(path))
