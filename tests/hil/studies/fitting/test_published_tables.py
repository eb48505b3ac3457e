import json

import pytest

from hil.studies.fitting.kinds import TRAINERS

BAJIC = "bajic-2012-face-milling.csv"
INPUTS = "--inputs speed,feed,depth"


@pytest.mark.parametrize(("output", "r2"), [("fx", 0.9468), ("fy", 0.9607), ("fz", 0.9402)])
def test_the_quadratic_has_the_published_r2(run_json, tables, output, r2):
    result = run_json("fit", tables / BAJIC, INPUTS, "--model quadratic --output", output)
    assert round(result["r2"], 4) == r2
    assert [row["df"] for row in result["anova"]] == [9, *[1] * 9, 10, 5, 5, 19]


def test_the_centre_point_is_named_as_the_cause_of_the_quadratic_error(run, tables):
    result = run("fit", tables / BAJIC, INPUTS, "--model quadratic --output fx")
    assert "at the setting of line 16" in result.stdout


@pytest.mark.parametrize("output", ["ra", "wear", "fx", "fy", "fz"])
def test_auto_is_no_worse_than_the_quadratic(run_json, tables, output):
    result = run_json("fit", tables / BAJIC, INPUTS, "--output", output)
    assert result["cv_mape_pct"] <= result["kinds"]["quadratic"]["cv_mape_pct"]


def test_every_kind_is_scored_on_the_cases_that_lu_held_back(run, tables):
    train, test = (tables / f"lu-2009-turning-{part}.csv" for part in ("train", "test"))
    finished = run("fit", train, INPUTS, "--output ra --json --test", test)
    result = json.loads(finished.stdout)
    errors = {kind: figures["test_mape_pct"] for kind, figures in result["kinds"].items()}
    assert list(errors) == list(TRAINERS)
    assert min(errors.values()) <= 13.5
    assert result["model"] == min(errors, key=lambda kind: result["kinds"][kind]["cv_mape_pct"])
    assert [bool(row["extrapolation"]) for row in result["test_rows"]] == [True] + [False] * 9
    assert [json.loads(line).get("kind") for line in finished.stderr.splitlines()][:6] == [*errors]


def test_a_raw_public_table_fits_and_its_faults_are_named(run_json, shared_data):
    table = shared_data / "tables" / "turning-12l14.csv"
    result = run_json("fit", table, "--inputs Vc,f,d --output Ra")
    suspects = result["suspect_rows"]
    assert result["rows"] == 2448
    assert [row["measured"] for row in suspects[:2]] == [0.11, 20.3]
    assert {415, 1123, 1468, 1872, 1972, 2146, 2193} <= {row["line"] for row in suspects}
    assert len(suspects) < 25
    assert "explain little" in result["notes"][0]
