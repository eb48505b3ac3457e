"""The suite's cases, each laid onto the machine that suits the job."""

import math
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
from pydantic import Field

from controller.core.job import Job, load_job
from controller.machine_profile.profile import MachineProfile, check_needs, find_profile
from feedcore.config import Document, Positive, Section, load, merge_tables, read_toml, validate
from feedcore.errors import InputError
from hil.stand.setup import Scenario, Setup, check_setup
from plant_server.cutting.ball_end import BallEndSpec
from plant_server.cutting.turning import TurningSpec
from plant_server.rig.machine import MachineSpec
from plant_server.scenarios.scenario import BUILT_IN_SCENARIOS

CASES = Path(__file__).parent / "cases"
GROUPS = ("operation", "sensor", "camera", "process", "machine", "link", "controller")
# Assumed, like the force sensor's.
_LOAD_SENSOR = {"noise_pct": 10.0, "noise_floor": 0.02}

LEFT_OUT = ("finish", "chip_limit", "teach")
"""The tables of a job that are about its own tools and speeds, which the suite's cut is not."""

TomlTable = dict[str, Any]


class LoadStage(Section):
    """Of the workpiece, in terms that suit any machine."""

    at_programmed_feed_s: Positive
    load: float
    """At the programmed feed, over the job's reference; 0 is air."""
    name: str | None = None


class Case(Section):
    name: str
    description: str
    signals: Literal["any", "node", "load", "camera"] = "any"
    duration_s: Positive = 5.0
    lowest_override_pct: Positive = 40.0
    """A job that may not go this low cannot meet the case's checks."""
    cut: list[LoadStage] = Field(default_factory=list)
    events: list[TomlTable] = Field(default_factory=list)
    checks: list[TomlTable]
    machine: TomlTable = Field(default_factory=dict)
    job: TomlTable = Field(default_factory=dict)
    profile: TomlTable = Field(default_factory=dict)

    def suits(self, job: Job) -> bool:
        signal = job.control.signal
        return {
            "any": True,
            "node": signal != "camera",
            "load": signal in ("force", "spindle_load"),
            "camera": signal == "camera",
        }[self.signals]


class _Group(Document):
    cases: list[Case]


class CaseSetup(NamedTuple):
    group: str
    case: Case
    setup: Setup | None
    skipped: str | None = None


# Deep enough that a return to the programmed feed would overload the tool.
DEEP_CUT = [
    LoadStage(at_programmed_feed_s=0.5, load=0.0),
    LoadStage(at_programmed_feed_s=60.0, load=1.6, name="entry"),
]


def read_cases() -> list[tuple[str, Case]]:
    return [
        (group, case) for group in GROUPS for case in load(_Group, CASES / f"{group}.toml").cases
    ]


def set_up_case(
    group: str, case: Case, job_file: Path | None, seed: int, *, can_start_controller: bool = True
) -> CaseSetup:
    built_in = "ball-end" if case.signals == "camera" else "turning"
    job_file = job_file or BUILT_IN_SCENARIOS / "jobs" / f"{built_in}.toml"
    if not case.suits(job := load_job(job_file)):
        return CaseSetup(group, case, None, f"does not apply to a {job.control.signal} job")
    if job.law.moves_spindle:
        raise InputError(
            f"{job_file}: the suite has no machine for the {job.law.name} law; add faults and "
            "`invariants = true` to a scenario of your own"
        )
    if job.override.min_pct > case.lowest_override_pct:
        return CaseSetup(
            group, case, None, f"needs a min_pct of {case.lowest_override_pct:g} or less"
        )
    if not can_start_controller and (case.job or case.profile or group == "controller"):
        return CaseSetup(group, case, None, "the bench must start the controller; see --command")
    settings = {key: table for key, table in read_toml(job_file).items() if key not in LEFT_OUT}
    job = validate(Job, merge_tables(settings, _within(case.job, job)), job_file)
    profile_file = find_profile("bench")
    profile = validate(
        MachineProfile, merge_tables(read_toml(profile_file), case.profile), profile_file
    )
    path = CASES / f"{group}.toml"
    scenario = validate(Scenario, _scenario(case, job, seed, path), path)
    setup = Setup(scenario, job, check_needs(profile, job, profile_file))
    check_setup(setup, path, job_file, profile_file)
    return CaseSetup(group, case, setup)


def _within(changes: TomlTable, job: Job) -> TomlTable:
    """A case's feeds, brought within the limits of the job under test."""
    if "override" not in changes:
        return changes
    feeds = {
        key: job.override.clamp(value) if key.endswith("_pct") else value
        for key, value in changes["override"].items()
    }
    return changes | {"override": feeds}


def _scenario(case: Case, job: Job, seed: int, path: Path) -> TomlTable:
    base_name = "ball-end-step" if job.control.quantity == "chip_size" else "turning-step"
    base = read_toml(BUILT_IN_SCENARIOS / f"{base_name}.toml")
    machine = merge_tables(base["machine"], {"load_sensor": _LOAD_SENSOR} | case.machine)
    # A controller that passes its limits must be caught by the judge, not stopped by the machine.
    machine["max_override_pct"] = 1000.0
    if job.control.signal == "spindle_load":
        # The job's signal is the load that cutting adds, and the spindle is sized to suit it.
        machine["spindle"] |= {"idle_load_pct": 0.0, "rated_power_kw": 140 / job.reference}
    if job.control.signal != "camera":
        machine.pop("camera", None)
    spec = validate(MachineSpec, machine, path)
    segments = []
    for stretch in case.cut or DEEP_CUT:
        length_mm = stretch.at_programmed_feed_s * spec.programmed_feed_mm_min / 60
        segment: TomlTable = {"kind": "air", "length_mm": length_mm, "name": stretch.name}
        if stretch.load:
            depth_mm = _depth_mm(spec, job, stretch.load * job.reference)
            segment |= {"kind": "step", "depth_mm": depth_mm}
        segments.append(segment)
    return {
        **case.model_dump(include={"name", "description", "duration_s", "events", "checks"}),
        "seed": seed,
        "job": "job.toml",
        "machine": machine,
        "workpiece": {"segments": segments},
        "judge": {"band_pct": 10.0, "invariants": True},
    }


def _depth_mm(spec: MachineSpec, job: Job, signal: float) -> float:
    """The depth that gives about this signal at the programmed feed."""
    process, feed_mm_min, speed_rpm = (
        spec.process,
        spec.programmed_feed_mm_min,
        spec.spindle.speed_rpm,
    )
    if isinstance(process, TurningSpec):
        if job.control.signal == "spindle_load":
            power_w = signal * spec.spindle.rated_power_kw * 10
            signal = power_w / (math.pi * process.diameter_mm * speed_rpm / 60_000)
        return signal / process.force_n_per_mm(feed_mm_min / speed_rpm)
    assert isinstance(process, BallEndSpec)
    cutter, depths_mm = process.build(), np.geomspace(0.01, 1000, 200)
    sizes_mm2 = [cutter.steady_chip_mm2(feed_mm_min, speed_rpm, depth) for depth in depths_mm]
    return float(np.interp(signal, sizes_mm2, depths_mm))
