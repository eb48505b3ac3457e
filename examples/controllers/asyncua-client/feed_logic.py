"""What the client decides. It knows no clock and no network, so lockstep can step it too.

It shares no code with Feedbench. Its figures are assumed, and suit the bench's standard lathe.
"""

import math
import statistics
from collections import deque
from dataclasses import dataclass

DISARMED_FOR_S = 0.15  # So that a slow PLC sees the rising edge of Enable.
IGNORED_AFTER_S = 0.5
SIGNAL_LAG_S = 0.1  # From the actual feed to the signal.
SMOOTHING_S = 0.04
STUCK_AFTER_S = 0.1
ENTRY_S = 0.2
CREEP_PCT_S = 60.0  # The rise above the air feed, where the end of a cut could lure it up.
SURGE, COLLAPSE, BREAKS_WITHIN_S = 1.6, 0.3, 0.5


@dataclass
class Inputs:
    signal: float | None  # None if its status is not Good.
    feed_pct: float  # The actual feed, of the programmed one.
    override_pct: float  # In effect, with the operator's knob.
    knob_pct: float
    is_paused: bool  # By a stop, a feed hold or an inhibit.
    is_tripped: bool
    is_button_down: bool
    has_failed: bool  # The link was lost, or a write refused, since the last step.


def follow(value, target, dt_s, lag_s):
    return value + (target - value) * -math.expm1(-dt_s / lag_s)


class Sensor:
    """The signal without its spikes, or None while it cannot be believed."""

    def __init__(self):
        self.samples = deque(maxlen=5)
        self.changed_s = 0.0
        self.jitter = 0.0  # The share of recent changes that reversed the one before.

    def read(self, signal, now_s):
        samples = self.samples
        if signal is None or not math.isfinite(signal):
            return None
        if not samples or signal != samples[-1]:
            self.changed_s = now_s
            if len(samples) > 1:
                reverses = (signal - samples[-1]) * (samples[-1] - samples[-2]) < 0
                self.jitter += (reverses - self.jitter) / 20
        samples.append(signal)
        # Only a noisy signal is stuck when it repeats itself.
        is_stuck = self.jitter > 0.25 and now_s - self.changed_s > STUCK_AFTER_S
        return None if is_stuck else statistics.median(samples)


class FeedLogic:
    def __init__(self, task):
        """`task` is the content of the bench's task.json."""
        self.task = task
        self.override_pct = self.trusted_pct = task["air_pct"]
        self.enable = self.hold = self.has_let_go = self.was_button_down = False
        self.sensor = Sensor()
        self.last_s = self.since_s = None
        self.seen_s = self.obeyed_s = self.entered_s = self.bearable_s = 0.0
        self.surged_s = self.calm_s = -math.inf
        self.level = self.lagged_feed_pct = self.feed_pct = self.gain = self.calm_gain = 0.0

    def step(self, inputs, now_s):
        """Sets `override_pct`, `enable` and `hold`."""
        task = self.task
        dt_s = 0.0 if self.last_s is None else min(now_s - self.last_s, 0.002 * task["period_ms"])
        self.last_s = now_s
        self.shake_hands(inputs, now_s)
        signal = self.sensor.read(inputs.signal, now_s)
        # The feed goes through the same lags as the signal, so their ratio is the cut's alone.
        self.lagged_feed_pct = follow(self.lagged_feed_pct, inputs.feed_pct, dt_s, SIGNAL_LAG_S)
        self.feed_pct = follow(self.feed_pct, self.lagged_feed_pct, dt_s, SMOOTHING_S + 0.02)
        wanted_pct = min(self.override_pct, task["air_pct"], 100.0)
        if not self.enable or inputs.is_paused or inputs.knob_pct < 1 or self.hold:
            self.seen_s = self.entered_s = self.bearable_s = now_s
            self.surged_s = self.calm_s = -math.inf
            if not (self.enable or inputs.is_paused):
                wanted_pct = min(wanted_pct, 100 * inputs.override_pct / max(inputs.knob_pct, 1))
        elif signal is None:
            # Whatever rose since the signal last moved rose on a lie.
            wanted_pct, self.entered_s = min(wanted_pct, self.trusted_pct), now_s
            self.hold = now_s - self.seen_s > (task["blind_ms"] or math.inf) / 1000
        else:
            self.seen_s = now_s
            wanted_pct = self.control(signal, now_s, dt_s)
            self.hold = self.is_overloaded(now_s) or self.is_broken(signal, now_s)
        if self.sensor.changed_s == now_s:
            self.trusted_pct = self.override_pct
        wanted_pct = min(wanted_pct, task["max_pct"], self.override_pct + task["rise_pct_s"] * dt_s)
        self.override_pct = task["min_pct"] if self.hold else max(wanted_pct, task["min_pct"])

    def shake_hands(self, inputs, now_s):
        is_pressed = inputs.is_button_down and not self.was_button_down
        self.was_button_down = inputs.is_button_down
        asked_pct = self.override_pct * inputs.knob_pct / 100
        if not self.enable or inputs.is_paused or abs(inputs.override_pct - asked_pct) < 5:
            self.obeyed_s = now_s
        if self.since_s is None or (is_pressed and (self.has_let_go or self.hold)):
            self.enable, self.hold, self.has_let_go, self.since_s = False, False, False, now_s
        elif self.enable:
            # A trip from before we armed takes a moment to clear.
            has_tripped = inputs.is_tripped and now_s - self.since_s > 0.2
            if has_tripped or inputs.has_failed or now_s - self.obeyed_s > IGNORED_AFTER_S:
                self.enable, self.since_s = False, now_s
                self.has_let_go = self.hold or self.task["resume"] != "auto"
        elif inputs.has_failed:
            self.since_s = now_s
        elif not self.has_let_go and now_s - self.since_s >= DISARMED_FOR_S:
            self.enable, self.since_s = True, now_s

    def control(self, signal, now_s, dt_s):
        """The load is about gain × feed, so the right feed is reference / gain."""
        task = self.task
        self.level = follow(self.level, signal, dt_s, SMOOTHING_S)
        gain = max(self.level, 1e-9) / max(self.feed_pct, 1.0)
        self.gain = follow(self.gain, gain, dt_s, 0.1)
        may_be_broken = now_s - self.surged_s < BREAKS_WITHIN_S
        if signal < task["engage_above"] and gain * task["air_pct"] < 2 * task["engage_above"]:
            self.entered_s = now_s
            return self.override_pct if may_be_broken else task["air_pct"]
        if now_s - self.entered_s < ENTRY_S:
            return min(task["reference"] / gain, self.override_pct)
        creep_pct = CREEP_PCT_S * dt_s if gain > 0.85 * self.gain else 0.0
        return min(task["reference"] / gain, max(task["air_pct"], self.override_pct + creep_pct))

    def is_overloaded(self, now_s):
        task = self.task
        is_too_high = self.level > task["overload_pct"] / 100 * task["reference"]
        if not is_too_high or self.override_pct > 1.02 * task["min_pct"]:
            self.bearable_s = now_s
        return now_s - self.bearable_s > task["overload_ms"] / 1000

    def is_broken(self, signal, now_s):
        """A calm cut surges, and then all but vanishes."""
        reference = self.task["reference"]
        if signal > SURGE * reference and now_s - self.calm_s < 0.1:
            self.surged_s = now_s
        if now_s - self.surged_s < BREAKS_WITHIN_S:
            return signal < COLLAPSE * self.calm_gain * self.feed_pct
        if abs(self.level / reference - 1) < 0.2 and now_s - self.entered_s > ENTRY_S:
            self.calm_s, self.calm_gain = now_s, self.gain
        return False
