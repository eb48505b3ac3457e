"""The override does not rise into a load that is plainly too high.

Whatever a controller has just read, such a command rests on something older.
"""

from functools import lru_cache

from hil.judging.goal import Goal
from hil.judging.invariants.base import Invariant, RiseWatch, notice_s, share_of_reference
from plant_server.faults import FAULTS
from plant_server.faults.base import SensorFault
from plant_server.rig.sample import Sample

TOO_HIGH_SHARE = 1.2


class OverloadRise(Invariant):
    metric = "overload_rise_pct"
    title = "Override rise while overloaded"
    most = 2.0

    def __init__(self, goal: Goal) -> None:
        self.goal = goal
        self._watch = RiseWatch(notice_s(goal))

    def measure(self, last: Sample, sample: Sample) -> float:
        can_see = not (sample.blind or _spoils_a_sensor(sample.faults.text))
        is_too_high = share_of_reference(self.goal, sample) > TOO_HIGH_SHARE
        has_effect = not sample.faults.spoils_writes
        return self._watch.rise_pct(can_see and has_effect and is_too_high, sample)


@lru_cache
def _spoils_a_sensor(kinds: str) -> bool:
    return any(issubclass(FAULTS.get(kind, object), SensorFault) for kind in kinds.split())
