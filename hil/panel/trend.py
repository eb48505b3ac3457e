"""The signal's recent past: its running average, the two lamps, and the points of the plot."""

import math
from collections import deque
from typing import Literal, NamedTuple

SPAN_S = 30.0
POINT_EVERY_S = 0.05
LAMP_WINDOW_S = 0.5
# A lit lamp goes out only this far inside the band, so that it does not flicker at the edge.
LAMP_RELEASE_SHARE = 0.8

Lamp = Literal["low", "high"]


class TrendPoint(NamedTuple):
    time_s: float
    signal: float | None = None
    average: float | None = None
    low: float | None = None
    high: float | None = None
    override_pct: float | None = None

    @property
    def spread(self) -> float:
        if self.signal is None or self.average is None:
            return 0.0
        return abs(self.signal - self.average)


class Trend:
    def __init__(self) -> None:
        self._points: deque[TrendPoint] = deque(maxlen=round(SPAN_S / POINT_EVERY_S) + 20)
        self._open: TrendPoint | None = None

    def add(self, point: TrendPoint, gap_after_s: float) -> None:
        """Of each interval the point furthest from the average is kept, so spikes stay."""
        before = self._open
        if before and point.time_s // POINT_EVERY_S == before.time_s // POINT_EVERY_S:
            self._open = point if point.spread >= before.spread else before
            return
        if before:
            self._points.append(before)
            if point.time_s - before.time_s > gap_after_s:
                self._points.append(TrendPoint(before.time_s + POINT_EVERY_S))
        self._open = point

    def since(self, time_s: float) -> list[TrendPoint]:
        return [point for point in self._points if point.time_s > time_s]


class RunningAverage:
    def __init__(self) -> None:
        self._samples: deque[float] = deque(maxlen=1)

    def add(self, signal: float | None, length: int) -> float | None:
        if length != self._samples.maxlen:
            self._samples = deque(self._samples, maxlen=length)
        if signal is None:
            self._samples.clear()
            return None
        self._samples.append(signal)
        return sum(self._samples) / len(self._samples)


class Lamps:
    def __init__(self) -> None:
        self.lit: Lamp | None = None
        self.lit_for_s = 0.0
        self._recent: deque[tuple[float, float]] = deque(maxlen=200)
        self._watched_s = self._changed_s = math.inf

    def reset(self) -> None:
        self.lit, self.lit_for_s, self._watched_s = None, 0.0, math.inf
        self._recent.clear()

    def add(self, time_s: float, error_in_bands: float) -> None:
        self._watched_s = min(self._watched_s, time_s)
        self._recent.append((time_s, error_in_bands))
        while time_s - self._recent[0][0] > LAMP_WINDOW_S:
            self._recent.popleft()
        if time_s - self._watched_s < LAMP_WINDOW_S:
            return
        mean = sum(error for _, error in self._recent) / len(self._recent)
        side: Lamp = "high" if mean > 0 else "low"
        lit = side if abs(mean) > (LAMP_RELEASE_SHARE if side == self.lit else 1) else None
        if lit != self.lit:
            self.lit, self._changed_s = lit, time_s
        self.lit_for_s = time_s - self._changed_s if lit else 0.0
