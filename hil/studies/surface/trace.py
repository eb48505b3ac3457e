"""A stylus trace, from any table the reader accepts."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from feedcore.errors import InputError
from feedcore.files.names import name_key
from feedcore.files.table import Column, Table, read_table

Array = NDArray[np.float64]

MIN_POINTS = 16
_LARGEST_UM = 1e9
_WIDEST_GAP_STEPS = 5
_POSITION_NAMES = frozenset({"x", "position", "distance", "lateral", "length", "travel"})
_HEIGHT_NAMES = frozenset({"z", "height", "profile", "raw"})
_UM_PER_UNIT = {
    "m": 1e6,
    "cm": 1e4,
    **dict.fromkeys(("mm", "millimeter", "millimetre"), 1e3),
    **dict.fromkeys(("μm", "um", "micron", "micrometer", "micrometre"), 1.0),
    **dict.fromkeys(("nm", "nanometer", "nanometre"), 1e-3),
    **dict.fromkeys(("å", "angstrom"), 1e-4),
    **dict.fromkeys(("in", "inch"), 25400.0),
    **dict.fromkeys(("μin", "uin"), 0.0254),
}


@dataclass(frozen=True)
class Trace:
    path: Path
    step_mm: float
    heights_um: Array
    """Evenly spaced."""
    assumptions: tuple[str, ...] = ()

    @property
    def length_mm(self) -> float:
        return self.step_mm * len(self.heights_um)


def read_trace(
    path: Path,
    *,
    x_column: str | None = None,
    z_column: str | None = None,
    x_unit: str | None = None,
    z_unit: str | None = None,
    step_um: float | None = None,
) -> Trace:
    """A unit given here replaces the file's; `step_um` replaces the file's positions."""
    if step_um and (x_column or x_unit):
        raise InputError("--step-um replaces the positions, so leave out --x-column and --x-unit")
    table = read_table(path)
    if len(table) < MIN_POINTS:
        raise InputError(f"{path}: has {len(table)} rows; a trace needs at least {MIN_POINTS}")
    x, z = _columns(table, x_column, z_column, needs_x=not step_um)
    assumptions = [] if z_unit or z.unit else ["heights are taken as µm"]
    heights_um = _in_um(table, z, z_unit or z.unit or "um", "--z-unit")
    if not step_um:
        assert x is not None
        assumptions += [] if x_unit or x.unit else ["positions are taken as mm"]
        x_um = _in_um(table, x, x_unit or x.unit or "mm", "--x-unit")
        step_um, heights_um = _evenly_spaced(table, x, x_um, heights_um)
    if not 1e-6 <= step_um <= _LARGEST_UM:
        raise InputError(f"{path}: its points are {step_um:g} µm apart, which no stylus gives")
    return Trace(path, step_um / 1000, heights_um, tuple(assumptions))


def _columns(
    table: Table, x_name: str | None, z_name: str | None, *, needs_x: bool
) -> tuple[Column | None, Column]:
    def choose(name: str | None, usual: frozenset[str]) -> Column | None:
        found = [column for column in table.columns if name_key(column.quantity) in usual]
        return table.column(name) if name else found[0] if len(found) == 1 else None

    x, z = choose(x_name, _POSITION_NAMES), choose(z_name, _HEIGHT_NAMES)
    rest = [column for column in table.columns if column not in (x, z) and column.is_numeric]
    if x is None and len(rest) == (2 if z is None else 1):
        x = rest.pop(0)
    if z is None and len(rest) == 1:
        z = rest[0]
    if z is None or x == z or (needs_x and x is None):
        raise InputError(
            f"{table.path}: cannot tell position and height; {table.describe_columns()}. "
            "Give --x-column and --z-column, or --step-um if there are only heights"
        )
    return x, z


def _in_um(table: Table, column: Column, unit: str, option: str) -> Array:
    factor = _UM_PER_UNIT.get(name_key(unit).removesuffix("s"))
    if factor is None:
        raise InputError(
            f"{table.path}, column {column.name!r}: {unit!r} is not a known unit of length; "
            f"give {option} as m, mm, um, nm, angstrom, in or uin"
        )
    values = table.complete_numbers(column)
    if (huge := np.flatnonzero(np.abs(values) > _LARGEST_UM / factor)).size:
        raise table.cell_error(int(huge[0]), column, "is too large for a trace")
    return values * factor


def _evenly_spaced(table: Table, x: Column, x_um: Array, heights_um: Array) -> tuple[float, Array]:
    way_out = "correct it, or give --step-um if the rows are evenly spaced"
    x_um = (x_um - float(x_um[0])) * (1.0 if np.median(x_um) >= x_um[0] else -1.0)
    steps = np.diff(x_um)
    if (back := np.flatnonzero(steps < 0)).size:
        raise table.cell_error(int(back[0]) + 1, x, f"turns back; {way_out}")
    if not steps.any():
        raise table.cell_error(1, x, f"is the position in every row; {way_out}")
    usual_step = float(np.median(steps[steps > 0]))
    if (gaps := np.flatnonzero(steps > _WIDEST_GAP_STEPS * usual_step)).size:
        raise table.cell_error(int(gaps[0]) + 1, x, f"follows a gap in the trace; {way_out}")
    even_um = np.linspace(0, x_um[-1], len(x_um))
    # Within a step of even, the positions were only rounded for printing.
    if np.abs(x_um - even_um).max() > usual_step:
        heights_um = np.interp(even_um, x_um, heights_um)
    return float(even_um[1]), heights_um
