import json
import re
import sys
from pathlib import Path

import numpy as np
import pytest
import structlog
from click.testing import CliRunner

from feedcore.models.model_file import load_model
from hil.cli import main
from hil.studies.fitting.samples import MAX_ROWS
from plant_server.models import BALL_END_CHIP_MODEL, chip_samples
from plant_server.models.chip_geometry import Cut

HEADER = "Feed (mm/min),Depth (mm),Force (N)\n"
ROWS = "".join(f"{f},{d},{3 * d * f**0.8:.1f}\n" for f in (50, 90, 150, 240) for d in (1, 2, 4))
FIT = "cuts.csv --inputs feed,depth --output force --model anfis"


@pytest.fixture(autouse=True)
def in_folder_with_table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("cuts.csv").write_text(HEADER + ROWS)
    yield
    structlog.reset_defaults()  # the command pointed the log at a stream that is now closed


def fit(arguments):
    return CliRunner().invoke(main, ["fit", *arguments.split()])


def test_the_documented_commands_reproduce_the_shipped_model():
    assert CliRunner().invoke(chip_samples.main, ["chips"]).exit_code == 0
    result = fit(
        f"chips/chips-train.csv --test chips/chips-test.csv --inputs {','.join(Cut._fields)} "
        "--output chip_size_mm2 --model anfis --synthetic --save chip.json"
    )
    assert result.exit_code == 0, result.output
    fresh, shipped = load_model(Path("chip.json")), load_model(BALL_END_CHIP_MODEL)
    for part in ("inputs", "output", "provenance"):
        assert getattr(fresh, part) == getattr(shipped, part)
    assert dict(fresh.errors) == pytest.approx(dict(shipped.errors), rel=1e-4)
    for part in ("peaks", "consequents"):
        new, old = (np.concatenate(getattr(model.parameters, part)) for model in (fresh, shipped))
        assert new == pytest.approx(old, abs=1e-6)


def test_a_saved_model_has_units_and_ranges_and_predicts():
    result = fit(f"{FIT} --save m.json --json --rules")
    report, model = json.loads(result.stdout), load_model(Path("m.json"))
    assert report["model"] == "anfis"
    assert report["r2"] > 0.999
    assert report["cv_mape_pct"] < 1
    assert "test_mape_pct" not in report
    assert "Force (N) = " in report["rules"][-1]
    assert [(i.unit, i.low, i.high) for i in model.inputs] == [("mm/min", 50, 240), ("mm", 1, 4)]
    assert not model.provenance.synthetic
    assert model.predict_one([120, 3]) == pytest.approx(9 * 120**0.8, rel=0.01)


def test_the_test_table_is_only_scored():
    Path("test.csv").write_text(f"force,depth,feed\n{2 * 9 * 300**0.8},3,300\n")
    fit(f"{FIT} --save alone.json")
    result = fit(f"{FIT} --test test.csv --save tested.json --json")
    assert json.loads(result.stdout)["test_mape_pct"] == pytest.approx(50, abs=0.5)
    assert "outside the model's range" in result.stderr
    assert load_model(Path("alone.json")).parameters == load_model(Path("tested.json")).parameters


def test_save_replaces_a_file_only_with_force():
    Path("m.json").write_text("mine")
    refused = fit(f"{FIT} --save m.json")
    assert (refused.exit_code, Path("m.json").read_text()) == (2, "mine")
    assert fit(f"{FIT} --save m.json --force").exit_code == 0
    assert load_model(Path("m.json")).kind == "anfis"


def test_a_gap_drops_its_row_and_a_zero_has_no_percentage():
    Path("cuts.csv").write_text(HEADER + "70,na,5\n0,1,0\n" + ROWS)
    result = fit(f"{FIT} --json")
    report = json.loads(result.stdout)
    assert (report["rows"], report["cv_mape_pct"]) == (13, None)
    assert json.loads(result.stderr)["first_lines"] == [2]


def test_auto_says_which_kinds_it_could_not_try(monkeypatch):
    monkeypatch.setitem(sys.modules, "sklearn.exceptions", None)
    Path("cuts.csv").write_text(HEADER + ROWS + "0,1,0\n")
    refused = fit(f"{FIT} --model gaussian-process")
    assert refused.exit_code == 2
    assert "pip install 'feedbench[models]'" in refused.stderr
    report = json.loads(fit(f"{FIT} --model auto --json").stdout)
    assert list(report["skipped"]) == ["power", "gaussian-process"]
    assert report["model"] == min(report["kinds"], key=lambda k: report["kinds"][k]["cv_rmse"])


def test_a_quadratic_names_the_terms_that_two_levels_cannot_give():
    Path("cuts.csv").write_text(HEADER + re.sub(r".*,4,.*\n", "", ROWS))
    assert "from other terms: Depth^2." in fit(f"{FIT} --model quadratic").stdout


@pytest.mark.parametrize(
    ("rows", "more", "message"),
    [
        (ROWS, "--inputs feed,speed", "has no column 'speed'"),
        (ROWS, "--inputs feed,", "expected column names between commas"),
        (ROWS, "--inputs feed,force", "'Force (N)' occurs twice"),
        (ROWS, "--save cuts.csv --force", "is an input"),
        (ROWS, "--report cuts.csv --force", "is an input"),
        (ROWS, "--save m --report m", "expected different files"),
        (ROWS, "--prune", "applies to a quadratic"),
        (ROWS, "--model power --rules", "needs --model anfis"),
        (ROWS + "70,0,5\n", "--model power", "line 14 has 0 for 'Depth (mm)'"),
        ("1,1,5\n2,1,6\n3,1,8\n1,2,4\n2,2,9\n", "--model quadratic", "through all 5 settings"),
        (ROWS, "--save no/m.json", "there is no folder"),
        (ROWS, "--test metres.csv", "is in m, but cuts.csv has it in mm"),
        (ROWS + "1,1e99,1\n", "", "line 14, column 'Depth (mm)'"),
        ("1,1,5\n2,3,6\n" * 9, "", "at least 5 different settings of these inputs, got 2"),
        ("".join(f"{n},{n % 3},7\n" for n in range(9)), "", "never changes"),
        ("1,na,5\n2,3,na\n", "", "no row has a value for every"),
        ("1,2,3\n" * (MAX_ROWS + 1), "", f"at most {MAX_ROWS}"),
    ],
    ids=lambda value: value[:24],
)
def test_bad_input_gets_one_message(rows, more, message):
    Path("cuts.csv").write_text(HEADER + rows)
    Path("metres.csv").write_text(HEADER.replace("(mm)", "(m)") + ROWS)
    result = fit(f"{FIT} {more}")
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr
