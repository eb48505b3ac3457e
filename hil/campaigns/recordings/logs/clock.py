"""The time of each row of a log, from elapsed time, a count since 1970, or a date and a clock."""

import math
import re
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np
from numpy.typing import NDArray

from feedcore.errors import InputError
from feedcore.files.names import SECONDS_PER_UNIT, unit_key
from feedcore.files.rows import quoted
from feedcore.files.table import Column, Table
from hil.campaigns.recordings.logs.names import TIME_NAMES, best_named, words_of

Values = NDArray[np.float64]

DAY_S = 86_400
# From 2001 to 2096, as seconds since 1970 and as a spreadsheet's days since 1900.
_EPOCH_S, _SERIAL_DAYS, _SERIAL_1970 = (1e9, 4e9), (36_892, 71_600), 25_569
# Rows that were written a little out of turn are sorted. A larger step back is a new start.
OUT_OF_TURN_S = 2.0
SEAM_S = 10.0
_MOMENT = re.compile(
    r"(?:(\d{1,4})([-./])(\d{1,2})\2(\d{1,4})[T ,_-]*)?"
    r"(?:(\d{1,3}):)?(\d\d?):(\d\d(?:[.,:]\d+)?) ?([AP]M)? ?(?:Z|UTC|GMT)?(?:([+-]\d\d):?(\d\d)?)?",
    re.IGNORECASE,
)
_WAY_OUT = "name it with --column time=NAME, or give --interval-ms if the rows are evenly spaced"


@dataclass(frozen=True)
class LogClock:
    times_s: Values
    """Of each row, in the file's order, from the earliest."""
    start_s: float | None
    """Since 1970, where the log has a date."""
    seams_s: list[float]
    """Where the clock stepped back; the time before each is not known."""
    columns: list[Column]
    taken: str
    notes: list[str]


def even_clock(rows: int, interval_ms: float) -> LogClock:
    times_s = np.arange(rows) * interval_ms / 1000
    return LogClock(times_s, None, [], [], f"a row every {interval_ms:g} ms", [])


def read_clock(table: Table, name: str | None, unit: str | None, *, is_list: bool) -> LogClock:
    """In a list, each row has one signal's value, so rows share times and come in any order."""
    column = table.column(name) if name else _find_column(table)
    columns, notes, seams_s = [column], list[str](), list[float]()
    if column.is_numeric:
        times_s, how = _counted_s(table, column, unit)
    else:
        dates = [c for c in table.columns if words_of(c.name) in (["date"], ["datum"])]
        columns = [c for c in dates[:1] if c != column and ":" not in c.cells[0]] + columns
        times_s, how = _moments_s(table, columns), "clock times"
    start_s = float(times_s.min()) if _EPOCH_S[0] < times_s.min() < _EPOCH_S[1] else None
    # Rounded, as a count since 1970 has lost its last digits.
    times_s = (times_s - times_s.min()).round(5)
    steps_s = np.diff(times_s)
    is_newest_first = (steps_s < 0).sum() > (steps_s > 0).sum()
    if not is_list:
        rows = slice(None, None, -1 if is_newest_first else 1)
        times_s[rows], seams = _joined(times_s[rows])
        if seams:
            line = table.lines[rows][seams[0]]
            notes.append(
                f"The time steps back in {len(seams)} of the rows, first on {table.row_word} "
                f"{line}; what follows is replayed after a gap of {SEAM_S:g} s."
            )
        if (spread_s := _spread(times_s[rows])) is not None:
            times_s[rows] = spread_s
            notes.append("Most rows share their time with others, and are spread evenly over it.")
        seams_s = [float(times_s[rows][seam]) for seam in seams]
    taken = f"{' and '.join(quoted(each.name) for each in columns)}, {how}"
    return LogClock(times_s, start_s, seams_s, columns, taken, notes)


def _find_column(table: Table) -> Column:
    found = best_named(TIME_NAMES, table.columns) or [
        c for c in table.columns if _MOMENT.fullmatch(c.cells[0])
    ]
    if not found:
        raise InputError(f"{table.path}: has no time; {table.describe_columns()}; {_WAY_OUT}")
    # Elapsed time may stand beside a time of day, which is coarser.
    return next((column for column in found if column.is_numeric), found[0])


def _counted_s(table: Table, column: Column, unit: str | None) -> tuple[Values, str]:
    counts, unit = table.numbers(column), unit_key(unit or column.unit)
    if (missing := np.flatnonzero(np.isnan(counts))).size:
        raise table.cell_error(int(missing[0]), column, "is no time; every row needs one")
    if unit in SECONDS_PER_UNIT:
        return counts * SECONDS_PER_UNIT[unit], f"in {unit}"
    for each in ("s", "ms", "us", "ns"):
        if _EPOCH_S[0] < counts[0] * SECONDS_PER_UNIT[each] < _EPOCH_S[1]:
            return counts * SECONDS_PER_UNIT[each], f"in {each} since 1970"
    step = float(np.median(np.abs(np.diff(counts))))
    if _SERIAL_DAYS[0] < counts[0] < _SERIAL_DAYS[1] and step < 1e-4:
        return ((counts - _SERIAL_1970) * DAY_S).round(3), "in a spreadsheet's days"
    if unit or step >= 4:
        raise InputError(
            f"{table.path}, column {quoted(column.name)}: cannot tell its unit, with "
            f"{step:g} from row to row; give one, as in --unit time=ms"
        )
    return counts, "in s, as it names no unit"


def _moments_s(table: Table, columns: list[Column]) -> Values:
    dates: dict[tuple[str, ...], int] = {}
    date_of_row, times_s = np.empty(len(table), np.intp), np.empty(len(table))
    for row, cells in enumerate(zip(*(column.cells for column in columns), strict=True)):
        if not (match := _MOMENT.fullmatch(" ".join(cells))):
            cause = f"is no time such as 2024-05-01 08:00:00.125; {_WAY_OUT}"
            raise table.cell_error(row, columns[-1], cause)
        hours, minutes, seconds, half, zone_hours, zone_minutes = match.groups()[4:]
        hour = int(hours or 0) % 12 + 12 * (half.upper() == "PM") if half else int(hours or 0)
        times_s[row] = 3600 * hour + 60 * int(minutes) + float(re.sub("[,:]", ".", seconds))
        if zone_hours:
            times_s[row] -= 3600 * int(zone_hours) + 60 * int(zone_hours[0] + (zone_minutes or "0"))
        date_of_row[row] = dates.setdefault(match.groups()[:4], len(dates))
    if not any(date[0] for date in dates):
        return np.unwrap(times_s, period=DAY_S if hours else 3600)
    # 01/02/2024 may be either. Over midnight, the order that is right gives the shorter log.
    ways = [np.array([_day_s(date, order) for date in dates]) for order in ("dmy", "mdy")]
    ways = sorted((days_s for days_s in ways if not np.isnan(days_s).any()), key=np.ptp)
    if not ways:
        bad = [math.isnan(_day_s(date, "dmy")) for date in dates].index(True)
        raise table.cell_error(int(np.argmax(date_of_row == bad)), columns[0], "has no valid date")
    is_in_doubt = np.ptp(ways[0]) == np.ptp(ways[-1]) and ways[0][0] != ways[-1][0]
    return np.asarray(times_s + (ways[0] - is_in_doubt * ways[0].min())[date_of_row])


def _day_s(date: tuple[str, ...], order: str) -> float:
    first, mark, second, third = date
    if not first:
        return math.nan
    order = "ymd" if len(first) == 4 else "dmy" if mark == "." else order
    year, month, day = (int((first, second, third)[order.index(part)]) for part in "ymd")
    try:
        return datetime(year + 2000 * (year < 100), month, day, tzinfo=UTC).timestamp()
    except ValueError:
        return math.nan


def _joined(times_s: Values) -> tuple[Values, list[int]]:
    """Logs that were put end to end, or a clock that was set back, as one rising time."""
    steps_s = np.diff(times_s, prepend=times_s[0])
    is_seam = steps_s < -OUT_OF_TURN_S
    joined_s = times_s + np.cumsum(is_seam * (SEAM_S - steps_s))
    return joined_s - joined_s.min(), np.flatnonzero(is_seam).tolist()


def _spread(times_s: Values) -> Values | None:
    """For a clock that counts whole seconds under ten rows a second. None for any other."""
    firsts = np.flatnonzero(np.diff(times_s, prepend=-math.inf))
    counts = np.diff(firsts, append=len(times_s))
    if len(firsts) < 2 or np.median(counts) < 2:
        return None
    tick_s = float(np.median(np.diff(times_s[firsts])))
    places = np.arange(len(times_s)) - np.repeat(firsts, counts)
    # The first tick and the last are only partly in the log.
    usual = int(np.median(counts))
    places[: counts[0]] += max(0, usual - counts[0])
    shares = np.repeat(counts, counts)
    shares[: counts[0]], shares[firsts[-1] :] = max(usual, counts[0]), max(usual, counts[-1])
    spread_s = times_s + tick_s * places / shares
    return np.asarray(spread_s - spread_s.min())
