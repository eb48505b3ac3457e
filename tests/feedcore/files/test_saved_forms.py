"""Each way of laying a table out, in each way of saving it, as a table and as both traces."""

import io

import numpy as np
import pytest
from openpyxl import Workbook

from feedcore.errors import InputError
from feedcore.files.force_trace import read_force_trace
from feedcore.files.table import read_table
from hil.studies.surface.trace import read_trace

HEADER = ["time (ms)", "force (kN)", "x (µm)", "z (µm)", "wear"]
ROWS = [[500 * i, 0.25 * i, 0.5 * i, 1.5 - i % 4, 2.5] for i in range(20)]
LAYOUTS = {
    "plain": [HEADER, *ROWS],
    "title": [["Trial 7 – dry"], [], HEADER, *ROWS],
    "preamble": [["Gain", 2], ["Operator", "Šárka"], ["Mode", "raw"], [], HEADER, *ROWS],
    "comment": [["# exported"], HEADER, *ROWS],
    "unit row": [["time", "force", "x", "z", "wear"], ["ms", "kN", "µm", "[µm]", "-"], *ROWS],
    "empty rows": [[], HEADER, [], *ROWS[:5], [""] * 5, *ROWS[5:], []],
    "margin": [["", *row] for row in (HEADER, *ROWS)],
    "na": [HEADER, *([*row[:-1], "na"] for row in ROWS[:3]), *ROWS[3:]],
    "numbers as text": [HEADER, *([f" {value} " for value in row] for row in ROWS)],
    "marked as text": [HEADER, *([f"'{value}" for value in row] for row in ROWS)],
    "any case": [["TIME (MS)", "Force (KN)", "X (UM)", "Z (µm)", "WEAR"], *ROWS],
}


def text(delimiter, encoding="utf-8", decimal="."):
    def save(rows):
        lines = (delimiter.join(str(cell).replace(".", decimal) for cell in row) for row in rows)
        return "\r\n".join(lines).encode(encoding)

    return save


def xlsx(rows):
    workbook, data = Workbook(), io.BytesIO()
    for row in rows:
        workbook.active.append(row)
    workbook.save(data)
    return data.getvalue()


FORMATS = {
    "csv": text(","),
    "tsv": text("\t"),
    "xlsx": xlsx,
    "decimal commas": text(";", "utf-8-sig", ","),
    "utf-16": text("\t", "utf-16"),
    "windows-1252": text(",", "cp1252"),
    "windows-1250": text(";", "cp1250", ","),
}
every_format = pytest.mark.parametrize("save", FORMATS.values(), ids=FORMATS)


@every_format
@pytest.mark.parametrize("rows", LAYOUTS.values(), ids=LAYOUTS)
def test_the_same_result_as_a_clean_file(saved, save, rows):
    path, clean = saved(save(rows)), np.array(ROWS)
    table = read_table(path)
    assert table.numbers("z").tolist() == clean[:, 3].tolist()
    assert np.isnan(table.numbers("wear")).sum() == (3 if rows is LAYOUTS["na"] else 0)
    force = read_force_trace(path)
    assert force.time_s == pytest.approx(clean[:, 0] / 1000)
    assert force.force_n == pytest.approx(clean[:, 1] * 1000)
    stylus = read_trace(path)
    assert stylus.step_mm == pytest.approx(0.0005)
    assert stylus.heights_um == pytest.approx(clean[:, 3])


@every_format
def test_a_bad_cell_is_named_by_row_and_column(saved, save):
    path = saved(save([["Title"], HEADER, *ROWS[:3], [1500, "OVLD", 1.5, "OVLD", 1], *ROWS[4:]]))
    with pytest.raises(InputError, match=r"line 6, column 'force \(kN\)': 'OVLD' is not a number"):
        read_force_trace(path)
    with pytest.raises(InputError, match=r"line 6, column 'z \(µm\)': 'OVLD' is not a number"):
        read_trace(path)
