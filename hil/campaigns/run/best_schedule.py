"""The fastest cut that never passes a load, by someone who knows the true load ahead.

Each trial cut shows the highest override that each place allows. The next one brakes for those
places as late as the machine's servo lets it, and speeds up as fast as the job does.
"""

import math
from array import array
from bisect import bisect_right
from collections import deque
from collections.abc import Sequence

from controller.core.exchange.reading import Reading
from controller.core.guards.ceilings import Ceilings
from hil.judging.result import BestSchedule
from hil.stand.lockstep import without_sensors
from hil.stand.setup import Setup
from plant_server.machine.dynamics import SAMPLE_S, TICKS_PER_SAMPLE

MOST_TRIALS = 8
# After these the schedule is only lowered, where the load is still too high.
_FREE_TRIALS = 3
SAME_WITHIN = 0.01
# Of the load's rise with the feed. It only sets how quickly the trials agree.
_EXPONENT = 0.7
_LONGEST_LAGS = 50

Column = Sequence[float]


class _Trial:
    """A cut, sample by sample."""

    def __init__(self) -> None:
        self.position_mm, self.override_pct, self.load_pct = array("d"), array("d"), array("d")
        self.allowed_pct = array("d")
        """What the schedule had for that place."""
        self.takes_override = array("b")
        self.cycle_time_s = math.inf


def find_best_schedule(setup: Setup, part: int, peak_pct: float = 100.0) -> BestSchedule | None:
    """For the part with this number, from 0. None if it cuts nothing, or does not finish."""
    found: list[BestSchedule] = []
    trial = _cut(setup, part, array("d", [0.0]), array("d", [100.0]))
    for number in range(MOST_TRIALS):
        if trial.cycle_time_s == math.inf or not max(trial.load_pct):
            break
        may_rise = number < _FREE_TRIALS
        trial = _cut(setup, part, trial.position_mm, _highest_pct(setup, trial, peak_pct, may_rise))
        if trial.cycle_time_s < math.inf:
            reached_pct = max(trial.load_pct)
            found.append(BestSchedule(cycle_time_s=trial.cycle_time_s, peak_load_pct=reached_pct))
            if not may_rise and reached_pct <= peak_pct * (1 + SAME_WITHIN):
                break
    if not found:
        return None
    # Even the lowest override may load the tool more than was asked.
    allowed_pct = (1 + SAME_WITHIN) * max(peak_pct, min(each.peak_load_pct for each in found))
    allowed = (each for each in found if each.peak_load_pct <= allowed_pct)
    return min(allowed, key=lambda each: each.cycle_time_s)


def _highest_pct(setup: Setup, trial: _Trial, peak_pct: float, may_rise: bool) -> Column:
    """At each of the trial's places, the override in effect from which all later ones are kept."""
    limits, lag_s = setup.job.override, setup.scenario.machine.servo.lag_ms / 1000
    low_pct, high_pct = limits.clamp(0), limits.max_pct
    highest, pct = array("d", trial.override_pct), high_pct
    for at in reversed(range(len(highest))):
        had_pct, load_pct = trial.override_pct[at], trial.load_pct[at]
        took_s = SAMPLE_S * (had_pct / pct if trial.takes_override[at] else 1)
        pct = low_pct + (pct - low_pct) * math.exp(min(took_s / lag_s, _LONGEST_LAGS))
        if not may_rise:
            # A load lags the feed, and a sudden one may begin anywhere between two samples.
            load_pct = max(trial.load_pct[at : at + 3])
            had_pct = min(had_pct, trial.allowed_pct[at]) if load_pct > peak_pct else math.inf
            pct = min(pct, trial.allowed_pct[at])
        if load_pct > 0:
            pct = min(pct, had_pct * (peak_pct / load_pct) ** (1 / _EXPONENT))
        # The servo only ever nears the lowest override, so braking for that one would never end.
        pct = highest[at] = min(max(pct, low_pct * (1 + SAME_WITHIN)), high_pct)
    return highest


def _cut(setup: Setup, part: int, at_mm: Column, highest_pct: Column) -> _Trial:
    scenario, limits, goal = setup.scenario, setup.job.override, setup.goal()
    machine = without_sensors(scenario).build_machine(parts=range(part, part + 1))
    ceilings, servo, trial = Ceilings(setup.job), scenario.machine.servo, _Trial()
    decay, dead = math.exp(-1000 * SAMPLE_S / servo.lag_ms), servo.dead_time_ms / TICKS_PER_SAMPLE
    asked_pct = min(limits.clamp(100), highest_pct[0])
    # The override in effect, from now until the dead time is over.
    coming_pct = deque([100.0] * (round(dead) + 1), maxlen=round(dead) + 1)
    machine.start()
    while machine.running and machine.time_s < scenario.duration_s:
        sample = machine.sample()
        trial.position_mm.append(sample.position_mm)
        trial.override_pct.append(coming_pct[0])
        trial.load_pct.append(100 * goal.load_share(sample) if sample.in_cut else 0.0)
        trial.takes_override.append(sample.feed_mm_min > 0 and not sample.inhibit)
        here = bisect_right(at_mm, sample.position_mm) - 1
        trial.allowed_pct.append(_between(at_mm, highest_pct, here, sample.position_mm))
        ahead = min(here + 1 + math.ceil(dead), len(at_mm) - 1)
        wanted_pct = (min(highest_pct[ahead : ahead + 2]) - decay * coming_pct[-1]) / (1 - decay)
        feed = Reading(None, None, sample.programmed_feed_mm_min, spindle_rpm=sample.spindle_rpm)
        most_pct = min(
            asked_pct + limits.rise_pct_s * SAMPLE_S, ceilings.highest_pct(feed, asked_pct)
        )
        least_pct = asked_pct - limits.fall_pct_s * SAMPLE_S
        asked_pct = limits.clamp(max(least_pct, min(wanted_pct, most_pct)))
        # A rapid leaves the override standing; any other inhibit takes it to 100 %.
        is_ignored = sample.inhibit and sample.true_motion != "rapid"
        coming_pct.append(decay * coming_pct[-1] + (1 - decay) * (100 if is_ignored else asked_pct))
        machine.plc.override_pct = asked_pct
        machine.step(TICKS_PER_SAMPLE)
    if not machine.running:
        trial.cycle_time_s = machine.marks[-1].time_s
    return trial


def _between(xs: Column, ys: Column, at: int, x: float) -> float:
    """`x` is at or past `xs[at]`, and short of the next."""
    if at + 1 == len(xs):
        return ys[at]
    return ys[at] + (ys[at + 1] - ys[at]) * (x - xs[at]) / (xs[at + 1] - xs[at])
