"""What a suite tests: a job, a profile and perhaps a cut, each as the user wrote it."""

from dataclasses import dataclass
from pathlib import Path

from controller.core.job import Job, load_job
from controller.core.laws import LawName
from controller.machine_profile.profile import (
    MachineProfile,
    check_needs,
    find_profile,
    load_profile,
)
from controller.machine_profile.signal_kinds import Signal
from controller.own.code import OwnCode
from feedcore.config import load, validate
from feedcore.errors import InputError
from hil.stand.setup import (
    Scenario,
    SourceFile,
    find_sources,
    for_the_bench,
    load_scenario,
    note_sources,
)
from plant_server.rig.tags import NAMESPACE_URI
from plant_server.scenarios.scenario import find_scenario

BENCH_PROFILE = "bench"
# What a signal's entry says beyond where the value is and how it is coded.
_BEHAVIOUR = {"read_back", "read_back_ms", "idle_pct", "learn_idle_up_to_pct"}


@dataclass(frozen=True)
class Subject:
    job: Job
    profile: MachineProfile
    """As it runs on the bench."""
    written_profile: MachineProfile
    scenario: Scenario | None
    paths: dict[str, Path]
    sources: dict[str, SourceFile]
    has_own_profile: bool
    """Otherwise a case may choose how the controller resumes."""
    is_readdressed: bool
    is_ours: bool = True
    """The controller is, so its warnings can be heard."""
    can_start_controller: bool = True
    code: OwnCode | None = None


def load_subject(
    job_file: Path | None,
    profile: str | None,
    scenario_name: str | None,
    law: LawName | None = None,
) -> Subject:
    """The job and the profile default to those that the scenario names."""
    scenario, profile_file = None, find_profile(profile or BENCH_PROFILE)
    if scenario_name:
        scenario = load_scenario(path := find_scenario(scenario_name))
        paths = find_sources(scenario, path, job_file, profile_file if profile else None)
    else:
        assert job_file
        paths = {"job": job_file, "profile": profile_file}
    job_file, profile_file = paths["job"], paths["profile"]
    job = load_job(job_file).with_law(law)
    if job.law.moves_spindle and not scenario:
        raise InputError(
            f"{job_file}: the suite has no machine for the {job.law.name} law; give yours with "
            "--scenario"
        )
    written = load_profile(profile_file, job)
    is_readdressed = not _is_on_the_bench(written)
    on_bench = check_needs(_readdress(written), job, profile_file) if is_readdressed else written
    return Subject(
        job,
        for_the_bench(on_bench),
        written,
        scenario,
        paths,
        note_sources(**paths),
        has_own_profile=profile_file != find_profile(BENCH_PROFILE) or bool(profile),
        is_readdressed=is_readdressed,
    )


def _is_on_the_bench(profile: MachineProfile) -> bool:
    address = profile.signals.override.address
    return bool(address and address[0] == NAMESPACE_URI) and profile.camera.local is None


def _readdress(profile: MachineProfile) -> MachineProfile:
    """The same signals, no more and no fewer, at the bench's nodes."""
    path = find_profile(BENCH_PROFILE)
    bench = load(MachineProfile, path)
    signals = {}
    for name, ours in bench.signals:
        theirs: Signal | None = getattr(profile.signals, name)
        if ours and (theirs or name.startswith("camera")):
            kept = theirs.model_dump(include=_BEHAVIOUR, exclude_none=True) if theirs else {}
            signals[name] = ours.model_dump(exclude_defaults=True) | kept
    tables = {**dict(profile), "signals": signals, "camera": bench.camera}
    return validate(MachineProfile, tables, path)
