"""Works one more part into a map, a station at a time, so that no cycle has much to do."""

import math
from collections import defaultdict
from dataclasses import replace

from controller.core.job import Job
from controller.core.learning.load_map import LoadMap

# The figures below are assumed. The newest part counts at least this much.
LEAST_WEIGHT = 0.25
FIRST_PARTS = 3
# Wear is judged on each tool's part, or on this much of it, and on no less than the second.
WEAR_BLOCK_S, LEAST_WEAR_BLOCK_S = 30.0, 1.0


class Revision:
    def __init__(self, load_map: LoadMap, job: Job) -> None:
        self.worn: dict[int, bool] = {}
        """For each tool that has been judged."""
        self._old = load_map
        self._load, self._spread = load_map.load[:], load_map.spread[:]
        self._first = load_map.first_load[:]
        self._weight = max(LEAST_WEIGHT, 1 / (load_map.parts + 1))
        self._air, self._worn_share = job.engage_above, 1 + job.guards.wear_pct / 100
        self._blocks: defaultdict[int, list[float]] = defaultdict(lambda: [0.0, 0.0, 0.0])
        """By tool: the time, and its integrals of this part's load and of the first parts'."""

    def add(self, station: int, load: float) -> None:
        old, weight = self._old, self._weight
        if math.isnan(old.load[station]):
            self._load[station] = self._first[station] = load
            return
        change = load - old.load[station]
        self._load[station] += weight * change
        variance = (1 - weight) * (old.spread[station] ** 2 + weight * change * change)
        self._spread[station] = math.sqrt(variance)
        if old.parts < FIRST_PARTS:
            self._first[station] = self._load[station]
        if (first := old.first_load[station]) > self._air and old.feed_mm_min[station]:
            block, for_s = (
                self._blocks[old.tool[station]],
                old.at_s[station + 1] - old.at_s[station],
            )
            block[0] += for_s
            block[1] += for_s * load
            block[2] += for_s * first
            if block[0] >= WEAR_BLOCK_S:
                self._judge_wear(old.tool[station])

    def finished(self) -> LoadMap:
        """The map so far. The part may yet go on."""
        for tool in list(self._blocks):
            self._judge_wear(tool)
        loads = {"load": self._load[:], "spread": self._spread[:], "first_load": self._first[:]}
        return replace(self._old, parts=self._old.parts + 1, is_rival=False, **loads)  # type: ignore[arg-type]

    def _judge_wear(self, tool: int) -> None:
        for_s, load, first = self._blocks.pop(tool)
        if for_s >= LEAST_WEAR_BLOCK_S and self._old.parts:
            self.worn[tool] = load > self._worn_share * first
