"""Several laws on one scenario, each over the same seeds, in lockstep."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from controller.own.code import CodeNote
from feedcore.errors import InputError, NoResultError
from feedcore.recording.messages import MARK, Body
from hil.campaigns.run.header import make_header
from hil.campaigns.run.simulate import simulate
from hil.campaigns.workers import map_in_workers
from hil.judging.checks import CheckResult
from hil.judging.goal import Goal
from hil.judging.metrics import Measurements
from hil.judging.result import CodeFailure, Verdict
from hil.reporting.traces import TraceCollector, Traces
from hil.stand.own_code import Entrant
from hil.stand.setup import Setup


class Run(Measurements):
    seed: int
    verdict: Verdict
    problem: str | None
    checks: list[CheckResult]
    code_failure: CodeFailure | None = None

    def figure(self, metric: str, at: str | None = None) -> float | None:
        """None if it was not measured, or if the run proves nothing."""
        return None if self.verdict == "invalid" else self.value(metric, at)


class LawRuns(BaseModel):
    law: str
    """The name of one of ours, or of the user's file."""
    code: CodeNote | None = None
    median_seed: int
    """The seed of the middle run by `signal_error_pct`; the worse of two."""
    runs: list[Run]


class Comparison(BaseModel):
    """The content of result.json."""

    format: int = 1
    kind: str = "comparison"
    scenario: str
    description: str
    seeds: int
    laws: list[LawRuns]
    skipped: dict[str, str]
    abrupt_disturbances: list[str]
    """Those after which the controller was in charge of a cut in any run."""
    goal: Goal
    versions: dict[str, str]
    config: dict[str, Any]
    """Without the law and the seed, which vary."""


def load_laws(
    scenario: str,
    laws: Sequence[str | Path],
    job_file: Path | None,
    controllers: Sequence[Path] = (),
) -> tuple[dict[str, Setup], dict[str, str]]:
    """By its title, the set-up of each that can run, and why each of our other laws cannot."""
    setups, skipped = {}, {}
    for law in laws:
        try:
            setups[_title(law, laws)] = Entrant(law).load_setup(scenario, job_file=job_file)
        except InputError as error:
            if isinstance(law, Path):
                raise
            skipped[law] = str(error)
    for file in controllers:
        setup = Entrant(controller=file).load_setup(scenario, job_file=job_file)
        setups[f"{_title(file, controllers)} alone"] = setup
    if not setups:
        raise InputError(next(iter(skipped.values())))
    return setups, skipped


def _title(law: str | Path, among: Sequence[str | Path]) -> str:
    """A file's folder is shown only where it tells two apart."""
    name = Path(law).name
    return name if sum(Path(each).name == name for each in set(among)) == 1 else str(law)


def compare_laws(
    setups: dict[str, Setup],
    skipped: dict[str, str],
    seeds: int,
    on_done: Callable[[], None],
) -> Comparison:
    cases = [_with_seed(setup, seed) for setup in setups.values() for seed in range(1, seeds + 1)]
    outcomes = map_in_workers(_judge, cases, on_done=on_done)
    runs = [run for run, _ in outcomes]
    if all(run.problem for run in runs):
        raise NoResultError(f"no run was valid: {runs[0].problem}")
    by_law = {law: runs[i * seeds : (i + 1) * seeds] for i, law in enumerate(setups)}
    header = make_header(cases[0], "lockstep")
    del header.config["scenario"]["seed"], header.config["job"]["control"]["law"]
    return Comparison(
        **header.model_dump(include={"scenario", "description", "goal", "versions", "config"}),
        seeds=seeds,
        laws=[
            LawRuns(law=law, code=_note(setups[law]), median_seed=_median_seed(own), runs=own)
            for law, own in by_law.items()
        ],
        skipped=skipped,
        abrupt_disturbances=list(dict.fromkeys(name for _, names in outcomes for name in names)),
    )


def trace_median_runs(
    comparison: Comparison, setups: dict[str, Setup], on_done: Callable[[], None]
) -> list[Traces]:
    """Lockstep repeats exactly, so running a few again spares keeping the traces of all."""
    cases = [_with_seed(setups[entry.law], entry.median_seed) for entry in comparison.laws]
    return map_in_workers(_trace, cases, on_done=on_done)


def _note(setup: Setup) -> CodeNote | None:
    return setup.code.note() if setup.code else None


def _with_seed(setup: Setup, seed: int) -> Setup:
    return replace(setup, scenario=setup.scenario.model_copy(update={"seed": seed}))


def _median_seed(runs: list[Run]) -> int:
    def error_pct(run: Run) -> float:
        value = run.figure("signal_error_pct")
        return math.inf if value is None else value

    return sorted(runs, key=error_pct)[len(runs) // 2].seed


def _judge(setup: Setup) -> tuple[Run, list[str]]:
    """The run, and the names of the abrupt disturbances that were judged in it."""
    abrupt = set()

    def note_abrupt(topic: str, time_s: float, payload: Body) -> None:
        if topic == MARK and payload.is_abrupt:
            abrupt.add(payload.name)

    result = simulate(setup, note_abrupt)
    run = Run(**{name: value for name, value in result if name in Run.model_fields})
    return run, [found.name for found in run.disturbances if found.name in abrupt]


def _trace(setup: Setup) -> Traces:
    collector = TraceCollector(["depth_mm", setup.goal().true_field, "override_pct"])
    simulate(setup, collector.take)
    return collector.traces()
