"""The one reader of tables: columns by name, cells as numbers, faults by line."""

import gc
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from feedcore.errors import InputError
from feedcore.files.cells import (
    NO_SAVED_VALUE,
    doubtful_mark,
    is_missing,
    mostly_numbers,
    parse_number,
    proves_decimal_mark,
)
from feedcore.files.delimited import split_delimited
from feedcore.files.layout import TableLayout, find_layout
from feedcore.files.lvm import is_lvm, read_lvm
from feedcore.files.names import name_key, split_unit
from feedcore.files.text import as_text, read_bytes
from feedcore.files.workbook import is_workbook, read_workbook, split_sheet_name

MAX_TABLE_BYTES = 64 * 2**20

_NOT_PLAIN = re.compile(r"[^0-9eE+.,-]")
_HUNDREDS = re.compile(r"[+-]?[1-9]\d\d")
_SHOWN_CHARACTERS = 40
_SHOWN_COLUMNS = 30


@dataclass(frozen=True)
class Column:
    position: int
    """Counted from 1."""
    name: str
    """As written in the header, or "column 3" where there is none."""
    quantity: str
    """The name without its unit."""
    unit: str
    cells: tuple[str, ...] = field(repr=False, compare=False)

    @property
    def is_numeric(self) -> bool:
        return mostly_numbers(self.cells)


@dataclass(frozen=True)
class Table:
    path: Path
    columns: tuple[Column, ...]
    lines: tuple[int, ...] = field(repr=False)
    """The line in the file of each row."""
    decimal_mark: str | None = None
    """Set where the file declares it."""

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(column.name for column in self.columns)

    def matching(self, name: str) -> list[Column]:
        """The closest matches: as written, then in any case, then without unit, then by number."""
        key = name_key(name)
        return (
            [c for c in self.columns if c.name == name.strip()]
            or [c for c in self.columns if key in (name_key(c.name), name_key(c.quantity + c.unit))]
            or [c for c in self.columns if key == name_key(c.quantity)]
            or [c for c in self.columns if key == str(c.position)]
        )

    def column(self, name: str) -> Column:
        found = self.matching(name)
        if not found:
            raise InputError(f"{self.path}: has no column {name!r}; {self.describe_columns()}")
        if len(found) > 1:
            choices = " and ".join(f"{c.position} ({_shown(c.name)})" for c in found)
            raise InputError(
                f"{self.path}: {name!r} fits columns {choices}; give the full name or the number"
            )
        return found[0]

    def numbers(self, column: Column | str) -> NDArray[np.float64]:
        """The column in its own unit, with NaN for cells that are empty or say "na"."""
        if isinstance(column, str):
            column = self.column(column)
        values = self._parse(column)
        if (overflows := np.flatnonzero(np.isinf(values))).size:
            raise self.cell_error(int(overflows[0]), column, "is not a finite number")
        self._refuse_doubtful_marks(column)
        return values

    def complete_numbers(self, column: Column) -> NDArray[np.float64]:
        """For a trace, which cannot do without a row."""
        values = self.numbers(column)
        if (gaps := np.flatnonzero(np.isnan(values))).size:
            raise self.cell_error(int(gaps[0]), column, "is a missing value; a trace may have none")
        return values

    def cell_error(self, row: int, column: Column, cause: str) -> InputError:
        """An error that names file, line, column and cell; `cause` goes on from the cell."""
        cell = _shown(column.cells[row]) if column.cells[row] else "the empty cell"
        return InputError(
            f"{self.path}, line {self.lines[row]}, column {_shown(column.name)}: {cell} {cause}"
        )

    def describe_columns(self) -> str:
        more = ", ..." if len(self.columns) > _SHOWN_COLUMNS else ""
        return f"its columns are {', '.join(map(_shown, self.names[:_SHOWN_COLUMNS]))}{more}"

    def _parse(self, column: Column) -> NDArray[np.float64]:
        # Long traces are plain numbers, which need no look at each cell.
        joined = "".join(column.cells)
        if not _NOT_PLAIN.search(joined):
            cells = (c.replace(",", ".") for c in column.cells) if "," in joined else column.cells
            with suppress(ValueError):
                return np.fromiter(map(float, cells), np.float64, len(self))
        values = np.empty(len(self))
        for row, cell in enumerate(column.cells):
            value = math.nan if is_missing(cell) else parse_number(cell)
            if cell == NO_SAVED_VALUE:
                cause = "is a formula with no saved value; open the workbook, recalculate and save"
                raise self.cell_error(row, column, cause)
            if value is None:
                raise self.cell_error(row, column, "is not a number")
            values[row] = value
        return values

    def _refuse_doubtful_marks(self, column: Column) -> None:
        joined = "".join(column.cells)
        for mark in ",.":
            if mark not in joined or self._is_decimal_mark(mark, column):
                continue
            for row, cell in enumerate(column.cells):
                if doubtful_mark(cell) == mark:
                    raise self.cell_error(
                        row,
                        column,
                        f"may mean {cell.replace(mark, '')} or have three decimals; write it as "
                        f"{cell.replace(mark, '')} or {cell.replace(mark, '.')}0, and others alike",
                    )

    def _is_decimal_mark(self, mark: str, column: Column) -> bool:
        """The column's own cells decide, then the table's; with no sign, a point is decimal."""
        if self.decimal_mark:
            return mark == self.decimal_mark
        other = "." if mark == "," else ","
        for scope in ((column,), self.columns):
            if proves_decimal_mark(chain.from_iterable(c.cells for c in scope), other):
                return False
            if proves_decimal_mark(chain.from_iterable(c.cells for c in scope), mark):
                return True
            # 800 beside 1.250, and no other decimals in the column: that looks like thousands.
            if any(map(_HUNDREDS.fullmatch, column.cells)):
                return False
        return mark == "."


def read_table(path: Path) -> Table:
    """Read delimited text, a workbook or a LabVIEW file; the content decides, not the name.

    A path such as "cuts.xlsx:Day 2" names a sheet.
    """
    with _collector_paused():
        return _build(path, _read_layout(path))


def _read_layout(path: Path) -> TableLayout:
    file, sheet_name = split_sheet_name(path)
    data = read_bytes(file, MAX_TABLE_BYTES)
    if is_workbook(data):
        return find_layout(path, read_workbook(file, data, sheet_name))
    text = as_text(file, data)
    del data
    if sheet_name:
        raise InputError(f"{file}: is text, so it has no sheet {sheet_name!r}")
    return read_lvm(path, text) if is_lvm(text) else find_layout(path, split_delimited(path, text))


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Millions of new rows would set off the cycle collector over and over, to find nothing."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _build(path: Path, layout: TableLayout) -> Table:
    columns = []
    rows = [row.cells for row in layout.data]
    for index, name in enumerate(layout.names):
        cells = tuple([row[index] if index < len(row) else "" for row in rows])
        if not name and not any(cells):
            continue  # a margin or a spacer
        name = name or f"column {index + 1}"
        quantity, unit = split_unit(name)
        if index < len(layout.units):
            unit = unit or layout.units[index]
        columns.append(Column(index + 1, name, quantity, unit, cells))
    return Table(path, tuple(columns), tuple(row.line for row in layout.data), layout.decimal_mark)


def _shown(text: str) -> str:
    return repr(text if len(text) <= _SHOWN_CHARACTERS else text[:_SHOWN_CHARACTERS] + "...")
