"""When a run is over, the same for both runners."""

from feedcore.signals import ProgramStatus
from plant_server.rig.sample import Sample

INTERRUPTED = "the run was interrupted"
_STOPPED = ProgramStatus.STOPPED


class RunEnd:
    """A run ends with its last part, or with the first that takes longer than `duration_s`."""

    def __init__(self, duration_s: float, parts: int) -> None:
        self._duration_s, self._parts = duration_s, parts
        self._part: int | None = None
        self._start_s = 0.0

    def is_reached(self, sample: Sample) -> bool:
        if sample.part != self._part:
            self._part, self._start_s = sample.part, sample.time_s
        if sample.program_status == _STOPPED:
            return (sample.part or 1) >= self._parts
        return sample.time_s - self._start_s >= self._duration_s
