"""A whole scenario: the plant's part, the checks, and the job and profile that it names."""

import hashlib
import os
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import Field

from controller.core.exchange.command import Stepper
from controller.core.job import Job, load_job
from controller.core.job.tables import LearnSpec
from controller.core.laws import LawName
from controller.core.learning.load_map import LoadMap
from controller.machine_profile.profile import BUILT_IN_PROFILES, MachineProfile, load_profile
from controller.machine_profile.wiring import WiringError
from controller.own.code import OwnCode
from controller.runtime.map_file import load_maps
from feedcore.client.connection import Connection
from feedcore.config import built_in_names, suggest, validate
from feedcore.errors import InputError
from hil.judging.checks import Check
from hil.judging.goal import Goal, JudgeSpec, Limits
from hil.stand.direct_link import DirectLink
from plant_server.machine import spindle
from plant_server.machine.timeline import Timeline
from plant_server.rig.tags import machine_tags
from plant_server.scenarios.scenario import PlantScenario, find_scenario, read_scenario
from plant_server.workpiece.base import Workpiece

FileName = Annotated[str, Field(min_length=1, max_length=1000)]


class Scenario(PlantScenario):
    job: FileName
    profile: FileName = "bench"
    judge: JudgeSpec = JudgeSpec()
    # With nothing to check, "pass" would mean nothing.
    checks: Annotated[list[Check], Field(min_length=1)]


class SourceFile(NamedTuple):
    name: str
    sha256: str


def note_sources(**paths: Path | None) -> dict[str, SourceFile]:
    """At once, as a file may be edited while a long campaign runs."""
    return {
        role: SourceFile(path.name, hashlib.sha256(path.read_bytes()).hexdigest())
        for role, path in paths.items()
        if path and path.is_file()
    }


@dataclass(frozen=True)
class Setup:
    """All that one run needs, checked to fit together."""

    scenario: Scenario
    job: Job
    profile: MachineProfile
    make_controller: Callable[[Job], Stepper] | None = None
    """In place of ours; called for each start. In real time a child imports it by its name."""
    sources: Mapping[str, SourceFile] = field(default_factory=dict, compare=False)
    """The files that it was read from, by their role."""
    input_notes: Sequence[str] = ()
    code: OwnCode | None = None
    """The user's law or controller, which only the command line can name."""
    maps: tuple[LoadMap, ...] = ()
    """What the controller knows at its start."""
    map_file: Path | None = None
    """Where it keeps them. Without one, a controller that is killed forgets what it learnt."""

    @property
    def checks(self) -> list[Check]:
        """Those of the scenario that are for this job."""
        return [each for each in self.scenario.checks if each.is_for(learning=bool(self.job.learn))]

    def goal(self) -> Goal:
        judge, control = self.scenario.judge, self.job.control
        target_ra_um = judge.target_ra_um or control.target_ra_um
        process = self.scenario.machine.process
        roughness = process.signal_roughness
        if target_ra_um is None and roughness and control.quantity == roughness.signal:
            target_ra_um = roughness.ra_um(self.job.reference)
        removed = self.scenario.machine.spindle if self._removes_idle() else None
        idle_pct = removed.idle_load_pct if removed else 0.0
        reference = (judge.reference or self.job.reference) + idle_pct
        is_by_tool = self.scenario.workpiece.program and not judge.reference
        by_tool = self.job.teach.references if is_by_tool and self.job.teach else {}
        return Goal(
            **{**dict(judge), "target_ra_um": target_ra_um, "reference": reference},
            signal=control.quantity,
            wear_limit_um=process.wear_limit_um,
            program_field=self._program_field(),
            removed_pct_per_rpm=removed.idle_pct_per_1000_rpm / 1000 if removed else 0.0,
            tool_references={int(tool): value + idle_pct for tool, value in by_tool.items()},
            limits=Limits(
                min_pct=self.job.override.min_pct,
                max_pct=self.job.override.max_pct,
                air_pct=self.job.seen_air_pct,
                rise_pct_s=self.job.override.rise_pct_s,
                period_s=control.period_ms / 1000,
                resumes_itself=self.profile.connection.resume == "auto",
                sees_inhibit=self._shows_inhibit(),
            ),
        )

    def _shows_inhibit(self) -> bool:
        return bool(self.profile.signals.inhibit and self.scenario.machine.inhibit_signal)

    def _removes_idle(self) -> bool:
        """The true spindle load has the idle share in it, which a profile may take out."""
        load = self.profile.signals.spindle_load
        return bool(self.job.control.signal == "spindle_load" and load and load.removes_idle)

    def _program_field(self) -> Literal["true_peak_force_n", "true_cutting_load_pct"] | None:
        signal, sensor = self.job.control.signal, self.scenario.machine.force_sensor
        if not self.scenario.workpiece.program:
            return None
        if signal == "spindle_load":
            return "true_cutting_load_pct"
        return "true_peak_force_n" if signal == "force" and sensor.over_turn == "peak" else None

    def config(self) -> dict[str, Any]:
        parts = {"scenario": self.scenario, "job": self.job, "profile": self.profile}
        return {key: part.model_dump(mode="json", exclude_none=True) for key, part in parts.items()}


def load_scenario(path: Path) -> Scenario:
    return validate(Scenario, read_scenario(path), path)


def job_path(scenario: Scenario, scenario_path: Path) -> Path:
    return scenario_path.parent / scenario.job


def profile_path(scenario: Scenario, scenario_path: Path) -> Path:
    if scenario.profile in built_in_names(BUILT_IN_PROFILES):
        return BUILT_IN_PROFILES / f"{scenario.profile}.toml"
    return scenario_path.parent / scenario.profile


def find_sources(
    scenario: Scenario, path: Path, job_file: Path | None = None, profile_file: Path | None = None
) -> dict[str, Path]:
    """The files that a verdict rests on, by role. A given job or profile replaces its own."""
    paths = {"scenario": path}
    for number, file in enumerate(scenario.workpiece.files):
        first = "program" if scenario.workpiece.program else "trace"
        paths[f"subprogram {number}" if number else first] = file
    paths["job"] = job_file or _named_file(path, "job", job_path(scenario, path))
    paths["profile"] = profile_file or _named_file(path, "profile", profile_path(scenario, path))
    return paths


def load_setup(
    name_or_path: str | Path,
    *,
    law: LawName | None = None,
    seed: int | None = None,
    job_file: Path | None = None,
    parts: int | None = None,
    scatter_pct: float | None = None,
    learn: bool = False,
    map_file: Path | None = None,
) -> Setup:
    """With `learn` or a `map_file`, a job that lacks a [learn] table gets an empty one."""
    path = find_scenario(name_or_path)
    scenario = load_scenario(path)
    chosen = {"seed": scenario.seed if seed is None else seed, "parts": parts or scenario.parts}
    scenario = scenario.model_copy(update=chosen)
    if scatter_pct is not None:
        scenario = scenario.with_scatter(scatter_pct)
    paths = find_sources(scenario, path, job_file)
    job_file, profile_file = paths["job"], paths["profile"]
    job = load_job(job_file)
    if (learn or map_file) and not job.learn:
        job = job.model_copy(update={"learn": LearnSpec()})
    job = job.with_law(law)
    profile = for_the_bench(load_profile(profile_file, job))
    sources = note_sources(**paths, map=map_file)
    maps = _load_kept_maps(map_file, job) if map_file else ()
    setup = Setup(scenario, job, profile, sources=sources, maps=maps, map_file=map_file)
    notes = [*check_setup(setup, path, job_file, profile_file), *map(_describe_map, maps)]
    return replace(setup, input_notes=notes)


def _load_kept_maps(path: Path, job: Job) -> tuple[LoadMap, ...]:
    # Found out now, and not when the run has something to keep.
    if not (path.parent.is_dir() and os.access(path.parent, os.W_OK)):
        raise InputError(f"{path}: cannot be written; expected a folder that exists and is yours")
    return load_maps(path, job)


def _describe_map(known: LoadMap) -> str:
    origin = f"learnt from {known.parts} part{'s' * (known.parts > 1)}"
    of_what = f" of {known.program}" if known.program else ""
    return f"the controller begins with a map{of_what}, {origin if known.parts else 'predicted'}"


def for_the_bench(profile: MachineProfile) -> MachineProfile:
    """A run's own plant has no certificates and no users."""
    kept = profile.connection.model_dump(include={"url", "timeout_ms", "watchdog_ms", "resume"})
    return profile.model_copy(update={"connection": Connection(**kept)})


def check_setup(setup: Setup, path: Path, job_file: Path, profile_file: Path) -> list[str]:
    """That the parts fit together; the paths are for the messages. Gives the readers' notes."""
    scenario, job, profile = setup.scenario, setup.job, setup.profile
    workpiece = _build_workpiece(scenario, path)
    _check_names(scenario, workpiece, path)
    if job.override.max_pct > scenario.machine.max_override_pct:
        raise InputError(
            f"{job_file}: override.max_pct: expected at most the machine's max_override_pct "
            f"({scenario.machine.max_override_pct:g}), got {job.override.max_pct:g}"
        )
    low_pct, high_pct = spindle.MIN_OVERRIDE_PCT, spindle.MAX_OVERRIDE_PCT
    if job.override.spindle_min_pct < low_pct or job.override.spindle_max_pct > high_pct:
        raise InputError(
            f"{job_file}: override: expected spindle_min_pct and spindle_max_pct within the "
            f"machine's {low_pct:g} to {high_pct:g}"
        )
    if job.control.signal == "camera" and scenario.machine.camera is None:
        raise InputError(f"{path}: machine.camera: missing; expected it, as the job reads a camera")
    if profile.camera.local is not None:
        raise InputError(f"{profile_file}: camera: expected no device or video on the bench")
    scenario.machine.process.build()
    try:
        DirectLink(machine_tags(scenario.machine), job, profile)
    except WiringError as error:
        raise InputError(f"{profile_file}: {error}") from None
    return [*workpiece.notes, *_find_unreached(setup, path)]


def _find_unreached(setup: Setup, path: Path) -> list[str]:
    """Notes on the checks and events that are meant for a later part than the run has."""
    scenario, own = setup.scenario, setup.checks
    if not own:
        kind = "with" if setup.job.learn else "without"
        raise InputError(f"{path}: checks: expected at least one for a job {kind} [learn]")
    numbered = enumerate(scenario.checks, start=1)
    late = {f"checks[{n}]": each.from_part or 1 for n, each in numbered if each in own}
    if (first := min(late.values())) > scenario.parts:
        raise InputError(
            f"{path}: checks: none is for a part before part {first}; expected --parts {first}"
        )
    late |= {f"events[{n}]": each.in_part or 1 for n, each in enumerate(scenario.events, start=1)}
    return [
        f"{key} is left out, as it is for part {part} and the run ends with part {scenario.parts}"
        for key, part in late.items()
        if part > scenario.parts
    ]


def _named_file(scenario_path: Path, key: str, path: Path) -> Path:
    if not path.is_file():
        raise InputError(f"{scenario_path}: {key}: expected a TOML file, but there is no {path}")
    return path


def _build_workpiece(scenario: Scenario, path: Path) -> Workpiece:
    try:
        return scenario.build_workpiece()
    except InputError as error:
        key = "trace" if scenario.workpiece.trace else "program"
        raise InputError(f"{path}: workpiece.{key}: {error}") from None


def _check_names(scenario: Scenario, workpiece: Workpiece, path: Path) -> None:
    features = workpiece.features() + Timeline(scenario.events).features()
    names = [feature.name for feature in features]
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(
                f"{path}: name: expected a name of its own for each segment and event, "
                f"got {name!r} {count} times"
            )
    for number, check in enumerate(scenario.checks, start=1):
        if check.at is not None and check.at not in names:
            raise InputError(
                f"{path}: checks[{number}].at: no segment or event is named {check.at!r}; "
                f"{suggest(check.at, names)}"
            )
