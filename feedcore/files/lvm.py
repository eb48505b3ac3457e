"""LabVIEW measurement files (.lvm): a file header, then segments with headers of their own."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from feedcore.errors import InputError
from feedcore.files.cells import is_number, parse_number
from feedcore.files.layout import TableLayout
from feedcore.files.rows import Row, cell_at, trim_cells

_SIGNATURE = re.compile(r"\s*LabVIEW Measurement")
_SEPARATOR = re.compile(r"^Separator(.)", re.MULTILINE)
_X_NAME = "X_Value"


@dataclass
class _LvmSegment:
    header: dict[str, Row]
    names: Row
    data: list[Row] = field(default_factory=list)

    @property
    def channels(self) -> list[int]:
        return [i for i, name in enumerate(self.names.cells) if name not in (_X_NAME, "Comment")]

    def setting(self, key: str, column: int) -> str:
        return cell_at(self.header[key], column) if key in self.header else ""


def is_lvm(text: str) -> bool:
    return _SIGNATURE.match(text) is not None


def read_lvm(path: Path, text: str) -> TableLayout:
    """All segments as one table: a single X_Value column, then the channels."""
    separator = _SEPARATOR.search(text)
    lines = text.split("\n")
    segments = _segments(path, lines, separator[1] if separator else "\t")
    if segments and lines[-1]:
        _drop_cut_off_row(segments[-1], len(lines))
    segments = [segment for segment in segments if segment.data and segment.channels]
    if not segments:
        raise InputError(f"{path}: has a LabVIEW header but no data under an {_X_NAME} line")
    first = segments[0]
    data: list[Row] = []
    for segment in segments:
        if _names(segment) != _names(first) or _units(segment) != _units(first):
            raise InputError(
                f"{path}, line {segment.names.line}: the channels or their units differ from "
                f"those at line {first.names.line}; save each set of channels to its own file"
            )
        data += _timed_rows(path, segment)
    return TableLayout(
        names=(_X_NAME, *_names(first)),
        units=("", *_units(first)),
        data=data,
        decimal_mark=first.setting("Decimal_Separator", 1) or None,
    )


def _names(segment: _LvmSegment) -> list[str]:
    return [segment.names.cells[column] for column in segment.channels]


def _units(segment: _LvmSegment) -> list[str]:
    return [segment.setting("Y_Unit_Label", column) for column in segment.channels]


def _segments(path: Path, lines: list[str], separator: str) -> list[_LvmSegment]:
    segments: list[_LvmSegment] = []
    header: dict[str, Row] = {}
    in_header, in_special = True, False
    for number, line in enumerate(lines, start=1):
        cells = trim_cells(line.split(separator))
        if not cells:
            continue
        row, key = Row(number, cells), cells[0]
        if key in ("***Start_Special***", "***End_Special***"):
            in_special = key == "***Start_Special***"
        elif in_special:
            continue
        elif key == _X_NAME:
            segments.append(_LvmSegment(dict(header), row))
            in_header = False
        elif in_header and segments and is_number(key):
            raise InputError(f"{path}, line {number}: data comes before the {_X_NAME} line")
        elif in_header or key in ("Channels", "Notes", "Test_Name", "Test_Numbers"):
            header[key] = row
            in_header = True
        else:
            segments[-1].data.append(row)
    return segments


def _drop_cut_off_row(segment: _LvmSegment, last_line: int) -> None:
    """A logger that was stopped mid-line leaves too few cells, or a number short of digits."""
    if not segment.data or not segment.channels or segment.data[-1].line != last_line:
        return
    column = segment.channels[-1]
    shapes = [
        len(cell_at(row, column).lstrip("+-").lstrip("0123456789")) for row in segment.data[-2:]
    ]
    if not cell_at(segment.data[-1], column) or shapes[-1] < shapes[0]:
        segment.data.pop()


def _timed_rows(path: Path, segment: _LvmSegment) -> list[Row]:
    channels, width = segment.channels, len(segment.names.cells)
    for row in segment.data:
        if len(row.cells) > width:
            raise InputError(
                f"{path}, line {row.line}: has {len(row.cells)} cells, "
                f"but line {segment.names.line} has {width}"
            )
    if segment.setting("X_Columns", 1) == "No":
        start, step = _time_base(path, segment)
        return [
            Row(row.line, (f"{start + index * step:.15e}", *row.cells[1 : len(channels) + 1]))
            for index, row in enumerate(segment.data)
        ]
    if segment.names.cells.count(_X_NAME) > 1:
        _check_times_agree(path, segment)
        return [
            Row(row.line, tuple(cell_at(row, column) for column in (0, *channels)))
            for row in segment.data
        ]
    return segment.data


def _time_base(path: Path, segment: _LvmSegment) -> tuple[float, float]:
    steps = {parse_number(segment.setting("Delta_X", column)) for column in segment.channels}
    step = steps.pop()
    if steps or step is None or step <= 0:
        line = segment.header.get("Delta_X", segment.names).line
        raise InputError(
            f"{path}, line {line}: with X_Columns No, expected one Delta_X above zero, "
            "the same for every channel"
        )
    return parse_number(segment.setting("X0", segment.channels[0])) or 0.0, step


def _check_times_agree(path: Path, segment: _LvmSegment) -> None:
    """Channels sampled in turn differ by less than a step; more means different clocks."""
    step = parse_number(segment.setting("Delta_X", segment.channels[0])) or 0.0
    columns = [i for i, name in enumerate(segment.names.cells) if name == _X_NAME]
    for row in segment.data:
        cells = {cell_at(row, column) for column in columns}
        if len(cells) == 1:
            continue
        times = [time for time in map(parse_number, cells) if time is not None]
        if times and max(times) - min(times) > step:
            raise InputError(
                f"{path}, line {row.line}: the channels' {_X_NAME} columns disagree; "
                "save channels with different timing to separate files"
            )
