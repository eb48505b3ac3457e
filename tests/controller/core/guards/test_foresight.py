"""What is told to the learner, and what is taken from its proposal."""

import math
from types import SimpleNamespace

import pytest

from controller import Controller
from controller.core.exchange.dynamics import Dynamics
from controller.core.exchange.states import Notice, Reason
from controller.core.guards.foresight import Foresight
from controller.core.guards.tool import ToolWatch
from controller.core.learning.learner import Learner
from controller.core.learning.seam import Known, Proposal
from controller.core.sensing.senses import Activity
from tests.controller.core.jobs import TICK_S, at_feed, job

READING = at_feed(100.0)


@pytest.fixture
def learner(monkeypatch):
    """It proposes what it is given, and keeps what it is told."""
    stub = SimpleNamespace(proposal=Proposal(), told=None)

    def step(_, *told):
        stub.told = told
        return stub.proposal

    monkeypatch.setattr(Learner, "step", step)
    return stub


def senses(activity=Activity.CUTTING, rapid=False, rippling=False, load=False, longest_s=0.2):
    return SimpleNamespace(
        activity=activity,
        is_feeding=activity in (Activity.FEEDING, Activity.CUTTING),
        is_load=load,
        sample=400.0,
        motion=SimpleNamespace(is_rapid=rapid),
        ripple=SimpleNamespace(is_rippling=rippling, lag_s=0.04 * rippling),
        engagement=SimpleNamespace(threshold=90.0),
        dynamics=Dynamics(0.06, longest_s, 0.17),
    )


def foresight_of(is_obeyed=True, **tables):
    return Foresight(job(**{"learn": {}} | tables), (), is_obeyed=is_obeyed)


def updated(foresight, felt=None, reading=READING, doubt=None, is_tripped=False, now_s=1.0):
    foresight.update(reading, felt or senses(), doubt, is_tripped, 450.0, now_s)
    return foresight


def taken(foresight):
    said = (foresight.ceiling_pct, foresight.air_pct, foresight.must_hold, foresight.notice)
    return *said, foresight.is_as_before(0.0)


def test_without_learn_it_has_no_say(learner):
    foresight = updated(Foresight(job(override={"air_pct": 130}), (), is_obeyed=True))
    assert taken(foresight) == (math.inf, 130, False, None, False)
    assert foresight.is_steering is False and learner.told is None


def test_the_fixed_law_is_only_told(learner):
    learner.proposal = Proposal(40.0, True, Notice.OFF_PATH, True, True)
    foresight = updated(foresight_of(control={"law": "fixed"}))
    assert taken(foresight) == (math.inf, 100, False, "off_path", False)


@pytest.mark.parametrize("is_obeyed", [True, False])
def test_the_learner_is_told_what_is_known(learner, is_obeyed):
    updated(foresight_of(is_obeyed))
    known = Known(400.0, False, False, 450.0, 90.0, 0.06, 0.17, is_obeyed, 0.2)
    assert learner.told == (READING, known, 1.0)


@pytest.mark.parametrize(
    "case",
    [
        {"doubt": Reason.STALE},
        {"felt": senses(Activity.SPINNING_UP)},
    ],
)
def test_a_signal_that_does_not_show_the_cut_is_kept_from_it(learner, case):
    updated(foresight_of(), **case)
    assert learner.told[1].signal is None


def test_a_rippling_signal_is_told_without_its_mean_and_the_lag_of_that(learner):
    updated(foresight_of(), senses(rippling=True))
    known = learner.told[1]
    assert known.is_rippling
    assert (known.signal_lag_s, known.longest_signal_lag_s) == pytest.approx((0.02, 0.16))


@pytest.mark.parametrize(
    "case", [{"felt": senses(rapid=True)}, {"reading": at_feed(100, inhibit=True)}]
)
def test_a_move_that_ignores_the_override_is_a_rapid(learner, case):
    updated(foresight_of(), **case)
    assert learner.told[1].is_rapid


@pytest.mark.parametrize(("longest_s", "lag_s"), [(0.05, 0.06), (0.2, 0.16), (1.0, 0.25)])
def test_a_load_meter_is_taken_to_be_as_slow_as_it_may_be(learner, longest_s, lag_s):
    updated(foresight_of(), senses(load=True, longest_s=longest_s))
    assert learner.told[1].signal_lag_s == pytest.approx(lag_s)


def test_a_force_may_have_no_lag(learner):
    (felt := senses()).dynamics.signal_lag_s = 0.0
    updated(foresight_of(), felt)
    assert learner.told[1].signal_lag_s == 0


@pytest.mark.parametrize(
    ("case", "spoilt"),
    [
        ({"is_tripped": True}, [True, True, True]),
        ({"doubt": Reason.FROZEN}, [False, False, True]),
        ({"doubt": Reason.EMPTY}, [False, False, False]),
        ({"doubt": Reason.FROZEN, "felt": senses(Activity.AT_REST)}, [False, False, False]),
        ({}, [False, False, False]),
    ],
)
def test_a_trip_or_a_lasting_doubt_spoils_the_part(learner, case, spoilt):
    foresight, told = foresight_of(), []
    for now_s in (1.0, 1.09, 1.11):
        updated(foresight, now_s=now_s, **case)
        told.append(learner.told[1].is_spoilt)
    assert told == spoilt


def test_a_proposal_lasts_for_one_cycle(learner):
    foresight = foresight_of()
    learner.proposal = Proposal(140.0, True, None, True, True)
    assert taken(updated(foresight)) == (140, 150, True, None, True)
    assert foresight.is_as_before(449.0) and not foresight.is_as_before(450.0)
    learner.proposal = Proposal(70.0, notice=Notice.OTHER_LOAD)
    assert taken(updated(foresight)) == (70, 100, False, "other_load", False)


def test_a_job_may_ask_for_no_hold(learner):
    learner.proposal = Proposal(is_tool_missing=True)
    assert not updated(foresight_of(learn={"missing_tool": "warn"})).must_hold


def last_command(signal, for_s=1.0, controller=None):
    """Of a machine whose feed follows at once."""
    controller, feed_pct = controller or Controller(job(learn={})), 100.0
    for tick in range(round(for_s / TICK_S)):
        load = signal * (feed_pct / 100) ** 0.8 + tick % 3
        command = controller.step(at_feed(feed_pct, load, tool_id=7), tick * TICK_S)
        feed_pct = command.override_pct
    return command


@pytest.mark.parametrize("signal", [0.0, 250.0])
@pytest.mark.parametrize("most_pct", [60.0, 140.0])
def test_the_supervisor_goes_as_far_as_the_map_allows_at_once(learner, signal, most_pct):
    learner.proposal = Proposal(most_pct, is_sure=True)
    assert last_command(signal).override_pct == most_pct


def test_the_law_still_brakes_below_the_map(learner):
    learner.proposal = Proposal(150.0, is_sure=True)
    assert last_command(800.0, 2.0).override_pct == pytest.approx(55.5, abs=2)


def test_the_supervisor_tells_what_it_knows_and_says_what_it_is_told(learner):
    learner.proposal = Proposal(notice=Notice.OTHER_TOOL)
    assert last_command(250.0, 6.0).notice == "other_tool"
    assert (learner.told[1].reference, learner.told[1].is_obeyed) == (500, True)
    assert not learner.told[1].is_spoilt and learner.told[2] == 6.0 - TICK_S
    last_command(math.nan, controller=Controller(job(learn={}), shadow=True))
    assert (learner.told[1].signal, learner.told[1].is_obeyed) == (None, False)


def test_a_feed_that_the_map_holds_down_is_no_unanswered_signal(learner):
    assert last_command(250.0, 12.0).notice is None


def test_a_missing_tool_holds_the_feed_and_spoils_the_part(learner):
    learner.proposal = Proposal(is_tool_missing=True)
    command = last_command(0.0)
    assert command.hold_request and command.reason == "missing_tool" and learner.told[1].is_spoilt


@pytest.mark.parametrize(
    ("danger", "signal", "expects_drop", "holds"),
    [
        (Reason.BREAKAGE, 10.0, True, False),
        (Reason.BREAKAGE, 10.0, False, True),
        (Reason.BREAKAGE, 900.0, True, True),
        (Reason.OVERLOAD, 10.0, True, True),
    ],
)
def test_only_a_drop_is_excused_by_earlier_parts(
    learner, monkeypatch, danger, signal, expects_drop, holds
):
    learner.proposal = Proposal(expects_drop=expects_drop)
    monkeypatch.setattr(ToolWatch, "find_danger", lambda *_: danger)
    assert last_command(signal).hold_request == holds


@pytest.mark.parametrize("has_earlier_parts", [True, False])
def test_wear_is_judged_by_earlier_parts_once_there_are_any(
    learner, monkeypatch, has_earlier_parts
):
    monkeypatch.setattr(Learner, "has_earlier_parts", has_earlier_parts)
    monkeypatch.setattr(Learner, "is_worn", lambda _, tool_id: tool_id == 7)
    assert last_command(250.0).wear_warning == has_earlier_parts


def test_the_maps_reach_the_learner():
    maps = ("as they are",)
    assert Controller(job(learn={}), maps=maps).maps is maps


def test_without_a_map_that_steers_the_feed_must_still_be_earned(learner):
    feeds_pct = [last_command(250.0, for_s, Controller(job())).override_pct for for_s in (1, 8)]
    assert feeds_pct == [100, 150]
