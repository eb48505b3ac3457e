"""A soak's result: result.json, junit.xml and report.html."""

from pathlib import Path
from typing import Any, Literal

from feedcore.files.writing import write_whole
from hil.campaigns.run.folder import RunFolder
from hil.campaigns.soak.watch import Failure, SoakWatch
from hil.judging.checks import CheckResult
from hil.judging.result import STARVED_ADVICE, Header, Verdict
from hil.reporting.junit import junit_text
from hil.reporting.page import render_page


class SoakResult(Header):
    kind: Literal["soak"] = "soak"
    verdict: Verdict
    problem: str | None
    """Why it stopped early, or cannot be trusted."""
    duration_s: float
    planned_duration_s: float
    command: str
    counts: dict[str, int]
    faults: dict[str, int]
    checks: list[CheckResult]
    failures: list[Failure]
    memory_mb: dict[str, list[tuple[float, float]]]
    """By process: pairs of time and resident memory."""

    @property
    def headline(self) -> str:
        done = (
            f"{format_duration(self.duration_s)}, {self.counts['parts']} parts, "
            f"{sum(self.faults.values())} faults"
        )
        if self.failures:
            done += f"; first failure at {self.failures[0].time_s:g} s: {self.failures[0].name}"
        elif self.verdict == "fail":
            missed = [check for check in self.checks if not check.passed]
            done += f"; failed: {min(missed, key=lambda check: check.value is None).name}"
        return f"{done}; {self.problem}" if self.problem else done


def format_duration(time_s: float) -> str:
    minutes, seconds = divmod(round(time_s), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"


def summarise(header: Header, watch: SoakWatch, command: str, problem: str | None) -> SoakResult:
    if not problem and (late_pct := watch.late_pct.mean or 0.0) > header.goal.max_late_pct:
        problem = f"{late_pct:.0f} % of ticks were late; {STARVED_ADVICE}"
    checks = watch.checks()
    # What was seen to fail stays a failure, however the soak ended.
    has_failed = watch.failures or any(
        not check.passed and (check.value is not None or not problem) for check in checks
    )
    return SoakResult(
        **dict(header),
        verdict="fail" if has_failed else "invalid" if problem else "pass",
        problem=problem,
        duration_s=round(watch.time_s, 2),
        planned_duration_s=watch.duration_s,
        command=command,
        counts=dict(watch.counts),
        faults=dict(sorted(watch.faults.items())),
        checks=checks,
        failures=watch.failures,
        memory_mb={name: list(growth.memory_mb) for name, growth in watch.growth.items()},
    )


def write_summary(result: SoakResult, folder: RunFolder) -> None:
    write_whole(folder.result, result.model_dump_json(indent=2) + "\n")
    write_whole(folder.junit, junit_text([result]))
    write_whole(
        folder.report,
        render_page(Path(__file__).with_name("soak.html"), result=result, group=_plots(result)),
    )


def _plots(result: SoakResult) -> dict[str, Any] | None:
    tables = {
        name: {"time_min": [s / 60 for s, _ in points], "memory_mb": [mb for _, mb in points]}
        for name, points in result.memory_mb.items()
        if len(points) > 1
    }
    plots = [
        {
            "title": f"Memory of the {name}",
            "unit": "MB",
            "series": [{"label": "Resident", "table": name, "field": "memory_mb", "style": "main"}],
        }
        for name in tables
    ]
    axes = [{"field": "time_min", "label": "Time", "unit": "min"}]
    return {"axes": axes, "tables": tables, "plots": plots, "marks": []} if tables else None
