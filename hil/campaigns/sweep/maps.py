"""Where the loop passes, laid out as grids and scatter plots for the report."""

import math
from bisect import bisect_right
from collections import defaultdict
from dataclasses import dataclass
from itertools import combinations, pairwise
from typing import cast

from hil.campaigns.sweep.plan import SweepPlan, VariedKey
from hil.campaigns.sweep.result import SweepPoint
from hil.campaigns.sweep.values import Value, show
from hil.judging.checks import CheckResult

MAX_STEPS = 25
MAX_MAPPED_KEYS = 4
MAX_DOTS = 2000
_DRAW_BANDS = 8
_GOLDEN = 0.618034


class Scale:
    """A key's values in order, or bands of them where they are many."""

    def __init__(self, axis: VariedKey) -> None:
        self.key = axis.key
        distinct = list({show(value): value for value in axis.values}.values())
        is_numeric = all(type(value) in (int, float) for value in distinct)
        if is_numeric:
            distinct.sort(key=lambda value: cast(float, value))
        elif axis.is_drawn:
            distinct.sort(key=show)
        self.is_drawn, self._is_logarithmic = axis.is_drawn, axis.is_logarithmic
        self.is_banded = is_numeric and len(distinct) > (
            _DRAW_BANDS if self.is_drawn else MAX_STEPS
        )
        self.labels = [show(value) for value in distinct]
        self._steps = {label: index for index, label in enumerate(self.labels)}
        if not self.is_banded:
            return
        numbers = cast(list[float], distinct)
        self._low, self._high = numbers[0], numbers[-1]
        # Equal counts, so that no band is empty.
        count = _DRAW_BANDS if self.is_drawn else MAX_STEPS
        cuts = [len(numbers) * band // count for band in range(count + 1)]
        self._starts = [numbers[cut] for cut in cuts[:-1]]
        self.labels = [
            " to ".join(dict.fromkeys(map(self._short, (numbers[start], numbers[end - 1]))))
            for start, end in pairwise(cuts)
        ]

    def band(self, point: SweepPoint) -> int:
        value = point.values[self.key]
        if self.is_banded:
            return bisect_right(self._starts, cast(float, value)) - 1
        return self._steps[show(value)]

    def position(self, point: SweepPoint) -> float:
        """From 0 to 1. Points on one step are spread, so that they do not hide each other."""
        if self.is_banded:
            return self._share(point.values[self.key])
        return (self.band(point) + 0.2 + 0.6 * (point.point * _GOLDEN % 1)) / len(self.labels)

    def ticks(self) -> list[tuple[float, str]]:
        if not self.is_banded:
            steps = [((i + 0.5) / len(self.labels), label) for i, label in enumerate(self.labels)]
            return steps[:: math.ceil(len(steps) / _DRAW_BANDS)]
        low, high = self._low, self._high
        if self._is_logarithmic and high > 10 * low:
            powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
            marks = [m * 10.0**power for power in powers for m in (1, 2, 5)]
            marks = marks if high < 300 * low else marks[:: 3 * math.ceil(len(powers) / 8)]
        else:
            unit = 10.0 ** math.floor(math.log10((high - low) / 6))
            step = next(m * unit for m in (1, 2, 5, 10, 20) if (high - low) / (m * unit) <= 6)
            marks = [i * step for i in range(math.ceil(low / step), math.floor(high / step) + 1)]
        return [(self._share(mark), f"{mark:.10g}") for mark in marks if low <= mark <= high]

    def _share(self, value: Value) -> float:
        warp = math.log if self._is_logarithmic else float
        return (warp(cast(float, value)) - warp(self._low)) / (warp(self._high) - warp(self._low))

    def _short(self, number: float) -> str:
        scale = min(self._high - self._low, number if self._is_logarithmic else math.inf)
        return show(round(number, 2 - math.floor(math.log10(scale))))


class Cell:
    """The points that share a place on a map."""

    def __init__(self, points: list[SweepPoint]) -> None:
        self.points = points
        self.passed = sum(point.verdict == "pass" for point in points)
        self.judged = [point for point in points if point.is_judged]
        self._checks = [point.named_checks() for point in points]
        self.failures = dict.fromkeys(name for point in points for name in point.failed_checks())

    def results(self, name: str) -> list[CheckResult]:
        return [checks[name] for checks in self._checks if name in checks]

    @property
    def example(self) -> SweepPoint:
        """The one to look at first."""
        order = ("fail", "invalid", "refused", "pass")
        return min(self.points, key=lambda point: order.index(point.verdict))


@dataclass(frozen=True)
class Strip:
    scale: Scale
    cells: list[Cell]

    @property
    def influence(self) -> float:
        """How much of the variance of passing lies between its bands, less what chance gives."""
        total = sum(len(cell.points) for cell in self.cells)
        mean = sum(cell.passed for cell in self.cells) / total
        between = sum(len(c.points) * (c.passed / len(c.points) - mean) ** 2 for c in self.cells)
        return between - (len(self.cells) - 1) * mean * (1 - mean)


@dataclass(frozen=True)
class Map:
    x: Scale
    y: Scale
    rows: list[list[Cell]] | None
    """From the lowest y; None for a scatter plot."""


def make_strips(plan: SweepPlan, points: list[SweepPoint]) -> list[Strip]:
    """One for each key that moves, or for the first if none does."""
    scales = [Scale(axis) for axis in plan.axes]
    strips = []
    for scale in [scale for scale in scales if len(scale.labels) > 1] or scales[:1]:
        bands: list[list[SweepPoint]] = [[] for _ in scale.labels]
        for point in points:
            bands[scale.band(point)].append(point)
        strips.append(Strip(scale, [Cell(band) for band in bands]))
    return strips


def make_maps(strips: list[Strip], points: list[SweepPoint]) -> list[Map]:
    """Each pair of the keys that matter most. Seeds are repeats, unless little else moves."""
    if len(strips) > 2:
        strips = [strip for strip in strips if strip.scale.key != "seed"]
    chosen = sorted(strips, key=lambda strip: -strip.influence)[:MAX_MAPPED_KEYS]
    scales = [strip.scale for strip in strips if strip in chosen]
    return [_make_map(x, y, points) for x, y in combinations(scales, 2)]


def _make_map(x: Scale, y: Scale, points: list[SweepPoint]) -> Map:
    if x.is_drawn or y.is_drawn:
        return Map(x, y, None)
    places = defaultdict(list)
    for point in points:
        places[x.band(point), y.band(point)].append(point)
    columns, rows = range(len(x.labels)), range(len(y.labels))
    return Map(x, y, [[Cell(places[column, row]) for column in columns] for row in rows])


def pick_dots(points: list[SweepPoint]) -> list[SweepPoint]:
    """A spread that does not fall in step with a grid."""
    return sorted(points, key=lambda point: point.point * math.sqrt(2) % 1)[:MAX_DOTS]
