"""What the supervisor takes from the load map. Without [learn], nothing."""

import math

from controller.core.exchange.reading import Reading
from controller.core.exchange.states import Notice, Reason
from controller.core.guards.lasting import Lasting
from controller.core.job import Job
from controller.core.learning.learner import Learner
from controller.core.learning.load_map import LoadMap
from controller.core.learning.seam import Known, Proposal
from controller.core.sensing.senses import Activity, Senses
from feedcore.bounds import greater, lesser

# Assumed. A doubt this long is a fault, which may have begun before it showed.
DOUBT_SPOILS_AFTER_S = 0.1
# Assumed. Too short a lag hides a brief load, and most load meters are this slow.
METER_LAG_S = 0.25
LONGEST_OVER_LIKELY = 1.25


class Foresight:
    def __init__(self, job: Job, maps: tuple[LoadMap, ...], *, is_obeyed: bool) -> None:
        self.learner = Learner(job, maps) if job.learn else None
        self.is_steering = bool(job.learn) and not job.law.is_baseline
        self.ceiling_pct = math.inf
        self.air_pct = self._unseen_air_pct = job.air_pct
        self.notice: Notice | None = None
        self.must_hold = False
        self._drop_below = -math.inf
        self._seen_air_pct, self._is_obeyed = job.seen_air_pct, is_obeyed
        self._holds = self.is_steering and job.learn and job.learn.missing_tool == "hold"
        self._doubting = Lasting(DOUBT_SPOILS_AFTER_S)

    def update(
        self,
        reading: Reading,
        senses: Senses,
        doubt: Reason | None,
        is_tripped: bool,
        reference: float,
        now_s: float,
    ) -> None:
        if not self.learner:
            return
        # To a camera, air is an empty picture.
        is_faulty = senses.is_feeding and doubt not in (None, Reason.EMPTY)
        is_hidden = senses.activity == Activity.SPINNING_UP
        lag_s, longest_lag_s = _sample_lags_s(senses)
        known = Known(
            signal=None if doubt or is_hidden else senses.sample,
            is_rapid=senses.motion.is_rapid or reading.inhibit,
            is_spoilt=self._doubting.check(is_faulty, now_s) or is_tripped,
            reference=reference,
            air=senses.engagement.threshold,
            signal_lag_s=lag_s,
            servo_lag_s=senses.dynamics.servo_lag_s,
            is_obeyed=self._is_obeyed,
            longest_signal_lag_s=longest_lag_s,
            is_rippling=senses.ripple.is_rippling,
        )
        proposal = self.learner.step(reading, known, now_s)
        self.notice = proposal.notice
        if self.is_steering:
            self._take(proposal, reference)

    def is_as_before(self, signal: float) -> bool:
        """The signal has fallen away, as it did here on earlier parts: a shoulder, no breakage."""
        return signal < self._drop_below

    def _take(self, proposal: Proposal, reference: float) -> None:
        self.ceiling_pct = proposal.most_pct
        self._drop_below = reference if proposal.expects_drop else -math.inf
        self.air_pct = self._seen_air_pct if proposal.is_sure else self._unseen_air_pct
        self.must_hold = bool(self._holds and proposal.is_tool_missing)


def _sample_lags_s(senses: Senses) -> tuple[float, float]:
    """The likely and the longest, less what the mean over a ripple adds."""
    dynamics, of_mean_s = senses.dynamics, senses.ripple.lag_s
    longest_s = dynamics.longest_signal_lag_s - of_mean_s
    meter_s = lesser(METER_LAG_S, longest_s / LONGEST_OVER_LIKELY) if senses.is_load else 0.0
    return greater(dynamics.signal_lag_s - of_mean_s, meter_s), longest_s
