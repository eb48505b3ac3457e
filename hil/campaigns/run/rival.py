"""The fair rival of a controlled cut: the fastest constant override with the same peak load."""

import math
from collections.abc import Mapping

from hil.judging.goal import Goal
from hil.judging.result import Rival
from hil.stand.lockstep import without_sensors
from hil.stand.setup import Scenario

SAME_WITHIN = 0.005
LOWEST_PCT = 5.0
MOST_TRIALS = 5
# Of the load's rise with the feed, until two cuts have shown it.
_FIRST_EXPONENT = 0.75
_LEAST_EXPONENT = 0.05
_HEAVY_SHARE = 0.8


def find_rival(
    scenario: Scenario,
    part: int,
    goal: Goal,
    peak_pct: float,
    written: Rival,
    peaks_pct: Mapping[int, float],
) -> Rival | None:
    """None if no constant override keeps the load so low. Parts count from 0.

    `written` is the cut at 100 %, and `peaks_pct` its highest load in each millimetre of the path.
    """
    top_pct, exponent = scenario.machine.max_override_pct, _FIRST_EXPONENT
    trials = [last := written]
    for _ in range(MOST_TRIALS):
        is_same = abs(last.peak_load_pct / peak_pct - 1) <= SAME_WITHIN
        if is_same and last is not written and exponent > _LEAST_EXPONENT:
            break
        # An equal peak may be one that the feed does not move, so the first trial is a faster one.
        factor = 1.05 if is_same and last is written else peak_pct / last.peak_load_pct
        wanted_pct = last.override_pct * factor ** (1 / exponent)
        if is_same and last is not written:
            wanted_pct = top_pct
        override_pct = round(min(max(wanted_pct, LOWEST_PCT), top_pct), 1)
        if any(trial.override_pct == override_pct for trial in trials):
            break
        # No load rises faster than the feed, so most of the path cannot come near the peak.
        least_pct = _HEAVY_SHARE * min(written.peak_load_pct, peak_pct / max(1, override_pct / 100))
        heavy_mm = sorted(at_mm for at_mm, load_pct in peaks_pct.items() if load_pct >= least_pct)
        before, trial = last, _cut_at(scenario, part, goal, override_pct, heavy_mm)
        if trial is None:
            break
        trials.append(last := trial)
        rise = math.log(last.peak_load_pct / before.peak_load_pct)
        exponent = max(rise / math.log(override_pct / before.override_pct), _LEAST_EXPONENT)
    allowed = [each for each in trials if each.peak_load_pct <= peak_pct * (1 + SAME_WITHIN)]
    return max(allowed, key=lambda each: each.override_pct, default=None)


def _cut_at(
    scenario: Scenario, part: int, goal: Goal, override_pct: float, heavy_mm: list[int]
) -> Rival | None:
    """None if it does not finish, or cuts nothing."""
    machine, peak = without_sensors(scenario).build_machine(parts=range(part, part + 1)), 0.0
    machine.start()
    machine.plc.override_pct = override_pct
    limit_s = scenario.duration_s * max(1.0, 100 / override_pct)
    ahead_mm = [math.inf, *reversed(heavy_mm)]
    while machine.running and machine.time_s < limit_s:
        while machine.position_mm > ahead_mm[-1] + 2:
            ahead_mm.pop()
        machine.step(machine.ticks_short_of(ahead_mm[-1] - 1))
        if machine.is_in_cut:
            peak = max(peak, goal.load_share(machine.sample()))
    if machine.running or not peak:
        return None
    return Rival(
        override_pct=override_pct,
        cycle_time_s=machine.marks[-1].time_s,
        peak_load_pct=100 * peak,
    )
