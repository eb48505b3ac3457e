"""`feedbench map`, `run --map` and `feedbench learning`."""

import json

import pytest
from click.testing import CliRunner

from controller.runtime.map_file import load_maps
from hil.campaigns.learning.prediction import predict_map
from hil.cli import main
from hil.stand.setup import load_setup
from tests.support import TURNING_JOB, read_result, simulate, write_scenario

STEP = """[workpiece]
segments = [
  { kind = "air", length_mm = 0.8 },
  { kind = "constant", length_mm = 2.0, depth_mm = 1.0 },
  { kind = "step", length_mm = 0.8, depth_mm = 2.0 },
  { kind = "SPOT", length_mm = 0.6 HARDNESS },
  { kind = "air", length_mm = 0.5 },
]
"""
PLAIN = STEP.replace("SPOT", "constant").replace("HARDNESS", "")
JOB = load_setup("turning-step", learn=True).job


def feedbench(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)))


def test_a_predicted_map_has_each_load_where_its_depth_is(tmp_path):
    predicted = predict_map(load_setup(write_scenario(tmp_path, PLAIN), learn=True))
    at_1_mm_n = 2029 * 0.2 ** (1 - 0.217)
    for from_mm, to_mm, depth_mm in ((0.1, 0.7, 0), (0.85, 2.7, 1), (2.85, 4.1, 2)):
        loads = [
            load
            for x_mm, load in zip(predicted.x_mm, predicted.load, strict=True)
            if from_mm < x_mm < to_mm
        ]
        assert loads == pytest.approx([depth_mm * at_1_mm_n] * max(5, len(loads)), abs=3)
    assert predicted.parts == 0


def test_the_map_knows_nothing_of_how_the_real_stock_differs(tmp_path):
    other = STEP.replace("SPOT", "hard_spot").replace("HARDNESS", ", hardness = 3")
    other += "allowance_mm = 0.5\nhardness = 1.2\nallowance_scatter_pct = 9\n"
    other += '[[events]]\nkind = "feed_hold"\nat_s = 1\n'
    for name, body in (("drawn", PLAIN), ("real", other)):
        done = feedbench("map", write_scenario(tmp_path, body), "--save", tmp_path / name)
        assert "peaks at 206 % of the reference" in done.output
    assert (tmp_path / "drawn").read_bytes() == (tmp_path / "real").read_bytes()


def test_a_program_s_map_peaks_where_and_as_the_program_does():
    predicted = predict_map(load_setup("pocket", learn=True, scatter_pct=20))
    _, samples = simulate("pocket", {"scenario.duration_s": 12.0}, law="fixed")
    heaviest = max(samples, key=lambda sample: sample["true_force_n"])
    on_line = [
        predicted.known_load(at) or 0
        for at, line in enumerate(predicted.line)
        if line == heaviest["program_line"]
    ]
    assert predicted.program == "pocket.nc"
    assert max(on_line) == pytest.approx(heaviest["true_force_n"], rel=0.05)


def test_a_predicted_map_serves_a_cut_that_begins_with_the_control_off(tmp_path):
    off = '[[events]]\nkind = "inhibit"\nat_s = 0\nfor_s = 0.8\n'
    scenario, kept = write_scenario(tmp_path, PLAIN + off), tmp_path / "part.map"
    feedbench("map", scenario, "--save", kept)
    assert simulate(scenario, map_file=kept)[0].metrics["peak_load_pct"] < 115


def test_a_map_that_exists_is_replaced_only_when_asked(tmp_path):
    (kept := tmp_path / "part.map").write_text("what was learnt")
    done = feedbench("map", "turning-step", "--save", kept)
    assert (done.exit_code, kept.read_text()) == (2, "what was learnt")
    assert feedbench("map", "turning-step", "--save", kept, "--force").exit_code == 0


def test_a_cut_that_follows_time_has_no_map(tmp_path):
    body = '[workpiece]\nsegments = [{ kind = "constant", for_s = 1, depth_mm = 1 }]'
    done = feedbench("map", write_scenario(tmp_path, body), "--save", tmp_path / "part.map")
    assert done.exit_code == 2 and "no drawing" in done.output


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--map", "gone/part.map"], "cannot be written"),
        (["--map", TURNING_JOB], "is no load map"),
        (["--learn", "--controller", "mine.py"], "are for our controller"),
    ],
)
def test_a_map_that_cannot_serve_is_refused_before_the_run(tmp_path, options, words):
    done = feedbench("run", "turning-step", "--lockstep", "--out", tmp_path / "out", *options)
    assert done.exit_code == 2 and words in done.output
    assert not (tmp_path / "out").exists()


def test_a_run_keeps_its_map_for_the_next(tmp_path):
    kept, out = tmp_path / "part.map", tmp_path / "out"
    options = write_scenario(tmp_path, PLAIN), "--lockstep", "--map", kept, "--out", out, "--force"
    assert feedbench("run", *options).exit_code == 0
    first, learnt = read_result(out), kept.read_bytes()
    assert "begins with a map, learnt from 1 part" in feedbench("run", *options).output
    assert first["metrics"]["peak_load_pct"] > 150
    assert read_result(out)["metrics"]["peak_load_pct"] < 115
    assert (out / "inputs" / "start.map").read_bytes() == learnt
    assert [each.parts for each in load_maps(kept, JOB)] == [2]


def test_a_controller_that_is_killed_remembers_only_with_a_file(tmp_path):
    kill = '[[events]]\nkind = "controller_killed"\nat_s = 0.2\nfor_s = 0.1\nin_part = 2\n'
    scenario, peaks_pct = write_scenario(tmp_path, PLAIN + kill), []
    for options in ({"learn": True}, {"map_file": tmp_path / "part.map"}):
        result, _ = simulate(scenario, parts=3, **options)
        peaks_pct.append(result.parts[2]["peak_load_pct"])
    assert peaks_pct[0] > 150 > 115 > peaks_pct[1]


LONGER = [pytest.param(n, marks=pytest.mark.long) for n in ("pocket", "shaft", "ball-end-step")]


@pytest.mark.parametrize("name", ["turning-step", *LONGER])
def test_a_built_in_part_is_learnt_by_the_third(name):
    result, _ = simulate(name, learn=True, parts=3, scatter_pct=5)
    assert result.verdict == "pass", result.why
    assert {"peak_over_program_pct", "peak_load_pct"} <= {each.metric for each in result.checks}


def test_the_table_of_gains_shows_what_was_measured(tmp_path):
    options = "--seeds", 1, "--parts", 3, "--scatter", 5, "--markdown", "--out", tmp_path / "out"
    done = feedbench("learning", write_scenario(tmp_path, PLAIN), *options)
    (seed,) = json.loads((tmp_path / "out" / "result.json").read_text())["seeds"]
    learnt, alone = seed["learning"][2], seed["feedback"][2]
    for name, part in (("Feedback alone", alone), ("Learnt, from part 3 on", learnt)):
        peak = f"{part['peak_load_pct']:.0f}"
        assert f"| {name} | {peak} | {peak} | {part['cycle_time_s']:.1f} |" in done.stdout
    assert f"saves {learnt['time_saved_over_rival_pct']:.1f} %" in done.stdout
    assert f"first part peaks at {seed['predicted']['peak_load_pct']:.0f} %" in done.stdout
