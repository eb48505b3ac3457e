"""What the command line puts in place of the job's law, or of our whole controller."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from controller.core.exchange.command import Stepper
from controller.core.job import Job
from controller.core.laws import LawName
from controller.core.laws.own import OwnLaw
from controller.core.learning.load_map import LoadMap
from controller.own.code import OwnCode
from controller.own.hosting import load_code, with_own_law
from controller.own.process import running
from controller.own.unguarded import Unguarded
from controller.runtime.loop import own_controller, resumes_itself
from feedcore.errors import InputError
from hil.stand.setup import Setup, SourceFile, load_setup


class Entrant(NamedTuple):
    """`--law` and `--controller`; with neither, our controller as the job has it."""

    law: LawName | Path | None = None
    controller: Path | None = None

    @property
    def law_name(self) -> LawName | None:
        return OwnLaw.name if isinstance(self.law, Path) else self.law

    @property
    def words(self) -> list[str]:
        """As on the command line."""
        given = {"--law": self.law, "--controller": self.controller}
        return [str(word) for pair in given.items() if pair[1] for word in pair]

    def load_code(self, job: Job) -> OwnCode | None:
        if self.controller:
            return load_code(self.controller, "controller", job)
        if isinstance(self.law, Path):
            return load_code(self.law, "law", job)
        if job.law is OwnLaw:
            raise InputError('the job has law = "own"; name the file with --law FILE.py')
        return None

    def load_setup(self, scenario: str, **options: Any) -> Setup:
        setup = load_setup(scenario, law=self.law_name, **options)
        return with_code(setup, self.load_code(setup.job))


def with_code(setup: Setup, code: OwnCode | None) -> Setup:
    if code is None:
        return setup
    sources = {**setup.sources, **code_sources(code)}
    return replace(setup, code=code, profile=setup.profile.with_place(), sources=sources)


def code_sources(code: OwnCode) -> dict[str, SourceFile]:
    note = code.note()
    beside = {f"module {name}": SourceFile(name, each) for name, each in note.neighbours.items()}
    return {note.role: SourceFile(note.name, note.sha256), **beside}


@contextlib.contextmanager
def controller_in_lockstep(setup: Setup, maps: tuple[LoadMap, ...] = ()) -> Iterator[Stepper]:
    job, profile, code = setup.job, setup.profile, setup.code
    if setup.make_controller:
        yield setup.make_controller(job)
    elif code and code.role == "controller":
        with running(code, job, highest_pct=setup.scenario.machine.max_override_pct) as guest:
            yield Unguarded(guest, job, resumes_itself=resumes_itself(profile))
    else:
        with with_own_law(code, job, is_real_time=False) as job:
            yield own_controller(job, profile, maps=maps)
