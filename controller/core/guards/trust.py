"""Whether the signal can be believed."""

import math

from controller.core.exchange.reading import Reading
from controller.core.exchange.states import WRITE_REASONS, Reason
from controller.core.guards.repeats import Pace, RepeatWatch
from controller.core.job import Job
from controller.core.sensing.senses import Senses

# Assumed. An offset can take air a little below zero, but not this share of the reference.
LEAST_PLAUSIBLE_SHARE = -0.5


class Trust:
    def __init__(self, job: Job, *, is_obeyed: bool) -> None:
        self.ceiling_pct = math.inf
        """Whenever the signal stands still or is in doubt, this goes back to the override at the
        last sample known to be live. The rise made on that sample is taken back too, as it may
        have been spoilt already."""
        self.repeats = RepeatWatch(job, may_probe=is_obeyed)
        self._stale_s = job.guards.stale_ms / 1000
        self._lowest = LEAST_PLAUSIBLE_SHARE * job.reference
        self._highest = job.guards.plausible_pct / 100 * job.reference
        self._frames = Pace()
        self._live_pct, self._is_live = math.inf, False

    def find_doubt(
        self, reading: Reading, senses: Senses, override_pct: float, now_s: float
    ) -> Reason | None:
        doubt = self._examine(reading, senses, override_pct >= self.ceiling_pct, now_s)
        if doubt:
            self._live_pct = min(self._live_pct, override_pct)
        elif self._is_live:
            self._live_pct = override_pct
        leeway = math.inf if reading.chips else self.repeats.leeway
        self.ceiling_pct = self._live_pct * (1.0 if doubt else leeway)
        return doubt

    def _examine(
        self, reading: Reading, senses: Senses, is_held_back: bool, now_s: float
    ) -> Reason | None:
        signal, chips = reading.signal, reading.chips
        if chips:
            self._is_live = self._frames.note(chips.frame, now_s)
            if self._frames.quiet_s > self._stale_s:
                return Reason.STALE
        if signal is None or reading.unusable or not math.isfinite(signal):
            return (chips and chips.not_measurable) or Reason.UNUSABLE
        if reading.round_trip_s > self._stale_s:
            return Reason.STALE
        if signal > self._highest:
            return Reason.TOO_HIGH
        if signal < self._lowest or not math.isfinite(reading.feed_pct or 0.0):
            return Reason.IMPLAUSIBLE
        if not chips:
            doubt = self.repeats.find_doubt(signal, reading.stamp_s, senses, is_held_back, now_s)
            self._is_live = self.repeats.is_live
            if doubt:
                return doubt
        return WRITE_REASONS[reading.write_problem] if reading.write_problem else None
