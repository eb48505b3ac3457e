"""Memory, descriptors and tasks of each process, and how they grow once it is warm."""

import asyncio
import contextlib
from collections import deque
from typing import NamedTuple

from prometheus_client import CollectorRegistry, ProcessCollector

# Connections come and go, so only what stays through several readings counts.
READINGS_THAT_COUNT = 5
MAX_POINTS = 400


class Usage(NamedTuple):
    memory_mb: float
    descriptors: float
    tasks: float


class UsageReport(NamedTuple):
    started_s: float
    """Tells one process from its successor."""
    usage: Usage


def reading_from(figures: dict[str, float]) -> UsageReport | None:
    """From Prometheus's names. None where the system does not tell."""
    if "process_resident_memory_bytes" not in figures:
        return None
    tasks = next((value for name, value in figures.items() if name.endswith("_tasks")), 0.0)
    memory_mb = figures["process_resident_memory_bytes"] / 1e6
    usage = Usage(memory_mb, figures["process_open_fds"], tasks)
    return UsageReport(figures["process_start_time_seconds"], usage)


def read_own() -> UsageReport | None:
    families = ProcessCollector(registry=CollectorRegistry()).collect()
    figures = {sample.name: sample.value for family in families for sample in family.samples}
    with contextlib.suppress(RuntimeError):
        figures["own_tasks"] = len(asyncio.all_tasks())
    return reading_from(figures)


class Growth:
    def __init__(self, warm_up_s: float) -> None:
        self.most: Usage | None = None
        """Over all of the process's lives; None until one has been watched past its warm-up."""
        self.memory_mb: list[tuple[float, float]] = []
        self._warm_up_s = warm_up_s
        self._started_s: float | None = None
        self._first_seen_s = self._spacing_s = 0.0
        self._recent: deque[Usage] = deque(maxlen=READINGS_THAT_COUNT)
        self._warm: Usage | None = None

    def add(self, time_s: float, reading: UsageReport) -> None:
        if self._started_s is None or abs(reading.started_s - self._started_s) > 1:
            self._started_s, self._first_seen_s, self._warm = reading.started_s, time_s, None
            self._recent.clear()
        self._recent.append(reading.usage)
        self._plot(time_s, reading.usage.memory_mb)
        columns = list(zip(*self._recent, strict=True))
        if self._warm:
            grown = (min(column) - warm for column, warm in zip(columns, self._warm, strict=True))
            self.most = Usage(*map(max, grown, self.most or (0.0, 0.0, 0.0)))
        elif time_s - self._first_seen_s >= self._warm_up_s:
            self._warm = Usage(*map(max, columns))

    def _plot(self, time_s: float, memory_mb: float) -> None:
        points = self.memory_mb
        if not points or time_s - points[-1][0] >= self._spacing_s:
            points.append((round(time_s, 1), round(memory_mb, 2)))
        if len(points) > MAX_POINTS:
            points[:], self._spacing_s = points[::2], 2 * time_s / MAX_POINTS
