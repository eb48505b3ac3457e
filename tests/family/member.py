"""A member of the family: a healthy program, its machine, and the job that a shop would write.

It is a function of its seed alone. Every figure is assumed, and every force synthetic.
"""

import math
import random
from dataclasses import dataclass

from controller.core.job import Job
from controller.machine_profile.profile import BUILT_IN_PROFILES, load_profile
from feedcore.config import merge_tables, validate
from hil.stand.setup import Scenario, Setup, for_the_bench
from tests.family import milling, turning
from tests.family.cut import log_uniform
from tests.family.fixed_feed import FixedFeed, run_fixed_feed

KINDS = {kind.__name__.replace("_", "-"): kind for kind in milling.KINDS + turning.KINDS}
SEEDS = range(8 * len(KINDS))
SERVO_LAG_MS, SIGNAL_LAG_MS = 130, 50
TRUE_LOADS = {"peak": "true_peak_force_n", "meter": "true_cutting_load_pct"}
_TRIAL_KW = 5.0


def kind_of(seed):
    return list(KINDS)[seed % len(KINDS)]


@dataclass(frozen=True)
class Member:
    seed: int
    sensor: str
    scenario: Scenario
    control: dict
    min_pct: float
    unmapped: tuple[str, ...]
    """The signals that its profile lacks."""
    fixed: FixedFeed

    @property
    def kind(self):
        return kind_of(self.seed)

    @property
    def reference(self):
        return self.control["setpoint"]

    @property
    def true_load(self):
        """The field of a sample that the signal stands for."""
        return TRUE_LOADS.get(self.sensor, "true_force_n")

    def setup(self, max_pct):
        override = {"min_pct": self.min_pct, "max_pct": max_pct}
        job = Job.model_validate({"control": self.control, "override": override})
        profile = for_the_bench(load_profile(BUILT_IN_PROFILES / "bench.toml", job))
        signals = profile.signals.model_copy(update=dict.fromkeys(self.unmapped))
        return Setup(self.scenario, job, profile.model_copy(update={"signals": signals}))


def make_member(seed, folder, *, peak_share=None, **shape):
    """`folder` takes its program, and keeps its run at fixed feed for the next time.

    For a variant, `peak_share` sets fixed feed's peak, and `shape` goes to its kind."""
    cut = KINDS[kind_of(seed)](random.Random(f"{seed}/cut"), **shape)
    draw = random.Random(f"{seed}/shop")
    sensor, drawn_share = draw.choice(cut.sensors), draw.uniform(0.5, 1.6)
    peak_share = peak_share or drawn_share
    program = folder / f"{seed}.nc"
    if not program.is_file() or program.read_text() != cut.text:
        program.write_text(cut.text)
    tables = _scenario_tables(seed, cut, program.name, draw)

    def scenario(**machine):
        return validate(Scenario, merge_tables(tables, {"machine": machine}), folder / "family")

    def fixed_feed(**machine):
        return run_fixed_feed(scenario(**machine), TRUE_LOADS.get(sensor, "true_force_n"), folder)

    spindle = _Spindle(cut, draw)
    drive = spindle.table(_TRIAL_KW)
    if sensor == "meter":
        reference = draw.randint(40, 80)
        trial = fixed_feed(spindle=drive)
        drive = spindle.table(spindle.rated_kw_for(trial, peak_share * reference))
    fixed = fixed_feed(spindle=drive, **_over_turn(sensor))
    if sensor == "meter":
        control = {"signal": "spindle_load", "engage_above": math.ceil(spindle.top_idle_pct) + 4}
    else:
        reference = round(fixed.peak / peak_share)
        control = {"signal": "force"}
        if draw.random() < 0.5:
            control["engage_above"] = round(reference * draw.uniform(0.08, 0.15), 1)
    control |= {"setpoint": reference, "period_ms": draw.choice((10, 20, 20, 20, 50, 100))}
    shares = {"inhibit": 0.5, "spindle_speed": 0.15, "program_status": 0.15}
    unmapped = tuple(name for name, share in shares.items() if draw.random() < share)
    shown = _sensor_table(sensor, cut, reference, fixed.time_s[-1], draw)
    whole = scenario(spindle=drive, **shown)
    return Member(seed, sensor, whole, control, draw.choice((10, 20)), unmapped, fixed)


def _scenario_tables(seed, cut, file_name, draw):
    program = {"file": file_name, "control": "fanuc", "lathe": cut.is_lathe, "inches": False}
    motion = {
        "accel_mm_s2": draw.choice((500, 1000, 3000)),
        "rapid_mm_min": draw.choice((10_000, 15_000, 30_000)),
        "tool_change_s": draw.choice((0.5, 1.0)),
    }
    return {
        "name": f"{kind_of(seed)}-{seed}",
        "seed": seed,
        "job": "job.toml",
        "checks": [{"metric": "healthy_holds", "max": 0}],
        "workpiece": {"program": program | {"stock": cut.stock, "tools": cut.tools}},
        "machine": {
            "servo": {"lag_ms": round(SERVO_LAG_MS * _lag_factor(draw))},
            "motion": motion | cut.motion,
            "process": {"kind": "mechanistic", "material": cut.material},
        },
    }


def _lag_factor(draw):
    """From half to five, with one in ten at each end."""
    return min(5.0, max(0.5, log_uniform(draw, 0.375, 6.67)))


def _over_turn(sensor):
    return {} if sensor == "meter" else {"force_sensor": {"over_turn": sensor}}


def _sensor_table(sensor, cut, reference, duration_s, draw):
    lag_ms = SIGNAL_LAG_MS * _lag_factor(draw)
    table = {"noise_pct": draw.choice((0, 1, 3, 5, 10))}
    if cut.flaw == "offset":
        # A meter reads high while the spindle is cold, and never less than nothing.
        sign = 1 if sensor == "meter" else draw.choice((-1, 1))
        table["offset"] = sign * reference * draw.uniform(0.15, 0.3)
    if cut.flaw == "drift":
        sign = 1 if sensor == "meter" else draw.choice((-1, 1))
        table["drift_per_s"] = sign * reference * draw.uniform(0.2, 0.3) / duration_s
    if sensor == "meter":
        return {"load_sensor": table | {"filter_ms": draw.choice((lag_ms, 250)), "resolution": 1}}
    if sensor != "raw":
        # Taking a whole turn is itself a lag of half a turn.
        lag_ms = max(0.0, lag_ms - 30_000 / cut.top_rpm)
    elif not cut.is_lathe or draw.random() < 0.5:
        lag_ms = 0.0  # A filter would hide the teeth.
    if cut.flaw == "silent":
        lag_ms = draw.choice((0.0, lag_ms))
    elif table["noise_pct"]:
        table["noise_floor"] = reference * draw.choice((0, 0.003, 0.01))
    table |= {"filter_ms": lag_ms, "over_turn": sensor, "resolution": reference / 500}
    return {"force_sensor": table}


class _Spindle:
    """It takes 0.3 to 2 s to reach the program's top speed, whatever its power."""

    def __init__(self, cut, draw):
        self._top_rpm, self._base_rpm = cut.top_rpm, 500 if cut.is_lathe else 1500
        self._idle_pct = draw.uniform(1, 5)
        self._idle_pct_per_rpm = draw.uniform(0.5, 1.2) * (2 if cut.is_lathe else 0.5) / 1000
        self._run_up_s, self._run_up_pct = draw.uniform(0.3, 2), draw.choice((120, 150, 200))
        self.top_idle_pct = self._idle_at(cut.top_rpm)

    def _idle_at(self, rpm):
        return self._idle_pct + self._idle_pct_per_rpm * rpm

    def table(self, rated_kw):
        top, base = (rpm * math.tau / 60 for rpm in (self._top_rpm, self._base_rpm))
        joules_per_kg_m2 = base * top if top < base else (base**2 + top**2) / 2
        return {
            "rated_power_kw": rated_kw,
            "base_speed_rpm": self._base_rpm,
            "inertia_kg_m2": 10 * rated_kw * self._run_up_pct * self._run_up_s / joules_per_kg_m2,
            "run_up_load_pct": self._run_up_pct,
            "idle_load_pct": self._idle_pct,
            "idle_pct_per_1000_rpm": 1000 * self._idle_pct_per_rpm,
        }

    def rated_kw_for(self, trial, peak_pct):
        idle_pct = self._idle_at(trial.rpm)
        return float((_TRIAL_KW * (trial.load - idle_pct) / (peak_pct - idle_pct)).max())
