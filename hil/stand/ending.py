"""When a run is over, the same for both runners."""

from feedcore.signals import ProgramStatus
from plant_server.rig.sample import Sample

INTERRUPTED = "the run was interrupted"


def ends_run(sample: Sample, duration_s: float) -> bool:
    return sample.program_status == ProgramStatus.STOPPED or sample.time_s >= duration_s
