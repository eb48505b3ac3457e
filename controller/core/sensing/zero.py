"""What the signal reads when nothing is being cut."""

import math

from controller.core.job import Job
from feedcore.bounds import greater, lesser
from feedcore.filters import lag_share

# The figures below are assumed, and the shares are of the reference.
MOST_SHARE = 0.5
# The signal is flat while it is this near to itself through two lags, for this long.
QUICK_LAG_S = 0.025
SLOW_LAG_S = 0.15
FLAT_SHARE = 0.02
FLAT_FOR_S = 0.04
# Rapids are short, so after a cut the slower lag is dragged along, at most this many times as far.
CATCH_UP_SHARES = 1.1


class Zero:
    """A zero that is too high hides load. So it rises only in sure air, and falls at any time."""

    def __init__(self, job: Job) -> None:
        self.offset = 0.0
        """To be taken off the signal."""
        self.idle = 0.0
        """What is left of air's reading after that."""
        # A load's setpoint includes what the spindle takes to turn.
        self._may_take_off = job.control.signal == "force"
        self._stated = job.control.engage_above or math.inf
        self._quick: float | None = None
        self._slow = self._flat_s = 0.0
        self.aim_at(job.reference)

    @property
    def excess(self) -> float:
        """By how much air reads more than the job says that it can."""
        return greater(0.0, self.idle - self._stated)

    @property
    def is_falling(self) -> bool:
        return self._quick is not None and self._quick < self._slow - self._flat

    def aim_at(self, reference: float) -> None:
        self.most, self._flat = MOST_SHARE * reference, FLAT_SHARE * reference

    def update(
        self, signal: float, dt_s: float, *, is_calm: bool, is_out: bool, is_sure: bool
    ) -> None:
        """`is_calm`: the spindle adds nothing to the signal. The tool `is_out` of the cut as far as
        we know, which `is_sure` after a rapid."""
        if self._quick is None:
            self._quick = self._slow = signal
        self._quick += (signal - self._quick) * lag_share(dt_s, QUICK_LAG_S)
        self._slow += (signal - self._slow) * lag_share(dt_s, SLOW_LAG_S)
        self._slow = lesser(self._slow, self._quick + CATCH_UP_SHARES * self._flat)
        is_flat = is_calm and abs(self._quick - self._slow) < self._flat
        self._flat_s = self._flat_s + dt_s if is_flat else 0.0
        # Only a flat signal is believed to be below nothing; a spike or a braking drive is not.
        least = -self.most if self._flat_s >= FLAT_FOR_S else lesser(self.offset, 0.0)
        air = greater(self._slow, least)
        if is_out and self._flat_s >= FLAT_FOR_S and air <= self.most:
            most_offset = air if is_sure and self._may_take_off else greater(self.offset, 0.0)
            self.offset = lesser(air, most_offset)
            self.idle = air - self.offset
        elif air <= self.offset + self.idle - self._flat:
            self.offset = lesser(self.offset, air)
            self.idle = air - self.offset
