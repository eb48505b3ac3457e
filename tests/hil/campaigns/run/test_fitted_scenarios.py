import pytest

from plant_server.workpiece.segments import Air, Step
from tests.browser import chromium, open_page  # noqa: F401
from tests.support import bench, read_result, run_in_real_time, simulate

PLOTS = {
    "turning-shallow": {"Roughness Ra"},
    "face-milling-wear": {"Force components", "Flank wear"},
    "end-milling": {"Spindle speed", "Outside the plant’s data"},
}


@pytest.mark.parametrize("name", PLOTS)
def test_a_scenario_passes_and_fails_at_fixed_feed(name):
    result, _ = simulate(name)
    assert (result.verdict, result.duration_s <= 25) == ("pass", True)
    assert simulate(name, law="fixed")[0].verdict == "fail"


@pytest.mark.parametrize("name", ["turning-shallow", "face-milling-wear"])
def test_a_copy_runs_and_its_run_outlives_the_model_files(name, tmp_path):
    copy, first = tmp_path / "copy", tmp_path / "first"
    assert bench("init", name, copy).returncode == 0
    assert bench("run", copy, "--lockstep", "--out", first).returncode == 0
    for model in copy.glob("*.json"):
        model.unlink()
    assert bench("run", copy, "--lockstep").returncode == 2
    assert bench("replay", first).returncode == 0
    assert simulate(first / "inputs")[0].metrics.items() <= read_result(first)["metrics"].items()


@pytest.mark.parametrize("name", PLOTS)
def test_the_report_shows_what_the_plant_models(name, tmp_path, open_page):  # noqa: F811
    assert bench("run", name, "--lockstep", "--out", tmp_path).returncode == 0
    page = open_page(tmp_path / "report.html")
    spec = page.locator(".plot-group").evaluate("({plots}) => plots.spec")
    assert PLOTS[name] <= {plot["title"] for plot in spec["plots"] if plot["series"]}
    extrapolated_pct = read_result(tmp_path)["metrics"]["extrapolated_pct"]
    assert page.locator("#extrapolated").count() == (extrapolated_pct > 0)
    # There, the noise decides whether braking for the deep step dips below the model's feeds.
    if name != "turning-shallow":
        assert (extrapolated_pct > 0) == (name == "end-milling")
    has_cost = "Cost per part" in page.locator("#headline").inner_text()
    assert has_cost == (name == "face-milling-wear")


@pytest.mark.long
@pytest.mark.realtime
def test_in_real_time_the_spindle_follows_the_law(tmp_path):
    assert bench("init", "end-milling", tmp_path / "short").returncode == 0
    scenario = tmp_path / "short" / "scenario.toml"
    scenario.write_text(scenario.read_text().replace("duration_s = 22", "duration_s = 5"))
    run_in_real_time(tmp_path / "run", scenario)
    # At the programmed speed, this force would need less than 65 %.
    assert read_result(tmp_path / "run")["metrics"]["final_override_pct"] == pytest.approx(
        76, abs=6
    )


@pytest.mark.parametrize("law", ["adaptive", "step", "division"])
def test_constant_force_spoils_the_finish_and_the_ceiling_holds_it(law):
    held, _ = simulate("turning-shallow", law=law)
    unbounded = {"job.finish": None, "job.override.earn_ms": 0}
    spoilt, samples = simulate("turning-shallow", unbounded, law=law)
    assert held.metrics["ra_max_um"] <= 1.6
    assert held.metrics["override_max_pct"] > 110
    assert spoilt.verdict == "fail"
    shallow_um = [s["true_ra_um"] for s in samples if s["depth_mm"] == 0.7]
    assert sum(shallow_um) / len(shallow_um) > 1.7


def test_a_run_says_how_long_it_extrapolated():
    depths = [Step(kind="step", depth_mm=depth_mm, length_mm=4) for depth_mm in (1.0, 2.0)]
    segments = {"scenario.workpiece.segments": [Air(kind="air", length_mm=2), *depths]}
    result, _ = simulate("turning-shallow", segments, law="fixed")
    assert result.metrics["extrapolated_pct"] == pytest.approx(50, abs=1)
