"""What a run shows on the terminal."""

import contextlib
import sys
import time
from collections.abc import Iterator

import structlog
from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn
from rich.table import Table
from rich.text import Text

from feedcore.recording.messages import PLANT, Body, Sink
from feedcore.signals import SIGNAL_UNITS
from hil.judging.checks import CheckResult
from hil.judging.goal import Goal
from hil.judging.result import Result, Verdict
from hil.reporting.by_part import part_table

LOG_EVERY_S = 2.0
DRAW_EVERY_S = 0.1
MAX_PART_ROWS = 20
VERDICT_STYLES = {"pass": "bold green", "fail": "bold red", "invalid": "bold yellow"}

log = structlog.get_logger()


@contextlib.contextmanager
def show_progress(goal: Goal) -> Iterator[Sink]:
    """A live line on a terminal; elsewhere a log line now and then."""
    on_terminal = sys.stderr.isatty()
    every_s = DRAW_EVERY_S if on_terminal else LOG_EVERY_S
    shown_s = time.monotonic()
    bar = Progress(
        BarColumn(bar_width=16),
        TextColumn("{task.description}", markup=False),
        console=Console(stderr=True),
        auto_refresh=False,
        transient=True,
        redirect_stdout=False,
    )
    task = bar.add_task("", total=1.0)

    def take(topic: str, time_s: float, sample: Body) -> None:
        nonlocal shown_s
        if topic != PLANT or time.monotonic() - shown_s < every_s:
            return
        shown_s = time.monotonic()
        if not on_terminal:
            part = {"part": sample.part} if sample.part else {}
            log.info("progress", time_s=time_s, **part, done_pct=round(100 * sample.progress))
            return
        bar.start()
        text = (
            f"{time_s:4.1f} s  depth {sample.depth_mm:.1f} mm  "
            f"{goal.true_signal(sample):6.1f} {SIGNAL_UNITS[goal.signal]}  "
            f"override {sample.override_pct:3.0f} %  Ra {sample.true_ra_um:.2f} µm"
        )
        text = f"part {sample.part}  {text}" if sample.part else text
        bar.update(task, completed=sample.progress, description=text, refresh=True)

    try:
        yield take
    finally:
        if on_terminal:
            bar.stop()


def print_result(result: Result) -> None:
    for note in result.input_notes:
        shown = Text(note, "yellow") if note.startswith("Warning:") else Text(f"Note: {note}")
        _console().print(shown, soft_wrap=True)
    print_why(result.why)
    if result.duration_s:
        print_checks(result.checks, is_judged=not result.problem)
    if len(result.parts) > 1:
        _print_parts(result)
    if result.rival and not result.problem:
        _console().print(_against_rival(result), soft_wrap=True)
    if share_pct := result.metrics.get("extrapolated_pct"):
        log.warning("the plant's models were extrapolated", share_of_cut_pct=round(share_pct, 1))
    print_verdict(result.verdict, f"{result.scenario}: {result.headline}")


def _print_parts(result: Result) -> None:
    columns, rows = part_table(result, MAX_PART_ROWS)
    table = Table(box=box.SIMPLE_HEAD, collapse_padding=True)
    for title in ("Part", *(f"{column.title}, {column.unit}" for column in columns)):
        table.add_column(title, justify="right")
    table.add_column("")
    for row in rows:
        outcome = "fail" if row.failed_checks else "pass"
        figures = (
            "–" if value is None else f"{value:.{column.digits}f}"
            for column, value in zip(columns, row.values, strict=True)
        )
        marked = Text("" if result.problem else outcome, VERDICT_STYLES[outcome])
        table.add_row(str(row.number), *figures, marked)
    if len(rows) < len(result.parts):
        table.caption = f"{len(rows)} of {len(result.parts)} parts; result.json has them all."
    _console().print(table)


def _against_rival(result: Result) -> str:
    assert result.rival
    assert result.baseline
    cuts = [
        ("The last part" if len(result.parts) > 1 else "This run", result.metrics),
        ("As programmed", result.baseline.metrics),
        (f"At a constant {result.rival.override_pct:g} %", dict(result.rival)),
    ]
    if result.best_schedule:
        cuts.append(("The best schedule", dict(result.best_schedule)))
    return "".join(
        f"{name + ':':<23}{cut['cycle_time_s']:7.1f} s, "
        f"peak load {cut['peak_load_pct']:.0f} % of the reference\n"
        for name, cut in cuts
    )


def print_why(reasons: list[str], title: str = "Why") -> None:
    if reasons:
        _console().print(Text(f"{title}:", "bold"))
    for reason in reasons:
        _console().print("  - " + reason.replace("\n", "\n      "), soft_wrap=True)


def print_checks(checks: list[CheckResult], *, is_judged: bool = True) -> None:
    table = Table("Check", "Measured", "Required", "", box=box.SIMPLE_HEAD)
    for check in checks:
        outcome = "pass" if check.passed else "fail"
        marked = Text(outcome, VERDICT_STYLES[outcome]) if is_judged else Text("not judged")
        name = (
            f"{check.name} (part {check.part})" if check.part and not check.passed else check.name
        )
        table.add_row(name, check.value_text, check.limits_text, marked)
    _console().print(table)


def print_verdict(verdict: Verdict, text: str) -> None:
    _console().print(Text(verdict.upper(), VERDICT_STYLES[verdict]), text, soft_wrap=True)


def _console() -> Console:
    return Console(highlight=False, markup=False, emoji=False)
