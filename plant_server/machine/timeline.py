"""Which events are in force at each moment."""

import heapq
import math
from collections.abc import Sequence
from typing import NamedTuple

from plant_server.machine.dynamics import TICKS_PER_S
from plant_server.machine.events import TimedEvent
from plant_server.machine.marks import END_SUFFIX, Feature


class _Change(NamedTuple):
    tick: int
    number: int
    ends: bool
    name: str
    event: TimedEvent

    @property
    def feature(self) -> Feature:
        if self.ends:
            kind = self.event.kind + END_SUFFIX
            return Feature(kind, f"{self.name}-end", self.event.is_abrupt)
        return Feature(self.event.kind, self.name, self.event.is_abrupt)


class Timeline:
    def __init__(self, events: Sequence[TimedEvent] = ()) -> None:
        self._events = events
        self.rewind()

    def rewind(self, part: int | None = None) -> None:
        """To the start of this part, from 1. Without one, it has the events of all."""
        self.active: dict[str, TimedEvent] = {}
        self.next_tick: float = math.inf
        self._ahead: list[_Change] = []
        self._count = 0
        self._at_lines: dict[int, list[tuple[TimedEvent, str]]] = {}
        for number, event in enumerate(self._events, start=1):
            name = event.name or f"{event.kind}-{number}"
            if part and event.in_part not in (None, part):
                continue
            if event.at_line is None:
                self.add(event, name, 0)
            else:
                self._at_lines.setdefault(event.at_line, []).append((event, name))

    def reach_line(self, line: int, tick: int) -> None:
        for event, name in self._at_lines.pop(line, ()):
            self.add(event, name, tick)

    def add(self, event: TimedEvent, name: str, from_tick: int) -> None:
        self._count += 1
        begin = _Change(
            from_tick + round(event.at_s * TICKS_PER_S), self._count, False, name, event
        )
        heapq.heappush(self._ahead, begin)
        if event.for_s:
            tick = begin.tick + round(event.for_s * TICKS_PER_S)
            heapq.heappush(self._ahead, begin._replace(tick=tick, ends=True))
        self.next_tick = self._ahead[0].tick

    def cancel(self, tick: int) -> None:
        """End what is in force, and drop what has not begun."""
        self._ahead = [
            _Change(tick, number, True, name, event)
            for number, (name, event) in enumerate(self.active.items())
        ]
        self.next_tick = tick

    def shift(self, ticks: int) -> None:
        self._ahead = [change._replace(tick=change.tick + ticks) for change in self._ahead]
        self.next_tick += ticks

    def features(self) -> list[Feature]:
        """All that its events give over one part."""
        whole = Timeline(self._events)
        for line in list(whole._at_lines):
            whole.reach_line(line, 0)
        return [change.feature for change in sorted(whole._ahead)]

    def advance_to(self, tick: int) -> list[Feature]:
        """Update `active`; only worth calling once `next_tick` is reached."""
        features = []
        while self._ahead and self._ahead[0].tick <= tick:
            change = heapq.heappop(self._ahead)
            if change.ends:
                self.active.pop(change.name, None)
            else:
                self.active[change.name] = change.event
            features.append(change.feature)
        self.next_tick = self._ahead[0].tick if self._ahead else math.inf
        return features
