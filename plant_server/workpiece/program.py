"""A workpiece that is stock, cut by a part program."""

import functools
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from feedcore.config import ConfigPath, key_error
from feedcore.errors import InputError
from plant_server.machine.marks import Feature
from plant_server.program.moves import ControlName, PartProgram
from plant_server.program.options import Compensation, ReadingOptions, WholeNumbers
from plant_server.program.reading import read_program
from plant_server.workpiece.base import Workpiece
from plant_server.workpiece.blank import SIZES, BlankSpec
from plant_server.workpiece.stock.engagement import AIR, Crash, PathEngagement
from plant_server.workpiece.stock.shapes import AnyStock, BarSpec, BlockSpec, Corner, StockShape
from plant_server.workpiece.stock.tool_list import tools_for
from plant_server.workpiece.stock.tools import ProgramTool

_CRASHES_SAID = 10


class ProgramSpec(BlankSpec):
    """A scenario's [workpiece.program] table."""

    file: ConfigPath
    control: ControlName | None = None
    lathe: bool | None = None
    inches: bool | None = None
    whole_numbers: WholeNumbers | None = None
    compensation: Compensation | None = None
    work_offsets_mm: dict[str, Corner] = Field(default_factory=dict)
    spindle_rpm: Annotated[float, Field(ge=1, le=200_000)] | None = None
    stock: AnyStock | None = None
    tools: Annotated[list[ProgramTool], Field(max_length=1000)] = Field(default_factory=list)

    @model_validator(mode="after")
    def _check_parts(self) -> Self:
        ids = [tool.id for tool in self.tools]
        for number, tool_id in enumerate(ids, start=1):
            if tool_id in ids[: number - 1]:
                raise key_error(f"tools[{number}].id", f"tool {tool_id} is listed twice")
        if self.stock and self.allowance_scatter_mm - self.allowance_mm >= self.stock.thinnest_mm:
            raise key_error("allowance_mm", "with its scatter, this leaves nothing of the stock")
        return self

    @property
    def files(self) -> list[Path]:
        return [self.file, *self.read().subprogram_files]

    def read(self) -> PartProgram:
        return self._setting().program

    def build(self) -> "ProgramWorkpiece":
        return ProgramWorkpiece(self, self._setting())

    def _setting(self) -> "StockSetting":
        geometry = self.model_dump_json(exclude={"hardness", "hardness_scatter_pct"})
        version = _Version(geometry, _stamps([self.file]), self)
        setting, stamps = _set_up(version)
        if stamps != _stamps(setting.program.subprogram_files):
            _set_up.cache_clear()
            setting, _ = _set_up(version)
        return setting


class StockSetting:
    """A program with its stock and tools, and the engagement in each size of that stock."""

    def __init__(self, spec: ProgramSpec, program: PartProgram, stock: StockShape) -> None:
        _check_stock(program, stock)
        self.program, self._stock = program, stock
        self._tools, self.notes = tools_for(program, spec.tools)
        if not spec.stock:
            self.notes.append("no stock is given; taken from what the program says of it")
        self._engagements: dict[float, PathEngagement] = {}

    def engagement(self, allowance_mm: float) -> PathEngagement:
        if allowance_mm not in self._engagements:
            stock = self._stock.grown(allowance_mm)
            self._engagements[allowance_mm] = PathEngagement(self.program, stock, self._tools)
        return self._engagements[allowance_mm]


@dataclass(frozen=True)
class _Version:
    geometry: str
    stamps: tuple[int, ...]
    spec: ProgramSpec = field(compare=False)


def _stamps(files: Sequence[Path]) -> tuple[int, ...]:
    try:
        return tuple(ns for s in map(Path.stat, files) for ns in (s.st_mtime_ns, s.st_ctime_ns))
    except OSError as error:
        raise InputError(f"{error.filename}: cannot be read: {error.strerror}") from None


# A run builds its machine several times, and a campaign runs many seeds.
@functools.lru_cache(maxsize=2)
def _set_up(version: _Version) -> tuple[StockSetting, tuple[int, ...]]:
    """Also gives the stamps of the subprograms' files."""
    spec = version.spec
    stock = spec.stock or _need_stated_stock(_read(spec, None))
    largest = stock.grown(spec.allowance_mm + spec.allowance_scatter_mm)
    program = _read(spec, largest)
    return StockSetting(spec, program, stock), _stamps(program.subprogram_files)


def _read(spec: ProgramSpec, stock: StockShape | None) -> PartProgram:
    # An insert is taken as sharp, so compensation must leave its path alone.
    radii_mm = {tool.id: tool.radius_mm for tool in spec.tools}
    is_lathe = spec.lathe
    if is_lathe is None and any(tool.is_insert for tool in spec.tools):
        is_lathe = True
    options = ReadingOptions(
        control=spec.control,
        lathe=is_lathe,
        tool_radii_mm=radii_mm,
        clear_of_mm=stock.corners_mm[1] if stock else None,
        inches=spec.inches,
        whole_numbers=spec.whole_numbers,
        compensation=spec.compensation,
        work_offsets_mm={name: (x, y, z) for name, (x, y, z) in spec.work_offsets_mm.items()},
        spindle_rpm=spec.spindle_rpm,
    )
    return read_program(spec.file, options)


def stated_stock(program: PartProgram) -> StockShape | None:
    if not program.stock_hint_mm:
        return None
    low, high = program.stock_hint_mm
    try:
        if program.is_lathe:
            return BarSpec(diameter_mm=2 * high[0], length_mm=high[2] - low[2], end_z_mm=high[2])
        return BlockSpec(from_mm=list(low), to_mm=list(high))
    except ValueError:
        return None  # What it states is no stock.


def _need_stated_stock(program: PartProgram) -> StockShape:
    if stock := stated_stock(program):
        return stock
    raise InputError(
        f"{program.name} does not state its stock; give workpiece.program.stock, as in "
        f"{_example(program)}"
    )


def _example(program: PartProgram) -> str:
    if program.is_lathe:
        return "{ diameter_mm = 40, length_mm = 80 }"
    return "{ from_mm = [0, 0, -20], to_mm = [100, 60, 0] }"


def _check_stock(program: PartProgram, stock: StockShape) -> None:
    where = f"{program.name}: workpiece.program.stock"
    if isinstance(stock, BlockSpec):
        if program.is_lathe:
            raise InputError(f"{where}: a lathe takes a bar or a tube, as in {_example(program)}")
    elif program.is_lathe and any(stock.centre_mm):
        raise InputError(f"{where}.centre_mm: on a lathe the bar turns about its own axis")
    elif not program.is_lathe and stock.keyways:
        raise InputError(f"{where}.keyways: only a lathe's bar has them; on a mill, cut them")


class ProgramWorkpiece(Workpiece):
    """Positions are distances along the program's path, rapids included.

    The tool is `blend` of the way from station `behind` to station `ahead` of the `engagement`.
    """

    def __init__(self, spec: ProgramSpec, setting: StockSetting) -> None:
        self.spec, self._setting = spec, setting
        self.program = setting.program
        self.allowance_mm, self.hardness = spec.allowance_mm, spec.hardness
        self._position_mm = 0.0
        self.rewind()

    @property
    def engagement(self) -> PathEngagement:
        return self._setting.engagement(self.allowance_mm)

    @property
    def notes(self) -> Sequence[str]:  # type: ignore[override]
        crashes = [f"{self.program.name}: {crash}" for crash in self.crashes[:_CRASHES_SAID]]
        if (more := len(self.crashes) - _CRASHES_SAID) > 0:
            crashes.append(f"{self.program.name}: {more} more rapids run through the stock")
        read = [f"{self.program.name}: {note}" for note in self.program.notes]
        return (*crashes, *self.engagement.notes, *self._setting.notes, *read)

    @property
    def tool(self) -> ProgramTool:
        """The one in the cut."""
        cut = self.engagement
        return cut.tools[int(cut.stations.tool[self.behind])]

    @property
    def crashes(self) -> list[Crash]:
        return self.engagement.crashes

    @property
    def median_depth_mm(self) -> float:
        """Over the path that is cut."""
        cut = self.engagement
        behind, ahead = cut.knot_station[:-1], cut.knot_station[1:]
        is_cut = (behind != AIR) & (ahead != AIR)
        depths_mm = cut.stations.depth_mm[behind[is_cut]]
        if not depths_mm.size:
            return 0.0
        order = np.argsort(depths_mm)
        path_mm = np.cumsum(np.diff(cut.knot_mm)[is_cut][order])
        return float(depths_mm[order][np.searchsorted(path_mm, path_mm[-1] / 2)])

    @property
    def removed_mm3(self) -> float:
        if self._position_mm <= self._from_mm:
            return self._removed_before_mm3
        share = (self._position_mm - self._from_mm) / (self._to_mm - self._from_mm)
        return self._removed_before_mm3 + share * self._removed_between_mm3

    def load_part(self, seed: int, number: int) -> None:
        self.allowance_mm, self.hardness, _ = self.spec.blank(seed, number)
        self.rewind()

    def every_size(self) -> Iterator[PathEngagement]:
        """Loads each size in turn, for a machine that cannot wait for one between two parts."""
        loaded_mm = self.allowance_mm
        for size in SIZES:
            self.allowance_mm = self.spec.allowance_mm + size * self.spec.allowance_scatter_mm
            yield self.engagement
        self.allowance_mm = loaded_mm

    def rewind(self) -> None:
        self.behind = self.ahead = AIR
        self.blend = self.depth_mm = self.section_mm2 = self.progress = 0.0
        self.in_cut = False
        self._position_mm = self._removed_before_mm3 = self._removed_between_mm3 = 0.0
        self._from_mm = self._to_mm = 0.0
        self._ends = (0.0, 0.0, 0.0, 0.0)

    def move_to(self, position_mm: float, time_s: float) -> Feature | None:
        self._position_mm = position_mm
        if not self._from_mm <= position_mm < self._to_mm:
            self._find_knots(position_mm)
        if self.in_cut:
            self.blend = blend = (position_mm - self._from_mm) / (self._to_mm - self._from_mm)
            depth_mm, depth_rise_mm, section_mm2, section_rise_mm2 = self._ends
            self.depth_mm = depth_mm + blend * depth_rise_mm
            self.section_mm2 = section_mm2 + blend * section_rise_mm2
        return None

    def features(self) -> list[Feature]:
        return []

    def _find_knots(self, position_mm: float) -> None:
        cut = self.engagement
        knot = bisect_right(cut.knot_mm.data, position_mm) - 1
        self._from_mm, self._to_mm = cut.knot_mm[knot : knot + 2].tolist()
        self.behind, self.ahead = behind, ahead = cut.knot_station[knot : knot + 2].tolist()
        before_mm3, after_mm3 = cut.knot_removed_mm3[knot : knot + 2].tolist()
        self._removed_before_mm3, self._removed_between_mm3 = before_mm3, after_mm3 - before_mm3
        self.in_cut = behind != AIR and ahead != AIR
        if self.in_cut:
            depth, section = cut.stations.depth_mm.item, cut.stations.section_mm2.item
            depth_mm, area_mm2 = depth(behind), section(behind)
            self._ends = (depth_mm, depth(ahead) - depth_mm, area_mm2, section(ahead) - area_mm2)
        else:
            self.depth_mm = self.section_mm2 = 0.0
