"""Control quality on the lathe, in lockstep."""

import itertools
import math
import statistics

import pytest

from tests.support import simulate, write_scenario

PAPER_TARGETS_UM = (1.0, 1.3, 1.6, 1.9, 2.2, 2.5, 2.8, 3.1)


@pytest.mark.parametrize(
    "earning", [{"job.override.earn_ms": 0}, {"scenario.judge.transient_s": 3.5}]
)
def test_the_papers_eight_targets_with_its_noise(earning):
    """The higher targets need more than the programmed feed, which by default takes 3 s to earn."""
    errors_pct = []
    for seed, target_um in enumerate(PAPER_TARGETS_UM, start=1):
        changes = {"job.control.target_ra_um": target_um} | earning
        result, _ = simulate("turning-constant", changes, seed=seed)
        assert result.config["scenario"]["machine"]["force_sensor"]["noise_pct"] == 10
        errors_pct.append(100 * abs(result.metrics["ra_mean_um"] / target_um - 1))
    assert statistics.mean(errors_pct) <= 1
    assert max(errors_pct) <= 2


@pytest.mark.parametrize("seed", range(1, 11))
def test_force_is_back_within_400_ms_of_a_doubled_depth_and_stays(seed):
    result, samples = simulate("turning-step", seed=seed)
    deep = [sample for sample in samples if sample["depth_mm"] == 2.0]
    later = [
        sample["true_force_n"] for sample in deep if sample["time_s"] >= deep[0]["time_s"] + 0.39
    ]
    assert len(later) > 200
    assert all(abs(force_n / 557.86 - 1) <= 0.05 for force_n in later)
    assert result.verdict == "pass"


@pytest.mark.parametrize("seeds", [5, pytest.param(20, marks=pytest.mark.long)])
@pytest.mark.parametrize(
    "untold",
    [
        {"servo.lag_ms": 170.0},
        {"process.lag_rev": 0.25},
        {"process.lag_rev": 1.0},
        {"force_sensor.filter_ms": 50.0},
    ],
)
def test_it_settles_in_half_a_second_with_a_lag_that_the_job_is_not_told(untold, seeds):
    changes = {f"scenario.machine.{key}": value for key, value in untold.items()}
    times_s = []
    for seed in range(1, seeds + 1):
        result, _ = simulate("turning-step", changes, seed=seed)
        step = next(each for each in result.disturbances if each.name == "step-up")
        times_s.append(math.inf if step.settling_time_s is None else step.settling_time_s)
    assert statistics.median(times_s) <= 0.5


@pytest.mark.parametrize("law", ["step", "division", "adaptive"])
def test_every_law_keeps_to_the_limits_on_override_and_rate(law):
    limits = {"min_pct": 35.0, "max_pct": 105.0, "rise_pct_s": 100.0, "fall_pct_s": 500.0}
    changes = {f"job.override.{key}": value for key, value in limits.items()}
    _, samples = simulate("turning-step", changes, law=law)
    overrides = [sample["override_pct"] for sample in samples]
    moves = [after - before for before, after in itertools.pairwise(overrides)]
    assert min(overrides) == 35 and max(overrides) <= 105
    assert min(moves) == pytest.approx(-5) and max(moves) == pytest.approx(1)


@pytest.mark.parametrize(
    "event",
    [
        'kind = "feed_hold"',
        'kind = "program_stop"',
        'kind = "operator_override"\noverride_pct = 0',
        'kind = "operator_override"\noverride_pct = 8',
        'kind = "operator_override"\noverride_pct = 50',
    ],
)
def test_a_slowed_cut_is_not_taken_for_air(tmp_path, event):
    _, samples = simulate(write_scenario(tmp_path, f"[[events]]\nat_s = 2\nfor_s = 1.5\n{event}"))
    cut = [sample for sample in samples if sample["time_s"] > 2 and sample["in_cut"]]
    assert min(sample["feed_mm_min"] for sample in cut) < 26
    assert max(sample["adaptive_override_pct"] for sample in cut) < 45
    assert max(sample["true_force_n"] for sample in cut) < 600


def lathe_cut(folder, shared_data, along):
    return write_scenario(
        folder,
        f"""
        [machine]
        programmed_feed_mm_min = 441
        spindle.speed_rpm = 1060
        [workpiece.trace]
        file = "{shared_data / "force" / "lathe-cut.lvm"}"
        along = "{along}"
        """,
    )


@pytest.mark.parametrize("along", ["time", "path"])
def test_a_measured_cut_engages_and_releases_once(tmp_path, shared_data, along):
    result, samples = simulate(lathe_cut(tmp_path, shared_data, along), {"job.chip_limit": None})
    cut_s = [sample["time_s"] for sample in samples if sample["in_cut"]]
    if along == "time":
        assert (cut_s[0], cut_s[-1]) == pytest.approx((1.01, 5.19), abs=0.02)
    engaged = [
        (change.time_s, change.state in ("entry", "cutting", "exit"))
        for change in result.controller_states
    ]
    flips_s = [after[0] for before, after in itertools.pairwise(engaged) if before[1] != after[1]]
    assert flips_s == pytest.approx([cut_s[0], cut_s[-1]], abs=0.1)
    assert max(sample["override_pct"] for sample in samples if not sample["in_cut"]) == 100
    assert result.metrics["signal_error_pct"] < 6


def test_at_fixed_feed_the_plant_gives_back_the_measured_force(tmp_path, shared_data):
    _, samples = simulate(lathe_cut(tmp_path, shared_data, "time"), law="fixed")
    forces_n = [sample["true_force_n"] for sample in samples if 2.0 <= sample["time_s"] <= 4.8]
    assert statistics.mean(forces_n) == pytest.approx(818, rel=0.01)


def test_a_csv_trace_drives_the_plant(tmp_path):
    rows = [f"{n / 100};{900 if 100 <= n < 300 else 5}".replace(".", ",") for n in range(400)]
    (tmp_path / "cut.csv").write_text("\n".join(["Time (s);Force (N)", *rows]))
    result, samples = simulate(write_scenario(tmp_path, '[workpiece.trace]\nfile = "cut.csv"'))
    middle = samples[len(samples) // 2]
    assert middle["depth_mm"] == pytest.approx(900 / 575.4, rel=0.001)
    assert middle["true_force_n"] == pytest.approx(558, rel=0.02)
    assert result.verdict == "pass"
