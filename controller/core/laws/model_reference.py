"""After Čuš and Župerl (2008): feed and spindle speed both follow from one demanded force.

Models K2 and K3 turn the demand into a feed and a speed. The paper does not give its feedback; ours
adapts the demand until the measured force follows a reference model, a lag toward the reference.

    e = lag(force / expected force − 1)
    d ln(demand) / dt = −(e / adapt time + gain × excess) × TUNED_FEED_SLOPE / slope

`gain` is LARGE_ERROR_GAIN_PER_S and `excess` is the part of e beyond ±LARGE_ERROR.
`slope` is d ln(feed) / d ln(demand) of K2.
"""

import math
from typing import Annotated

from pydantic import Field

from controller.core.exchange.reading import Reading
from controller.core.laws.base import Law, Task
from feedcore.filters import lag_share
from feedcore.models.end_milling import ConditionModels

# The figures below are assumed. An error is a share of the expected force.
ERROR_LAG_S = 0.08
# Small errors are mostly noise, and adapt slowly; what lies beyond this adapts faster.
LARGE_ERROR = 0.02
LARGE_ERROR_GAIN_PER_S = 2.5
MAX_ERROR = 0.7
# The gains suit this slope of K2; for any other they are scaled to keep the loop's gain.
TUNED_FEED_SLOPE = 2.9
# While feed and speed are on their way to the first demand, only an overload is adapted to.
ARRIVING_RESPONSES = 3
ARRIVING_ERROR = 0.1
# Slow enough for a spindle that lags by up to a second.
SPINDLE_GAIN_PER_S = 1.2
LIMITED_ABOVE_PCT = 0.01
DEMAND_RANGE = (0.05, 20.0)


class ModelReferenceSpec(ConditionModels):
    response_ms: Annotated[float, Field(ge=10, le=10_000)] = 200.0
    adapt_ms: Annotated[float, Field(ge=100, le=60_000)] = 1000.0


class ModelReferenceLaw(Law[ModelReferenceSpec]):
    name = "model-reference"
    table = ModelReferenceSpec
    needs_table = True
    needs = ("spindle_speed", "programmed_feed")
    moves_spindle = True

    def __init__(self, task: Task, table: ModelReferenceSpec) -> None:
        self._models, self._limits = table, task.limits
        self._reference_n = self._demand_n = task.reference
        self._longest_step_s = 2 * task.period_ms / 1000
        low_n, high_n = table.force_range_n
        self._least_demand_n = max(low_n, DEMAND_RANGE[0] * task.reference)
        self._most_demand_n = min(high_n, DEMAND_RANGE[1] * task.reference)
        self.restart()

    @classmethod
    def find_problem(cls, task: Task, table: ModelReferenceSpec | None) -> str | None:
        if task.signal != "force":
            return f"{cls.name} needs a force job, not {task.signal}"
        if (problem := super().find_problem(task, table)) or table is None:
            return problem
        low_n, high_n = table.force_range_n
        if not low_n <= task.reference <= high_n:
            return (
                f"the printed equations give a feed and a speed only from {low_n:g} to "
                f"{high_n:g} N, and the reference is {task.reference:.4g} N"
            )
        return None

    def restart(self) -> None:
        # The tool may still be in the heavy cut that lowered the demand.
        self._demand_n = min(self._demand_n, self._reference_n)
        self._cycle_s: float | None = None
        self._expected_n = self._error = self._asked_pct = self._arrived_s = 0.0

    def propose(self, signal: float, reading: Reading, now_s: float, last_pct: float) -> float:
        if not reading.programmed_feed_mm_min or not reading.spindle_rpm:
            self.restart()
            return last_pct
        if self._cycle_s is None:
            self._cycle_s, self._asked_pct = now_s, last_pct
            self._expected_n = self._least_demand_n
            self._arrived_s = now_s + ARRIVING_RESPONSES * self._models.response_ms / 1000
        dt_s, self._cycle_s = min(now_s - self._cycle_s, self._longest_step_s), now_s
        self._follow_error(signal, dt_s)
        is_arriving = now_s < self._arrived_s and self._error < ARRIVING_ERROR
        if not is_arriving and not self._is_held_back(reading, last_pct):
            self._adapt(dt_s)
        self._steer_spindle(abs(reading.spindle_rpm), dt_s)
        feed_mm_min = self._models.feed_mm_min(self._demand_n)
        self._asked_pct = 100 * feed_mm_min / reading.programmed_feed_mm_min
        return self._asked_pct

    def _follow_error(self, signal: float, dt_s: float) -> None:
        approach = -math.expm1(-1000 * dt_s / self._models.response_ms)
        self._expected_n += (self._reference_n - self._expected_n) * approach
        # Up to the reference, a force ahead of the model moves the model, and so is no error.
        self._expected_n = max(self._expected_n, min(signal, self._reference_n))
        # Linear in the signal, so that noise averages out without a bias.
        error = min(MAX_ERROR, max(-MAX_ERROR, signal / self._expected_n - 1))
        self._error += (error - self._error) * lag_share(dt_s, ERROR_LAG_S)

    def _is_held_back(self, reading: Reading, last_pct: float) -> bool:
        """Adapting against a limit would wind up, and against the knob undo the operator."""
        if self._error > 0:
            return self._asked_pct < last_pct - LIMITED_ABOVE_PCT
        return self._asked_pct > last_pct + LIMITED_ABOVE_PCT or reading.knob < 1

    def _adapt(self, dt_s: float) -> None:
        large = self._error - min(LARGE_ERROR, max(-LARGE_ERROR, self._error))
        rate_per_s = 1000 * self._error / self._models.adapt_ms + LARGE_ERROR_GAIN_PER_S * large
        # The printed K2 is many times steeper, and would make the loop ring.
        feed = self._models.feed_mm_min
        slope = math.log(feed(self._demand_n * 1.0001) / feed(self._demand_n)) / math.log(1.0001)
        demand_n = self._demand_n * math.exp(-rate_per_s * dt_s * TUNED_FEED_SLOPE / slope)
        self._demand_n = min(self._most_demand_n, max(self._least_demand_n, demand_n))

    def _steer_spindle(self, speed_rpm: float, dt_s: float) -> None:
        """d ln(override) / dt = SPINDLE_GAIN_PER_S × ln(K3's speed / actual speed)

        By feedback, as controls rarely publish the programmed speed.
        """
        limits = self._limits
        gap = math.log(self._models.speed_rpm(self._demand_n) / speed_rpm)
        rate_pct_s = SPINDLE_GAIN_PER_S * gap * self.spindle_override_pct
        rate_pct_s = min(limits.spindle_rate_pct_s, max(-limits.spindle_rate_pct_s, rate_pct_s))
        wanted_pct = self.spindle_override_pct + rate_pct_s * dt_s
        self.spindle_override_pct = min(
            limits.spindle_max_pct, max(limits.spindle_min_pct, wanted_pct)
        )
