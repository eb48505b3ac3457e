"""What the feed and the spindle are doing, whatever the signal says."""

import math

from controller.core.exchange.reading import Reading
from controller.core.job import Job
from feedcore.bounds import greater, lesser
from feedcore.filters import lag_share

# The figures below are assumed.
# At rest: below this share of the feed that was asked for.
REST_SHARE = 0.1
# Slowed: below this share of a feed that it had reached, and that was asked for ever since.
SLOWED_SHARE = 0.85
REACHED_LAG_S = 0.3
# A rapid: above the programmed feed times the first, and the job's highest times the second.
RAPID_OVER_PROGRAMMED = 1.6
RAPID_OVER_HIGHEST = 1.2
# One that is under load for longer is a cut, at a feed that is far too high or wrongly read.
LONGEST_LOADED_RAPID_S = 2.0
# No servo that we expect takes longer than this, or than twice its stated lag, to follow.
SLOWEST_SERVO_S = 0.8
# A programmed feed that changes faster than this follows an F word, and not the spindle.
WORD_SHARE = 0.03
WORD_SHARE_PER_S = 1.0
# The speed's change is taken against the speed through this lag. A heavy cut lets it droop.
SPEED_LAG_S = 0.3
SPEEDS_UP_SHARE = 0.025
SLOWS_DOWN_SHARE = 0.08
STANDS_BELOW_RPM = 15.0
# Against noise, the speed is smoothed first, and a slow spindle counts as this much faster.
SPEED_NOISE_LAG_S = 0.06
SLOW_RPM = 100.0


class Motion:
    def __init__(self, job: Job) -> None:
        self.is_at_rest = self.is_rapid = self.is_slowed = self.has_new_feed = False
        self.feed_pct = 100.0
        """Of the programmed feed; what was asked for, where the machine does not show it."""
        self.knob = self.speed = 1.0
        """Where the speed is not read, it is relative to that at the start of the move."""
        self.chip_feed = 0.0
        self.asked_pct = math.inf
        """The most that the overrides so far can explain, through the slowest servo."""
        self.speed_change = 0.0
        """As a share of the spindle's speed."""
        self.turn_s = 0.0
        """0 where the speed is not known."""
        self._rapid_factor = rapid_factor(job)
        self._servo_s = max(SLOWEST_SERVO_S, 2 * job.adaptive.servo_lag_ms / 1000)
        self._programmed = self._reached = self._asked = self._top = self._loaded_s = 0.0
        self._smooth_rpm, self._has_rpm = 0.0, False

    @property
    def is_spindle_busy(self) -> bool:
        return not -SLOWS_DOWN_SHARE < self.speed_change < SPEEDS_UP_SHARE

    @property
    def is_off_speed(self) -> bool:
        """The spindle is seen to stand, start or stop."""
        return self._has_rpm and (not self.turn_s or self.is_spindle_busy)

    @property
    def made_pct(self) -> float:
        """The override of ours that the feed has come to."""
        return self.feed_pct / (self.knob or 1.0)

    def update(
        self,
        reading: Reading,
        override_pct: float,
        dt_s: float,
        *,
        is_obeyed: bool,
        is_loaded: bool,
    ) -> None:
        """The override `is_obeyed` if the machine is meant to be following it."""
        programmed, actual = (
            sane(reading.programmed_feed_mm_min),
            sane(reading.actual_feed_mm_min),
        )
        speed = self._follow_spindle(sane(reading.spindle_rpm), programmed or 0.0, dt_s)
        self.knob = knob = sane(reading.knob) or 0.0
        if programmed is None or actual is None:
            self.is_at_rest = self.is_rapid = self.is_slowed = False
            self.feed_pct, self.asked_pct = override_pct * knob, math.inf
            self.chip_feed = self.feed_pct
            return
        asked, forget = programmed * knob * override_pct / 100, math.exp(-dt_s / self._servo_s)
        top = programmed * greater(1.0, knob) * self._rapid_factor
        self._top = top + greater(0.0, self._top - top) * forget
        if actual <= self._top:
            self._loaded_s = 0.0
        elif is_loaded:
            self._loaded_s += dt_s
        self.is_rapid = actual > self._top and self._loaded_s < LONGEST_LOADED_RAPID_S
        self.is_at_rest = actual <= REST_SHARE * asked
        before = self._asked if is_obeyed and not self.is_rapid else lesser(actual, top)
        self._asked = asked + greater(0.0, before - asked) * forget
        rise = greater(0.0, actual - self._reached) * lag_share(dt_s, REACHED_LAG_S)
        # A knob at zero is a stop like any other, from which the feed has to come back.
        self._reached = lesser(asked if knob else math.inf, self._reached + rise)
        self.is_slowed = actual < SLOWED_SHARE * self._reached
        self.chip_feed = actual / speed
        if programmed:
            self.feed_pct, self.asked_pct = (
                100 * actual / programmed,
                100 * self._asked / programmed,
            )

    def _follow_spindle(self, rpm: float | None, programmed: float, dt_s: float) -> float:
        """Gives the speed. Where it is not read, a feed per revolution tells how it changes."""
        before, self._programmed = self._programmed, programmed
        most = greater(WORD_SHARE, WORD_SHARE_PER_S * dt_s) * lesser(before, programmed)
        self.has_new_feed = abs(programmed - before) > most
        if rpm is None:
            growth = programmed / before if before and not self.has_new_feed else 1.0
            speed = 1.0 if self.is_at_rest or self.is_rapid else self.speed * growth
        else:
            speed = greater(rpm, STANDS_BELOW_RPM)
            before = self._smooth_rpm if self._has_rpm else rpm
            self._smooth_rpm = before + (rpm - before) * lag_share(dt_s, SPEED_NOISE_LAG_S)
            growth = (self._smooth_rpm + SLOW_RPM) / (before + SLOW_RPM)
        self.speed, self._has_rpm = speed, rpm is not None
        self.turn_s = 60 / rpm if rpm and rpm > STANDS_BELOW_RPM else 0.0
        change = self.speed_change * math.exp(-dt_s / SPEED_LAG_S) + math.log(growth)
        # Bounded, so that even a run-up from rest is soon forgotten.
        self.speed_change = lesser(2 * SPEEDS_UP_SHARE, greater(-2 * SLOWS_DOWN_SHARE, change))
        return speed


def rapid_factor(job: Job) -> float:
    """A feed above this many times the programmed one is taken for a rapid."""
    return max(RAPID_OVER_PROGRAMMED, RAPID_OVER_HIGHEST * job.override.max_pct / 100)


def sane(value: float | None) -> float | None:
    """None for what no machine can mean, and 0 for what is too small to divide by."""
    if value is None or not 0 <= value < 1e9:
        return None
    return value if value > 1e-9 else 0.0
