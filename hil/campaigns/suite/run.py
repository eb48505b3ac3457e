"""Runs the cases."""

from collections.abc import Callable, Sequence
from pathlib import Path

from hil.campaigns.run.folder import RunFolder
from hil.campaigns.run.real_time import External
from hil.campaigns.run.run import run_into
from hil.campaigns.run.signoff import Signature
from hil.campaigns.run.simulate import simulate
from hil.campaigns.suite.fitting.program_file import keep_program
from hil.campaigns.suite.setups import CaseSetup
from hil.campaigns.suite.summary import CaseResult
from hil.campaigns.workers import stream_in_workers
from hil.judging.result import Mode, Result
from hil.reporting.output import writing_to
from hil.stand.ending import INTERRUPTED
from hil.stand.setup import Setup

# A run in which the computer held the plant up says nothing, so it is taken again.
MOST_TRIES = 3
MOST_FAILED_PAIRS_KEPT = 50

Tell = Callable[[CaseResult], None]


def run_cases(
    cases: Sequence[CaseSetup],
    folder: Path,
    signature: Signature,
    tell: Tell,
    *,
    mode: Mode,
    port: int,
    external: External | None,
) -> None:
    """Each into a folder of its own."""
    gave_up: str | None = None
    for case in cases:
        if case.setup is None or gave_up:
            tell(_unrun(case, gave_up))
            continue
        run_folder = _make_folder(folder, case)
        setup = keep_program(case.setup, run_folder.scenario.parent)
        for _ in range(MOST_TRIES):
            result = run_into(
                run_folder, setup, mode, port=port, external=external, signature=signature
            )
            if not result.was_starved:
                break
        # What keeps one cut from starting would keep them all.
        if result.problem == INTERRUPTED or (result.problem and not result.duration_s):
            gave_up = result.problem
        elif (failure := result.code_failure) and (failure.is_hang or not result.duration_s):
            gave_up = f"your code failed in {case.name}"
        tell(_judged(case, result, has_report=True))


def run_pairs(cases: Sequence[CaseSetup], folder: Path, signature: Signature, tell: Tell) -> None:
    """In lockstep, on all cores. Only those that do not pass get a folder."""
    waiting = {index: case for index, case in enumerate(cases) if case.setup}
    indexes, kept = list(waiting), 0

    def take(number: int, result: Result) -> None:
        nonlocal kept
        case = waiting.pop(indexes[number])
        if has_report := result.verdict != "pass" and kept < MOST_FAILED_PAIRS_KEPT:
            kept += 1
            run_into(_make_folder(folder, case), _setup(case), "lockstep", signature=signature)
        tell(_judged(case, result, has_report=has_report))

    gave_up = None
    try:
        stream_in_workers(simulate, [_setup(case) for case in waiting.values()], take)
    except KeyboardInterrupt:
        gave_up = INTERRUPTED
    for index, case in enumerate(cases):
        if case.setup is None or index in waiting:
            tell(_unrun(case, gave_up))


def _setup(case: CaseSetup) -> Setup:
    assert case.setup
    return case.setup


def _make_folder(folder: Path, case: CaseSetup) -> RunFolder:
    with writing_to(folder):
        (folder / case.name).mkdir(exist_ok=True)
    return RunFolder(folder / case.name)


def _unrun(case: CaseSetup, gave_up: str | None) -> CaseResult:
    return CaseResult(
        name=case.name,
        group=case.group,
        description=case.description,
        verdict="skipped" if case.skipped else "invalid",
        problem=case.skipped or f"not run, as {gave_up}",
        gap=case.gap,
    )


def _judged(case: CaseSetup, result: Result, *, has_report: bool) -> CaseResult:
    row = CaseResult(
        name=case.name,
        group=case.group,
        description=case.description,
        verdict=result.verdict,
        problem=result.problem,
        gap=case.gap,
        why=result.why,
        unfinished=result.unfinished,
        checks=result.checks,
        duration_s=result.duration_s,
        has_report=has_report,
    )
    if case.gap and result.verdict == "pass":
        # What it is about was not shown, so it has earned no pass.
        row.verdict = "skipped"
        row.problem = f"{case.gap.hazard} is not guarded, but the load did not run away"
    elif case.gap and result.verdict == "fail":
        row.why = [f"Nothing guards against {case.gap.hazard}: {case.gap.remedy}.", *row.why]
    return row
