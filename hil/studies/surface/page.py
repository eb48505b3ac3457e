"""Profiles and their parameters as an offline page and as text."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hil.reporting.decimation import MAX_ROWS
from hil.reporting.page import format_number, render_page
from hil.studies.surface.parameters import RoughnessParameters
from hil.studies.surface.trace import Array


@dataclass(frozen=True)
class Line:
    label: str
    heights_um: Array
    step_mm: float
    style: str = "main"
    first_point: int = 0


def parameter_lines(parameters: RoughnessParameters) -> list[str]:
    return [
        f"{name:<4}{format_number(value):>9} {unit if value is not None else ''}".rstrip()
        for name, value, unit in parameters.labelled()
    ]


def render_profiles(
    title: str,
    parameters: RoughnessParameters,
    facts: Sequence[tuple[str, str]],
    notes: Sequence[str],
    plots: Mapping[str, Sequence[Line]],
) -> str:
    lines = [line for plot in plots.values() for line in plot]
    group = {
        "axes": [{"field": "x", "label": "Position", "unit": "mm"}],
        "tables": {line.label: _table(line) for line in lines},
        "plots": [
            {
                "title": name,
                "unit": "µm",
                "heightPx": 240,
                "series": [
                    {"label": line.label, "table": line.label, "field": "z", "style": line.style}
                    for line in plot
                ],
            }
            for name, plot in plots.items()
        ],
        "marks": [],
    }
    return render_page(
        Path(__file__).with_name("surface.html"),
        title=title,
        figures=parameters.labelled(),
        facts=facts,
        notes=notes,
        group=group,
        is_thinned=any(len(line.heights_um) > 2 * MAX_ROWS for line in lines),
    )


def _table(line: Line) -> dict[str, list[float]]:
    """A long line keeps the lowest and highest point of each short stretch."""
    heights, kept = line.heights_um, np.arange(len(line.heights_um))
    if len(kept) > 2 * MAX_ROWS:
        stretches = np.array_split(kept, MAX_ROWS)
        kept = np.unique([s[[heights[s].argmin(), heights[s].argmax()]] for s in stretches])
    x_mm = (kept + line.first_point) * line.step_mm
    return {"x": x_mm.round(8).tolist(), "z": heights[kept].round(5).tolist()}
