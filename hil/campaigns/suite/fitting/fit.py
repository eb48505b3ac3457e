"""How deep and how long the cuts must be, for a job's authority and pace."""

import math
from pathlib import Path

from feedcore.config import merge_tables, validate
from feedcore.errors import InputError
from hil.campaigns.suite.fitting.machine import Table, ceiling_pct, standard_machine
from hil.campaigns.suite.fitting.subject import Subject
from hil.judging.goal import TRUE_FIELDS
from plant_server.scenarios.scenario import PlantScenario

# The figures below are assumed.
# The lightest cut needs this many times the feed of the heaviest, where the job allows it.
FULL_SPAN = 2.1
FAIR_SPAN = 1.35
# With less, no band could tell control from a constant override.
LEAST_AUTHORITY = 1.2
# Cuts stay this far inside the limits, so that a controller has room to correct.
MARGIN = 1.03
BAND_PCT = 10.0
LEAST_BAND_PCT = 4.0
# The default lags and four periods. A slower machine gets more time, up to MOST_PACE.
USUAL_RESPONSE_S = 0.28
MOST_PACE = 4.0
LONGEST_RISE_S = 15.0
# Of the job's earn_ms: the wait, and the rise after it.
EARNINGS = 2.0
_SOURCE = Path("the suite's machine")


class CutFit:
    def __init__(self, subject: Subject, feed_factor: float = 1.0) -> None:
        job, limits = subject.job, subject.job.override
        self.subject = subject
        self.machine = standard_machine(subject)
        self.machine["programmed_feed_mm_min"] *= feed_factor
        self.floor_pct = limits.clamp(0.0)
        self.ceiling_pct = ceiling_pct(job, self.machine)
        self.top_pct = limits.clamp(self.ceiling_pct)
        if self.top_pct < LEAST_AUTHORITY * self.floor_pct:
            raise InputError(
                f"{subject.paths['job']}: override: the feed can move only from "
                f"{self.floor_pct:.4g} to {self.top_pct:.4g} %, which the suite cannot tell from "
                f"no control; expected a top of at least {LEAST_AUTHORITY:g} times min_pct"
            )
        lowest_pct = MARGIN * self.floor_pct
        self.light_pct = min(self.top_pct, max(100.0, FAIR_SPAN * lowest_pct * MARGIN)) / MARGIN
        self.heavy_pct = max(lowest_pct, self.light_pct / FULL_SPAN)
        span = math.log(self.light_pct / self.heavy_pct) / math.log(FULL_SPAN)
        self.band_pct = max(LEAST_BAND_PCT, round(BAND_PCT * span, 1))
        self.pace = min(MOST_PACE, max(1.0, round(self._response_s() / USUAL_RESPONSE_S, 2)))
        self._steady: dict[tuple[float, float], float] = {}

    def need_pct(self, level: float) -> float:
        """The override that a cut needs, from the lightest (0) to the heaviest (1)."""
        return self.light_pct * math.pow(self.heavy_pct / self.light_pct, level)

    def rise_s(self, from_pct: float, to_pct: float) -> float:
        rise_pct = max(0.0, to_pct - from_pct)
        return min(LONGEST_RISE_S, rise_pct / self.subject.job.override.rise_pct_s)

    def earn_s(self, to_pct: float) -> float:
        """The time that a light cut gets, to earn this override."""
        earn_s = self.subject.job.override.earn_ms / 1000
        return min(LONGEST_RISE_S, EARNINGS * earn_s) if to_pct > 100 else 0.0

    def depth_mm(self, override_pct: float, signal: float) -> float:
        """At which cutting adds this much to the signal, at this override."""
        depth_mm = 1.0
        for _ in range(30):
            ratio = signal / max(1e-9 * signal, self.signal(depth_mm, override_pct))
            if abs(ratio - 1) < 0.002:
                break
            depth_mm = min(1000.0, float(f"{depth_mm * ratio:.5g}"))
        return depth_mm

    def signal(self, depth_mm: float, override_pct: float) -> float:
        """What a steady cut adds to the signal."""
        if (key := (depth_mm, override_pct)) not in self._steady:
            self._steady[key] = self._measure(depth_mm, override_pct)
        return self._steady[key]

    def _measure(self, depth_mm: float, override_pct: float) -> float:
        at_once: Table = {
            "programmed_feed_mm_min": self.machine["programmed_feed_mm_min"] * override_pct / 100,
            "servo": {"lag_ms": 1, "dead_time_ms": 0, "max_accel_mm_s2": 1e9},
            "spindle": {"idle_load_pct": 0.0},
            "process": {"lag_rev": 0.0}
            if "lag_rev" in self.machine["process"]
            else {"filter_rad_s": 400.0},
        }
        tables = {
            "name": "steady",
            "machine": merge_tables(self.machine, at_once),
            "workpiece": {"segments": [{"kind": "step", "depth_mm": depth_mm, "for_s": 1.0}]},
        }
        machine = validate(PlantScenario, tables, _SOURCE).build_machine()
        machine.start()
        machine.step(60)
        return float(getattr(machine.sample(), TRUE_FIELDS[self.subject.job.control.quantity]))

    def _response_s(self) -> float:
        job, servo = self.subject.job, self.machine["servo"]
        lags_ms = servo.get("lag_ms", 130.0) + servo.get("dead_time_ms", 20.0)
        lags_ms += job.adaptive.signal_lag_ms + job.adaptive.signal_delay_ms
        return float(lags_ms + 4 * job.control.period_ms) / 1000
