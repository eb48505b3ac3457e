"""The suite's result: result.json, junit.xml and report.html."""

from pathlib import Path
from typing import Any, Literal, NamedTuple

import tomli_w
from pydantic import BaseModel

from controller.own.code import CodeNote
from hil.campaigns.run.signoff import SignOff
from hil.campaigns.suite.fitting.gaps import Gap
from hil.judging.checks import CheckResult
from hil.judging.result import Mode, Verdict
from hil.judging.safety import INVARIANTS
from hil.reporting.junit import write_junit
from hil.reporting.output import writing_to
from hil.reporting.page import render_page

FILES = ("result.json", "junit.xml", "report.html")
MOST_REASONS_TOLD = 8


class CaseResult(BaseModel):
    name: str
    group: str
    description: str
    verdict: Verdict | Literal["skipped"]
    problem: str | None
    """Why it is invalid or was skipped."""
    gap: Gap | None = None
    why: list[str] = []
    unfinished: str | None = None
    checks: list[CheckResult] = []
    duration_s: float = 0.0
    has_report: bool = True

    @property
    def finding(self) -> str:
        """In one line."""
        told = [self.problem] if self.problem else [each.split("\n")[0] for each in self.why]
        return " ".join(told) or self.unfinished or ""


class SuiteResult(BaseModel):
    format: int = 1
    kind: Literal["suite"] = "suite"
    verdict: Verdict
    mode: Mode
    seed: int
    controller: str
    """"feedbench", also with a law of the user's, or "external"."""
    code: CodeNote | None = None
    job: str | None
    only: list[str]
    """The patterns that chose the scenarios; empty for the whole suite."""
    pairs: bool = False
    started_at: str | None
    versions: dict[str, str]
    unguarded: list[Gap] = []
    notes: list[str] = []
    """What the verdict rests on."""
    signoff: SignOff | None = None
    config: dict[str, Any] = {}
    """The settings in full, by role and file name."""
    scenarios: list[CaseResult]

    def count(self, verdict: str) -> int:
        return sum(case.verdict == verdict for case in self.scenarios)

    @property
    def headline(self) -> str:
        what = "pairs of faults" if self.pairs else "scenarios"
        parts = [f"{self.count('pass')} of {len(self.scenarios)} {what} passed"]
        for verdict, word in (("fail", "failed"), ("invalid", "invalid"), ("skipped", "skipped")):
            if count := self.count(verdict):
                parts.append(f"{count} {word}")
        text = ", ".join(parts) + (" (only part of the suite)" if self.only else "")
        gaps = [f"{gap.hazard} ({gap.remedy})" for gap in self.unguarded]
        return f"{text}. Not guarded: {'; '.join(gaps)}" if gaps else text

    @property
    def why(self) -> list[str]:
        """Failures first."""
        bad = [case for v in ("fail", "invalid") for case in self.scenarios if case.verdict == v]
        told = []
        for case in bad[:MOST_REASONS_TOLD]:
            printed = [each.partition("\n")[2] for each in case.why if "\n" in each]
            told.append("\n".join([f"{case.name}: {case.finding}", *printed]))
        if more := len(bad) - len(told):
            told.append(f"{more} more did not pass.")
        return told

    def worst(self, metric: str) -> CheckResult | None:
        valid = (case for case in self.scenarios if case.verdict != "invalid")
        checks = [check for case in valid for check in case.checks if check.metric == metric]
        return max(checks, key=lambda check: (not check.passed, check.value or 0), default=None)


class _TestedCase(NamedTuple):
    scenario: str
    verdict: Verdict
    problem: str | None
    duration_s: float
    checks: list[CheckResult]
    mode: Mode
    seed: int
    law: str | None


def overall_verdict(cases: list[CaseResult]) -> Verdict:
    verdicts = {case.verdict for case in cases}
    if "fail" in verdicts:
        return "fail"
    return "pass" if "pass" in verdicts and "invalid" not in verdicts else "invalid"


def write_summary(suite: SuiteResult, law: str | None, folder: Path) -> None:
    tested, unrun = [], []
    for c in suite.scenarios:
        if c.verdict == "skipped" or not c.checks:
            unrun.append(
                (c.name, "skipped" if c.verdict == "skipped" else "error", c.problem or "")
            )
        else:
            found = (c.name, c.verdict, c.problem, c.duration_s, c.checks)
            tested.append(_TestedCase(*found, suite.mode, suite.seed, law))
    page = render_page(
        Path(__file__).with_name("suite.html"),
        suite=suite,
        invariants=INVARIANTS,
        config_texts={name: tomli_w.dumps(table) for name, table in suite.config.items()},
    )
    with writing_to(folder):
        (folder / "result.json").write_text(
            suite.model_dump_json(indent=2) + "\n", "utf-8", newline="\n"
        )
        write_junit(tested, folder / "junit.xml", unrun)
        (folder / "report.html").write_text(page, encoding="utf-8", newline="\n")
