"""An MTConnect adapter's log: lines of `time|name|value`, written when a value changes.

An agent's XML holds the same, and is read too.
"""

import io
import re
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from xml.parsers import expat

from feedcore.errors import InputError
from feedcore.files.text import read_text

MAX_LOG_BYTES = 100 * 2**20
MAX_UNREAD_SHARE = 0.05
_CONDITION_LEVELS = frozenset({"NORMAL", "WARNING", "FAULT"})
_EXAMPLE = "2024-05-01T08:00:00.125Z|line|12"
_SAMPLE_BYTES = 16_384
_STREAMS = "MTConnectStreams"
_DECLARATION = re.compile(r"<\?xml [^<>]*>")
_LINE_START = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:[^|\n,;]*\| *[A-Za-z][^|\n]*\|")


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


_Entry = tuple[datetime, int, list[str]]
"""The time, the line, and names and values in turn."""


def is_mtconnect(path: Path) -> bool:
    """By its first lines. A table may have bars between its cells too, but under a header."""
    try:
        with path.open("rb") if path.is_file() else io.BytesIO() as file:
            start = file.read(_SAMPLE_BYTES).replace(b"\0", b"").decode("latin-1")
    except (OSError, ValueError):
        return False
    barred = [line for line in start.splitlines() if "|" in line and line[0] not in "*#"]
    is_named = [bool(_LINE_START.search(line)) for line in barred]
    has_header = bool(barred) and not re.search(r"\d\d:\d\d|^[\d.]*Z?\|", barred[0])
    return _STREAMS in start or (2 * sum(is_named) > len(barred) and not has_header)


def _adapter_entries(path: Path, text: str) -> tuple[list[_Entry], list[str]]:
    entries: list[_Entry] = []
    unread: list[int] = []
    for number, line in enumerate(text.split("\n"), start=1):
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
    return entries, notes


def _agent_entries(path: Path, text: str) -> list[_Entry]:
    """From an agent's answers to /sample or /current, one or many in a row."""
    entries: list[_Entry] = []
    parser, component, is_open = expat.ParserCreate(), "", False

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal component, is_open
        tag = tag.rpartition(":")[2]
        if tag == "ComponentStream":
            component = attributes.get("name", "")
        moment = _moment(attributes.get("timestamp", ""))
        # Only a condition has a type.
        if is_open := bool(moment and "dataItemId" in attributes and "type" not in attributes):
            kind = " ".join(filter(None, [component, attributes.get("subType"), tag]))
            assert moment
            entries.append((moment, parser.CurrentLineNumber, [attributes.get("name", kind), ""]))

    def characters(data: str) -> None:
        if is_open:
            entries[-1][2][1] += data

    def end(tag: str) -> None:
        nonlocal is_open
        if is_open:
            entries[-1][2][1], is_open = " ".join(entries[-1][2][1].split()), False

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = characters
    try:
        # Inside an element of ours it can declare no entities, which could swell without end.
        parser.Parse(f"<log>{_DECLARATION.sub('', text)}</log>", True)
    except expat.ExpatError as error:
        raise InputError(f"{path}: is not well-formed XML: {error}") from None
    if not entries:
        raise InputError(f"{path}: holds no samples; expected an agent's answer to /sample")
    return entries


def read_adapter_log(path: Path) -> AdapterLog:
    text = read_text(path, MAX_LOG_BYTES)
    if _STREAMS in text[:_SAMPLE_BYTES]:
        entries, notes = _agent_entries(path, text), list[str]()
    else:
        entries, notes = _adapter_entries(path, text)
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
