"""Wear, tool life and cost per part, from ground truth."""

from hil.judging.goal import Goal
from plant_server.machine.dynamics import SAMPLE_S
from plant_server.rig.sample import Sample


class ToolingMeter:
    def __init__(self, goal: Goal) -> None:
        self._limit_um, self._cost = goal.wear_limit_um, goal.cost
        self._highest_um = self._added_um = self._cutting_s = 0.0
        self._last: Sample | None = None

    def add_sample(self, sample: Sample) -> None:
        last, self._last = self._last or sample, sample
        wear_um = sample.true_wear_um or 0.0
        self._highest_um = max(self._highest_um, wear_um)
        growth_um = wear_um - (last.true_wear_um or 0.0)
        if growth_um > 0 and sample.tool_id == last.tool_id:
            self._added_um += growth_um
            self._cutting_s += SAMPLE_S * (not sample.feed_hold)

    def measurements(self, cycle_time_s: float | None) -> dict[str, float | None]:
        if self._limit_um is None or self._last is None:
            return {}
        cost, edges = self._cost, self._added_um / self._limit_um
        cost_per_part = None
        if cycle_time_s is not None:
            machine_h = (cycle_time_s + edges * cost.tool_change_s) / 3600
            cost_per_part = machine_h * cost.machine_per_h + edges * cost.per_edge
        return {
            "wear_um": self._highest_um,
            "tool_life_min": self._cutting_s / edges / 60 if edges else None,
            "cost_per_part": cost_per_part,
        }
