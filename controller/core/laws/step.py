"""The step law of Čuš and Župerl (2015), as published."""

import math
from typing import Annotated, Literal

from pydantic import Field

from controller.core.exchange.limits import Period
from controller.core.laws.averaging import AveragingLaw
from controller.core.laws.base import Task
from feedcore.config import Section


class StepSpec(Section):
    period_ms: Period | None = None
    average_samples: Annotated[int, Field(ge=1, le=10_000)] = 1
    mode: Literal["multiply", "add"] = "multiply"
    size_pct: Annotated[float, Field(gt=0, lt=100)] = 10.0
    band_pct: Annotated[float, Field(ge=0, lt=100)] = 0.0


class StepLaw(AveragingLaw[StepSpec]):
    """override = last override × (1 ± size) in turning; ± size in points in ball-end milling"""

    name = "step"
    table = StepSpec

    def __init__(self, task: Task, table: StepSpec) -> None:
        super().__init__(task, table.period_ms or task.period_ms, table.average_samples)
        self._spec = table

    def _correct(self, last_pct: float, average: float) -> float:
        error = self._reference - average
        if abs(error) <= self._reference * self._spec.band_pct / 100:
            return last_pct
        step_pct = math.copysign(self._spec.size_pct, error)
        return last_pct + (step_pct if self._spec.mode == "add" else last_pct * step_pct / 100)
