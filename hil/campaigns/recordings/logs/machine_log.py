"""A log in any of its shapes, as named series of values, each of which holds until the next."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from feedcore.errors import InputError
from feedcore.files.cells import is_missing
from feedcore.files.mtconnect import is_mtconnect, read_adapter_log
from feedcore.files.names import name_key
from feedcore.files.packed import TextCells, pack
from feedcore.files.rows import quoted
from feedcore.files.table import Column, Table, read_table
from hil.campaigns.recordings.logs.clock import SEAM_S, LogClock, Values, even_clock, read_clock
from hil.campaigns.recordings.logs.names import (
    ITEM_NAMES,
    VALUE_NAMES,
    best_named,
    unit_in,
    unit_named,
)

Rows = NDArray[np.intp]

# A log is regular if this share of its rows come within half an interval of their turn.
REGULAR_SHARE = 0.9
GAP_S, GAP_INTERVALS = 0.25, 3.5
_NO_VALUE = re.compile(r"unavailable|bad\w*|invalid|ungültig|error|\?+|[+-]?inf(?:inity)?", re.I)
_SHOWN_NAMES = 40


@dataclass(frozen=True, eq=False)
class LogSeries:
    name: str
    unit: str
    """In our spelling; empty if the log gives none."""
    table: Table
    column: Column
    row_times_s: Values
    candidates: Rows
    """The rows of the table that may hold its values, in the order of time."""

    @cached_property
    def _cells(self) -> tuple[Rows, list[str]]:
        """An empty cell says that nothing has changed."""
        cells = list(self.column.cells)
        rows = [row for row in self.candidates.tolist() if cells[row]]
        return np.array(rows, np.intp), [cells[row] for row in rows]

    @property
    def times_s(self) -> Values:
        return self.row_times_s[self._cells[0]]

    @cached_property
    def words(self) -> list[str | None]:
        """None where the log says that it has no value."""
        cells = self._cells[1]
        lacking = {cell for cell in set(cells) if is_missing(cell) or _NO_VALUE.fullmatch(cell)}
        return [None if cell in lacking else cell for cell in cells]

    @cached_property
    def numbers(self) -> Values:
        """NaN where the log says that it has no value."""
        rows, values = self._cells[0], np.full(len(self.table), np.nan)
        known = np.sort(rows[np.array([word is not None for word in self.words], np.bool_)])
        if len(known):
            values[known] = self.table.numbers(self.column, known)
        return values[rows]

    @property
    def has_values(self) -> bool:
        return any(self.words)

    def error_at(self, word: str, cause: str) -> InputError:
        return self.table.cell_error(
            int(self._cells[0][self.words.index(word)]), self.column, cause
        )


@dataclass(frozen=True)
class MachineLog:
    path: Path
    series: list[LogSeries]
    duration_s: float
    time_taken: str
    start_s: float | None = None
    """Since 1970, where the log has a date."""
    notes: list[str] = field(default_factory=list)
    gaps_s: Sequence[tuple[float, float]] = ()
    """Where rows are missing from a log that is otherwise regular."""
    seams_s: Sequence[tuple[float, float]] = ()
    """Where its clock stepped back."""
    is_mtconnect: bool = False

    def named(self, name: str) -> LogSeries:
        key = name_key(name)
        found = (
            [each for each in self.series if each.name == name.strip()]
            or [each for each in self.series if name_key(each.name) == key]
            or [e for e in self.series if e.name == e.column.name in self._columns_named(name)]
        )
        if len(found) != 1:
            cause = "more than one" if found else "no"
            raise InputError(f"{self.path}: has {cause} column {quoted(name)}; {self.describe()}")
        return found[0]

    def _columns_named(self, name: str) -> list[str]:
        return [column.name for column in self.series[0].table.matching(name)]

    def describe(self) -> str:
        names = [quoted(each.name) for each in self.series[:_SHOWN_NAMES]]
        more = ", ..." * (len(self.series) > _SHOWN_NAMES)
        return f"it has {', '.join(names) or 'nothing but the time'}{more}"


def read_log(
    path: Path, time_name: str | None, time_unit: str | None, interval_ms: float | None
) -> MachineLog:
    if is_mtconnect(path):
        return _from_mtconnect(path)
    table = read_table(path)
    if len(table) < 2:
        raise InputError(f"{path}: has one row; expected a row for each moment")
    items, values = (best_named(names, table.columns) for names in (ITEM_NAMES, VALUE_NAMES))
    is_list = bool(items and values)
    if interval_ms:
        clock = even_clock(len(table), interval_ms)
    else:
        clock = read_clock(table, time_name, time_unit, is_list=is_list)
    order = np.argsort(clock.times_s, kind="stable")
    if is_list:
        series = _listed_series(table, clock, order, items[0], values[0])
    else:
        series = [
            LogSeries(c.name, unit_in(c.name) or unit_named(c.unit), table, c, clock.times_s, order)
            for c in table.columns
            if c not in clock.columns
        ]
    return MachineLog(
        *(path, series, float(clock.times_s.max()), clock.taken, clock.start_s),
        notes=[*table.notes, *clock.notes],
        gaps_s=_gaps_s(np.unique(clock.times_s)),
        seams_s=[(time_s - SEAM_S, time_s) for time_s in clock.seams_s],
    )


def _listed_series(
    table: Table, clock: LogClock, order: Rows, item: Column, value: Column
) -> list[LogSeries]:
    """From rows of time, name and value, as a historian exports them."""
    names, rows = list(item.cells), defaultdict[str, list[int]](list)
    for row in order.tolist():
        rows[names[row]].append(row)
    units = best_named(["units?|einheit"], table.columns)
    return [
        LogSeries(
            name,
            unit_in(name) or (unit_named(units[0].cells[own[0]]) if units else ""),
            *(table, value, clock.times_s, np.array(own)),
        )
        for name, own in rows.items()
    ]


def _gaps_s(times_s: Values) -> list[tuple[float, float]]:
    """A log that is written only when something changes has none: its values hold."""
    if len(times_s) < 2:
        return []
    steps_s = np.diff(times_s)
    usual_s = float(np.median(steps_s))
    is_regular = np.mean(np.abs(steps_s - usual_s) < usual_s / 2) >= REGULAR_SHARE
    is_gap = is_regular & (steps_s > max(GAP_S, GAP_INTERVALS * usual_s))
    return list(zip(times_s[:-1][is_gap].tolist(), times_s[1:][is_gap].tolist(), strict=True))


def _from_mtconnect(path: Path) -> MachineLog:
    log, series = read_adapter_log(path), []
    for item in log.items.values():
        column = Column(1, item.name, item.name, "", TextCells([pack(item.values)]))
        table = Table(path, (column,), item.lines, groups_thousands=False)
        times_s, rows = np.array(item.times_s), np.arange(len(item.values))
        series.append(LogSeries(item.name, unit_in(item.name), table, column, times_s, rows))
    notes = [f"The reader {note}." for note in log.notes]
    taken = "the time of each MTConnect line"
    return MachineLog(path, series, log.duration_s, taken, log.start_s, notes, is_mtconnect=True)
