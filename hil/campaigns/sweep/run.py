"""A sweep from its settings to its points, on whichever workers it is given."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from controller.core.laws.own import OwnLaw
from feedcore.errors import InputError
from hil.campaigns.sweep.journal import START_OVER, Entry, Settings, SweepJournal, read_journal
from hil.campaigns.sweep.parcel import Parcel, installed, make_parcel, run_parcel
from hil.campaigns.sweep.plan import make_plan
from hil.campaigns.sweep.result import Outcome, Sweep, SweepPoint
from hil.campaigns.sweep.source import read_source
from hil.campaigns.sweep.values import Value
from hil.campaigns.workers import stream_in_workers
from hil.stand.own_code import Entrant
from hil.stand.setup import Setup

Take = Callable[[int, str], None]
Workers = Callable[[Iterable[str], Take], None]
"""Calls `run_parcel` on each text, and hands over each index and reply as it comes."""


def local_workers(count: int | None) -> Workers:
    return lambda texts, take: stream_in_workers(run_parcel, texts, take, workers=count)


def prepare(
    scenario: str,
    variations: Iterable[str],
    *,
    samples: int | None = None,
    seed: int | None = None,
    job_file: Path | None = None,
    entrant: Entrant | None = None,
) -> Settings:
    """Refuses a sweep that has a wrong key, too many points, or no point that can run."""
    entrant = entrant or Entrant()
    setup = entrant.load_setup(scenario, seed=seed, job_file=job_file)
    plan = make_plan(list(variations), setup, samples)
    source = read_source(scenario, setup, plan, job_file, entrant.law_name)
    settings = Settings(plan=plan, source=source, versions=installed()).with_code(setup.code)
    first_problem = None
    for values in plan.points().values():
        try:
            _parcel(settings, values).setup()
        except InputError as error:
            first_problem = first_problem or source.without_folders(str(error))
        else:
            return settings
    raise InputError(f"no point can run; the first: {first_problem}")


def check_finished(settings: Settings, journal: SweepJournal) -> None:
    """A trace, a model or a varied job can change while the settings that name it do not."""
    for number, values in settings.plan.points().items():
        entry = journal.entries.get(number)
        if entry and entry.digest != _digest(_parcel_or_refusal(settings, values)):
            raise InputError(
                f"{journal.path.parent}: a file that point {number} reads has changed since "
                f"it ran; {START_OVER}"
            )


def run_points(
    settings: Settings, journal: SweepJournal, workers: Workers, on_done: Callable[[], None]
) -> Sweep:
    points = settings.plan.points()
    sent: list[tuple[int, str]] = []

    def finish(number: int, digest: str, outcome: Outcome) -> None:
        outcome.problem = outcome.problem and settings.source.without_folders(outcome.problem)
        journal.add(Entry(point=number, digest=digest, outcome=outcome))
        on_done()

    def unfinished() -> Iterator[str]:
        for number in sorted(points.keys() - journal.entries.keys()):
            parcel = _parcel_or_refusal(settings, points[number])
            if isinstance(parcel, Outcome):
                finish(number, _digest(parcel), parcel)
            else:
                sent.append((number, _digest(parcel)))
                yield parcel.model_dump_json()

    workers(unfinished(), lambda i, reply: finish(*sent[i], Outcome.model_validate_json(reply)))
    rows = [
        SweepPoint(point=number, values=values, **dict(journal.entries[number].outcome))
        for number, values in points.items()
    ]
    scenario = settings.source.config["scenario"]
    return Sweep(
        scenario=scenario["name"],
        description=scenario["description"],
        vary={axis.key: axis.text for axis in settings.plan.axes},
        samples=settings.plan.samples,
        seed=scenario["seed"],
        code=settings.code,
        counts={
            verdict: sum(row.verdict == verdict for row in rows)
            for verdict in ("pass", "fail", "invalid", "refused")
        },
        points=rows,
        versions=settings.versions,
        config=settings.source.config,
    )


def load_point(folder: Path, number: int, entrant: Entrant) -> tuple[Setup, list[str]]:
    """The set-up of one point of the sweep in `folder`, and why it may now run differently."""
    settings, entries = read_journal(folder)
    points = settings.plan.points()
    if number not in points:
        raise InputError(f"--point: expected 1 to {len(points)}, got {number}")
    if settings.code and not (entrant.controller or isinstance(entrant.law, Path)):
        raise InputError(
            f"the sweep ran {settings.code.name}, and no code is loaded from a journal; "
            f"add --{settings.code.role} {settings.code.name}"
        )
    if entrant.words:
        job = _parcel(settings, points[number]).setup().job
        code = entrant.load_code(job)
        if not (code and settings.code) or code.role != settings.code.role:
            raise InputError(f"{entrant.words[0]}: the sweep took no file by that option")
        settings = settings.with_code(code)
    parcel = _parcel(settings, points[number])
    doubts = []
    if settings.versions != installed():
        # Its digests cover its own keys and defaults, so they say nothing of the files.
        doubts.append("the sweep was made by another installation; its files cannot be compared")
    elif number in entries and entries[number].digest != parcel.digest():
        doubts.append("your code, or a program, trace or model file has changed since the sweep")
    return parcel.setup(), doubts


def _parcel(settings: Settings, values: dict[str, Value]) -> Parcel:
    setup, paths = settings.source.setup(settings.plan, values)
    # --vary law=own,adaptive sets the user's law beside ours.
    if (code := settings.loaded) and (code.role == "controller" or setup.job.law is OwnLaw):
        setup = replace(setup, code=code)
    return make_parcel(setup, paths)


def _parcel_or_refusal(settings: Settings, values: dict[str, Value]) -> Parcel | Outcome:
    try:
        return _parcel(settings, values)
    except InputError as error:
        return Outcome(verdict="refused", problem=str(error))


def _digest(parcel: Parcel | Outcome) -> str:
    return parcel.digest() if isinstance(parcel, Parcel) else ""
