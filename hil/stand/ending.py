"""When a run is over, the same for both runners."""

from feedcore.recording.messages import Payload
from feedcore.signals import ProgramStatus

INTERRUPTED = "the run was interrupted"


def ends_run(sample: Payload, duration_s: float) -> bool:
    return bool(sample["program_status"] == ProgramStatus.STOPPED or sample["time_s"] >= duration_s)
