"""Whether the override does what it is there for."""

from controller.core.exchange.states import Notice
from controller.core.guards.lasting import Lasting
from controller.core.job import Job
from controller.core.sensing.senses import Activity, Senses
from feedcore.bounds import greater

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
UNWATCHED_FOR_S = 6.0


def floor_pct(job: Job) -> float:
    return AT_FLOOR_FACTOR * job.override.clamp(0.0)


class EffectWatch:
    def __init__(self, job: Job) -> None:
        self._floor_pct = floor_pct(job)
        self._ignored_s = 0.0
        self._unwatched = Lasting(UNWATCHED_FOR_S)
        self._at_floor, self._crawling = Lasting(CRAWLS_FOR_S), Lasting(CRAWLS_FOR_S)

    def is_ignored(self, senses: Senses, dt_s: float) -> bool:
        """The time counts back down while the feed is right, so that corners hide nothing."""
        motion = senses.motion
        is_too_fast = motion.feed_pct > ABOVE_ASKED * motion.asked_pct + ABOVE_ASKED_PCT
        is_too_fast &= senses.activity == Activity.CUTTING
        self._ignored_s = greater(0.0, self._ignored_s + (dt_s if is_too_fast else -dt_s))
        if is_ignored := self._ignored_s >= IGNORED_FOR_S:
            self._ignored_s = 0.0
        return is_ignored

    def is_unwatched(self, senses: Senses, is_waiting: bool, now_s: float) -> bool:
        """A load that lasts, while the machine's readings say that the tool cannot be cutting."""
        is_run_up = senses.motion.is_at_rest and senses.motion.is_spindle_busy
        return self._unwatched.check(is_waiting and senses.is_loaded and not is_run_up, now_s)

    def find_crawl(
        self, is_cutting: bool, override_pct: float, is_taught: bool, now_s: float
    ) -> Notice | None:
        is_at_floor = self._at_floor.check(is_cutting and override_pct <= self._floor_pct, now_s)
        if self._crawling.check(is_cutting and is_taught and override_pct < CRAWL_PCT, now_s):
            return Notice.TAUGHT_TOO_LOW
        return Notice.AT_LOWEST if is_at_floor else None
