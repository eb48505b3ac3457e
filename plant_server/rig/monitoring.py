"""What the plant tells Prometheus. No ground truth: these need no role."""

import time
from collections.abc import Callable, Iterator

from feedcore.process.monitoring import Exported, Monitored
from plant_server.rig.rig import Rig

STALLED_AFTER_S = 1.0


def monitor_plant(rig: Rig, origin_s: Callable[[], float]) -> Monitored:
    def behind_s() -> float:
        return time.monotonic() - origin_s() - rig.sample_ms / 1000

    def figures() -> Iterator[Exported]:
        sample = rig.sample
        yield Exported("armed", "1 while the machine follows a controller", sample.armed)
        yield Exported("tripped", "1 while the watchdog is tripped", sample.tripped)
        yield Exported("override_ratio", "Feed override in effect", sample.override_pct / 100)
        yield Exported("sample_age_seconds", "Age of the latest sample", behind_s())
        yield Exported("late_ticks_total", "Samples a whole period late", sample.late_ticks)

    return Monitored(figures, lambda: "stalled" if behind_s() > STALLED_AFTER_S else None)
