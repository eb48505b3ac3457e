"""A warning when the process gain has crept up, as it does while an edge dulls."""

import math
from collections import defaultdict, deque
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import median

from controller.core.job import Job

# For each block, gain = Σ signal / Σ feed^n; creep = Σ ln(gain / the gain before). The figures are
# assumed.
BLOCK_S = 1.0
# A larger change between two blocks is taken for the workpiece's, and is left out of the creep.
CREEP_BELOW = math.log(1.05)
# Plus this many standard deviations of that change, which matters where samples are few.
NOISE_SIGMAS = 2.0
# Noise may hide a faster change in one block, but not in this many.
RECENT_BLOCKS = 3
SAME_SPEED = 0.01


@dataclass
class _Tool:
    last_gain: float | None = None
    last_noise: float = 0.0
    speed: float = 0.0
    creep: float = 0.0
    recent: deque[float] = field(default_factory=lambda: deque(maxlen=RECENT_BLOCKS))
    is_worn: bool = False


class WearWatch:
    def __init__(self, job: Job) -> None:
        self._exponent = job.adaptive.feed_exponent
        self._is_load = job.control.signal == "spindle_load"
        self._limit = math.log1p(job.guards.wear_pct / 100)
        self._tools: defaultdict[int | None, _Tool] = defaultdict(_Tool)
        self._signal = self._drive = self._block_s = 0.0
        self._gains: list[float] = []
        self._tool_id: int | None = None
        self._is_new_cut = False

    def is_worn(self, tool_id: int | None) -> bool:
        return tool_id in self._tools and self._tools[tool_id].is_worn

    def interrupt(self, *, ends_cut: bool) -> None:
        """A block is of one even stretch, and so of one tool."""
        self._signal = self._drive = self._block_s = 0.0
        self._gains.clear()
        self._is_new_cut |= ends_cut

    def add(
        self, signal: float, chip_feed: float, speed: float, tool_id: int | None, dt_s: float
    ) -> None:
        """A cycle of steady cutting. `speed` is the spindle's, in any unit."""
        if tool_id != self._tool_id:
            self._tool_id = tool_id
            self.interrupt(ends_cut=True)
        if not chip_feed:
            return
        drive = math.pow(chip_feed, self._exponent)
        self._signal += signal
        self._drive += drive
        self._gains.append(signal / drive)
        self._block_s += dt_s
        if self._block_s < BLOCK_S:
            return
        tool, gain = self._tools[tool_id], self._signal / self._drive
        noise = _noise_of_mean(self._gains) / gain
        doubt = NOISE_SIGMAS * math.hypot(noise, tool.last_noise)
        change = math.log(gain / (tool.last_gain or gain))
        # A spindle's load changes with its speed too, in a way that each drive has for itself.
        is_comparable = not self._is_load or math.isclose(speed, tool.speed, rel_tol=SAME_SPEED)
        if is_comparable and abs(change) < CREEP_BELOW + doubt:
            tool.creep += change
            tool.recent.append(change)
            if sum(tool.recent) > RECENT_BLOCKS * CREEP_BELOW + doubt:
                tool.creep -= sum(tool.recent)
                tool.recent.clear()
        elif self._is_new_cut and change < 0 < tool.creep:
            # Wear does not heal: the last pass only grew heavier along its way.
            tool.creep = max(0.0, tool.creep + change)
        tool.last_gain, tool.last_noise, tool.speed = gain, noise, speed
        tool.is_worn |= tool.creep > self._limit
        self.interrupt(ends_cut=False)
        self._is_new_cut = False


def _noise_of_mean(values: list[float]) -> float:
    """From the median step between samples, which for white noise is about its deviation."""
    steps = [abs(after - before) for before, after in pairwise(values)]
    return median(steps) / math.sqrt(len(values)) if steps else 0.0
