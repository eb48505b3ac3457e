"""Find the header, the units and the data among a sheet's rows."""

import re
from dataclasses import dataclass
from pathlib import Path

from feedcore.errors import InputError
from feedcore.files.cells import is_missing, is_value, mostly_numbers
from feedcore.files.names import bare_unit, is_unit
from feedcore.files.rows import Row, Sheet, cell_at

_SAMPLE_ROWS = 200
MAX_COLUMNS = 1000
_SUMMARY = re.compile(r"(?:total|sum|mean|average|avg|min|max|std ?(?:dev)?)[.:]?", re.IGNORECASE)


@dataclass(frozen=True)
class TableLayout:
    names: tuple[str, ...]
    """One per column; empty where the file gives none."""
    units: tuple[str, ...]
    """From a row of units, so it may be shorter than `names`."""
    data: list[Row]
    decimal_mark: str | None = None
    """Set where the file declares it."""


def find_layout(path: Path, sheet: Sheet) -> TableLayout:
    rows = sheet.rows
    if not rows:
        raise InputError(f"{path}: is empty; expected a table of numbers")
    widest = max(rows, key=lambda row: len(row.cells))
    if len(widest.cells) > MAX_COLUMNS:
        raise InputError(
            f"{path}, line {widest.line}: has {len(widest.cells)} cells, and the limit is "
            f"{MAX_COLUMNS}; expected one row per sample"
        )
    numeric = _numeric_columns(rows[len(rows) // 2 :][:_SAMPLE_ROWS]) or _numeric_columns(rows)
    if not numeric:
        raise InputError(f"{path}: has no column of numbers")
    start = _first_data_row(rows, numeric)
    heading = _heading(rows[:start], numeric) or _comment_heading(sheet, rows[start])
    repeats = {row.cells for row in heading}
    data = [row for row in rows[start:] if row.cells not in repeats]
    while len(data) > 1 and _is_footer(data[-1], numeric):
        data.pop()
    names = heading[0].cells if heading else ("",) * max(len(row.cells) for row in data)
    units = tuple(map(bare_unit, heading[1].cells)) if len(heading) > 1 else ()
    model = heading[0] if heading else data[0]
    _check_widths(path, data, model, bool(heading), sheet.keeps_empty_cells)
    return TableLayout(names, units, data)


def _is_text(cell: str) -> bool:
    return not is_missing(cell) and not is_value(cell)


def _is_footer(row: Row, numeric: list[int]) -> bool:
    """A closing note, or a row of statistics with its label in a column of numbers."""
    if len(row.cells) == 1:
        return numeric[-1] > 0 and _is_text(row.cells[0])
    return _SUMMARY.fullmatch(cell_at(row, numeric[0])) is not None


def _numeric_columns(sample: list[Row]) -> list[int]:
    sample = [row for row in sample if any(map(is_value, row.cells))]
    sample = [row for row in sample if not any(map(_SUMMARY.fullmatch, row.cells))] or sample
    width = max((len(row.cells) for row in sample), default=0)
    return [i for i in range(width) if mostly_numbers(cell_at(row, i) for row in sample)]


def _first_data_row(rows: list[Row], numeric: list[int]) -> int:
    def numbers_in(row: Row) -> int:
        return sum(is_value(cell_at(row, index)) for index in numeric)

    def is_blank(row: Row) -> bool:
        cells = row.cells
        return len(cells) > numeric[0] and all(is_missing(cell_at(row, i)) for i in numeric)

    start = next((i for i, row in enumerate(rows) if numbers_in(row) == len(numeric)), None)
    if start is None:
        start = max(range(len(rows)), key=lambda i: numbers_in(rows[i]))
    # Flawed rows just above are data too: report them later, never skip them as preamble.
    while start > 0 and (numbers_in(rows[start - 1]) or is_blank(rows[start - 1])):
        start -= 1
    return start


def _heading(above: list[Row], numeric: list[int]) -> list[Row]:
    """The row of names and, where there is one, the row of units."""
    if numeric[-1] > 0:  # a lone cell over several columns is a title or a note
        above = [row for row in above if len(row.cells) > 1]
    if len(above) > 1 and len(above[-2].cells) >= len(above[-1].cells):
        filled = [cell for cell in above[-1].cells if not is_missing(cell)]
        if 2 * sum(map(is_unit, filled)) >= len(filled):
            return above[-2:]
    return above[-1:]


def _comment_heading(sheet: Sheet, first: Row) -> list[Row]:
    fitting = [
        row
        for row in sheet.comments
        if row.line < first.line
        and len(row.cells) == len(first.cells)
        and not any(map(is_value, row.cells))
    ]
    return _heading(fitting, [0])


def _check_widths(
    path: Path, data: list[Row], model: Row, has_header: bool, keeps_empty_cells: bool
) -> None:
    width = len(model.cells)
    for row in data:
        count = len(row.cells)
        if count != width and not keeps_empty_cells:
            fix = 'where spaces separate, write "na" for an empty cell and quote text with spaces'
        elif count > width and has_header:
            fix = "name every column, and quote cells that hold the delimiter"
        else:
            continue
        raise InputError(
            f"{path}, line {row.line}: has {count} cells, but line {model.line} has {width}; {fix}"
        )
