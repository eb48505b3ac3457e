"""The alarm log: conditions that come and go, and events."""

import itertools
import time
from collections import deque
from dataclasses import dataclass
from typing import Literal

KEPT_ENTRIES = 200
# An alarm that comes back this soon is counted on its old line, so that it buries no other.
SAME_WITHIN_S = 5.0

Level = Literal["alarm", "warning", "event"]


@dataclass
class AlarmEntry:
    number: int
    level: Level
    text: str
    at_s: float
    """By the wall clock, as is the end."""
    ended_s: float | None = None
    count: int = 1


class AlarmLog:
    def __init__(self) -> None:
        self.revision = 0
        self._numbers = itertools.count()
        self._active: dict[str, AlarmEntry] = {}
        self._past: deque[AlarmEntry] = deque(maxlen=KEPT_ENTRIES)

    def note(self, text: str) -> None:
        now_s = time.time()
        self._past.append(AlarmEntry(next(self._numbers), "event", text, now_s, now_s))
        self.revision += 1

    def set(self, source: str, level: Level, text: str | None) -> None:
        """What is wrong with `source` now; None if nothing is."""
        before = self._active.get(source)
        if text == (before.text if before else None):
            return
        self.revision += 1
        if before:
            before.ended_s = time.time()
            self._past.append(self._active.pop(source))
        if text:
            self._active[source] = self._raise(level, text)

    def entries(self) -> list[AlarmEntry]:
        """The active ones first, the gravest on top; then the rest, newest first."""
        active = sorted(self._active.values(), key=lambda e: (e.level != "alarm", -e.number))
        return active + sorted(self._past, key=lambda entry: -entry.number)

    def _raise(self, level: Level, text: str) -> AlarmEntry:
        entry = AlarmEntry(next(self._numbers), level, text, time.time())
        for old in self._past:
            if old.text == text and entry.at_s - (old.ended_s or 0) < SAME_WITHIN_S:
                self._past.remove(old)
                entry.count += old.count
                break
        return entry
