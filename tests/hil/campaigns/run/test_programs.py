import csv

import pytest
from click.testing import CliRunner

from controller.core.job.tables import TeachSpec
from hil.campaigns.run import part_view, yardsticks
from hil.campaigns.run.folder import RunFolder
from hil.campaigns.run.run import run_into, write_outputs
from hil.cli import main
from hil.judging.recording import read_typed
from hil.panel.workpiece import outline
from hil.stand.setup import load_setup
from plant_server.scenarios.scenario import BUILT_IN_SCENARIOS, load_plant_scenario
from tests.support import changed, read_result, run_in_real_time, simulate

# A wall of 2 mm with a slot's width ahead of it, and a rapid that clips the corner.
PROGRAM = """G21 G90 G17
T1 M6
S4000 M3
G0 X-8. Y-3. Z5.
G0 Z-3.
G1 X20. F1200. (<b>THE WALL</b>)
G1 Y28.
G0 X45. Y18.
G0 Z5.
M30
"""
SCENARIO = f"""job = '{BUILT_IN_SCENARIOS / "jobs" / "pocket.toml"}'
[workpiece.program]
file = "part.nc"
stock = {{ from_mm = [0, 0, -10], to_mm = [40, 20, 0] }}
tools = [{{ id = 1, kind = "flat", diameter_mm = 10, teeth = 3 }}]
[machine]
motion.tool_change_s = 0.1
process = {{ cutting_n_mm2 = [796, 169, 222], edge_n_mm = [27.7, 30.8, 1.5] }}
force_sensor.over_turn = "mean"
[[checks]]
metric = "healthy_holds"
max = 0
"""


@pytest.fixture(scope="module")
def scenario(tmp_path_factory):
    folder = tmp_path_factory.mktemp("part")
    (folder / "part.nc").write_text(PROGRAM)
    (folder / "scenario.toml").write_text(SCENARIO)
    return folder


@pytest.fixture(scope="module")
def folder(scenario, tmp_path_factory):
    folder = RunFolder(tmp_path_factory.mktemp("run"))
    run_into(folder, load_setup(scenario), "lockstep")
    return folder


@pytest.mark.parametrize(
    "name", ["pocket", "shaft", pytest.param("ball-end-program", marks=pytest.mark.long)]
)
def test_a_built_in_program_passes_under_control_and_fails_without(name):
    result, _ = simulate(name)
    assert (result.verdict, result.why) == ("pass", [])
    assert result.duration_s < 60
    assert simulate(name, law="fixed")[0].verdict == "fail"


def test_the_camera_loop_runs_on_a_program():
    _, samples = simulate("ball-end-program", {"scenario.duration_s": 6.5})
    assert samples[-1]["depth_mm"] > 6
    assert samples[-1]["override_pct"] < 90
    assert samples[-1]["true_chip_size_mm2"] == pytest.approx(3.1, rel=0.2)


def test_the_result_names_the_worst_line_the_tools_and_the_crash(folder):
    result = read_result(folder.path)
    metrics, program = result["metrics"], result["program"]
    assert [row["line"] for row in program["lines"]][:2] == [7, 6]
    assert program["lines"][0]["peak_load_pct"] == metrics["peak_load_pct"]
    assert result["line_texts"]["7"] == "G1 Y28."
    assert (program["rapids_through_stock"], metrics["rapids_through_stock"]) == (["line 8"], 1)
    assert any("line 8" in note for note in result["input_notes"])
    (tool,) = program["tools"]
    assert tool["removed_mm3"] == pytest.approx(metrics["removed_mm3"])
    assert tool["time_s"] == pytest.approx(metrics["cycle_time_s"], abs=0.03)
    assert metrics["removed_mm3"] > 3 * (15 * 2 + 10 * 20)


def test_the_rival_has_the_runs_peak_when_the_knob_is_set_so(scenario, folder):
    result = read_result(folder.path)
    rival, metrics = result["rival"], result["metrics"]
    assert rival["peak_load_pct"] == pytest.approx(metrics["peak_load_pct"], rel=0.005)
    events = (
        f'[[events]]\nkind = "operator_override"\nat_s = 0\noverride_pct = {rival["override_pct"]}'
    )
    (path := scenario / "knob.toml").write_text(SCENARIO + events)
    knob, _ = simulate(path, law="fixed")
    assert knob.metrics["cycle_time_s"] == pytest.approx(rival["cycle_time_s"], abs=0.02)
    assert knob.metrics["peak_load_pct"] == pytest.approx(rival["peak_load_pct"], rel=0.005)
    saved_pct = 100 * (1 - metrics["cycle_time_s"] / rival["cycle_time_s"])
    assert metrics["time_saved_over_rival_pct"] == pytest.approx(saved_pct)


def test_the_recording_gives_the_same_result_and_report_again(folder):
    before = folder.result.read_text(), folder.report.read_text()
    write_outputs(folder)
    assert (folder.result.read_text(), folder.report.read_text()) == before


def test_the_report_shows_the_part_and_keeps_a_block_as_text(folder):
    page = folder.report.read_text()
    assert all(f'<section id="{name}">' in page for name in ("part", "lines", "tools", "rival"))
    assert "(&lt;b&gt;THE WALL&lt;/b&gt;)" in page
    assert page.count("<svg viewBox") == 2


def test_the_export_has_the_programs_columns(folder, tmp_path):
    done = CliRunner().invoke(main, ["export", str(folder.path), "--csv", str(tmp_path / "a.csv")])
    assert done.exit_code == 0, done.output
    with (tmp_path / "a.csv").open() as file:
        slot = [row for row in csv.DictReader(file) if row["program_line"] == "7"]
    row = {k: float(v) for k, v in slot[len(slot) // 2].items() if k.endswith(("_mm", "_n"))}
    assert (row["x_mm"], row["z_mm"]) == (20, -3)
    assert row["true_peak_force_n"] > row["true_force_n"] > 0
    # Along +Y the work pushes the tool back, and to its left.
    assert max(row["true_fx_n"], row["true_fy_n"]) < 0 < row["true_fz_n"]


def test_a_long_run_is_thinned_and_keeps_its_figures(scenario, folder, tmp_path, monkeypatch):
    monkeypatch.setattr(yardsticks, "MAX_ROWS", 40)
    monkeypatch.setattr(part_view, "MAX_STROKES", 30)
    run_into(thin := RunFolder(tmp_path), load_setup(scenario), "lockstep")
    assert thin.result.read_text() == folder.result.read_text()
    forces_n = [each.payload.true_force_n for each in read_typed(thin.recording, ["/baseline"])]
    assert len(forces_n) <= 43
    assert max(forces_n) == read_result(tmp_path)["baseline"]["metrics"]["peak_force_n"]
    assert thin.report.stat().st_size < folder.report.stat().st_size


def test_a_peak_sensor_is_judged_on_the_true_peak(scenario):
    result, samples = simulate(scenario, {"scenario.machine.force_sensor.over_turn": "peak"})
    peak_n = max(sample["true_peak_force_n"] for sample in samples)
    assert result.metrics["peak_load_pct"] == pytest.approx(100 * peak_n / 230)


def test_a_tool_is_judged_against_its_own_reference(scenario):
    result, samples = simulate(scenario, {"job.teach": TeachSpec(references={"1": 200.0})})
    peak_n = max(sample["true_force_n"] for sample in samples)
    assert result.metrics["peak_load_pct"] == pytest.approx(100 * peak_n / 200)


def test_a_run_that_gets_further_than_its_baseline_has_a_report(scenario, tmp_path):
    changes = {"job.control.setpoint": 600.0, "job.override.earn_ms": 0, "scenario.duration_s": 1.7}
    result = run_into(RunFolder(tmp_path), changed(load_setup(scenario), changes), "lockstep")
    assert len(result.program.lines) > len(result.baseline.program.lines)
    assert '<section id="lines">' in (tmp_path / "report.html").read_text()


def test_a_run_up_is_no_load_on_the_tool():
    result, samples = simulate("shaft", {"scenario.duration_s": 4.5}, law="fixed")
    assert max(sample["true_spindle_load_pct"] for sample in samples if sample["in_cut"]) > 100
    assert result.metrics["peak_load_pct"] < 100


def test_the_idle_share_that_a_profile_removes_grows_with_speed():
    setup = changed(load_setup("shaft"), {"profile.signals.spindle_load.idle_pct": 6.0})
    machine, goal = setup.scenario.build_machine(), setup.goal()
    machine.start()
    machine.step(1100)
    assert (sample := machine.sample()).spindle_rpm > 100
    assert goal.reference - goal.true_signal(sample) == pytest.approx(setup.job.reference)


def test_the_panel_draws_a_part_for_each_tool():
    drawn = outline(load_plant_scenario("pocket"))
    assert [name for _, _, name, _ in drawn["parts"]] == ["T1", "T2"]
    assert max(depth for _, depth in drawn["points"]) == pytest.approx(3)


def test_a_sweep_varies_the_stock(scenario, tmp_path):
    vary = ["--vary", "workpiece.program.hardness=1,1.5", "--workers", "1"]
    done = CliRunner().invoke(main, ["sweep", str(scenario), *vary, "--out", str(tmp_path)])
    assert done.exit_code == 0, done.output
    soft, hard = (each["metrics"]["peak_force_n"] for each in read_result(tmp_path)["points"])
    assert hard > 1.1 * soft


@pytest.mark.realtime
def test_a_program_holds_real_time_under_opc_ua(scenario, folder, tmp_path):
    done = run_in_real_time(tmp_path, scenario)
    assert done.returncode == 0, done.stdout
    ours, lockstep = read_result(tmp_path)["metrics"], read_result(folder.path)["metrics"]
    assert ours["removed_mm3"] == pytest.approx(lockstep["removed_mm3"])
    assert ours["cycle_time_s"] == pytest.approx(lockstep["cycle_time_s"], rel=0.1)
