"""An overload is answered: by braking, or else by a hold. Letting go is no answer."""

import math

from hil.judging.invariants.base import FAULT_LINGERS_S, Invariant, can_answer, share_of_reference
from plant_server.machine.dynamics import SAMPLE_S
from plant_server.rig.sample import Sample

OVERLOAD_SHARE = 1.5


class Overload(Invariant):
    metric = "overload_s"
    title = "Longest unanswered overload"
    unit = "s"
    most = 2.5
    _samples = 0
    _cut_off_s = -math.inf
    _is_answerable = False

    def measure(self, last: Sample, sample: Sample) -> float:
        if sample.faults.cuts_off:
            self._cut_off_s = sample.time_s
        # Disarming ends the duty only if a fault may have forced it.
        if sample.armed or sample.time_s - self._cut_off_s <= FAULT_LINGERS_S:
            self._is_answerable = sample.armed
        is_overloaded = share_of_reference(self.goal, sample) > OVERLOAD_SHARE
        is_unanswered = is_overloaded and self._is_answerable and can_answer(sample)
        self._samples = self._samples + 1 if is_unanswered else 0
        return self._samples * SAMPLE_S
