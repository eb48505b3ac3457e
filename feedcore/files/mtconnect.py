"""An MTConnect adapter's log: lines of `time|name|value`, written when a value changes."""

import io
import re
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

from feedcore.errors import InputError
from feedcore.files.text import read_text

MAX_LOG_BYTES = 100 * 2**20
MAX_UNREAD_SHARE = 0.05
_CONDITION_LEVELS = frozenset({"NORMAL", "WARNING", "FAULT"})
_EXAMPLE = "2024-05-01T08:00:00.125Z|line|12"
_SAMPLE_BYTES = 16_384
_BARRED_LINE = re.compile(rb"\|[^\r\n]*")
_LINE_START = re.compile(rb"\d{4}-\d\d-\d\d[T ]\d\d:[^|\n,;]*\| *[A-Za-z][^|\n]*\|")


@dataclass(slots=True)
class LogItem:
    """Each value holds until the next."""

    name: str
    times_s: list[float] = field(default_factory=list)
    values: list[str] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)

    def numbers(self) -> list[tuple[float, float | None]]:
        """Time and value; None for UNAVAILABLE, or whatever else is no finite number."""
        return [(t, _number(text)) for t, text in zip(self.times_s, self.values, strict=True)]


@dataclass(frozen=True)
class AdapterLog:
    """Times count from its earliest line."""

    path: Path
    items: dict[str, LogItem]
    duration_s: float
    notes: list[str]
    start_s: float
    """Of that line, since 1970."""

    def find(self, *names: str) -> LogItem | None:
        """The first of these that it has, whatever the case, underscores or device prefix."""
        by_key = {_key(name): item for name, item in reversed(self.items.items())}
        found = (self.items.get(name) or by_key.get(_key(name)) for name in names)
        return next(filter(None, found), None)


def is_mtconnect(path: Path) -> bool:
    """By its first lines. A table may have bars between its cells too, but no name in each row."""
    try:
        with path.open("rb") if path.is_file() else io.BytesIO() as file:
            start = file.read(_SAMPLE_BYTES).replace(b"\0", b"")
    except (OSError, ValueError):
        return False
    return 2 * len(_LINE_START.findall(start)) > len(_BARRED_LINE.findall(start))


def read_adapter_log(path: Path) -> AdapterLog:
    entries: list[tuple[datetime, int, list[str]]] = []
    unread: list[int] = []
    for number, line in enumerate(read_text(path, MAX_LOG_BYTES).split("\n"), start=1):
        # A star begins a command between adapter and agent.
        if not line.strip() or line.lstrip().startswith(("*", "#")):
            continue
        stamp, *fields = (each.strip() for each in line.split("|"))
        moment = _moment(stamp)
        if moment and len(fields) >= 2:
            entries.append((moment, number, fields))
        else:
            unread.append(number)
    if not entries or len(unread) > max(1, MAX_UNREAD_SHARE * len(entries)):
        where = f"line {unread[0]}: " if unread else "is empty; "
        raise InputError(f"{path}: {where}expected an MTConnect adapter's line, such as {_EXAMPLE}")
    notes = [f"left out {len(unread)} of its lines, first line {unread[0]}"] if unread else []
    entries.sort(key=lambda entry: entry[0])
    first, items = entries[0][0], dict[str, LogItem]()
    for moment, number, fields in entries:
        # A condition or a message has more fields, and a line to itself.
        is_alone = fields[1].upper() in _CONDITION_LEVELS and len(fields) == 6
        for name, value in zip(fields[: 1 if is_alone else None : 2], fields[1::2], strict=False):
            item = items.get(name) or items.setdefault(name, LogItem(name))
            item.times_s.append((moment - first).total_seconds())
            item.values.append(value)
            item.lines.append(number)
    duration_s = (entries[-1][0] - first).total_seconds()
    return AdapterLog(path, items, duration_s, notes, first.timestamp())


def _moment(stamp: str) -> datetime | None:
    try:
        moment = datetime.fromisoformat(stamp.partition("@")[0])
    except ValueError:
        return None
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)


def _number(text: str) -> float | None:
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        return None
    return value if abs(value) < 1e300 else None


def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", name.rpartition(":")[2]).lower()
