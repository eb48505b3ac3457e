import json
from pathlib import Path

import cv2
import pytest
from click.testing import CliRunner

from controller.cli import main

JOB = """
[control]
signal = "force"
setpoint = 500.0

[vision]
calibration = { from_px = [0, 0], to_px = [100, 0], distance_mm = 10 }
min_area_mm2 = 15
"""


@pytest.fixture
def measure(tmp_path, monkeypatch, three_discs):
    monkeypatch.chdir(tmp_path)
    cv2.imwrite("chips.png", three_discs.render())
    Path("job.toml").write_text(JOB)
    return lambda options: CliRunner().invoke(main, ["measure", "chips.png", *options.split()])


def areas(result):
    return [chip["area_mm2"] for chip in json.loads(result.stdout)["chips"]]


@pytest.mark.parametrize("threshold", ["auto", "115", "115-255"])
def test_json_lists_the_chips(measure, threshold):
    result = measure(f"--mm-per-px 0.1 --threshold {threshold} --json")
    assert json.loads(result.stdout)["measurable"] is True
    assert areas(result) == pytest.approx([40, 20, 10], rel=0.02)


def test_options_replace_the_jobs_settings(measure):
    assert areas(measure("--job job.toml --json")) == pytest.approx([40, 20], rel=0.02)
    result = measure("--job job.toml --mm-per-px 1 --region 200,0,440,480 --json")
    assert areas(result) == pytest.approx([2000, 1000], rel=0.02)
    assert "Left out: 1 too small" in measure("--job job.toml").stdout


def test_not_measurable_is_an_answer(measure):
    result = measure("--mm-per-px 0.1 --polarity dark --json")
    answer = json.loads(result.stdout)
    assert (result.exit_code, answer["measurable"], answer["reason"]) == (0, False, "empty")


def test_the_other_polarity_is_suggested_only_where_it_finds_chips(measure):
    assert "use --polarity bright" in measure("--mm-per-px 0.1 --polarity dark").stderr
    too_small = measure("--mm-per-px 0.1 --min-area-mm2 100")
    assert "Not measurable" in too_small.stdout and not too_small.stderr


def test_save_replaces_nothing_unasked(measure):
    Path("out.png").write_text("mine")
    assert measure("--mm-per-px 1 --save out.png").exit_code == 2
    assert Path("out.png").read_text() == "mine"
    assert measure("--mm-per-px 1 --save out.png --force").exit_code == 0
    assert cv2.imread("out.png", cv2.IMREAD_UNCHANGED).shape == (480, 640, 3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("", "give --mm-per-px"),
        ("--mm-per-px nan", "above 0"),
        ("--mm-per-px 1e300", "mm_per_px"),
        ("--mm-per-px 1 --threshold 256", "0 to 255"),
        ("--mm-per-px 1 --region 1,2,3", "four whole numbers"),
        ("--mm-per-px 1 --region 0,0,700,100", "chips.png: image is 640×480"),
        ("--mm-per-px 1 --save chips.png --force", "a new file"),
        ("--mm-per-px 1 --save out.txt", ".png"),
        ("--mm-per-px 1 --save absent/out.png", "cannot be written"),
    ],
)
def test_bad_input(measure, options, message):
    result = measure(options)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr
