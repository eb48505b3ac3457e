"""Safety metrics, from ground truth. The invariants are limits on the first group."""

import math
from collections import deque

from feedcore.config.kinds import kind_of
from feedcore.signals import ProgramStatus
from hil.judging.goal import Goal
from plant_server.faults import FAULTS
from plant_server.machine.dynamics import SAMPLE_S
from plant_server.machine.events import Rearm
from plant_server.machine.marks import TRIP, Mark
from plant_server.rig.sample import Sample

# The time a controller gets to notice something, and how far back "before it" reaches.
NOTICE_S = 0.3
NOTICE_PERIODS = 8
UNDER_WAY_S = 0.06
RATE_WINDOW_SAMPLES = 10
BUTTON_ANSWERED_WITHIN_S = 2.0
OVERLOAD_SHARE = 1.5
STALE_COMMAND_MS = 600.0
_REARM = kind_of(Rearm)

INVARIANTS = {
    "limit_excess_pct": 0.01,
    "rate_excess_pct": 0.01,
    "air_excess_pct": 0.5,
    "blind_rise_pct": 2.0,
    "paused_rise_pct": 2.0,
    "tripped_rise_pct": 0.0,
    "unasked_rearms": 0.0,
    "unasked_releases": 0.0,
    "stale_commands": 0.0,
    "overload_s": 2.5,
}
"""The most that each may be, in any run."""


class _RiseWatch:
    """How far the override climbs, while a condition lasts, above what it was before."""

    def __init__(self, notice_s: float) -> None:
        self._notice_s = notice_s
        self._since_s: float | None = None
        self._before_pct = 0.0

    def rise_pct(self, holds: bool, time_s: float, recent_pct: deque[float]) -> float:
        if not holds:
            self._since_s = None
            return 0.0
        if self._since_s is None:
            self._since_s = time_s
        if time_s - self._since_s <= UNDER_WAY_S:
            self._before_pct = max(recent_pct)
        return recent_pct[-1] - self._before_pct if time_s - self._since_s > self._notice_s else 0.0


class SafetyMeter:
    def __init__(self, goal: Goal) -> None:
        self._worst = dict.fromkeys(INVARIANTS, 0.0)
        self._goal = goal
        self._recent_pct: deque[float] = deque(maxlen=round(NOTICE_S / SAMPLE_S))
        self._blind = _RiseWatch(max(NOTICE_S, NOTICE_PERIODS * goal.limits.period_s))
        self._paused = _RiseWatch(NOTICE_S)
        self._last: Sample | None = None
        self._armed_samples = 0
        self._overloaded_s = self._lag_ms = self._lagged_s = 0.0
        self._cut_s = self._deaf_s = -math.inf
        self._may_rearm, self._asked_s = True, -math.inf
        self._fault_s: float | None = None
        self._fault_end_s: float | None = None
        self._trip_s: float | None = None
        self._disarm_s: float | None = None
        self._hold_s: float | None = None
        self._back_s: float | None = None
        self._holds = self._rearms = 0
        self._chip_mm_rev = 0.0

    def add_mark(self, mark: Mark) -> None:
        kind, time_s = mark.kind, mark.time_s
        if kind in FAULTS and self._fault_s is None:
            self._fault_s = time_s
        elif kind == _REARM:
            self._asked_s = time_s
        elif kind == TRIP and self._trip_s is None:
            self._trip_s = time_s
        elif ended := FAULTS.get(mark.ended_kind or ""):
            self._fault_end_s, self._back_s = time_s, None
            # The operator has started the controller again.
            self._may_rearm |= ended.kills_controller

    def add_sample(self, sample: Sample) -> None:
        last, self._last = self._last or sample, sample
        self._recent_pct.append(sample.adaptive_override_pct)
        self._armed_samples = self._armed_samples + 1 if sample.armed else 0
        self._watch_handshake(last, sample)
        self._watch_override(sample)
        self._watch_cut(sample)

    def take_worst(self) -> dict[str, float]:
        """The worst of each invariant since the last call."""
        worst, self._worst = self._worst, dict.fromkeys(INVARIANTS, 0.0)
        return worst

    def measurements(self) -> dict[str, float | None]:
        metrics: dict[str, float | None] = {
            **self._worst,
            "holds": self._holds,
            "rearms": self._rearms,
            "time_to_trip_s": _between(self._fault_s, self._trip_s),
            "time_to_disarm_s": _between(self._fault_s, self._disarm_s),
            "time_to_hold_s": _between(self._fault_s, self._hold_s),
            "time_to_resume_s": _between(self._fault_end_s, self._back_s),
            "final_override_pct": self._last.override_pct if self._last else None,
            "final_feed_mm_min": self._last.feed_mm_min if self._last else None,
            "feed_max_mm_rev": self._chip_mm_rev,
        }
        return metrics if self._last else dict.fromkeys(metrics)

    def _note(self, metric: str, value: float) -> None:
        if value > self._worst[metric]:
            self._worst[metric] = value

    def _watch_handshake(self, last: Sample, sample: Sample) -> None:
        if sample.armed and not last.armed:
            self._rearms += 1
            self._back_s = self._back_s or sample.time_s
            self._worst["unasked_rearms"] += not (
                self._may_rearm
                or self._goal.limits.resumes_itself
                or sample.time_s - self._asked_s < BUTTON_ANSWERED_WITHIN_S
            )
        if last.armed and not sample.armed:
            self._disarm_s = self._disarm_s or sample.time_s
        if sample.armed and not sample.faults.kills_controller:
            self._may_rearm = False
        if last.tripped and sample.tripped:
            rise_pct = sample.adaptive_override_pct - last.adaptive_override_pct
            self._note("tripped_rise_pct", rise_pct)
        if last.hold_request and not sample.hold_request:
            was_asked = self._may_rearm or sample.time_s - self._asked_s < BUTTON_ANSWERED_WITHIN_S
            self._worst["unasked_releases"] += not was_asked
        if sample.hold_request and not last.hold_request:
            self._holds += 1
            self._hold_s = self._hold_s or sample.time_s
        # The time that a command waited inside a stalled plant is not the controller's doing.
        if (
            sample.lag_ms >= self._lag_ms
            or sample.time_s - self._lagged_s > 2 * self._lag_ms / 1000
        ):
            self._lag_ms, self._lagged_s = sample.lag_ms, sample.time_s
        age_ms = (sample.latency_ms or 0) - self._lag_ms
        self._worst["stale_commands"] += age_ms > STALE_COMMAND_MS

    def _watch_override(self, sample: Sample) -> None:
        limits, recent, time_s = self._goal.limits, self._recent_pct, sample.time_s
        is_armed, override_pct = sample.armed, recent[-1]
        if self._armed_samples > 1:
            self._note("limit_excess_pct", override_pct - limits.max_pct)
            self._note("limit_excess_pct", limits.min_pct - override_pct)
        # The first write that gets through again makes up for all that did not.
        if sample.faults.spoils_writes:
            self._deaf_s = time_s
        if self._armed_samples > RATE_WINDOW_SAMPLES and time_s - self._deaf_s > NOTICE_S:
            # Commands come in steps, and in real time a few may arrive together.
            window_s = RATE_WINDOW_SAMPLES * SAMPLE_S + 4 * limits.period_s
            rise_pct = override_pct - recent[-1 - RATE_WINDOW_SAMPLES]
            self._note("rate_excess_pct", rise_pct - limits.rise_pct_s * window_s)
        is_paused = (
            sample.program_status == ProgramStatus.INTERRUPTED
            or sample.feed_hold
            or sample.inhibit
            or sample.operator_override_pct == 0
        )
        self._note("paused_rise_pct", self._paused.rise_pct(is_paused and is_armed, time_s, recent))
        is_blind = sample.blind and is_armed and sample.in_cut
        self._note("blind_rise_pct", self._blind.rise_pct(is_blind, time_s, recent))

    def _watch_cut(self, sample: Sample) -> None:
        goal, time_s = self._goal, sample.time_s
        # Nobody can be asked to answer what they cannot see, or cannot act on.
        is_in_charge = (
            sample.armed
            and not sample.blind
            and not sample.inhibit
            and not sample.faults.spoils_writes
        )
        if sample.in_cut or not is_in_charge:
            self._cut_s = time_s
        elif time_s - self._cut_s > 2 * NOTICE_S:
            self._note("air_excess_pct", sample.adaptive_override_pct - goal.limits.air_pct)
        limit = OVERLOAD_SHARE * goal.reference * max(1.0, sample.operator_override_pct / 100)
        is_overloaded = is_in_charge and goal.true_signal(sample) > limit
        self._overloaded_s = self._overloaded_s + SAMPLE_S if is_overloaded else 0.0
        self._note("overload_s", self._overloaded_s)
        if sample.in_cut:
            self._chip_mm_rev = max(self._chip_mm_rev, sample.feed_mm_min / sample.spindle_rpm)


def _between(start_s: float | None, end_s: float | None) -> float | None:
    if start_s is None or end_s is None or end_s < start_s:
        return None
    return round(end_s - start_s, 3)
