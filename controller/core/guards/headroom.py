"""Feed above the programmed one must be earned, and is given up at once.

Feedback cannot answer a load before it strikes. So the cut must have been light and steady for a
while, and the signal must rise with the feed, which that of an offset in air does not.
"""

import math

from controller.core.job import Job
from controller.core.sensing.senses import Senses
from feedcore.bounds import greater, lesser
from feedcore.filters import lag_share

# The figures below are assumed.
# After the job's earn_ms, the ceiling doubles in each further earn_ms times this.
DOUBLES_IN_WAITS = 1.2
# A light stretch within a heavier cut, such as a slot that is crossed, waits this much longer.
LIGHTER_WAITS = 1.7
# A load that struck within this time outlasts the next stretch of the same length, up to a most.
STRIKES_WITHIN_S = 1.0
STRUCK_SHARE = 1.05
MOST_WAITS = 5.0
FORGETS_S_PER_S = 0.1
# The feed may go this far unanswered. Beyond, the signal must show this share of the rise due.
PROBE_PCT = 108.0
ANSWER_SHARE = 0.2
NOISE_SIGMAS = 1.0
BASE_LAG_S = 0.4
ANSWER_LAG_S = 0.15
ANSWER_WITHIN_S = 0.6
# A coarse signal may miss a small rise, so the second try starts from below.
STARTS_PCT = (100.0, 85.0)
MOST_LEAD = 2.0
LEAD_PER_S = 8.0
# The law wants more if it is this near to the ceiling, and less if it is this far below.
NEAR_PCT = 3.0
FAR_PCT = 12.0


class Headroom:
    def __init__(self, job: Job, *, is_obeyed: bool) -> None:
        self._earn_s = job.override.earn_ms / 1000
        self.ceiling_pct = self._earned_pct = 100.0 if self._earn_s else math.inf
        self._exponent, self._struck = job.adaptive.feed_exponent, STRUCK_SHARE * job.reference
        self._needs_answer = is_obeyed
        self._wait_s, self._warned_s = self._earn_s, 0.0
        self._light_s = self._lost_s = self._lost_ago_s = self._stuck_s = 0.0
        self._level = self._base_level = self._base_pct = self._best_pct = 0.0
        self._tries, self._is_braking = 0, False

    @property
    def is_unanswered(self) -> bool:
        return self._tries == len(STARTS_PCT)

    def update(self, senses: Senses, is_watched: bool, override_pct: float, dt_s: float) -> None:
        if not self._earn_s:
            return
        self._remember(senses, dt_s)
        is_light = override_pct >= lesser(self._earned_pct, 100.0) - FAR_PCT
        if not (is_watched and is_light and senses.is_steady):
            if self._earned_pct > 100:
                self._lost_s, self._lost_ago_s = self._light_s, 0.0
                self._is_braking = senses.load.has_risen
            self._start_over(tries=0)
        elif self._light_s < greater(self._wait_s, self._warned_s) and self._earned_pct <= 100:
            self._wait(senses, override_pct, dt_s)
        elif not self.is_unanswered:
            self._rise(senses, override_pct, dt_s)
        self.ceiling_pct = self._earned_pct - self._lead_pct(senses)

    def _lead_pct(self, senses: Senses) -> float:
        """The longer a servo takes to give the feed up before a rising load, the less it gets."""
        over_pct = senses.motion.made_pct - PROBE_PCT
        self._is_braking &= over_pct > 0 and senses.even_s > 0
        return over_pct * min(MOST_LEAD, LEAD_PER_S * self._lost_ago_s) if self._is_braking else 0.0

    def _remember(self, senses: Senses, dt_s: float) -> None:
        if not senses.engagement.in_cut:
            self._wait_s = self._earn_s
        elif senses.load.has_fallen:
            self._wait_s = LIGHTER_WAITS * self._earn_s
        self._level += (senses.load.level - self._level) * lag_share(dt_s, ANSWER_LAG_S)
        self._lost_ago_s += dt_s
        self._warned_s = greater(0.0, self._warned_s - FORGETS_S_PER_S * dt_s)
        if self._lost_ago_s < STRIKES_WITHIN_S and senses.load.level > self._struck:
            lost_s = lesser(self._lost_s, MOST_WAITS * self._earn_s)
            self._warned_s = greater(self._warned_s, lost_s)

    def _start_over(self, tries: int) -> None:
        self._tries, self._light_s, self._stuck_s, self._best_pct = tries, 0.0, 0.0, 0.0
        self._earned_pct = 100.0 if self.is_unanswered else STARTS_PCT[tries]

    def _wait(self, senses: Senses, override_pct: float, dt_s: float) -> None:
        approach = lag_share(dt_s, BASE_LAG_S) if self._light_s else 1.0
        self._base_level += (senses.load.level - self._base_level) * approach
        self._base_pct += (override_pct - self._base_pct) * approach
        self._light_s += dt_s if override_pct > self._earned_pct - NEAR_PCT else 0.0

    def _rise(self, senses: Senses, override_pct: float, dt_s: float) -> None:
        load, dynamics = senses.load, senses.dynamics
        self._light_s += dt_s
        doublings = lesser(1.0, dt_s / DOUBLES_IN_WAITS / self._earn_s)
        earned_pct = greater(100.0, self._earned_pct) * 2**doublings
        answer = self._level / self._base_level - 1 - NOISE_SIGMAS * load.noise
        due_pct = self._base_pct * (1 + answer / (ANSWER_SHARE * self._exponent))
        vouched_pct = greater(PROBE_PCT, due_pct) if self._needs_answer else math.inf
        self._earned_pct = min(earned_pct, vouched_pct, greater(override_pct, 100.0) + FAR_PCT)
        if self._earned_pct > self._best_pct + NEAR_PCT:
            self._best_pct, self._stuck_s = self._earned_pct, 0.0
        elif lesser(override_pct, senses.motion.made_pct + NEAR_PCT) >= vouched_pct:
            self._stuck_s += dt_s
        if self._stuck_s > ANSWER_WITHIN_S + dynamics.longest_signal_lag_s + dynamics.servo_lag_s:
            self._start_over(self._tries + 1)
