"""Whether the override does what it is there for."""

from controller.core.exchange.states import Notice
from controller.core.guards.lasting import Lasting
from controller.core.job import Job
from controller.core.sensing.senses import Activity, Senses

# The figures below are assumed.
# It has no effect if the feed stays above what was asked times this, plus these points.
ABOVE_ASKED = 1.25
ABOVE_ASKED_PCT = 3.0
IGNORED_FOR_S = 0.7
# An override up to this many times the lowest has no room left to brake.
AT_FLOOR_FACTOR = 1.02
# A reference that was taught by too light a cut slows the others to below this.
CRAWL_PCT = 35.0
CRAWLS_FOR_S = 1.5


def floor_pct(job: Job) -> float:
    return AT_FLOOR_FACTOR * job.override.clamp(0.0)


class EffectWatch:
    def __init__(self, job: Job) -> None:
        self._floor_pct = floor_pct(job)
        self._ignored = Lasting(IGNORED_FOR_S)
        self._at_floor, self._crawling = Lasting(CRAWLS_FOR_S), Lasting(CRAWLS_FOR_S)

    def is_ignored(self, senses: Senses, now_s: float) -> bool:
        motion = senses.motion
        is_too_fast = motion.feed_pct > ABOVE_ASKED * motion.asked_pct + ABOVE_ASKED_PCT
        return self._ignored.check(is_too_fast and senses.activity == Activity.CUTTING, now_s)

    def find_crawl(
        self, is_cutting: bool, override_pct: float, is_taught: bool, now_s: float
    ) -> Notice | None:
        is_at_floor = self._at_floor.check(is_cutting and override_pct <= self._floor_pct, now_s)
        if self._crawling.check(is_cutting and is_taught and override_pct < CRAWL_PCT, now_s):
            return Notice.TAUGHT_TOO_LOW
        return Notice.AT_LOWEST if is_at_floor else None
