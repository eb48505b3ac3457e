import csv
import io
import itertools
import json

import numpy as np
import pytest
from click.testing import CliRunner

from feedcore.files.table import read_table
from hil.cli import main
from hil.studies.planning.doe import Factor, central_composite
from tests.support import bench

FACTORS = {"speed_m_min": "120:140", "feed_mm_tooth": "0.1:0.2", "depth_mm": "1:1.5"}
BAJIC = [f"--factor={name}={span}" for name, span in FACTORS.items()]


def doe(*arguments):
    return CliRunner().invoke(main, ["doe", *map(str, arguments)])


def sheet(*arguments):
    done = doe(*arguments)
    assert done.exit_code == 0, done.output
    return np.array([row[:-1] for row in csv.reader(io.StringIO(done.stdout))][1:], dtype=float)


def test_reproduces_the_published_face_milling_design(shared_data):
    table = read_table(shared_data / "tables" / "bajic-2012.csv")
    published = np.column_stack([table.numbers(n) for n in ("run", "vc_m_min", "fz_mm", "ap_mm")])
    assert sheet(*BAJIC, "--standard-order")[:, 1:].tolist() == published.tolist()


@pytest.mark.parametrize("inscribed", [False, True])
@pytest.mark.parametrize("count", [2, 3, 4, 5, 6])
def test_a_composite_predicts_equally_well_in_every_direction(count, inscribed):
    def terms(x):
        return [1, *x, *(a * b for a, b in itertools.combinations_with_replacement(x, 2))]

    points = central_composite([Factor("x", -1, 1)] * count, inscribed=inscribed)
    design = np.array([terms(point) for point in points])
    directions = np.random.default_rng(0).normal(size=(50, count))
    at = np.array([terms(d / np.linalg.norm(d)) for d in directions])
    variance = np.diag(at @ np.linalg.inv(design.T @ design) @ at.T)
    assert variance.max() / variance.min() < 1.005
    assert (np.abs(points).max() == 1) == inscribed


def test_the_seed_fixes_the_order_of_the_same_runs():
    first, standard = sheet(*BAJIC, "--seed", 4), sheet(*BAJIC, "--standard-order")
    assert first.tolist() == sheet(*BAJIC, "--seed", 4).tolist()
    assert first.tolist() != sheet(*BAJIC, "--seed", 5).tolist()
    assert first[:, 0].tolist() == list(range(1, 21)) != first[:, 1].tolist()
    assert sorted(first[:, 1:].tolist()) == standard[:, 1:].tolist()


def test_a_factorial_holds_every_combination():
    rows = sheet("--design=factorial", "--factor=a=1:2", "--factor=b=0.4,0.8,1.6,2", "--repeats=2")
    expected = list(itertools.product((1, 1.5, 2), (0.4, 0.8, 1.6, 2))) * 2
    assert sorted(map(tuple, rows[:, 2:])) == sorted(expected)


def test_a_filled_sheet_goes_straight_into_fit(tmp_path):
    path = tmp_path / "runs.csv"
    told = doe(*BAJIC, "--out", path).stdout.splitlines()[-1].split()
    header, *rows = path.read_text().splitlines()
    filled = [f"{row}{8 * float(row.split(',')[3]):.4f}" for row in rows]
    path.write_text("\n".join([header, *filled]))
    done = bench(*told[1:], "--model", "anfis", "--json")
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["r2"] > 0.99
    assert [c.quantity for c in read_table(path).columns[2:5]] == ["speed", "feed", "depth"]


def test_three_decimals_are_not_taken_for_thousands(tmp_path):
    doe("--factor=a=101:103", "--factor=b=1:2", "--out", tmp_path / "runs.csv")
    assert read_table(tmp_path / "runs.csv").numbers("a").max() == 103.414


def test_a_sheet_is_never_replaced_unasked(tmp_path):
    path = tmp_path / "runs.csv"
    path.write_text("a week of measurements")
    assert doe(*BAJIC, "--out", path).exit_code == 2
    assert path.read_text() == "a week of measurements"
    assert doe(*BAJIC, "--out", path, "--force").exit_code == 0


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("", "2 to 6 factors"),
        ("--factor b", "NAME=LOW:HIGH"),
        ("--factor b=0,1:0,2", "decimal points"),
        ("--factor b=2:1", "LOW below HIGH"),
        ("--factor b=1:nan", "numbers within"),
        ("--factor b=0.1:2", "--inscribed"),
        ("--factor b=1,2,3", "sets its own levels"),
        ("--factor A=1:2", "already has a column"),
        ("--factor b=1:2 --response =1+1", "cannot name a column"),
        ("--factor b=1:2 --levels 3", "--design factorial"),
        ("--factor b=1:2 --factor c=1:2 --design factorial --levels 100", "limit is 10000"),
    ],
)
def test_bad_input_names_its_cause(arguments, cause):
    done = doe("--factor=a=1:2", *arguments.split())
    assert done.exit_code == 2
    assert cause in done.stderr


def test_the_workbook_holds_the_same_runs(tmp_path):
    doe(*BAJIC, "--out", tmp_path / "runs.xlsx")
    table = read_table(tmp_path / "runs.xlsx")
    assert table.names == ("run", "standard_order", *FACTORS, "ra_um")
    assert (
        np.array([table.numbers(c) for c in table.columns[:-1]]).T.tolist()
        == sheet(*BAJIC).tolist()
    )
