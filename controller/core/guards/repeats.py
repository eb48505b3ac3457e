"""Tells a signal that is stuck from one that is merely steady.

Clean or coarse signals repeat themselves, and many servers stamp a value only when it changes. So
a repeat counts only against what the signal has shown so far: noise, regular stamps, or an answer
to the feed.
"""

import math

from controller.core.exchange.states import Reason
from controller.core.job import Job
from controller.core.sensing.senses import Senses
from feedcore.bounds import greater, lesser

# The figures below are assumed.
# interval += (min(gap, LONGEST_GAP_INTERVALS × interval) − interval) / INTERVAL_AVERAGE_SAMPLES
# The cap keeps one outage from passing for the usual pace.
FIRST_INTERVAL_S = 0.1
LONGEST_GAP_INTERVALS = 3
INTERVAL_AVERAGE_SAMPLES = 5
# A noisy signal that repeats for this many intervals loses the rise that it made; then is frozen.
OVERDUE_INTERVALS = 1.5
STUCK_INTERVALS = 5.0
# Noisiness is the share of recent changes that reverse the one before. White noise reverses two in
# three, and a smooth signal none.
NOISY_ABOVE = 0.25
NOISINESS_AVERAGE_CHANGES = 25
# A change of less than this share of the usual one, and of the signal in a second, is a repeat.
CREEP_SHARE = 0.1
CREEP_PER_S = 0.4
# A reversal counts if it is larger than a flicker of two digits, and than the feed explains:
# signal ∝ feed^n gives Δsignal ≈ n × signal × Δfeed / feed, and a job's n is at most 2.
FLICKER_DIGITS = 2.5
ROUNDING_SHARE = 1e-6
MOST_FEED_EXPONENT = 2
# Where the edge's own force and the idle load make most of the signal.
LEAST_FEED_EXPONENT = 0.25
# The smallest change seen is taken for the last digit once there have been more than this many.
DIGIT_KNOWN_AFTER_CHANGES = 3
# A value that flickers and returns between two reads is restamped too, but not this often in a row.
REGULAR_AFTER_RESTAMPS = 5
# A clean signal must answer a change of feed this large within this time and its lags.
PROBE_SHARE = 0.1
ANSWER_WITHIN_S = 0.4
MOST_PROBE_SHARE = 0.4
PROBE_MARGIN = 1.5
# Until it does, the feed may rise by what moves a digit, or by this share. Then it is probed down.
LEAST_RISE_SHARE = 0.015
# Through its lag a signal keeps 1/e in one time constant, so no cut falls to this share in one.
DEAD_SHARE = 0.05
# Nor does a load meter fall this many times as far in one step as it has ever moved.
DEAD_OVER_LARGEST = 3.0


class Pace:
    """How long a value has stood, and how long it usually does."""

    def __init__(self) -> None:
        self.quiet_s = self.gap_s = 0.0
        self.interval_s = FIRST_INTERVAL_S
        self._value: object = None
        self._changed_s: float | None = None

    def note(self, value: object, now_s: float) -> bool:
        """True if it has changed."""
        if self._changed_s is not None:
            self.quiet_s = now_s - self._changed_s
            if value == self._value:
                return False
            self.gap_s = self.quiet_s
            gap_s = lesser(self.gap_s, LONGEST_GAP_INTERVALS * self.interval_s)
            self.interval_s += (gap_s - self.interval_s) / INTERVAL_AVERAGE_SAMPLES
        self._value, self._changed_s, self.quiet_s = value, now_s, 0.0
        return True

    def is_stuck(self, least_s: float) -> bool:
        return self.quiet_s > greater(least_s, STUCK_INTERVALS * self.interval_s)


class RepeatWatch:
    def __init__(self, job: Job, *, may_probe: bool) -> None:
        self.is_live = False
        """The last sample showed life, or had no need to."""
        self.leeway = math.inf
        """The override may be this many times that at the last live sample."""
        self._may_probe = may_probe
        self._stale_s = job.guards.stale_ms / 1000
        self._lag_s = job.adaptive.signal_lag_ms / 1000
        self._threshold = job.engage_above
        self._values, self._stamps = Pace(), Pace()
        self._stamps_are_regular = self._is_air_noisy = self._has_seen_air = False
        self._restamps = self._changes = 0
        self._air_rests_at: float | None = None
        self._signal = self._move = self._feed_pct = self._noisiness = 0.0
        self._resolution = math.inf
        self._usual_move, self._sample = 0.0, (0.0, 0.0)
        self._largest_move = 0.0
        self._asked_s = self._held_back_s = math.inf
        self._doubt: Reason | None = None
        self._must_prove_itself = self._is_paused = self._has_stuck = False

    def ask_for_proof(self) -> None:
        """The tool may be in a cut that nobody was watching: no rise until the signal moves."""
        self._must_prove_itself = self._is_paused = True
        self.leeway = 1.0

    def forget_noise(self) -> None:
        """Out of the cut a healthy signal may be still, unless air has shown otherwise."""
        self._usual_move = 0.0
        if not self._is_air_noisy:
            self._noisiness = 0.0

    def note_air(self, *, is_sure: bool) -> None:
        """Where it `is_sure`, a signal that stands is what air reads, unless air was noisy."""
        self._has_seen_air = True
        if is_sure and self._air_rests_at is None and not (self._is_air_noisy or self._has_stuck):
            self._doubt = None
        if not self._doubt and self._values.quiet_s > (0.0 if is_sure else self._stale_s):
            self._air_rests_at = None if self._is_air_noisy else self._signal
        self._is_air_noisy |= self._is_noisy() and self._air_rests_at is None
        if is_sure and self._signal == self._air_rests_at:
            self._doubt, self._must_prove_itself = None, False

    def find_doubt(
        self, signal: float, stamp_s: float | None, senses: Senses, is_held_back: bool, now_s: float
    ) -> Reason | None:
        values, stamps = self._values, self._stamps
        self._threshold = senses.engagement.threshold + senses.zero.offset
        is_new_stamp = stamps.note(stamp_s, now_s)
        self.is_live = values.note(
            self._signal if self._only_creeps(signal, now_s) else signal, now_s
        )
        if self.is_live:
            self._note_change(signal, senses)
            self._restamps = 0
        else:
            self._restamps += is_new_stamp
            self._stamps_are_regular |= self._restamps >= REGULAR_AFTER_RESTAMPS
            self._note_repeat(senses, is_held_back, now_s)
        # What the override came to in a pause is where a probe starts from.
        self.is_live, self._is_paused = self.is_live or self._is_paused, False
        is_stamp_stuck = stamp_s is not None and stamps.is_stuck(self._stale_s)
        if is_stamp_stuck and (self._stamps_are_regular or self._doubt):
            return Reason.STALE
        return self._doubt

    def _is_noisy(self) -> bool:
        return self._noisiness > NOISY_ABOVE

    def _only_creeps(self, signal: float, now_s: float) -> bool:
        """A noisy signal that sticks may still drift, which is no sign of life."""
        (last, last_s), self._sample = self._sample, (signal, now_s)
        creep = lesser(CREEP_SHARE * self._usual_move, CREEP_PER_S * (now_s - last_s) * abs(signal))
        return self._is_noisy() and abs(signal - last) <= creep

    def _note_change(self, signal: float, senses: Senses) -> None:
        move, gap_s, feed_pct = signal - self._signal, self._values.gap_s, senses.motion.feed_pct
        has_died = self._signal > self._threshold and abs(signal) < DEAD_SHARE * self._signal
        # By the usual interval: one late sample must not excuse it.
        is_watched_closely = self._values.interval_s < self._lag_s
        is_unlike_air = self._has_seen_air and signal != self._air_rests_at
        is_slow_meter = senses.is_load and self._lag_s > 0
        is_too_steep = is_slow_meter and -move > DEAD_OVER_LARGEST * self._largest_move
        is_too_steep |= self._is_noisy() and is_watched_closely
        is_dead = has_died and (is_unlike_air or is_too_steep) and not senses.ripple.is_rippling
        if not (is_dead or self._doubt):
            self._largest_move = greater(self._largest_move, abs(move))
        self._doubt, self._changes = Reason.DEAD if is_dead else None, self._changes + 1
        self._resolution = lesser(self._resolution, abs(move) or math.inf)
        by_feed = (
            MOST_FEED_EXPONENT
            * abs(signal)
            * abs(feed_pct - self._feed_pct)
            / greater(feed_pct, 1.0)
        )
        is_noise = move * self._move < 0 and abs(move) > max(
            FLICKER_DIGITS * self._resolution, by_feed, ROUNDING_SHARE * abs(signal)
        )
        is_noise &= gap_s <= self._stale_s
        self._noisiness += (is_noise - self._noisiness) / NOISINESS_AVERAGE_CHANGES
        self._usual_move += (abs(move) - self._usual_move) / NOISINESS_AVERAGE_CHANGES
        self._signal, self._move, self._feed_pct = signal, move, feed_pct
        self._asked_s = self._held_back_s = math.inf
        self._has_stuck = False
        # The first sample of all has not moved.
        self._must_prove_itself &= self._changes == 1
        self.leeway = 1.0 if self._must_prove_itself else math.inf

    def _note_repeat(self, senses: Senses, is_held_back: bool, now_s: float) -> None:
        values = self._values
        if self._doubt:
            return
        if self._is_noisy() and self._signal != self._air_rests_at:
            if values.quiet_s > OVERDUE_INTERVALS * values.interval_s:
                self.leeway = 1.0
            if values.is_stuck(self._stale_s):
                self._doubt = Reason.FROZEN
                self._has_stuck = self._signal > self._threshold
        elif self._signal <= self._threshold:
            self.is_live = not self._must_prove_itself
            self.leeway = math.inf if self.is_live else 1.0
        elif senses.is_feeding:
            self._probe(senses, is_held_back, now_s)
        else:
            self._asked_s = self._held_back_s = math.inf

    def _probe(self, senses: Senses, is_held_back: bool, now_s: float) -> None:
        # A coarse signal needs a larger change to move by one digit.
        is_known = self._changes > DIGIT_KNOWN_AFTER_CHANGES
        digit_share = self._resolution / abs(self._signal or 1) if is_known else 0.0
        needed_share = lesser(MOST_PROBE_SHARE, digit_share / LEAST_FEED_EXPONENT)
        share = greater(PROBE_SHARE, needed_share)
        within_s = ANSWER_WITHIN_S + senses.dynamics.longest_signal_lag_s
        self._held_back_s = lesser(self._held_back_s, now_s) if is_held_back else math.inf
        self._must_prove_itself |= now_s - self._held_back_s > within_s
        if self._may_probe and self._values.quiet_s > self._stale_s:
            rise = greater(LEAST_RISE_SHARE, needed_share)
            self.leeway = 1 + (-PROBE_MARGIN * share if self._must_prove_itself else rise)
        if self._values.quiet_s <= self._stale_s:
            # The signal's last change answered an earlier feed than the one of that moment.
            self._feed_pct = senses.motion.feed_pct
        has_moved = abs(senses.motion.feed_pct - self._feed_pct) > share * self._feed_pct
        self._asked_s = lesser(self._asked_s, now_s) if has_moved else math.inf
        if now_s - self._asked_s > within_s:
            self._doubt = Reason.FROZEN
