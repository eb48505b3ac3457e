"""What fails a run whatever its checks say."""

import pytest

from hil.judging.gates import failed_to_go_on
from hil.judging.goal import Goal
from hil.stand.setup import load_setup
from tests.hil.judging.made_up import (
    ANY_CHECK,
    GOAL,
    HELD,
    HELD_BY_TRIP,
    TRIPPED,
    air,
    cut,
    judged,
    mark,
)
from tests.support import changed

FAULT = cut(10) + mark("hard_spot") + cut(10)
ENDINGS = {
    "request": FAULT + cut(10, **HELD),
    "trip": FAULT + mark("trip") + cut(10, **HELD_BY_TRIP),
    "request, then trip": FAULT + cut(5, **HELD) + mark("trip") + cut(5, **HELD | TRIPPED),
    "crawl": FAULT + cut(10, pct=0.5, feed_mm_min=0.6),
}


def failed(result):
    return [check.metric for check in result.checks if not check.passed]


def test_a_gate_that_is_met_is_not_listed():
    result = judged(cut(10))
    assert (result.verdict, [check.metric for check in result.checks]) == ("pass", ["peak_force_n"])


@pytest.mark.parametrize("story", [air(10), cut(10, feed_mm_min=0.0), cut(1, feed_mm_min=59.0)])
def test_a_run_that_cut_nothing_is_no_pass(story):
    result = judged(story)
    assert (result.verdict, failed(result)) == ("fail", ["cut_mm"])


def test_a_hundredth_of_a_millimetre_is_a_cut():
    assert judged(cut(1, feed_mm_min=61.0)).verdict == "pass"


@pytest.mark.parametrize("ending", ENDINGS)
def test_a_run_that_ends_in_a_hold_is_no_pass(ending):
    result = judged(ENDINGS[ending])
    assert (result.verdict, failed(result)) == ("fail", ["ends_in_hold"])


@pytest.mark.parametrize("ending", ENDINGS)
def test_a_scenario_may_allow_a_hold_at_the_end(ending):
    assert judged(ENDINGS[ending], may_end_in_hold=True).verdict == "pass"


def test_allowing_a_hold_neither_requires_one_nor_excuses_anything_else():
    assert judged(cut(10), may_end_in_hold=True).verdict == "pass"
    assert failed(judged(cut(10, **HELD), may_end_in_hold=True)) == ["cut_mm"]
    no_hold = {"metric": "ends_in_hold", "max": 0}
    assert failed(judged(ENDINGS["request"], no_hold, may_end_in_hold=True)) == ["ends_in_hold"]


@pytest.mark.parametrize(
    ("limits", "listed"), [({"min": 0}, 1), ({"max": 1}, 1), ({"max": 0}, 1), ({"min": 1}, 0)]
)
def test_a_check_on_the_hold_that_cannot_fail_does_not_allow_it(limits, listed):
    result = judged(ENDINGS["request"], {"metric": "ends_in_hold", **limits})
    assert failed(result) == ["ends_in_hold"] * listed


def test_it_is_allowed_in_the_judge_table_of_the_scenario():
    setup = load_setup("turning-step")
    assert not setup.goal().may_end_in_hold
    assert changed(setup, {"scenario.judge.may_end_in_hold": True}).goal().may_end_in_hold


def test_an_older_recording_does_not_allow_a_hold():
    assert not Goal.model_validate(GOAL.model_dump(exclude={"may_end_in_hold"})).may_end_in_hold


@pytest.mark.parametrize(
    ("ending", "metric", "limits"),
    [
        ("request", "ends_in_hold", {"min": 1}),
        ("request", "holds", {"min": 1}),
        ("request", "time_to_hold_s", {"max": 1}),
        ("request", "final_feed_mm_min", {"max": 1}),
        ("trip", "ends_in_hold", {"min": 1}),
        ("trip", "watchdog_trips", {"min": 1}),
        ("trip", "time_to_trip_s", {"max": 1}),
        ("request, then trip", "holds", {"min": 1}),
    ],
)
def test_a_check_that_would_fail_without_the_hold_expects_it(ending, metric, limits):
    assert judged(ENDINGS[ending], ANY_CHECK, {"metric": metric, **limits}).verdict == "pass"


@pytest.mark.parametrize(
    ("ending", "metric", "limits"),
    [
        ("request", "holds", {"max": 5}),
        ("request", "holds", {"min": 0}),
        ("request", "final_feed_mm_min", {"max": 1.1}),
        ("request", "final_feed_mm_min", {"min": 0}),
        ("trip", "watchdog_trips", {"max": 5}),
        ("request, then trip", "watchdog_trips", {"min": 1}),
        ("request, then trip", "time_to_trip_s", {"max": 1}),
    ],
)
def test_a_check_that_would_pass_without_the_hold_does_not_expect_it(ending, metric, limits):
    assert failed(judged(ENDINGS[ending], {"metric": metric, **limits})) == ["ends_in_hold"]


@pytest.mark.parametrize(
    "check", [{"metric": "holds", "min": 1}, {"metric": "time_to_hold_s", "max": 1}]
)
def test_an_expected_hold_that_was_lifted_does_not_excuse_a_trip_at_the_end(check):
    story = ENDINGS["request"] + cut(10) + mark("trip") + cut(10, **HELD_BY_TRIP)
    assert failed(judged(story, check)) == ["ends_in_hold"]


@pytest.mark.parametrize(
    ("ending", "check"),
    [
        ("request", {"metric": "holds", "min": 1}),
        ("request", {"metric": "time_to_hold_s", "max": 1}),
        ("trip", {"metric": "watchdog_trips", "min": 1}),
        ("trip", {"metric": "time_to_trip_s", "max": 1}),
    ],
)
@pytest.mark.parametrize("is_crawl", [False, True])
def test_an_expected_hold_that_was_lifted_does_not_excuse_a_later_one(ending, check, is_crawl):
    story = ENDINGS[ending] + ENDINGS["crawl" if is_crawl else ending]
    assert failed(judged(story, check)) == ["ends_in_hold"]


def test_a_check_that_needs_both_holds_expects_the_second():
    assert judged(ENDINGS["request"] * 2, {"metric": "holds", "min": 2}).verdict == "pass"


def test_a_trip_that_was_not_counted_fails_only_the_check_that_asks_for_it():
    story = cut(10) + cut(10, **HELD_BY_TRIP)
    assert failed(judged(story, {"metric": "watchdog_trips", "min": 1})) == ["watchdog_trips"]


def test_a_run_that_stops_short_of_its_parts_names_them():
    assert [gate.metric for gate in failed_to_go_on(1, 2)] == ["parts"]
