"""A check's verdict, and how it is told."""

import pytest
from pydantic import ValidationError

from hil.judging.checks import Check
from tests.hil.judging.made_up import HELD, air, cut, mark, measured

STEP = cut(10) + mark("step", "up") + cut(10, force_n=750) + cut(30)


def result(story=STEP, **check):
    return Check(**check).judge(measured(story))


@pytest.mark.parametrize(
    ("limits", "passed"),
    [
        ({"max": 750}, True),
        ({"max": 749.9}, False),
        ({"min": 750}, True),
        ({"min": 750.1}, False),
        ({"min": 700, "max": 800}, True),
        ({"min": 0, "max": 700}, False),
        ({"min": 800, "max": 900}, False),
    ],
)
def test_limits_are_inclusive(limits, passed):
    assert result(metric="peak_force_n", **limits).passed is passed


@pytest.mark.parametrize(
    "check",
    [
        {"metric": "cycle_time_s", "max": 99},
        {"metric": "air_override_max_pct", "min": 0},
        {"metric": "time_saved_pct", "max": 99},
        {"metric": "overshoot_pct", "at": "never-reached", "max": 99},
    ],
)
def test_a_check_that_was_never_measured_fails(check):
    found = result(**check)
    assert (found.passed, found.value_text) == (False, "not measured")


def test_a_failed_check_says_what_it_asked_what_it_found_and_when():
    assert dict(result(metric="settling_time_s", at="up", min=0.01, max=0.05)) == {
        "name": "Settling time after up",
        "metric": "settling_time_s",
        "at": "up",
        "min": 0.01,
        "max": 0.05,
        "unit": "s",
        "value": 0.1,
        "passed": False,
        "span_s": (0.1, 0.49),
        "part": None,
    }


def test_only_a_failed_check_is_marked_on_the_plots():
    assert result(metric="peak_force_n", max=700).span_s == (0.1, 0.1)
    assert result(metric="peak_force_n", max=800).span_s is None


@pytest.mark.parametrize(
    ("story", "check", "finding"),
    [
        (
            STEP,
            {"metric": "peak_force_n", "max": 700},
            "Peak force: 750 N at 0.10 s, where ≤ 700 N is required.",
        ),
        (
            cut(1, force_n=500.001),
            {"metric": "peak_force_n", "min": 400, "max": 500},
            "Peak force: 500.001 N at 0.00 s, where 400 to 500 N is required.",
        ),
        (
            mark("step", "up") + cut(50, force_n=900),
            {"metric": "settling_time_s", "at": "up", "max": 1},
            "Settling time after up: never settled, where ≤ 1 s is required.",
        ),
        (STEP, {"metric": "rearms", "min": 1}, "Times armed again: 0, where ≥ 1 is required."),
        (
            STEP,
            {"metric": "holds", "min": 1, "max": 1},
            "Feed holds asked for: 0, where exactly 1 is required.",
        ),
        (air(5), {"metric": "cut_mm", "min": 1}, "The tool cut nothing."),
        (STEP, {"metric": "ends_in_hold", "min": 1}, "The feed was not held at the end."),
        (
            cut(5, **HELD),
            {"metric": "ends_in_hold", "max": 0},
            "The run ended in a feed hold that no check expects.",
        ),
        (STEP, {"metric": "time_to_hold_s", "max": 1}, "The feed was not held after the fault."),
    ],
)
def test_a_finding_is_a_sentence(story, check, finding):
    assert result(story, **check).finding == finding


@pytest.mark.parametrize(
    ("check", "problem"),
    [
        ({"metric": "peak_force", "max": 1}, "unknown metric; did you mean peak_force_n?"),
        ({"metric": "holds"}, "missing; expected min, max or both"),
        ({"metric": "holds", "min": 2, "max": 1}, "expected at most max (1), got 2"),
        ({"metric": "ra_max_um", "max": 1, "unit": "mm"}, "expected 'µm' for ra_max_um, got 'mm'"),
        ({"metric": "holds", "max": 1, "at": "up"}, "as holds covers the whole run"),
        ({"metric": "settled_feed_mm_min", "max": 1}, "expected the name of a segment or event"),
    ],
)
def test_a_check_that_makes_no_sense_is_refused(check, problem):
    with pytest.raises(ValidationError) as raised:
        Check(**check)
    assert problem in raised.value.errors()[0]["msg"]
