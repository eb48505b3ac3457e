"""Which cases a suite has, for what it is asked to test."""

import fnmatch
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from controller.core.job.tables import LearnSpec
from feedcore.config import suggest
from feedcore.errors import InputError
from hil.campaigns.suite import own_cut, pairs
from hil.campaigns.suite.cases import GROUPS
from hil.campaigns.suite.cases.base import CAMERA, METER, Case
from hil.campaigns.suite.fitting.fit import CutFit
from hil.campaigns.suite.fitting.subject import Subject, load_subject
from hil.campaigns.suite.foreign import plain_job
from hil.campaigns.suite.setups import CaseSetup, set_up_case
from hil.stand.own_code import Entrant, code_sources
from plant_server.scenarios.scenario import BUILT_IN_SCENARIOS

FORCE_JOB = BUILT_IN_SCENARIOS / "jobs" / "turning.toml"
OTHER_JOBS: dict[tuple[str, ...], Path] = {
    CAMERA: BUILT_IN_SCENARIOS / "jobs" / "ball-end.toml",
    METER: BUILT_IN_SCENARIOS / "jobs" / "shaft.toml",
}
LEARNING = "learning"


class SuiteWish(NamedTuple):
    job_file: Path | None = None
    profile: str | None = None
    scenario: str | None = None
    seed: int | None = None
    only: Sequence[str] = ()
    in_pairs: bool = False
    is_ours: bool = True
    can_start_controller: bool = True
    entrant: Entrant = Entrant()


class SuitePlan(NamedTuple):
    subjects: list[Subject]
    """Those that a chosen case tests."""
    cases: list[CaseSetup]


def plan_suite(wish: SuiteWish) -> SuitePlan:
    is_built_in = not (wish.job_file or wish.scenario)
    main = _load(wish, FORCE_JOB if is_built_in else wish.job_file)
    listed: list[tuple[str, Case, Subject]] = []
    if wish.in_pairs:
        listed = [(pairs.GROUP, case, main) for case in pairs.pair_cases(main.job.control.signal)]
    else:
        # Ours has built-in jobs for the other signals. Another has only the force job.
        jobs = (
            OTHER_JOBS if is_built_in and wish.is_ours and not (wish.profile or main.code) else {}
        )
        others = {signals: _load(wish, file) for signals, file in jobs.items()}
        # The built-in force job learns in the cases that are about that, and in no other.
        learner = replace(main, job=main.job.model_copy(update={"learn": LearnSpec()}))
        for group, cases in GROUPS.items():
            usual = learner if jobs and group == LEARNING else main
            listed += [(group, case, others.get(case.signals, usual)) for case in cases]
    own = []
    if main.scenario and not wish.in_pairs:
        own = own_cut.set_up_own_cut(main, wish.seed)
    chosen = _choose(wish.only, [entry.name for entry in own] + [c.name for _, c, _ in listed])
    listed = [each for each in listed if each[1].name in chosen]
    subjects = {id(subject): subject for _, _, subject in listed} or {id(main): main}
    fits = {key: CutFit(subject) for key, subject in subjects.items()}
    seed = 1 if wish.seed is None else wish.seed
    return SuitePlan(
        list(subjects.values()),
        [entry for entry in own if entry.name in chosen]
        + [set_up_case(group, case, fits[id(subject)], seed) for group, case, subject in listed],
    )


def _load(wish: SuiteWish, job_file: Path | None) -> Subject:
    subject = load_subject(job_file, wish.profile, wish.scenario, wish.entrant.law_name)
    job = subject.job if wish.is_ours else plain_job(subject.job)
    code = wish.entrant.load_code(job) if wish.is_ours or wish.entrant.controller else None
    return replace(
        subject,
        job=job,
        code=code,
        sources=subject.sources | (code_sources(code) if code else {}),
        is_ours=wish.is_ours,
        can_start_controller=wish.can_start_controller,
    )


def _choose(patterns: Sequence[str], names: list[str]) -> set[str]:
    chosen = set() if patterns else set(names)
    for pattern in patterns:
        if not (matches := fnmatch.filter(names, pattern)):
            raise InputError(f"--only {pattern}: no such scenario; {suggest(pattern, names)}")
        chosen.update(matches)
    return chosen
