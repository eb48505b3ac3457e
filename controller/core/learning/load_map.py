"""What is remembered of one program."""

import math
from array import array
from dataclasses import dataclass, field, replace
from typing import Any, Self

Point = tuple[float, float, float]

# A station for every so much of the program's own time, and at most one for each sample.
STATION_S = 0.04
# Over all the programs that a controller remembers: 5.5 hours of feed, in 24 MB.
MOST_STATIONS = 500_000
MOST_MAPS = 64
# Assumed. An edge force or a spindle's idle share makes the feed's exponent this unsure.
EXPONENT_DOUBT = 0.5
# A harder part or a worn tool itself lowers the feed, so a drive this near excuses nothing.
SAME_DRIVE = 0.2
# Stands for a line or a tool that the machine did not give.
UNTOLD = -1

COLUMNS = {
    "x_mm": "f",
    "y_mm": "f",
    "z_mm": "f",
    "at_s": "d",
    "line": "i",
    "tool": "i",
    "feed_mm_min": "f",
    "load": "f",
    "drive": "f",
    "spread": "f",
    "first_load": "f",
}


def _floats() -> "array[float]":
    return array("f")


def _whole_numbers() -> "array[int]":
    return array("i")


@dataclass(frozen=True)
class Origin:
    """Where a part began."""

    point_mm: Point
    line: int


@dataclass(frozen=True)
class LoadMap:
    """The feed moves of a program as a row of stations, in the order in which they are cut.

    So a line or a place that comes again is another station. A station's values hold from its point
    to the next one's. Nothing changes a map once its part has ended, so any thread may read it.
    """

    program: str
    """Empty if the machine gives no name."""
    origin: Origin
    parts: int = 1
    """How many have taught it. 0 is a prediction."""
    is_rival: bool = False
    """It is of one part that left the program's established map, and may only slow the feed."""
    blur_s: float = 0.0
    """Over how long a sharp change of the load was spread by the signal's noise and lag."""
    x_mm: "array[float]" = field(default_factory=_floats, repr=False)
    y_mm: "array[float]" = field(default_factory=_floats, repr=False)
    z_mm: "array[float]" = field(default_factory=_floats, repr=False)
    at_s: "array[float]" = field(default_factory=lambda: array("d"), repr=False)
    """The time up to here at the programmed feed, without the rapids."""
    line: "array[int]" = field(default_factory=_whole_numbers, repr=False)
    tool: "array[int]" = field(default_factory=_whole_numbers, repr=False)
    feed_mm_min: "array[float]" = field(default_factory=_floats, repr=False)
    """As programmed. 0 ends a run of feed moves: a rapid follows, or nothing."""
    load: "array[float]" = field(default_factory=_floats, repr=False)
    """The process gain, as the signal that the programmed feed would give. NaN if never seen."""
    drive: "array[float]" = field(default_factory=_floats, repr=False)
    """The (actual feed / programmed feed)^n at which that was seen."""
    spread: "array[float]" = field(default_factory=_floats, repr=False)
    """How far earlier parts were from what was expected of them here, as a standard deviation."""
    first_load: "array[float]" = field(default_factory=_floats, repr=False)
    """The load of the first parts, against which wear is judged. NaN unless `is_plain`."""

    def __len__(self) -> int:
        return len(self.at_s)

    def point_mm(self, station: int) -> Point:
        return self.x_mm[station], self.y_mm[station], self.z_mm[station]

    def copy(self) -> Self:
        columns: dict[str, Any] = {name: getattr(self, name)[:] for name in COLUMNS}
        return replace(self, **columns)

    def doubt(self, station: int, drive: float) -> float:
        """By how much, as a share, a load seen at this drive may differ for that reason alone."""
        return EXPONENT_DOUBT * max(0.0, abs(math.log(drive / self.drive[station])) - SAME_DRIVE)

    def is_plain(self, station: int) -> bool:
        """Some part has shown its load without a ripple. Any other load may only brake."""
        return not math.isnan(self.first_load[station])

    def known_load(self, station: int) -> float | None:
        load = self.load[station]
        return None if math.isnan(load) else load


def as_stored(number: int | None) -> int:
    """A line or a tool, as a column holds it."""
    return UNTOLD if number is None else int(number) % 2**31


def with_program(maps: tuple[LoadMap, ...], *newest: LoadMap) -> tuple[LoadMap, ...]:
    """With `newest` for their program. The programs cut longest ago make room."""
    kept: list[LoadMap] = []
    stations = 0
    for each in (*newest, *(old for old in maps if old.program != newest[0].program)):
        stations += len(each)
        if stations > MOST_STATIONS or len(kept) == MOST_MAPS:
            break
        kept.append(each)
    return tuple(kept)
