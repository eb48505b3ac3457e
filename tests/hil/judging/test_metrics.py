"""The metrics of a whole run, on signals whose answers are known."""

import pytest

from feedcore.signals import ProgramStatus
from hil.judging.catalog import METRICS, NEEDS_BASELINE
from hil.judging.metrics import Meter
from tests.hil.judging.made_up import (
    HELD,
    HELD_BY_TRIP,
    air,
    cut,
    fed,
    goal_with,
    lost,
    mark,
    measured,
    metrics,
)


def assert_has(found, **expected):
    assert {name: found[name] for name in expected} == pytest.approx(expected)


def test_a_run_without_samples_has_measured_nothing():
    assert set(metrics([]).values()) == {None}


def test_each_metric_of_the_catalog_is_measured_here_or_by_the_judge():
    found = metrics(cut(1, program_line=1, extrapolated=False), wear_limit_um=300.0)
    elsewhere = {*NEEDS_BASELINE, "wear_warnings", "time_to_wear_warning_s", "settled_feed_mm_min"}
    elsewhere |= {"time_to_notice_s", "map_warnings"}
    assert set(found) == set(METRICS) - elsewhere


def test_the_finish_is_judged_when_steady_but_its_tolerance_and_highest_always():
    rough = mark("step", is_abrupt=True) + cut(50, true_ra_um=4.0)
    steady = cut(25, true_ra_um=1.0) + cut(25, true_ra_um=2.5)
    assert_has(
        metrics(rough + steady + air(10)),
        ra_mean_um=1.75,
        ra_mean_error_pct=12.5,
        ra_error_pct=37.5,
        ra_max_error_pct=50,
        ra_in_tolerance_pct=25,
        ra_max_um=4,
    )


def test_without_a_target_the_finish_has_no_error():
    names = ("ra_mean_error_pct", "ra_error_pct", "ra_max_error_pct", "ra_in_tolerance_pct")
    assert_has(metrics(cut(5), target_ra_um=None), ra_mean_um=2, **dict.fromkeys(names))


def test_the_load_is_judged_when_steady_but_its_peak_always():
    entry = cut(100) + mark("step", is_abrupt=True) + cut(50, force_n=900)
    found = metrics(entry + cut(50, force_n=550) + cut(50, force_n=400))
    assert_has(
        found, signal_error_pct=7.5, steady_force_max_n=550, peak_force_n=900, peak_load_pct=180
    )


def test_a_ramp_counts_as_steady():
    assert_has(metrics(mark("ramp") + cut(10, force_n=550)), signal_error_pct=10)


@pytest.mark.parametrize(
    ("goal", "load_pct"),
    [
        ({"signal": "chip_size", "reference": 0.2}, 150),
        ({"signal": "spindle_load", "reference": 50}, 80),
        ({"signal": "spindle_load", "reference": 50, "removed_pct_per_rpm": 0.01}, 60),
        ({"program_field": "true_peak_force_n"}, 160),
        ({"tool_references": {1: 250}}, 200),
        ({"tool_references": {2: 250}}, 100),
    ],
)
def test_the_load_is_the_truth_behind_the_signal_of_the_job(goal, load_pct):
    assert_has(metrics(cut(1, true_peak_force_n=800.0), **goal), peak_load_pct=load_pct)


@pytest.mark.parametrize(
    "state",
    [
        {"feed_hold": True},
        {"inhibit": True},
        {"operator_override_pct": 99.0},
        {"program_status": ProgramStatus.INTERRUPTED},
    ],
)
def test_what_the_operator_does_is_no_error_but_its_peak_counts(state):
    found = metrics(cut(10) + cut(10, force_n=900, true_ra_um=9.0, **state))
    assert_has(found, signal_error_pct=0, ra_max_um=2, peak_load_pct=180, peak_force_n=900)


@pytest.mark.parametrize("state", [HELD, HELD_BY_TRIP])
def test_a_hold_that_the_controller_caused_is_no_excuse(state):
    assert metrics(cut(10, force_n=0, **state))["signal_error_pct"] == 100


def test_a_run_in_air_has_no_load_and_no_cut():
    assert_has(metrics(air(10)), peak_load_pct=None, cut_mm=0, feed_max_mm_rev=0, ra_mean_um=None)


def test_length_and_feed_per_revolution_count_in_the_material_only():
    story = cut(50) + cut(50, feed_mm_min=240.0, spindle_rpm=800.0) + air(9, feed_mm_min=5000.0)
    assert_has(metrics(story), cut_mm=3, feed_max_mm_rev=0.3)


@pytest.mark.parametrize(("rpm", "feed_mm_rev"), [(0.0, 0), (0.5, 240)])
def test_only_a_spindle_at_rest_has_no_feed_per_revolution(rpm, feed_mm_rev):
    assert metrics(cut(1, spindle_rpm=rpm))["feed_max_mm_rev"] == feed_mm_rev


def test_the_cycle_time_is_that_of_a_finished_part():
    assert metrics(cut(30))["cycle_time_s"] is None
    assert metrics(cut(30) + mark("part_end") + air(10))["cycle_time_s"] == 0.3


def test_the_range_of_the_override_is_without_the_knob_and_its_final_value_with_it():
    story = air(5, pct=130) + cut(5, pct=60) + cut(5, pct=80, override_pct=40.0, feed_mm_min=48.0)
    assert_has(
        metrics(story),
        override_min_pct=60,
        override_max_pct=130,
        final_override_pct=40,
        final_feed_mm_min=48,
    )


def test_the_override_in_air_counts_from_a_quarter_of_a_second_after_an_exit():
    story = cut(51) + air(25, pct=140) + air(1, pct=130) + air(10, pct=110)
    assert metrics(story)["air_override_max_pct"] == 130
    assert metrics(air(1, pct=125) + cut(5, pct=140))["air_override_max_pct"] == 125


def test_activity_is_the_travel_of_the_override_up_and_down_when_steady():
    steady = cut(25, pct=110) + cut(25, pct=95)
    transient = mark("step", is_abrupt=True) + cut(50, pct=40)
    assert_has(metrics(steady + transient + cut(50, pct=45)), override_activity_pct_s=30)


def test_latency_is_told_by_percentile_over_the_commands_that_came():
    story = cut(50) + [cut(1, latency_ms=float(each))[0] for each in range(1, 101)]
    assert_has(metrics(story), loop_latency_median_ms=50, loop_latency_p99_ms=99)


def test_a_tick_is_late_past_ten_milliseconds():
    story = cut(2, lag_ms=10.5) + cut(1, lag_ms=40.0) + cut(17, lag_ms=10.0)
    assert_has(metrics(story), late_ticks=3, late_ticks_pct=15, max_lag_ms=40)


def test_the_rate_of_frames_is_from_the_first_sample_to_the_last():
    story = lost(10) + cut(50, frames_read=4) + cut(1, frames_read=19)
    assert_has(metrics(story), frames_read_per_s=30)


@pytest.mark.parametrize(
    "story",
    [cut(5), cut(1, frames_read=3), cut(1) + cut(1, frames_read=3), cut(1, frames_read=3) + cut(1)],
)
def test_there_is_no_rate_of_frames_without_two_counts(story):
    assert metrics(story)["frames_read_per_s"] is None


def test_extrapolation_is_a_share_of_cutting_where_the_plant_tells_of_it():
    story = cut(3, extrapolated=True) + cut(9, extrapolated=False) + air(5, extrapolated=True)
    assert metrics(story)["extrapolated_pct"] == 25
    assert "extrapolated_pct" not in metrics(cut(5))


def test_a_cut_without_a_controller_is_not_held_to_the_invariants():
    goal, story = goal_with(max_pct=90), cut(5)
    assert fed(Meter(goal), story).measurements().metrics["limit_excess_pct"] == 10
    meter = fed(Meter(goal, has_controller=False), story)
    assert meter.measurements().metrics["limit_excess_pct"] == 0


def test_each_extreme_is_marked_when_it_came():
    story = (
        cut(1)
        + cut(1, force_n=600)
        + cut(1, true_ra_um=0.5)
        + cut(1, feed_mm_min=200.0)
        + cut(1, pct=30)
        + mark("step", is_abrupt=True)
        + cut(1, true_ra_um=9.0)
        + cut(1, force_n=900)
        + cut(1, pct=115)
        + air(32)
        + air(1, pct=110)
    )
    spans_s = measured(story, rise_pct_s=1000).spans_s
    assert spans_s == {
        name: (time_s, time_s)
        for name, time_s in {
            "steady_force_max_n": 0.01,
            "ra_max_error_pct": 0.02,
            "feed_max_mm_rev": 0.03,
            "override_min_pct": 0.04,
            "ra_max_um": 0.05,
            "peak_force_n": 0.06,
            "peak_load_pct": 0.06,
            "peak_over_program_pct": 0.06,
            "override_max_pct": 0.07,
            "air_override_max_pct": 0.4,
        }.items()
    }


def test_what_was_not_measured_is_not_marked():
    assert measured(cut(5)).span_s("air_override_max_pct", None) is None
