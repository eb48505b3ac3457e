import csv
from pathlib import Path

import pytest

from plant_server.models import BALL_END_CHIP_MODEL


@pytest.fixture(autouse=True)
def force_model(run):
    rows = (f"{f},{d},{d * f * (1 + (f + d) % 3 / 50)}" for f in (50, 90, 160) for d in (1, 2, 4))
    Path("cuts.csv").write_text("\n".join(["Feed (mm/min),Depth (µm),Force (N)", *rows]))
    run("fit cuts.csv --inputs feed,depth --output force --model power --save m.json")


def test_a_point_has_a_band(run, run_json):
    point = run_json("predict m.json DEPTH=2,5 feed_mm_min=100")
    assert 240 < point["low"] < point["predicted"] < point["high"] < 270
    assert (point["unit"], point["extrapolation"]) == ("N", [])
    result = run("predict m.json depth=2.5 feed=100")
    assert result.stdout.startswith(f"Force (N) = {point['predicted']:.5g}, 90 % band")
    assert result.stderr == ""


def test_a_point_outside_is_predicted_with_a_warning(run):
    result = run("predict m.json feed=100 depth=9")
    assert result.exit_code == 0
    assert "= 9 is outside 1 to 4" in result.stdout
    assert "extrapolating" in result.stderr


def test_a_file_without_a_band_gets_one_from_its_rms_error(run_json):
    setting = "feed=850 speed=1000 axial_depth=4.5 radial_depth=8 diameter=16"
    point = run_json("predict", BALL_END_CHIP_MODEL, setting)
    assert (point["low"], point["high"]) == pytest.approx((2.96, 3.23), abs=0.01)
    assert point["synthetic"]


def test_a_table_keeps_every_row(run, run_json):
    Path("new.csv").write_text("note;depth_um;FEED\na;2,5;100\nb;na;100\nc;2;500\n", "utf-16")
    result = run("predict m.json --table new.csv")
    inside, gap, outside = csv.DictReader(result.stdout.splitlines())
    assert float(inside["predicted Force (N)"]) == pytest.approx(255, rel=0.02)
    assert (gap["line"], gap["predicted Force (N)"], inside["extrapolation"]) == ("3", "", "")
    assert "500 is outside" in outside["extrapolation"]
    assert run_json("predict m.json --table new.csv --csv out.csv")["rows"][1]["predicted"] is None
    assert Path("out.csv").read_text() == result.stdout


def test_a_name_is_not_left_for_a_spreadsheet_to_run(run):
    for path in (Path("m.json"), Path("cuts.csv")):
        path.write_text(path.read_text().replace("Feed (mm/min)", "=A1"))
    assert run("predict m.json --table cuts.csv").stdout.startswith("line,'=A1,")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("feed=100", "expected NAME=NUMBER for Depth"),
        ("100 2", "'100': expected NAME=NUMBER"),
        ("feed=nan depth=2", "'feed=nan': expected NAME=NUMBER"),
        ("feed=1,000 depth=2", "with a decimal point, or without the comma"),
        ("fed=100 depth=2", "no input 'fed'; did you mean feed?"),
        ("feed=100 Feed=90", "given twice"),
        ("feed=100 --table cuts.csv", "got both"),
        ("--csv out.csv", "needs --table"),
        ("--table cuts.csv --csv m.json --force", "is an input"),
        ("--table metres.csv", "is in m, but m.json has it in"),
    ],
)
def test_bad_input_gets_one_message(run, arguments, message):
    Path("metres.csv").write_text("feed,depth (m)\n100,2\n")
    result = run("predict m.json", arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr
