"""Our law: estimate the process gain, solve for the feed, and lead the servo toward it.

    signal = lag(gain × feed^n)        n is feed_exponent, and feed^n is called the drive
    wanted feed = (reference / gain)^(1/n)

The gain comes from the signal and the *actual* feed, so the servo's delay lies outside the
estimate and cannot make the loop ring, and a limit on the override cannot wind anything up.
"""

import math
from typing import Annotated

from pydantic import Field

from controller.core.exchange.limits import Duration
from controller.core.exchange.reading import Chips, Reading
from controller.core.laws.base import Law, Task
from controller.core.laws.gain_estimator import GainEstimator
from feedcore.bounds import greater, lesser
from feedcore.config import Section
from feedcore.filters import Delay, lag_share

# The figures below are assumed, and were tuned on the bench's plants.
# A control that samples slowly repeats its values; one unchanged for this long is a new sample.
REPEAT_IS_NEW_AFTER_S = 0.12
# A frame's variance is taken as that of a usual sample × this / its number of chips.
USUAL_CHIPS_PER_FRAME = 6
# Of the reference; below it, noise is not taken to shrink with the signal.
SIGNAL_FLOOR_SHARE = 0.2
# Of the reference; keeps the solution finite.
LEAST_SIGNAL_SHARE = 0.01
# The most by which a falling ramp may lower the gain that is looked ahead to.
MOST_FALL_AHEAD_SHARE = 0.2
# Below this the cut says nothing about the gain.
LEAST_FEED_PCT = 0.5
MOST_FEED_PCT = 1e4
# doubt = CAUTION_SIGMAS × max(0, σ − SURE_SHARE × gain), with σ the gain's standard deviation.
SURE_SHARE = 0.03
CAUTION_SIGMAS = 1.5
SMOOTHING_S = 0.04
LARGE_MOVE_SHARE = 0.15
# Lead amplifies noise, so gaps this small get none.
LEAD_DEAD_BAND_SHARE = 0.02
# Nor does braking for a load that is only foreseen, as the signal may be quicker than we think.
LEAD_ABOVE_SHARE = 1.1
# On a servo faster than the job says, lead overshoots: harmless downward, an overload upward.
RISE_LEAD = 0.4
# A lead downward must be taken back at the job's rate of rise, within this many servo lags.
LEAD_RETURNS_WITHIN_LAGS = 2.0
# A long dead time looks like a slow servo, for which the lead would last too long.
MOST_SERVO_FACTOR = 2.0


class AdaptiveSpec(Section):
    feed_exponent: Annotated[float, Field(ge=0.2, le=2)] = 0.8
    signal_lag_ms: Duration = 50.0
    signal_delay_ms: Annotated[float, Field(ge=0, le=2000)] = 0.0
    servo_lag_ms: Annotated[float, Field(ge=1, le=10_000)] = 130.0
    dead_time_ms: Duration = 20.0
    lead: Annotated[float, Field(ge=0, le=10)] = 3.0


class AdaptiveLaw(Law[AdaptiveSpec]):
    name = "adaptive"
    table = AdaptiveSpec
    needs = ("actual_feed", "programmed_feed")

    def __init__(self, task: Task, table: AdaptiveSpec) -> None:
        self._spec = table
        self._reference = task.reference
        self._signal_delay_s = table.signal_delay_ms / 1000
        self._stated_servo_s = table.servo_lag_ms / 1000
        self._returns_pct = task.limits.rise_pct_s * LEAD_RETURNS_WITHIN_LAGS * self._stated_servo_s
        self._delay_s = table.dead_time_ms / 1000 + SMOOTHING_S + self._signal_delay_s
        self._rise_pct_s, self._period_s = task.limits.rise_pct_s, task.period_ms / 1000
        self._estimator = GainEstimator(SIGNAL_FLOOR_SHARE * task.reference)
        self.restart()

    @property
    def _servo_lag_s(self) -> float:
        return lesser(self.dynamics.servo_lag_s, MOST_SERVO_FACTOR * self._stated_servo_s)

    def restart(self) -> None:
        self._sample: tuple[float, float] | None = None
        self._feeds = Delay[float]()
        self._sample_s = self._cycle_s = 0.0
        self._drive = self._lagged_drive = self._expected_pct = self._target_pct = 0.0

    def propose(self, signal: float, reading: Reading, now_s: float, last_pct: float) -> float:
        feed, feed_pct = self.dynamics.chip_feed, reading.feed_pct
        is_sane = feed_pct is not None and LEAST_FEED_PCT <= feed_pct <= MOST_FEED_PCT
        if not (feed and feed_pct and is_sane and 0 < reading.knob < MOST_FEED_PCT):
            self.restart()
            return last_pct
        # A share of the programmed feed alone, so that the operator's knob multiplies it.
        pct_per_feed = feed_pct / feed
        if self.dynamics.is_slowed:
            self.restart()
            return self._roughly_pct(signal, pct_per_feed, last_pct)
        actual_pct, dt_s = feed_pct / reading.knob, greater(0.0, now_s - self._cycle_s)
        if self._sample is None:
            self._expected_pct, self._target_pct, dt_s = actual_pct, last_pct, 0.0
        self._expected_pct += (last_pct - self._expected_pct) * lag_share(dt_s, self._servo_lag_s)
        self._cycle_s = now_s
        self._observe(signal, reading.chips, self._feed_behind_signal(feed, now_s), now_s)
        self._follow(self._wanted_pct(signal, pct_per_feed), dt_s)
        wanted_pct = self._target_pct + self._lead_pct(self._target_pct, actual_pct)
        if wanted_pct >= last_pct:
            return wanted_pct
        # Braking beyond what the signal has shown is a guess, so it must be quick to take back.
        shown_pct = (
            self._feed_for(self._estimator.belief.s, self.dynamics.most_drive) * pct_per_feed
        )
        return greater(wanted_pct, lesser(last_pct, shown_pct - self._returns_pct))

    def _feed_for(self, signal: float, drive: float) -> float:
        """The feed that gives the reference, if this drive gave this signal."""
        share = greater(signal / self._reference, LEAST_SIGNAL_SHARE)
        return math.pow(drive / share, 1 / self._spec.feed_exponent)

    def _roughly_pct(self, signal: float, pct_per_feed: float, last_pct: float) -> float:
        """Around a corner the gain cannot be told: it moves only as far as every lag agrees."""
        dynamics = self.dynamics
        if signal > self._reference:
            return min(last_pct, self._feed_for(signal, dynamics.most_drive) * pct_per_feed)
        return max(last_pct, self._feed_for(signal, dynamics.least_drive) * pct_per_feed)

    def _wanted_pct(self, signal: float, pct_per_feed: float) -> float:
        def solve(gain: float) -> float:
            return self._feed_for(gain * self._drive, self._drive) * pct_per_feed

        # wanted = the present feed, clamped to [solve(gain + doubt), solve(gain − doubt)]: it moves
        # only as far as every likely gain agrees. Above the reference, the top is solve(gain).
        gain, doubt = self._gain_ahead()
        highest_pct = solve(gain if signal > self._reference else gain - doubt)
        # A signal that is later than we think has yet to show the last rise, and would lure more.
        shown = self._estimator.belief.s * (1 - SURE_SHARE)
        safe_pct = self._feed_for(shown, self.dynamics.least_drive) * pct_per_feed
        present_pct = lesser(self._expected_pct, self._target_pct)
        highest_pct = lesser(highest_pct, greater(safe_pct, present_pct))
        return lesser(highest_pct, greater(solve(gain + doubt), self._expected_pct))

    def _follow(self, wanted_pct: float, dt_s: float) -> None:
        """target += (wanted − target) × min(1, 1 − exp(−dt / SMOOTHING_S) + size⁴)

        `size` is the move over LARGE_MOVE_SHARE. So noise is smoothed, and a step passes at once.
        """
        wanted_pct = lesser(MOST_FEED_PCT, greater(LEAST_FEED_PCT, wanted_pct))
        size = (wanted_pct / self._target_pct - 1) / LARGE_MOVE_SHARE
        approach = lesser(1.0, lag_share(dt_s, SMOOTHING_S) + size**4)
        self._target_pct += (wanted_pct - self._target_pct) * approach

    def _feed_behind_signal(self, feed: float, now_s: float) -> float:
        """The feed as it was when the signal that arrives now was made."""
        then_s = now_s - self._signal_delay_s - self.dynamics.added_delay_s
        return self._feeds.as_at(then_s, feed, now_s)

    def _observe(self, signal: float, chips: Chips | None, feed: float, now_s: float) -> None:
        sample, dt_s = (signal, chips.frame if chips else feed), now_s - self._sample_s
        drive = math.pow(feed, self._spec.feed_exponent)
        if self._sample is None:
            self._estimator.start(signal, drive)
            self._lagged_drive = drive
        elif dt_s > 0 and (sample != self._sample or (not chips and dt_s >= REPEAT_IS_NEW_AFTER_S)):
            # A drive that ramps over x = dt / lag acts on the lag like a constant one, taken
            # 1 / (1 − exp(−x)) − 1 / x of the way along: 1/2 for a small x, 1 for a large one.
            lag_s = self.dynamics.signal_lag_s
            lags = dt_s / lag_s if lag_s else math.inf
            approach = -math.expm1(-lags)
            end_weight = 1 / approach - 1 / lags if lags > 1e-3 else 0.5
            mean_drive = self._drive + (drive - self._drive) * end_weight
            weight = len(chips.areas_mm2) / USUAL_CHIPS_PER_FRAME if chips else 1.0
            self._estimator.update(signal, mean_drive, math.exp(-lags), dt_s, weight)
            self._lagged_drive += (mean_drive - self._lagged_drive) * approach
        else:
            return
        self._sample, self._sample_s, self._drive = sample, now_s, drive

    def _gain_ahead(self) -> tuple[float, float]:
        """The gain to expect once the servo has followed, and how much higher it may be."""
        belief = self._estimator.belief
        doubt = greater(0.0, math.sqrt(greater(belief.gg, 0.0)) - SURE_SHARE * abs(belief.g))
        # signal / lagged drive is the gain that the signal has shown so far. The estimate leads it;
        # a lead downward would raise the feed, so it counts only up to SURE_SHARE.
        gain = greater(belief.g, belief.s / self._lagged_drive * (1 - SURE_SHARE))
        ahead = belief.r * (self._stated_servo_s + self._delay_s)
        return gain + greater(-MOST_FALL_AHEAD_SHARE * gain, ahead), CAUTION_SIGMAS * doubt

    def _lead_pct(self, target_pct: float, actual_pct: float) -> float:
        """Ask for more than the gap, to close it sooner than the servo's lag would.

        lead = factor × (gap between target and feed, less the dead band)

        The gap counts only as far as both the actual feed and a model of the servo show it. The
        model has no dead time, so the lead has died away before a late machine could ring.
        """
        # One period of it must not carry the feed past the target.
        lags = lesser(self._period_s / self._servo_lag_s, 9.0)
        lead = lesser(self._spec.lead, 1 / math.expm1(lags))
        band_pct = LEAD_DEAD_BAND_SHARE * target_pct
        too_fast_pct = lesser(actual_pct, self._expected_pct) - target_pct - band_pct
        too_slow_pct = target_pct - greater(actual_pct, self._expected_pct) - band_pct
        if too_fast_pct > 0 and self._estimator.belief.s <= LEAD_ABOVE_SHARE * self._reference:
            return 0.0
        if too_fast_pct > 0:
            most_pct = self._rise_pct_s * LEAD_RETURNS_WITHIN_LAGS * self._servo_lag_s
            return -lesser(lead * too_fast_pct, most_pct)
        return lesser(lead, RISE_LEAD) * greater(0.0, too_slow_pct)
