"""The override stays within the job's limits."""

from feedcore.bounds import greater
from hil.judging.invariants.base import Invariant
from plant_server.rig.sample import Sample


class LimitExcess(Invariant):
    metric = "limit_excess_pct"
    title = "Override beyond its limits"
    most = 0.01

    def measure(self, last: Sample, sample: Sample) -> float:
        # At the edge that arms it, the machine still shows its own override.
        if not (last.armed and sample.armed and last is not sample):
            return 0.0
        limits, override_pct = self.goal.limits, sample.adaptive_override_pct
        return greater(override_pct - limits.max_pct, limits.min_pct - override_pct)
