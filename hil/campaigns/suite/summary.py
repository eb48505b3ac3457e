"""The suite's result: result.json, junit.xml and report.html."""

from pathlib import Path
from typing import Literal

from pydantic import BaseModel

from hil.judging.catalog import METRICS
from hil.judging.checks import CheckResult
from hil.judging.result import Mode, Result, Verdict
from hil.judging.safety import INVARIANTS
from hil.reporting.junit import write_junit
from hil.reporting.output import writing_to
from hil.reporting.page import render_page

FILES = ("result.json", "junit.xml", "report.html")


class CaseResult(BaseModel):
    name: str
    group: str
    description: str
    verdict: Verdict | Literal["skipped"]
    problem: str | None
    """Why it is invalid or was skipped."""
    checks: list[CheckResult] = []


class SuiteResult(BaseModel):
    format: int = 1
    kind: Literal["suite"] = "suite"
    verdict: Verdict
    mode: Mode
    seed: int
    controller: str
    job: str | None
    only: list[str]
    """The patterns that chose the scenarios; empty for the whole suite."""
    started_at: str | None
    versions: dict[str, str]
    scenarios: list[CaseResult]

    def count(self, verdict: str) -> int:
        return sum(case.verdict == verdict for case in self.scenarios)

    @property
    def headline(self) -> str:
        parts = [f"{self.count('pass')} of {len(self.scenarios)} scenarios passed"]
        for verdict, word in (("fail", "failed"), ("invalid", "invalid"), ("skipped", "skipped")):
            if count := self.count(verdict):
                parts.append(f"{count} {word}")
        return ", ".join(parts)

    def worst(self, metric: str) -> CheckResult | None:
        valid = (case for case in self.scenarios if case.verdict in ("pass", "fail"))
        checks = [check for case in valid for check in case.checks if check.metric == metric]
        return max(checks, key=lambda check: (not check.passed, check.value or 0), default=None)


def overall_verdict(cases: list[CaseResult]) -> Verdict:
    verdicts = {case.verdict for case in cases}
    if "fail" in verdicts:
        return "fail"
    return "pass" if "pass" in verdicts and "invalid" not in verdicts else "invalid"


def write_summary(suite: SuiteResult, results: list[Result], folder: Path) -> None:
    unrun = [case for case in suite.scenarios if not case.checks]
    page = render_page(
        Path(__file__).with_name("suite.html"), suite=suite, invariants=INVARIANTS, catalog=METRICS
    )
    with writing_to(folder):
        (folder / "result.json").write_text(suite.model_dump_json(indent=2) + "\n", "utf-8")
        write_junit(
            results,
            folder / "junit.xml",
            [
                (c.name, "skipped" if c.verdict == "skipped" else "error", c.problem or "")
                for c in unrun
            ],
        )
        (folder / "report.html").write_text(page, encoding="utf-8", newline="\n")
