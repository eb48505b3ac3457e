"""Decides from the signal whether the tool is in the material."""

import math

from controller.core.job import Job
from feedcore.bounds import greater, lesser
from feedcore.filters import lag_share

# The figures below are assumed.
# Slower than any servo we expect, so that a feed still on its way up does not look throttled.
SETTLED_OVERRIDE_LAG_S = 0.3
# With less of the feed than this, a quiet signal says nothing at all.
LEAST_FEED_SHARE = 0.1
# Collapsing: signal < COLLAPSE_SHARE × the signal through RECENT_LAG_S, and for a while after.
RECENT_LAG_S = 0.1
COLLAPSE_SHARE = 0.7
COLLAPSE_LASTS_S = 0.06
_TIME_SLACK_S = 1e-6


class Engagement:
    def __init__(self, job: Job) -> None:
        self.in_cut: bool | None = None
        """None until the signal has shown one or the other for long enough."""
        self.is_loaded = False
        """The latest sample is above the threshold."""
        self.is_collapsing = False
        """The signal has just fallen steeply, as it does when the tool leaves the cut."""
        self.threshold = self._stated = job.engage_above
        self._reference = job.reference
        self._engage_s, self._release_s = (
            job.control.engage_ms / 1000,
            job.control.release_ms / 1000,
        )
        self._evidence: bool | None = None
        self._evidence_since_s = 0.0
        self._collapsed_s = -math.inf
        self._recent_signal = self._idle = self._turn_s = 0.0
        self._settled_pct = math.inf

    def expect(self, idle: float, turn_s: float) -> None:
        """Air reads `idle`, and a cut may be interrupted for most of a turn."""
        self._idle, self._turn_s = idle, turn_s
        self.threshold = greater(self._stated, idle + self._stated / 2)

    def pause(self) -> None:
        """The signal says nothing: what was known stays, but evidence restarts."""
        self._evidence = None

    def leave(self) -> None:
        self.in_cut = self.is_loaded = False

    def update(
        self, signal: float, feed_pct: float, override_pct: float, now_s: float, dt_s: float
    ) -> None:
        self.is_loaded = signal > self.threshold
        # Above the reference, a steep fall is our own braking.
        if signal < lesser(self._reference, COLLAPSE_SHARE * self._recent_signal):
            self._collapsed_s = now_s
        self.is_collapsing = now_s - self._collapsed_s < COLLAPSE_LASTS_S
        self._recent_signal += (signal - self._recent_signal) * lag_share(dt_s, RECENT_LAG_S)
        settled_pct = lesser(self._settled_pct, override_pct)
        approach = lag_share(dt_s, SETTLED_OVERRIDE_LAG_S)
        self._settled_pct = settled_pct + (override_pct - settled_pct) * approach
        # Air: signal ≤ threshold × actual feed / feed asked for. A cut's signal falls with its
        # feed, and taking a slowed cut for air would raise the feed with the tool buried.
        share = feed_pct / self._settled_pct
        is_air = share >= LEAST_FEED_SHARE
        is_air &= signal - self._idle <= (self.threshold - self._idle) * share
        evidence = True if self.is_loaded else False if is_air else None
        if evidence != self._evidence:
            self._evidence, self._evidence_since_s = evidence, now_s
        release_s = greater(self._release_s, self._turn_s if self.in_cut else 0.0)
        takes_s = self._engage_s if evidence else release_s
        if evidence is not None and now_s - self._evidence_since_s + _TIME_SLACK_S >= takes_s:
            self.in_cut = evidence
