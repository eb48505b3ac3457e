"""Works one more part into a map, a station at a time, so that no cycle has much to do."""

import math
from collections import defaultdict
from dataclasses import replace

from controller.core.job import Job
from controller.core.learning.load_map import LoadMap
from feedcore.bounds import greater, lesser

# The figures below are assumed. The newest part counts for between these shares.
LEAST_WEIGHT, MOST_WEIGHT = 0.25, 0.8
FIRST_PARTS = 3
# The usual load may be this many times that of the only part so far, whose blank was soft.
ONE_PART_FACTOR = 1.1
# Wear is judged on each tool's part, or on this much of it, and on no less than the second.
WEAR_BLOCK_S, LEAST_WEAR_BLOCK_S = 30.0, 1.0
# So that the warning comes before the part has ended.
NEARLY_DONE_S = 0.8


class Revision:
    def __init__(self, load_map: LoadMap, job: Job) -> None:
        self.growth: dict[int, float] = {}
        """For each tool that has been judged: its load over the first parts', less 1."""
        self._old = load_map
        self._load, self._spread = load_map.load[:], load_map.spread[:]
        self._first, self._drive = load_map.first_load[:], load_map.drive[:]
        self._weight = greater(LEAST_WEIGHT, 1 / (load_map.parts + 1))
        self._air = job.engage_above
        self._blocks: defaultdict[int, list[float]] = defaultdict(lambda: [0.0, 0.0, 0.0])
        """By tool: the time, and its integrals of this part's load and of the first parts'."""

    def add(self, station: int, load: float, drive: float, level: float, *, rippled: bool) -> None:
        """`level` is how hard this part had shown itself to be: what that explains is no spread."""
        old = self._old
        if rippled and old.is_plain(station):
            return
        if math.isnan(old.load[station]):
            self._load[station], self._drive[station] = load, drive
            self._first[station] = math.nan if rippled else load
            return
        change, doubt = load - old.load[station], old.doubt(station, drive)
        # The feed of this part is nearer to that of the next, so what it showed counts for more.
        weight = lesser(MOST_WEIGHT, self._weight + 2 * doubt)
        self._load[station] += weight * change
        self._drive[station] += weight * (drive - old.drive[station])
        unforeseen = (load - level * old.load[station]) * greater(0, 1 - 2 * doubt)
        variance = old.spread[station] ** 2 + self._weight * unforeseen**2
        self._spread[station] = math.sqrt((1 - self._weight) * variance)
        if not rippled and (old.parts < FIRST_PARTS or not old.is_plain(station)):
            self._first[station] = self._load[station]
        if (first := old.first_load[station]) > self._air and old.feed_mm_min[station]:
            block, for_s = (
                self._blocks[old.tool[station]],
                old.at_s[station + 1] - old.at_s[station],
            )
            block[0] += for_s
            block[1] += for_s * load
            block[2] += for_s * first * (1 + doubt)
            if block[0] >= WEAR_BLOCK_S:
                self._judge_wear(old.tool[station])
        if old.at_s[-1] - old.at_s[station] < NEARLY_DONE_S:
            self._judge_all()

    def finished(self) -> LoadMap:
        """The map so far. The part may yet go on."""
        self._judge_all()
        return replace(
            self._old,
            parts=self._old.parts + 1,
            is_rival=False,
            load=self._load[:],
            drive=self._drive[:],
            spread=self._spread[:],
            first_load=self._first[:],
        )

    def _judge_all(self) -> None:
        for tool in list(self._blocks):
            self._judge_wear(tool)

    def _judge_wear(self, tool: int) -> None:
        for_s, load, first = self._blocks.pop(tool)
        if for_s >= LEAST_WEAR_BLOCK_S and self._old.parts:
            usual = first * (ONE_PART_FACTOR if self._old.parts == 1 else 1.0)
            self.growth[tool] = load / usual - 1
