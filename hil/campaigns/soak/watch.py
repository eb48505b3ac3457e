"""Judges a soak as it goes, in constant memory."""

import math
from collections import Counter
from collections.abc import Callable

from pydantic import BaseModel

from feedcore.recording import messages
from feedcore.recording.messages import Body
from hil.campaigns.soak.evidence import AFTER_S, Evidence
from hil.campaigns.soak.resources import Growth, UsageReport
from hil.judging.catalog import METRICS
from hil.judging.checks import CheckResult
from hil.judging.goal import Goal
from hil.judging.safety import INVARIANTS, SafetyMeter
from hil.judging.statistics import Histogram, Tally
from plant_server.faults import FAULTS
from plant_server.machine.dynamics import SAMPLE_S
from plant_server.machine.marks import PART_END, TRIP, Mark
from plant_server.rig.rig import LATE_AFTER_MS
from plant_server.rig.sample import Sample

MAX_WARM_UP_S = 120.0
SETTLED_AFTER_S = 1.5
ONE_FAILURE_WITHIN_S = 10.0
MAX_FAILURES_LISTED = 100
# Assumed, but for the memory, which is the project's requirement.
MAX_GROWTH = {"memory_mb": ("Memory", 5.0, "MB"), "descriptors": ("Descriptor", 4.0, "")}
MAX_GROWTH["tasks"] = ("Task", 4.0, "")
MAX_SIGNAL_ERROR_PCT = 5.0
# The phase between the controller's cycle and the plant's samples alone is worth this much.
MAX_LATENCY_DRIFT_MS = 10.0
# In a soak the controller resumes by itself, so no arming is unasked.
LIMITS = {name: most for name, most in INVARIANTS.items() if name != "unasked_rearms"}
LIMITS["out_of_control_s"] = 10.0
_TITLES = {name: metric[:2] for name, metric in METRICS.items()}
_TITLES["out_of_control_s"] = ("Longest time without control or progress, faults aside", "s")


class Failure(BaseModel):
    time_s: float
    name: str
    last_fault: str | None
    recording: str | None


class SoakWatch:
    """Time counts from the plant's first message."""

    def __init__(
        self,
        goal: Goal,
        duration_s: float,
        evidence: Evidence,
        on_failure: Callable[[Failure], None],
    ) -> None:
        self.time_s = 0.0
        self.duration_s = self._ends_s = duration_s
        self.faults: Counter[str] = Counter()
        self.counts = Counter(parts=0, trips=0, holds=0, clients_killed=0)
        self.failures: list[Failure] = []
        self.growth: dict[str, Growth] = {}
        self.late_pct = Tally()
        self.sample: Sample | None = None
        self._goal, self._evidence, self._on_failure = goal, evidence, on_failure
        self._safety = SafetyMeter(goal)
        self._worst = dict.fromkeys(LIMITS, 0.0)
        self._failed_s = dict.fromkeys(LIMITS, -math.inf)
        self._origin_s: float | None = None
        self._marked_s = self._out_of_control_s = self._checked_s = 0.0
        self._last_fault: str | None = None
        self._error_pct = Tally()
        self._early_ms, self._late_ms = Histogram(), Histogram()

    @property
    def is_over(self) -> bool:
        return self.time_s >= self._ends_s

    def take(self, topic: str, time_s: float, payload: Body) -> None:
        if topic == messages.PLANT:
            self._origin_s = time_s if self._origin_s is None else self._origin_s
            self.time_s = time_s - self._origin_s
            self._add_sample(payload)
        elif topic == messages.MARK:
            self._add_mark(payload)
        elif topic == messages.CONTROLLER_FAILURE:
            self.note_failure(payload["text"])
            # Nothing ends the hold that follows.
            self._ends_s = min(self._ends_s, self.time_s + AFTER_S)
        self._evidence.add(topic, self.time_s, payload)

    def add_usage(self, process: str, reading: UsageReport | None) -> None:
        """Also call it without a reading, so that a process that never gives one fails."""
        growth = self.growth.setdefault(process, Growth(min(MAX_WARM_UP_S, self.duration_s / 3)))
        if reading:
            growth.add(self.time_s, reading)

    def note_failure(self, name: str) -> None:
        if len(self.failures) < MAX_FAILURES_LISTED:
            failure = Failure(
                time_s=round(self.time_s, 2),
                name=name,
                last_fault=self._last_fault,
                recording=self._evidence.keep_around(self.time_s),
            )
            self.failures.append(failure)
            self._on_failure(failure)

    def checks(self) -> list[CheckResult]:
        checks = [_check(n, *_TITLES[n], self._worst[n], most) for n, most in LIMITS.items()]
        is_program = self.sample is not None and self.sample.program_line is not None
        title = (
            f"Mean {'excess' if is_program else 'error'} of the controlled signal between faults"
        )
        checks.append(
            _check("signal_error_pct", title, "%", self._error_pct.mean, MAX_SIGNAL_ERROR_PCT)
        )
        early_ms, late_ms = self._early_ms.percentile(50), self._late_ms.percentile(50)
        drift_ms = None if early_ms is None or late_ms is None else late_ms - early_ms
        title = "Median loop latency, last third less first"
        checks.append(_check("latency_drift_ms", title, "ms", drift_ms, MAX_LATENCY_DRIFT_MS))
        for process, growth in self.growth.items():
            for field, (what, most, unit) in MAX_GROWTH.items():
                value = growth.most and getattr(growth.most, field)
                name = f"{what} growth of the {process}"
                checks.append(_check(f"{process}_growth_{field}", name, unit, value, most))
        return checks

    def _add_mark(self, mark: Mark) -> None:
        kind = mark.kind
        self._safety.add_mark(mark)
        self._marked_s = self.time_s
        self.counts["parts"] += kind == PART_END
        self.counts["trips"] += kind == TRIP
        if kind in FAULTS:
            self.faults[kind] += 1
            self._last_fault = kind

    def _add_sample(self, sample: Sample) -> None:
        time_s, last, self.sample = self.time_s, self.sample or sample, sample
        self._safety.add_sample(sample)
        self.late_pct.add(100 * (sample.lag_ms > LATE_AFTER_MS))
        self.counts["holds"] += sample.hold_request and not last.hold_request
        if sample.armed and not sample.feed_hold:
            self._out_of_control_s = 0.0
        elif not sample.faults:
            self._out_of_control_s += SAMPLE_S
        is_plain = not (sample.faults or sample.feed_hold or sample.inhibit)
        if not is_plain or not sample.armed or sample.operator_override_pct != 100:
            self._marked_s = time_s
        elif time_s - self._marked_s > SETTLED_AFTER_S and sample.in_cut:
            error_pct = 100 * (self._goal.load_share(sample) - 1)
            # Much of a program is too light to reach the reference at any allowed feed.
            is_program = sample.program_line is not None
            self._error_pct.add(max(error_pct, 0.0) if is_program else abs(error_pct))
        if is_plain and sample.latency_ms is not None and not 1 < 3 * time_s / self.duration_s < 2:
            is_early = time_s < self.duration_s / 2
            (self._early_ms if is_early else self._late_ms).add(sample.latency_ms)
        if time_s - self._checked_s >= 0.1:
            self.check_limits()

    def check_limits(self) -> None:
        """Never by the wall clock, or a repeated soak would fail at other times."""
        time_s = self._checked_s = self.time_s
        found = self._safety.take_worst() | {"out_of_control_s": self._out_of_control_s}
        for name, most in LIMITS.items():
            self._worst[name] = max(self._worst[name], found[name])
            if found[name] <= most:
                continue
            is_new = time_s - self._failed_s[name] > ONE_FAILURE_WITHIN_S
            self._failed_s[name] = time_s
            if is_new:
                self.note_failure(_TITLES[name][0])


def _check(metric: str, name: str, unit: str, value: float | None, most: float) -> CheckResult:
    passed = value is not None and value <= most
    return CheckResult(
        name=name, metric=metric, at=None, min=None, max=most, unit=unit, value=value, passed=passed
    )
