"""Several parts in one run."""

import pytest
from pydantic import ValidationError

from controller.core.exchange.states import State
from feedcore.recording import messages
from feedcore.signals import ProgramStatus
from hil.judging.checks import Check
from hil.judging.judge import Judge
from hil.judging.metrics import Meter
from hil.judging.result import BestSchedule, PartYardsticks, Yardsticks
from tests.hil.judging.made_up import (
    GOAL,
    HELD,
    air,
    cut,
    fed,
    header,
    judged,
    mark,
    measured,
    message,
    says,
)


def part(number, samples=10, between=None, **fields):
    stopped = {"part": number, "program_status": ProgramStatus.STOPPED}
    loading = air(1, **stopped) + air(4, **stopped | (between or {}))
    return cut(samples, part=number, **fields) + mark("part_end") + loading


def batch(story, *checks, parts=3, **goal):
    return judged(story, *checks, scenario={"parts": parts}, **goal)


def force(**limits):
    return {"metric": "peak_force_n", **limits}


THREE = part(1, 30, force_n=900) + part(2, 20, force_n=600) + part(3, 10, force_n=700)


def test_each_part_has_its_own_metrics_and_the_run_those_of_the_last():
    result = batch(THREE)
    assert [each["peak_force_n"] for each in result.parts] == [900, 600, 700]
    assert [each["cycle_time_s"] for each in result.parts] == [0.3, 0.2, 0.1]
    assert [(d.number, d.start_s) for d in result.part_details] == [(1, 0), (2, 0.35), (3, 0.6)]
    assert result.metrics == result.parts[-1] | {"overload_s": 0.3}
    assert result.headline == "1 of 1 checks passed, on each of 3 parts"


def test_one_bad_part_fails_the_run_and_is_named():
    result = batch(THREE, force(max=800))
    assert result.headline == "1 of 1 checks failed, on 1 of 3 parts"
    assert [each.failed_checks for each in result.part_details] == [["Peak force"], [], []]
    assert result.why == ["Peak force: 900 N at 0.00 s in part 1, where ≤ 800 N is required."]


@pytest.mark.parametrize(
    ("limits", "name", "worst", "verdict"),
    [
        ({"min": 100}, "Peak force", 2, "pass"),
        ({"min": 500, "max": 950}, "Peak force", 1, "pass"),
        ({"max": 650}, "Peak force", 1, "fail"),
        ({"max": 700, "from_part": 2}, "Peak force, from part 2 on", 3, "pass"),
        ({"min": 650, "to_part": 2}, "Peak force, parts 1 to 2", 2, "fail"),
        ({"max": 600, "from_part": 2, "to_part": 2}, "Peak force, part 2", 2, "pass"),
    ],
)
def test_a_check_shows_the_worst_of_the_parts_that_it_is_for(limits, name, worst, verdict):
    result = batch(THREE, force(**limits))
    assert [(check.name, check.part) for check in result.checks] == [(name, worst)]
    assert result.verdict == verdict


def test_a_value_that_one_part_lacks_is_the_worst():
    story = part(1) + part(2) + cut(10, part=3, progress=0.5)
    result = batch(story, {"metric": "cycle_time_s", "max": 0.01})
    assert (result.checks[0].part, result.checks[0].value) == (3, None)
    assert result.unfinished == "part 3 of 3 is unfinished, at 50 % after 0.1 s"


def test_parts_the_wrong_way_round_are_refused():
    with pytest.raises(ValidationError, match="at least from_part"):
        Check(metric="holds", max=0, from_part=3, to_part=2)


def test_a_run_that_ends_short_of_its_last_part_cannot_pass():
    result = batch(part(1) + cut(10, part=2), force(max=800))
    assert result.verdict == "fail"
    assert result.checks[0].finding == "Parts begun: 2, where ≥ 3 is required."


def test_a_mishap_in_an_early_part_is_not_forgotten():
    early = says(State.CUTTING, wear_warning=True) + cut(5, part=1, pct=170.0)
    story = early + part(1, between=HELD) + part(2, lag_ms=30.0) + part(3)
    result = batch(story, {"metric": "holds", "max": 0}, invariants=True)
    for name, by_part in (
        ("holds", [1, 0, 0]),
        ("limit_excess_pct", [20, 0, 0]),
        ("max_lag_ms", [0, 30, 0]),
        ("wear_warnings", [1, 0, 0]),
    ):
        assert [each[name] for each in result.parts] == by_part
        assert result.metrics[name] == max(by_part)
    assert result.wear_warning
    assert result.verdict == "invalid"
    assert "The controller held the feed at 0.16 s, with no fault." in result.why


def test_an_invariant_is_watched_across_the_change_of_part():
    story = part(1, pct=20.0, between={"pct": 20.0}) + part(2, pct=150.0)
    assert batch(story, parts=2, rise_pct_s=50.0).parts[1]["rate_excess_pct"] > 100


def test_the_time_between_parts_belongs_to_no_cut():
    story = part(1, between={"pct": 140.0}) + part(2)
    assert batch(story, parts=2).parts[0]["override_max_pct"] == 100


def test_each_part_is_compared_with_its_own_yardsticks():
    found = Yardsticks(
        baseline=measured(cut(40, force_n=1400) + mark("part_end")),
        rival=None,
        line_texts={},
        best_schedule=BestSchedule(cycle_time_s=0.08, peak_load_pct=100),
        earlier_parts=[PartYardsticks(programmed_time_s=0.6, programmed_peak_load_pct=90)] * 2,
    )
    parts = batch(THREE + message(messages.YARDSTICKS, found.model_dump())).parts
    assert [each["time_saved_pct"] for each in parts] == pytest.approx([50, 200 / 3, 75])
    assert [each["peak_over_program_pct"] for each in parts] == pytest.approx([200, 400 / 3, 50])
    assert parts[2]["time_over_best_pct"] == pytest.approx(25)


@pytest.mark.parametrize(("job", "limits"), [({}, [1000, 800]), ({"learn": {}}, [1000, 950])])
def test_a_check_may_be_only_for_a_job_that_learns_or_for_one_that_does_not(job, limits):
    terms = header([force(max=1000), force(max=950, learning=True), force(max=800, learning=False)])
    terms.config["job"] = job
    assert [c.max for c in Judge(terms).result().checks if c.metric == "peak_force_n"] == limits


def test_the_room_above_a_lower_limit_is_weighed_against_that_below_an_upper_one():
    (check,) = batch(THREE, force(min=590, max=950)).checks
    assert check.value == 600


def test_a_run_without_a_controller_has_none_in_its_later_parts_either():
    story = cut(30, pct=10.0, commanded_override_pct=10.0)
    assert measured(story).metrics["limit_excess_pct"]
    meter = Meter(GOAL, has_controller=False).for_next_part(0.0)
    assert not fed(meter, story).measurements().metrics["limit_excess_pct"]


def test_a_parts_details_hold_its_yardsticks():
    own = PartYardsticks(programmed_time_s=0.6, programmed_peak_load_pct=90)
    found = Yardsticks(baseline=measured(cut(4)), rival=None, line_texts={}, earlier_parts=[own])
    result = batch(THREE + message(messages.YARDSTICKS, found.model_dump()))
    assert result.part_details[0].yardsticks == own


@pytest.mark.parametrize(("parts", "named"), [(1, None), (2, 1)])
def test_a_check_names_its_part_as_soon_as_there_are_two(parts, named):
    assert batch(part(1), force(max=800), parts=parts).checks[-1].part == named


def test_a_parts_time_is_rounded_to_a_microsecond():
    meter = Meter(GOAL, start_s=0.0000004)
    assert fed(meter, cut(10) + mark("part_end")).measurements().metrics["cycle_time_s"] == 0.1
