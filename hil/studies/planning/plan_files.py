"""A plan as a job, and as a scenario that tries the job on the plant made of the same models."""

import json
import math
from typing import Any

import numpy as np
import tomli_w

from feedcore.models.conditions import CutModel
from hil.studies.planning.plan import CuttingPlan
from hil.studies.planning.problem import Problem
from plant_server.cutting.turning import Kienzle
from plant_server.scenarios.scenario import SCENARIO_FILE_NAME

TomlTable = dict[str, Any]

JOB_FILE_NAME = "job.toml"
RA_FILE_NAME, WEAR_FILE_NAME = "ra-model.json", "wear-model.json"
# All assumed.
ENGAGE_SHARE = 0.25
HARDNESS = 1.2
FORCE_SHARE_WITHOUT_LIMIT = 1.1
AIR_S, STRETCH_S, DURATION_S = 1.0, 3.0, 25.0
SENSOR_NOISE_PCT = 5.0


def file_names(problem: Problem) -> list[str]:
    return [*_models(problem), JOB_FILE_NAME, SCENARIO_FILE_NAME]


def plan_files(problem: Problem, plan: CuttingPlan, wear_trial: dict[str, float]) -> dict[str, str]:
    """The text of each file. `wear_trial` holds the plant's key for the length of a trial."""
    heading = "".join(f"# {line}\n" for line in ["Planned by `feedbench plan`:", *plan.lines()])
    files = {
        name: json.dumps(model.model.model_dump(), indent=2, ensure_ascii=False) + "\n"
        for name, model in _models(problem).items()
    }
    return files | {
        JOB_FILE_NAME: heading + tomli_w.dumps(_job(problem, plan)),
        SCENARIO_FILE_NAME: "# The servo, the sensor and the workpiece are assumed.\n"
        + tomli_w.dumps(_scenario(problem, plan, wear_trial)),
    }


def _models(problem: Problem) -> dict[str, CutModel]:
    forces = {f"force-model-{n}.json": model for n, model in enumerate(problem.forces, start=1)}
    wear = {WEAR_FILE_NAME: problem.wear} if problem.wear else {}
    return {RA_FILE_NAME: problem.ra, **forces, **wear}


def _short(value: float) -> float:
    return float(f"{value:.4g}")


def _tool(problem: Problem) -> TomlTable:
    return {"diameter_mm": problem.diameter_mm} | (
        {"teeth": problem.teeth} if problem.teeth else {}
    )


def _feed_exponent(problem: Problem, plan: CuttingPlan) -> float:
    """The force's slope just below the planned feed, kept where the adaptive law is calm."""
    rows = np.array([[plan.speed_rpm, plan.feed_mm_rev * k, plan.depth_mm] for k in (0.9, 1)])
    slower_n, planned_n = problem.predict(rows)["force"]
    return round(min(2.0, max(0.7, math.log(slower_n / planned_n) / math.log(0.9))), 2)


def _job(problem: Problem, plan: CuttingPlan) -> TomlTable:
    force_n = plan.predicted["force"].value
    return {
        "format": 1,
        "control": {
            "signal": "force",
            "law": "adaptive",
            "setpoint": _short(force_n),
            "period_ms": 10,
            "engage_above": _short(ENGAGE_SHARE * force_n),
        },
        # The planned feed is the fastest that the limits allow.
        "override": {"min_pct": 10, "max_pct": 100},
        "finish": {
            "ra_model": RA_FILE_NAME,
            "max_ra_um": problem.limits["Ra"],
            "depth_mm": [plan.depth_mm],
            **_tool(problem),
        },
        "adaptive": {
            "feed_exponent": _feed_exponent(problem, plan),
            "signal_lag_ms": _short(30_000 / plan.speed_rpm),
        },
    }


def _scenario(problem: Problem, plan: CuttingPlan, wear_trial: dict[str, float]) -> TomlTable:
    process: TomlTable = {"kind": "fitted", **_tool(problem), "ra_model": RA_FILE_NAME}
    forces = [name for name in _models(problem) if name.startswith("force")]
    process["force_models" if forces else "kienzle"] = forces or Kienzle().model_dump()
    air_mm, stretch_mm = (_short(plan.feed_mm_min / 60 * s) for s in (AIR_S, STRETCH_S))
    force = plan.predicted["force"]
    checks: list[TomlTable] = [
        {"metric": "ra_max_um", "max": problem.limits["Ra"]},
        {
            "metric": "steady_force_max_n",
            "max": force.limit or _short(FORCE_SHARE_WITHOUT_LIMIT * force.value),
        },
        {"metric": "settling_time_s", "at": "hard-spot", "max": 1.5},
        {"metric": "cycle_time_s", "max": DURATION_S},
        {"metric": "watchdog_trips", "max": 0},
    ]
    if problem.wear:
        limit_um = problem.limits["wear"]
        process["wear"] = {"wear_model": WEAR_FILE_NAME, **wear_trial, "limit_um": limit_um}
        # Either way, an edge must last for as long as a trial did.
        if trial_mm := wear_trial.get("measured_after_mm"):
            checks.append({"metric": "wear_um", "max": limit_um * 3 * stretch_mm / trial_mm})
        else:
            checks.append({"metric": "tool_life_min", "min": wear_trial["measured_after_s"] / 60})
    return {
        "format": 1,
        "name": "planned",
        "description": "The planned cut on the fitted plant, through a hard spot.",
        "duration_s": DURATION_S,
        "job": JOB_FILE_NAME,
        "machine": {
            "programmed_feed_mm_min": float(f"{plan.feed_mm_min:.9g}"),
            "servo": {"max_feed_mm_min": max(10_000, math.ceil(plan.feed_mm_min))},
            "spindle": {"speed_rpm": plan.speed_rpm},
            "process": process,
            "force_sensor": {"noise_pct": SENSOR_NOISE_PCT},
        },
        "workpiece": {
            "segments": [
                {"kind": "air", "length_mm": air_mm},
                {"kind": "constant", "length_mm": stretch_mm, "depth_mm": plan.depth_mm},
                {"kind": "hard_spot", "length_mm": stretch_mm, "hardness": HARDNESS}
                | {"name": "hard-spot"},
                {"kind": "constant", "length_mm": stretch_mm},
                {"kind": "air", "length_mm": air_mm},
            ]
        },
        "checks": checks,
    }
