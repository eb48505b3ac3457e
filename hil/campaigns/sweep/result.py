"""The content of a sweep's result.json."""

from collections import Counter
from typing import Any, Literal

from pydantic import BaseModel, Field

from controller.own.code import CodeNote
from hil.campaigns.sweep.values import Value
from hil.judging.checks import CheckResult
from hil.judging.result import CodeFailure, Verdict


class Outcome(BaseModel):
    verdict: Verdict | Literal["refused"]
    """"refused": the settings would not load, so nothing ran."""
    problem: str | None = None
    code_failure: CodeFailure | None = None
    checks: list[CheckResult] = Field(default_factory=list)
    metrics: dict[str, float | int | None] = Field(default_factory=dict)

    @property
    def is_judged(self) -> bool:
        return self.verdict in ("pass", "fail")

    @property
    def trouble(self) -> str | None:
        """What says more than the checks."""
        return self.problem or (self.code_failure.text if self.code_failure else None)

    def named_checks(self) -> dict[str, CheckResult]:
        """Empty if the run proves nothing. A name that repeats is numbered."""
        named, seen = {}, Counter[str]()
        for check in self.checks if self.is_judged else ():
            seen[check.name] += 1
            named[check.name + (f" ({seen[check.name]})" if seen[check.name] > 1 else "")] = check
        return named

    def failed_checks(self) -> list[str]:
        return [name for name, check in self.named_checks().items() if not check.passed]


class SweepPoint(Outcome):
    point: int
    values: dict[str, Value]


class Sweep(BaseModel):
    format: int = 1
    kind: str = "sweep"
    scenario: str
    description: str
    vary: dict[str, str]
    samples: int | None
    seed: int
    code: CodeNote | None = None
    counts: dict[str, int]
    """Points by verdict."""
    points: list[SweepPoint]
    versions: dict[str, str]
    config: dict[str, Any]
    """Before any key is varied."""

    @property
    def headline(self) -> str:
        others = {"fail": "failed", "invalid": "invalid", "refused": "refused"}
        rest = [f"{self.counts[key]} {word}" for key, word in others.items() if self.counts[key]]
        return ", ".join([f"{self.counts['pass']} of {len(self.points)} points passed", *rest])
