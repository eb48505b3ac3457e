"""Settling, overshoot and deviation after a disturbance. The band is 475 to 525 N."""

import pytest

from hil.judging.response import Response
from plant_server.machine.marks import Mark
from tests.hil.judging.made_up import air, cut, mark, measured, metrics


def response(story):
    (disturbance,) = measured(cut(100) + mark("step", "up") + story).disturbances
    return disturbance


def test_a_known_response():
    story = cut(20, force_n=900) + cut(10, force_n=450) + cut(70, force_n=510, feed_mm_min=80.0)
    assert dict(response(story)) == {
        "name": "up",
        "kind": "step",
        "time_s": 1.0,
        "position_mm": 7.0,
        "settling_time_s": 0.3,
        "overshoot_pct": pytest.approx(10),
        "peak_deviation_pct": pytest.approx(80),
        "settled_feed_mm_min": 80,
        "until_s": 1.99,
        "peak_load_pct": pytest.approx(180),
        "override_min_pct": 100,
        "override_max_pct": 100,
    }


def test_a_signal_that_stays_in_the_band_has_settled_at_once_without_overshoot():
    found = response(cut(10, force_n=520) + cut(10, force_n=480, feed_mm_min=100.0))
    assert (found.settling_time_s, found.overshoot_pct, found.settled_feed_mm_min) == (0, 0, 110)


def test_the_edge_of_the_band_is_inside_it():
    story = mark("step") + cut(50, force_n=625)
    assert metrics(story, band_pct=25)["settling_time_s"] == 0
    assert metrics(story, band_pct=24.9)["settling_time_s"] is None


def test_leaving_the_band_again_restarts_the_settling_time_and_the_settled_feed():
    story = cut(10, force_n=900) + cut(50) + cut(1, force_n=526) + cut(39, feed_mm_min=70.0)
    found = response(story)
    assert (found.settling_time_s, found.settled_feed_mm_min) == (0.61, 70)


@pytest.mark.parametrize("tail", [[], cut(5)])
def test_passing_through_the_band_is_not_settling(tail):
    found = response(cut(5) + cut(90, force_n=900) + tail)
    assert (found.settling_time_s, found.settled_feed_mm_min) == (None, None)


@pytest.mark.parametrize(("samples", "settling_time_s"), [(15, None), (16, 0)])
def test_the_signal_must_stay_for_fifteen_hundredths_of_a_second(samples, settling_time_s):
    assert metrics(mark("step") + cut(samples))["settling_time_s"] == settling_time_s


def test_the_settling_time_is_given_to_the_millisecond():
    meter = Response(Mark(0.0, 0.0, "step", "up", True), band_pct=5)
    for time_s, deviation_pct in ((0.01, 50), (0.1234, 0), (0.5, 0)):
        meter.add(time_s, deviation_pct, 100, 100)
    assert meter.result().settling_time_s == 0.123


@pytest.mark.parametrize(
    ("forces_n", "overshoot_pct"),
    [((300, 560, 400), 12), ((700, 490, 600), 2), ((700, 510), 0), ((510, 300, 505), 1)],
)
def test_overshoot_is_on_the_far_side_from_the_first_swing(forces_n, overshoot_pct):
    story = [cut(1, force_n=force_n)[0] for force_n in forces_n]
    assert response(story).overshoot_pct == pytest.approx(overshoot_pct)


def test_a_narrow_band_tells_the_side_of_a_small_swing():
    story = mark("step") + cut(1, force_n=504) + cut(1, force_n=499)
    assert metrics(story, band_pct=0.5)["overshoot_pct"] == pytest.approx(0.2)


def test_a_mark_that_no_cutting_follows_is_no_disturbance():
    found = measured(cut(10) + mark("exit") + air(10))
    assert (found.disturbances, found.metrics["settling_time_s"]) == ([], None)


@pytest.mark.parametrize("kind", ["trip", "part_end", "rapid_through_stock"])
def test_some_marks_do_not_end_a_disturbance(kind):
    assert response(cut(10) + mark(kind) + cut(10)).until_s == 1.19


FIRST = mark("step", "first") + cut(10, force_n=900) + cut(40, force_n=490)
SECOND = mark("step", "second") + cut(20, force_n=400) + cut(30, force_n=520)


def test_a_run_shows_its_worst_and_each_disturbance_its_own():
    found = measured(FIRST + SECOND + mark("step", "third") + cut(50))
    names = ("settling_time_s", "overshoot_pct", "peak_deviation_pct")
    assert [found.value(name, None) for name in names] == pytest.approx([0.2, 4, 80])
    assert [found.value(name, "first") for name in names] == pytest.approx([0.1, 2, 80])
    assert [found.value(name, "second") for name in names] == pytest.approx([0.2, 4, 20])
    assert found.span_s("overshoot_pct", "second") == (0.5, 0.99)
    assert found.value("overshoot_pct", "fourth") is found.span_s("overshoot_pct", "fourth") is None


def test_each_disturbance_has_its_own_peak_and_lowest_override():
    second = mark("step", "second") + cut(5, force_n=100, pct=70) + cut(5, force_n=550, pct=90)
    found = measured(FIRST + cut(1, pct=30) + second)
    assert found.value("peak_load_pct", "second") == pytest.approx(110)
    assert [found.value("override_min_pct", at) for at in ("first", "second")] == [30, 70]


def test_a_run_has_not_settled_if_one_disturbance_has_not():
    assert metrics(FIRST + mark("step") + cut(50, force_n=900))["settling_time_s"] is None


def test_a_signal_that_is_in_the_band_when_cutting_starts_has_never_left_it():
    assert metrics(mark("step") + air(10) + cut(20))["settling_time_s"] == 0
