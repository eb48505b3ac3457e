"""The division law of Čuš and Župerl (2015), as published."""

from typing import Annotated

from pydantic import Field

from controller.core.exchange.limits import Period
from controller.core.laws.averaging import AveragingLaw
from controller.core.laws.base import Task
from feedcore.config import Section


class DivisionSpec(Section):
    period_ms: Period = 110.0
    average_samples: Annotated[int, Field(ge=1, le=10_000)] = 5


class DivisionLaw(AveragingLaw[DivisionSpec]):
    """override = last override × reference / average signal"""

    name = "division"
    table = DivisionSpec

    def __init__(self, task: Task, table: DivisionSpec) -> None:
        super().__init__(task, table.period_ms, table.average_samples)

    def _correct(self, last_pct: float, average: float) -> float:
        return last_pct * self._reference / average if average > 0 else last_pct
