import numpy as np
import pytest

from controller.core.job import load_job
from controller.core.laws import LAW_NAMES
from feedcore.errors import InputError
from feedcore.models import end_milling
from feedcore.models.roughness import EndMillingRoughness
from hil.campaigns.compare.compare import load_laws
from hil.stand.setup import load_setup
from plant_server.machine.events import OperatorOverride, ToolChange
from plant_server.scenarios.scenario import BUILT_IN_SCENARIOS
from plant_server.workpiece.segments import Air, Step
from tests.support import CHECKOUT, bench, simulate

TABLE_2 = np.loadtxt(
    CHECKOUT / "examples" / "tables" / "cus-2008-end-milling.csv",
    delimiter=",",
    skiprows=1,
).tolist()
JOB = BUILT_IN_SCENARIOS / "jobs" / "end-milling.toml"


def steps(*depths_and_lengths_mm):
    segments = [Step(kind="step", depth_mm=d, length_mm=mm) for d, mm in depths_and_lengths_mm]
    return {"scenario.workpiece.segments": [Air(kind="air", length_mm=5), *segments]}


def test_the_refitted_models_give_table_2():
    models, roughness = end_milling.ConditionModels(), EndMillingRoughness()
    for case, *_, force_n, feed_mm_min, speed_rpm, ra_um in TABLE_2:
        assert models.feed_mm_min(force_n) == pytest.approx(feed_mm_min, rel=0.04)
        assert models.speed_rpm(force_n) == pytest.approx(speed_rpm, rel=0.02)
        k4_n = end_milling.force_n(feed_mm_min, speed_rpm, "refitted")
        assert k4_n == pytest.approx(force_n, abs=0.9 if case < 10 else 5.1)
        assert roughness.ra_um(force_n) == pytest.approx(ra_um, rel=0.051)


def test_the_papers_ten_targets_are_met_within_3_percent():
    errors_pct = []
    for _, target_um, _, feed_mm_min, speed_rpm, *_ in TABLE_2:
        changes = {
            "job.control.target_ra_um": target_um,
            "scenario.machine.programmed_feed_mm_min": feed_mm_min,
            "scenario.machine.spindle.speed_rpm": speed_rpm,
            "scenario.duration_s": 15,
        }
        result, _ = simulate("end-milling", changes | steps((2, 500)))
        errors_pct.append(result.metrics["ra_error_pct"])
    assert np.mean(errors_pct) <= 3


def test_feed_and_speed_settle_where_the_papers_did_and_move_together():
    _, samples = simulate("end-milling")
    plain, hard = (next(s for s in samples if s["position_mm"] > mm) for mm in (39, 64))
    assert (plain["feed_mm_min"], plain["spindle_rpm"]) == pytest.approx((324.6, 2134), rel=0.03)
    assert hard["feed_mm_min"] < 0.9 * plain["feed_mm_min"]
    assert hard["spindle_rpm"] > 1.05 * plain["spindle_rpm"]


def test_the_law_neither_winds_up_in_a_light_cut_nor_rings_in_a_heavy_one():
    result, samples = simulate("end-milling", steps((1.4, 80), (4, 15)))
    assert result.metrics["override_max_pct"] == 150
    since_s = result.disturbances[-1].time_s
    late_n = [s["true_force_n"] for s in samples if s["in_cut"] and s["time_s"] > since_s + 3]
    assert len(late_n) > 300
    assert late_n == pytest.approx([result.goal.reference] * len(late_n), rel=0.05)


def test_the_law_leaves_a_lowered_knob_alone():
    knob = OperatorOverride(kind="operator_override", at_s=6, for_s=4, override_pct=50)
    _, samples = simulate("end-milling", {"scenario.events": [knob]} | steps((2, 70)))
    before_pct, after_pct = (samples[i]["adaptive_override_pct"] for i in (599, 999))
    assert after_pct <= before_pct + 1


def test_the_printed_set_runs_within_its_range_and_is_refused_outside(tmp_path):
    job = tmp_path / "job.toml"
    job.write_text(JOB.read_text().replace('"refitted"', '"printed"'))
    printed = {f"scenario.machine.process.{k}equations": "printed" for k in ("", "roughness.")}
    result, _ = simulate("end-milling", printed | steps((2, 60)), job_file=job)
    assert result.goal.reference == pytest.approx(188.0, abs=0.05)
    assert result.metrics["ra_mean_error_pct"] < 3
    job.write_text(job.read_text().replace("= 0.81", "= 0.38"))
    with pytest.raises(InputError, match=r"only from 177\.5 to 236 N"):
        load_job(job)


def test_a_job_that_cannot_run_the_law_is_refused_or_skipped():
    done = bench("run", "turning-step", "--law", "model-reference", "--lockstep")
    assert done.returncode == 2
    assert "needs a [model_reference] table" in done.stderr
    assert list(load_laws("turning-step", LAW_NAMES, None)[1]) == ["model-reference"]
    assert not load_laws("end-milling", LAW_NAMES, None)[1]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [("spindle_m", "# ", "needs spindle_min_pct"), ("= 60", "= 20", "machine's 50 to 150")],
)
def test_spindle_limits_must_exist_and_suit_the_machine(tmp_path, old, new, message):
    (tmp_path / "job.toml").write_text(JOB.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        load_setup("end-milling", job_file=tmp_path / "job.toml")


def test_tool_life_and_cost_follow_from_the_wear():
    result, samples = simulate("face-milling-wear", law="fixed")
    metrics, cutting = result.metrics, [s for s in samples if s["in_cut"]]
    edges = metrics["wear_um"] / 300
    assert metrics["wear_um"] == pytest.approx(53.8, abs=0.2)  # the model's, after one trial
    assert metrics["tool_life_min"] == pytest.approx(220 / 993 / edges, rel=0.005)
    machine_min = metrics["cycle_time_s"] / 60 + edges
    assert metrics["cost_per_part"] == pytest.approx(machine_min + 10 * edges)
    for field in ("true_fx_n", "true_fy_n", "true_fz_n", "true_ra_um"):
        assert cutting[-1][field] > 1.04 * cutting[30][field]


def test_a_tool_change_halves_the_wear_but_not_the_cost():
    change = ToolChange(kind="tool_change", at_s=7.5, tool_id=2)
    plain, _ = simulate("face-milling-wear", law="fixed")
    changed, _ = simulate("face-milling-wear", {"scenario.events": [change]}, law="fixed")
    assert changed.metrics["wear_um"] == pytest.approx(plain.metrics["wear_um"] / 2, rel=0.03)
    assert changed.metrics["cost_per_part"] == pytest.approx(
        plain.metrics["cost_per_part"], rel=0.01
    )
