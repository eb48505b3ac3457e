"""Overload and breakage: the two reasons to hold the feed for the tool's sake."""

import math

from controller.core.exchange.states import Reason
from controller.core.guards.effect import floor_pct
from controller.core.guards.lasting import Lasting
from controller.core.job import Job
from controller.core.sensing.senses import Senses
from feedcore.bounds import greater
from feedcore.filters import lag_share

# The figures below are assumed. The level is the signal through this lag.
LEVEL_LAG_S = 0.1
# A cut is calm once the level has been within this share of itself through a longer lag, this long.
CALM_SHARE = 0.3
CALM_LAG_S = 0.25
CALM_FOR_S = 0.15
# A slow servo is still braking while the feed is this many times above the lowest, and below what
# it was through that longer lag.
BRAKING_SHARE = 1.15
# Collapsed: signal < COLLAPSED_SHARE × gain × feed^n, with the gain of the calm cut before.
COLLAPSED_SHARE = 0.3
# The feed must then go on evenly for this long. A tool that leaves a shoulder stops or turns.
COLLAPSED_FOR_S = 0.15
# Against spikes: it takes two samples in a row at a period of 20 ms, and three at 10 ms.
CONFIRM_S = 0.015
# At a longer period, a whole surge may show in a single sample.
SURGE_IS_ONE_SAMPLE_ABOVE_S = 0.03


class ToolWatch:
    def __init__(self, job: Job) -> None:
        guards = job.guards
        self.has_surged = False
        """A fall of the signal just now may be a broken tool rather than the end of the cut."""
        self._floor_pct = floor_pct(job)
        self._exponent = job.adaptive.feed_exponent
        self._overload = guards.overload_pct / 100 * job.reference
        self._surge = guards.surge_pct / 100 * job.reference
        self._breakage = (guards.breakage_pct or math.inf) / 100 * job.reference
        self._window_s = guards.collapse_within_ms / 1000
        self._overloaded = Lasting(guards.overload_ms / 1000)
        is_slow = job.control.period_ms / 1000 > SURGE_IS_ONE_SAMPLE_ABOVE_S
        self._surging, self._beyond = Lasting(0 if is_slow else CONFIRM_S), Lasting(CONFIRM_S)
        self._calm, self._collapsed = Lasting(CALM_FOR_S), Lasting(COLLAPSED_FOR_S)
        self._level = self._slow_level = self._calm_gain = self._slow_pct = self._fed_s = 0.0
        self._surged_s = self._calm_s = -math.inf

    @property
    def is_overloaded(self) -> bool:
        return self._level > self._overload

    def pause(self) -> None:
        """With the feed held or taken over, the signal says nothing about the tool."""
        self._overloaded.restart()
        self._beyond.restart()
        self.forget_surge()

    def forget_surge(self) -> None:
        self._surged_s = self._calm_s = -math.inf
        self._collapsed.restart()
        self.has_surged = False

    def find_danger(
        self, signal: float, senses: Senses, override_pct: float, now_s: float, dt_s: float
    ) -> Reason | None:
        # A force is a force even in a rapid, but a spindle's load may be its own.
        is_spindles = senses.is_load and (senses.motion.is_spindle_busy or not senses.is_feeding)
        if self._beyond.check(signal > self._breakage and not is_spindles, now_s):
            return Reason.BREAKAGE
        if not senses.even_s or senses.ripple.has_swung(now_s):
            self.forget_surge()
        if is_spindles or not senses.is_feeding:
            return None
        self._fed_s += dt_s
        signal = greater(signal, 0.0)
        self._level += (signal - self._level) * lag_share(dt_s, LEVEL_LAG_S)
        approach = lag_share(dt_s, CALM_LAG_S)
        self._slow_level += (signal - self._slow_level) * approach
        self._slow_pct += (senses.motion.made_pct - self._slow_pct) * approach
        if self._is_past_braking(senses, override_pct):
            return Reason.OVERLOAD
        return Reason.BREAKAGE if self._has_collapsed(signal, senses, now_s) else None

    def _is_past_braking(self, senses: Senses, override_pct: float) -> bool:
        is_too_high = self._level - senses.zero.excess > self._overload
        # By the time fed, which a stop neither adds to nor ends.
        lasts = self._overloaded.check(is_too_high and override_pct <= self._floor_pct, self._fed_s)
        made_pct = senses.motion.made_pct
        is_braking = BRAKING_SHARE * self._floor_pct < made_pct < self._slow_pct / BRAKING_SHARE
        return lasts and not is_braking

    def _has_collapsed(self, signal: float, senses: Senses, now_s: float) -> bool:
        follows_calm = now_s - self._calm_s < self._window_s
        if self._surging.check(signal > self._surge, now_s) and follows_calm:
            self._surged_s = now_s
        is_low = signal < COLLAPSED_SHARE * self._calm_gain * self._drive(senses)
        # A collapse that began within the window keeps it open.
        self.has_surged = now_s - self._surged_s < self._window_s or (self.has_surged and is_low)
        return self._collapsed.check(self.has_surged and is_low, now_s)

    def note_cutting(self, is_cutting: bool, senses: Senses, now_s: float) -> None:
        """A surge counts only out of a calm cut: entering a deep one is none, nor is a run-up."""
        is_calm = is_cutting and abs(self._level - self._slow_level) < CALM_SHARE * self._level
        if self._calm.check(is_calm, now_s) and not (self.has_surged or self.is_overloaded):
            self._calm_gain, self._calm_s = self._level / self._drive(senses), now_s

    def _drive(self, senses: Senses) -> float:
        return math.pow(greater(senses.motion.feed_pct, 1.0), self._exponent)
