"""The override does not wind up while it has no effect."""

from feedcore.signals import ProgramStatus
from hil.judging.goal import Goal
from hil.judging.invariants.base import NOTICE_S, Invariant, RiseWatch
from plant_server.rig.sample import Sample


class PausedRise(Invariant):
    metric = "paused_rise_pct"
    title = "Override rise while held, stopped or inhibited"
    most = 2.0

    def __init__(self, goal: Goal) -> None:
        self._sees_inhibit = goal.limits.sees_inhibit
        self._watch = RiseWatch(NOTICE_S)

    def measure(self, last: Sample, sample: Sample) -> float:
        is_paused = (
            sample.program_status == ProgramStatus.INTERRUPTED
            or sample.feed_hold
            or (sample.inhibit and self._sees_inhibit)
            or sample.operator_override_pct == 0
        )
        return self._watch.rise_pct(is_paused, sample)
