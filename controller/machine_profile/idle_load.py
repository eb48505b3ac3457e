"""Takes from the spindle's load what turning alone costs.

Taking off too much makes a cut look light and raises the feed. So the share is learnt only while
the tool cannot be cutting, holds only for the speed it was learnt at, and has a limit.
"""

import math
import statistics

from controller.machine_profile.signal_kinds import Load

LEARN_OVER_MS = 1000
STANDSTILL_MM_MIN = 0.1
# Speeding up or braking takes torque, so the speed must be steadier to learn than to apply.
STEADY_SPEED_SHARE = 0.02
SAME_SPEED_SHARE = 0.1


class IdleLoad:
    def __init__(self, signal: Load, period_ms: float) -> None:
        self._given_pct = self._learnt_pct = signal.idle_pct
        self._top_pct = signal.learn_idle_up_to_pct
        self._learnt_rpm = self._window_rpm = math.nan
        self._window: list[float] = []
        self._window_size = max(3, math.ceil(LEARN_OVER_MS / period_ms))

    def remove(self, load_pct: float, feed_mm_min: float, spindle_rpm: float) -> float:
        """NaN stands for a feed or a speed that is not known."""
        if self._top_pct:
            self._learn(load_pct, feed_mm_min, spindle_rpm, self._top_pct)
        is_learnt = abs(spindle_rpm - self._learnt_rpm) <= SAME_SPEED_SHARE * self._learnt_rpm
        idle_pct = self._learnt_pct if is_learnt else self._given_pct
        # A stopped spindle reads 0, which is no fault. A load that came negative stays so.
        return max(load_pct - idle_pct, min(load_pct, 0.0))

    def _learn(self, load_pct: float, feed_mm_min: float, rpm: float, top_pct: float) -> None:
        is_idling = feed_mm_min < STANDSTILL_MM_MIN and rpm > 0
        if not (is_idling and abs(rpm - self._window_rpm) <= STEADY_SPEED_SHARE * rpm):
            self._window, self._window_rpm = [], rpm
            return
        self._window.append(load_pct)
        if len(self._window) == self._window_size:
            # More than the limit is no idling: the tool rubs, or a drive is failing.
            if 0 <= (idle_pct := statistics.median(self._window)) <= top_pct:
                self._learnt_pct, self._learnt_rpm = idle_pct, rpm
            self._window = []
