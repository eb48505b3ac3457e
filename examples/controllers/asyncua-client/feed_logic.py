"""What the client decides. It knows no clock and no network, so lockstep can step it too.

It only brakes: a feed above the programmed one would need knowledge of the cut ahead.
It shares no code with Feedbench. Its figures are assumed, and suit the bench's standard lathe.
"""

import math
import statistics
from collections import deque
from dataclasses import dataclass

DISARMED_FOR_S = 0.15  # So that a slow PLC sees the rising edge of Enable.
IGNORED_AFTER_S = 0.5
NO_EFFECT_AFTER_S = 2.0
EXPONENT = 0.8  # load = gain × feed ^ EXPONENT
SIGNAL_LAG_S = 0.05  # From the actual feed to the load.
LEAD = 1.0  # How far the command overshoots, to hurry the drive.
SMOOTHING_S = 0.04
RIPPLES_ABOVE, RIPPLE_SMOOTHING_S = 0.15, 0.3  # Of the reference; as from the teeth of a mill.
STUCK_AFTER_S = 0.1
ENTRY_S = 0.2
AFTER_RAPID_S = 0.1
MOST_OFFSET = 0.35  # Of the reference. A first reading beyond this is a cut.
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
    """The signal without its spikes and its offset, or None while it cannot be believed."""

    def __init__(self, task):
        self.task, self.zero = task, None
        self.samples = deque(maxlen=5)
        self.changed_s = 0.0
        self.jitter = 0.0  # The share of recent changes that reversed the one before.

    def read(self, signal, now_s, dt_s):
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
        if self.jitter > 0.25 and now_s - self.changed_s > STUCK_AFTER_S:
            return None
        signal = statistics.median(samples)
        if self.zero is None:
            self.zero = signal if abs(signal) < MOST_OFFSET * self.task["reference"] else 0.0
        elif abs(signal - self.zero) < 0.3 * self.task["engage_above"]:
            self.zero = follow(self.zero, signal, dt_s, 0.2)
        return signal - self.zero


class FeedLogic:
    def __init__(self, task):
        """`task` is the content of the bench's task.json."""
        self.task = task
        self.override_pct = self.trusted_pct = task["air_pct"]
        self.enable = self.hold = self.has_let_go = self.was_button_down = False
        self.sensor = Sensor(task)
        self.feeds_pct = deque(maxlen=self.sensor.samples.maxlen)
        self.last_s = self.since_s = None
        self.seen_s = self.obeyed_s = self.slowed_s = self.entered_s = self.bearable_s = 0.0
        self.surged_s = self.calm_s = self.rapid_s = -math.inf
        self.level = self.mean = self.ripple = self.lagged_drive = self.drive = self.calm_gain = 0.0

    def step(self, inputs, now_s):
        """Sets `override_pct`, `enable` and `hold`."""
        task = self.task
        dt_s = 0.0 if self.last_s is None else min(now_s - self.last_s, 0.002 * task["period_ms"])
        self.last_s = now_s
        # Not every machine says when it is in a rapid, but its feed shows it.
        if inputs.feed_pct > 1.5 * max(inputs.knob_pct, 100.0):
            self.rapid_s = now_s
        inputs.is_paused |= now_s - self.rapid_s < AFTER_RAPID_S
        self.shake_hands(inputs, now_s)
        signal = self.sensor.read(inputs.signal, now_s, dt_s)
        # The feed goes through the same lags as the signal, so their ratio is the cut's alone.
        self.feeds_pct.append(min(max(inputs.feed_pct, 1.0), 200.0))
        drive = statistics.median(self.feeds_pct) ** EXPONENT
        self.lagged_drive = follow(self.lagged_drive or drive, drive, dt_s, SIGNAL_LAG_S)
        self.drive = follow(self.drive or drive, self.lagged_drive, dt_s, SMOOTHING_S)
        wanted_pct = min(self.override_pct, task["air_pct"], 100.0)
        if not self.enable or inputs.is_paused or inputs.knob_pct < 1 or self.hold:
            self.seen_s = self.entered_s = self.bearable_s = now_s
            self.surged_s = self.calm_s = -math.inf
            if inputs.is_paused:
                self.sensor.jitter = 0.0  # Air may well be silent.
            elif not self.enable:
                wanted_pct = min(wanted_pct, 100 * inputs.override_pct / max(inputs.knob_pct, 1))
        elif signal is None:
            # Whatever rose since the signal last moved rose on a lie.
            wanted_pct, self.entered_s = min(wanted_pct, self.trusted_pct), now_s
            self.hold = now_s - self.seen_s > (task["blind_ms"] or math.inf) / 1000
        else:
            self.seen_s = now_s
            wanted_pct = self.control(signal, inputs, now_s, dt_s)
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
        if not self.enable or inputs.is_paused or inputs.feed_pct < 1.2 * asked_pct + 5:
            self.slowed_s = now_s
        if self.since_s is None or (is_pressed and (self.has_let_go or self.hold)):
            self.enable, self.hold, self.has_let_go, self.since_s = False, False, False, now_s
        elif self.enable:
            # A trip from before we armed takes a moment to clear.
            has_tripped = inputs.is_tripped and now_s - self.since_s > 0.2
            is_ignored = now_s - self.obeyed_s > IGNORED_AFTER_S
            has_no_effect = now_s - self.slowed_s > NO_EFFECT_AFTER_S
            if has_tripped or inputs.has_failed or is_ignored or has_no_effect:
                self.enable, self.since_s = False, now_s
                self.has_let_go = self.hold or self.task["resume"] != "auto"
        elif inputs.has_failed:
            self.since_s = now_s
        elif not self.has_let_go and now_s - self.since_s >= DISARMED_FOR_S:
            self.enable, self.since_s = True, now_s

    def control(self, signal, inputs, now_s, dt_s):
        task = self.task
        self.level = follow(self.level, signal, dt_s, SMOOTHING_S)
        is_rippling = self.ripple > RIPPLES_ABOVE
        self.mean = (
            follow(self.mean, signal, dt_s, RIPPLE_SMOOTHING_S) if is_rippling else self.level
        )
        # A step soon ends, and is capped so that it cannot pass for a ripple.
        apart = min(abs(signal - self.level) / task["reference"], 2.5 * RIPPLES_ABOVE)
        self.ripple = follow(self.ripple, apart, dt_s, RIPPLE_SMOOTHING_S)
        gain, top_pct = max(self.mean, 1e-9) / self.drive, min(task["air_pct"], 100.0)
        if signal < task["engage_above"] and gain * top_pct**EXPONENT < 2 * task["engage_above"]:
            self.entered_s = now_s
            may_be_broken = now_s - self.surged_s < BREAKS_WITHIN_S
            return self.override_pct if may_be_broken else top_pct
        need_pct = min(top_pct, (task["reference"] / gain) ** (1 / EXPONENT))
        wanted_pct = need_pct + LEAD * (need_pct - 100 * inputs.feed_pct / inputs.knob_pct)
        is_entering = now_s - self.entered_s < ENTRY_S
        return min(wanted_pct, self.override_pct if is_entering else top_pct)

    def is_overloaded(self, now_s):
        task = self.task
        is_too_high = self.level > task["overload_pct"] / 100 * task["reference"]
        has_braked = self.override_pct < 1.02 * task["min_pct"] and self.slowed_s == now_s
        if not (is_too_high and has_braked):
            self.bearable_s = now_s
        return now_s - self.bearable_s > task["overload_ms"] / 1000

    def is_broken(self, signal, now_s):
        """A calm cut surges, and then all but vanishes."""
        reference = self.task["reference"]
        if signal > SURGE * reference and now_s - self.calm_s < 0.1:
            self.surged_s = now_s
        if now_s - self.surged_s < BREAKS_WITHIN_S:
            return signal < COLLAPSE * self.calm_gain * self.drive
        is_calm = abs(self.level / reference - 1) < 0.2 and self.ripple < RIPPLES_ABOVE
        if is_calm and now_s - self.entered_s > ENTRY_S:
            self.calm_s, self.calm_gain = now_s, self.level / self.drive
        return False
