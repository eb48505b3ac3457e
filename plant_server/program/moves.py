"""A part program as the machine runs it: cycles, subprograms and compensation expanded.

All points are the tool tip's, in millimetres, in the work coordinates of the first cut. A lathe
uses X (a radius) and Z. Each move starts where the last one ended.
"""

import math
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path
from typing import Literal

from feedcore.bounds import lesser
from plant_server.program.geometry import MovePath, Point

ControlName = Literal["fanuc", "haas", "linuxcnc", "grbl", "sinumerik"]
ToolShape = Literal["flat", "ball", "bull", "face", "drill", "tap", "chamfer", "turning"]


class MoveKind(StrEnum):
    RAPID = "rapid"
    FEED = "feed"
    THREAD = "thread"
    TAP = "tap"
    # These three stand still: their path has no length.
    DWELL = "dwell"
    TOOL_CHANGE = "tool_change"
    STOP = "stop"


# To look a member up in its class takes ten times as long.
_FEED = MoveKind.FEED
_CUTTING = (_FEED, MoveKind.THREAD, MoveKind.TAP)


STANDING = (MoveKind.DWELL, MoveKind.TOOL_CHANGE, MoveKind.STOP)


@dataclass(frozen=True, slots=True)
class SpindleOrder:
    """What the program asks of the spindle during a move."""

    direction: int = 0  # 1 for M3, -1 for M4, 0 when stopped
    speed_rpm: float = 0.0
    surface_m_min: float | None = None  # G96; it takes the place of speed_rpm
    limit_rpm: float = math.inf  # of G96; the machine's own limit comes on top

    def rpm_at(self, radius_mm: float) -> float:
        """Never negative. Infinite on the axis, under G96 without a limit."""
        if not self.direction:
            return 0.0
        if self.surface_m_min is None:
            return self.speed_rpm
        circumference_m = 2 * math.pi * abs(radius_mm) / 1000
        wanted_rpm = self.surface_m_min / circumference_m if circumference_m else math.inf
        return lesser(wanted_rpm, self.limit_rpm)


@dataclass(slots=True)
class Move:
    kind: MoveKind
    path: MovePath
    line: int  # in the file, from 1
    feed: float = 0.0  # mm/min, or mm to a turn if per_revolution; 0 in a rapid
    per_revolution: bool = False
    spindle: SpindleOrder = SpindleOrder()
    tool_id: int = 1  # of a tool change, the new tool
    dwell_s: float = 0.0
    exact_stop: bool = False  # the move ends at rest: G9, G61, G60, the bottom of a hole
    blend_mm: float | None = None  # G64 P; None leaves it to the machine
    feed_override_on: bool = True  # off under M49 or M50 P0
    spindle_override_on: bool = True
    assumed: bool = False  # one end is the reference point, whose place no program gives

    @property
    def length_mm(self) -> float:
        return self.path.length_mm

    @property
    def is_cutting(self) -> bool:
        return self.kind in _CUTTING

    @property
    def takes_override(self) -> bool:
        return self.kind is _FEED and self.feed_override_on

    def feed_mm_min(self, speed_rpm: float) -> float:
        return self.feed * speed_rpm if self.per_revolution else self.feed


@dataclass(frozen=True, slots=True)
class ProgramNote:
    """Something that was assumed, or read and left without effect."""

    line: int  # the first that it concerns; 0 for the whole file
    text: str
    count: int = 1

    def __str__(self) -> str:
        where = f"line {self.line}: " if self.line else ""
        return where + self.text + (f" ({self.count} lines)" if self.count > 1 else "")


@dataclass(frozen=True, slots=True)
class ToolHint:
    """What a program's comments and cycles say of a tool. None where they say nothing."""

    tool_id: int
    description: str = ""
    shape: ToolShape | None = None
    diameter_mm: float | None = None
    corner_radius_mm: float | None = None  # of an insert, its nose radius
    teeth: int | None = None
    point_angle_deg: float | None = None
    width_mm: float | None = None  # of a grooving insert


@dataclass(frozen=True)
class PartProgram:
    """Only dwells, tool changes and stops have no length. At least one move has."""

    name: str
    moves: list[Move]
    control: ControlName = "fanuc"
    is_lathe: bool = False
    notes: list[ProgramNote] = field(default_factory=list)
    tool_hints: dict[int, ToolHint] = field(default_factory=dict)
    stock_hint_mm: tuple[Point, Point] | None = None  # lowest and highest corner, if stated
    subprogram_files: list[Path] = field(default_factory=list)
    unit_mm: float = 1.0  # of the sizes in its comments

    @property
    def start_mm(self) -> Point:
        return self.moves[0].path.start_mm

    @property
    def feed_length_mm(self) -> float:
        return math.fsum(move.length_mm for move in self.moves if move.is_cutting)

    @property
    def rapid_length_mm(self) -> float:
        return math.fsum(move.length_mm for move in self.moves if move.kind is MoveKind.RAPID)

    @property
    def tool_ids(self) -> list[int]:
        """The tools that make a feed move, in the order of their first."""
        return list(dict.fromkeys(move.tool_id for move in self.moves if move.is_cutting))
