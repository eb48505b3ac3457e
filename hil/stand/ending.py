"""When a run is over, the same for both runners."""

from feedcore.signals import ProgramStatus
from plant_server.rig.sample import Sample

INTERRUPTED = "the run was interrupted"
HELD_FOR_GOOD_S = 60.0
_STOPPED = ProgramStatus.STOPPED


class RunEnd:
    """A run ends with its last part, or with the first that takes longer than `duration_s`.

    Where nobody can lift a feed hold, it also ends once one has stood for HELD_FOR_GOOD_S.
    """

    def __init__(self, duration_s: float, parts: int, *, may_rearm: bool = True) -> None:
        self._may_rearm, self._free_s = may_rearm, 0.0
        self._duration_s, self._parts = duration_s, parts
        self._part: int | None = None
        self._start_s = 0.0

    def is_reached(self, sample: Sample) -> bool:
        if sample.part != self._part:
            self._part, self._start_s = sample.part, sample.time_s
        if sample.program_status == _STOPPED:
            return (sample.part or 1) >= self._parts
        if self._may_rearm or not sample.hold_request:
            self._free_s = sample.time_s
        is_held_for_good = sample.time_s - self._free_s >= HELD_FOR_GOOD_S
        return is_held_for_good or sample.time_s - self._start_s >= self._duration_s
