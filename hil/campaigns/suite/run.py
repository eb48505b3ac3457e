"""Runs the cases, each into a folder of its own."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from hil.campaigns.run.folder import RunFolder
from hil.campaigns.run.real_time import External
from hil.campaigns.run.run import run_into
from hil.campaigns.suite.setups import CaseSetup
from hil.campaigns.suite.summary import CaseResult
from hil.judging.result import Mode, Result
from hil.reporting.output import writing_to
from hil.stand.ending import INTERRUPTED

# A run in which the computer held the plant up says nothing, so it is taken again.
MOST_TRIES = 3


def run_cases(
    setups: Sequence[CaseSetup],
    folder: Path,
    mode: Mode,
    port: int,
    external: External | None,
) -> Iterator[tuple[CaseResult, Result | None]]:
    gave_up: str | None = None
    for group, case, setup, skipped in setups:
        row = CaseResult(
            name=case.name,
            group=group,
            description=case.description,
            verdict="skipped" if skipped else "invalid",
            problem=skipped or f"not run, as {gave_up}",
        )
        if setup is None or gave_up:
            yield row, None
            continue
        with writing_to(folder):
            (run_folder := RunFolder(folder / case.name)).path.mkdir(exist_ok=True)
        for _ in range(MOST_TRIES):
            result = run_into(run_folder, setup, mode, port=port, external=external)
            if not result.was_starved:
                break
        # What keeps one cut from starting would keep them all.
        if result.problem == INTERRUPTED or (result.problem and not result.duration_s):
            gave_up = result.problem
        judged = {"verdict": result.verdict, "problem": result.problem, "checks": result.checks}
        yield row.model_copy(update=judged), result
