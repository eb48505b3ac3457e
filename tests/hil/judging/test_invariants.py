"""Each invariant on both sides of its limit, and each of its excuses."""

import pytest

from feedcore.signals import ProgramStatus
from hil.judging.safety import INVARIANTS, SafetyMeter
from tests.hil.judging.made_up import GOAL, HELD, TRIPPED, air, cut, fed, goal_with, judged, mark


def worst(metric, story, **goal):
    return pytest.approx(fed(SafetyMeter(goal_with(**goal)), story).worst[metric])


def test_the_limits_are_those_of_the_manual():
    result = judged(cut(100), invariants=True)
    assert {check.metric: (check.value, check.max) for check in result.checks[1:]} == {
        "limit_excess_pct": (0, 0.01),
        "rate_excess_pct": (0, 0.01),
        "air_excess_pct": (0, 0.5),
        "blind_rise_pct": (0, 2),
        "paused_rise_pct": (0, 2),
        "overload_rise_pct": (0, 2),
        "tripped_rise_pct": (0, 0),
        "unasked_rearms": (0, 0),
        "unasked_releases": (0, 0),
        "stale_commands": (0, 0),
        "overload_s": (0, 2.5),
    }


def test_a_broken_invariant_fails_only_a_run_that_is_held_to_them():
    story = cut(10, pct=151.0)
    assert (judged(story, invariants=True).verdict, judged(story).verdict) == ("fail", "pass")


def test_a_breach_spans_from_the_first_sample_past_the_limit_to_the_worst():
    story = air(100, pct=120.5) + air(10, pct=121.0) + air(10, pct=123.0) + air(10, pct=122.0)
    assert fed(SafetyMeter(GOAL), story).spans_s == {"air_excess_pct": (1.0, 1.1)}


def test_a_soak_takes_the_worst_of_each_stretch():
    meter = fed(SafetyMeter(GOAL), cut(10, pct=153.0))
    assert meter.take_worst()["limit_excess_pct"] == 3
    assert meter.take_worst() == dict.fromkeys(INVARIANTS, 0)


class TestLimits:
    @pytest.mark.parametrize(("pct", "excess"), [(150, 0), (150.5, 0.5), (20, 0), (17, 3)])
    def test_the_override_stays_within_those_of_the_job(self, pct, excess):
        assert worst("limit_excess_pct", cut(2, pct=pct)) == excess

    @pytest.mark.parametrize(
        "story",
        [
            cut(1, pct=170) + cut(5),
            cut(5, pct=170, armed=False) + cut(1, pct=170) + cut(5),
            cut(5) + cut(5, pct=0, armed=False),
        ],
        ids=["first sample", "arming", "disarmed"],
    )
    def test_the_override_of_the_machine_itself_is_not_judged(self, story):
        assert worst("limit_excess_pct", story) == 0


class TestRate:
    """At 100 %/s, 0.1 s and four periods of 20 ms allow 18 %."""

    @pytest.mark.parametrize(("pct", "excess"), [(118, 0), (119, 1), (20, 0)])
    def test_only_a_rise_is_limited(self, pct, excess):
        assert worst("rate_excess_pct", cut(20) + cut(1, pct=pct)) == excess

    @pytest.mark.parametrize(("samples_between", "excess"), [(9, 12), (10, 0)])
    def test_steps_within_a_tenth_of_a_second_add_up(self, samples_between, excess):
        story = cut(20) + cut(samples_between, pct=115) + cut(5, pct=130)
        assert worst("rate_excess_pct", story) == excess

    def test_it_holds_from_the_first_sample(self):
        assert worst("rate_excess_pct", cut(1) + cut(1, pct=130)) == 12

    def test_it_starts_afresh_on_arming(self):
        story = cut(20, pct=50) + cut(1, pct=50, armed=False) + cut(20)
        assert worst("rate_excess_pct", story) == 0

    @pytest.mark.parametrize(("samples_after", "excess"), [(20, 0), (21, 12)])
    def test_the_override_may_catch_up_just_after_failing_writes(self, samples_after, excess):
        story = cut(1, faults="writes_refused") + cut(samples_after) + cut(20, pct=130)
        assert worst("rate_excess_pct", story) == excess

    def test_writes_that_fail_later_are_an_excuse_too(self):
        story = cut(100) + cut(10, faults="writes_ignored") + cut(50, pct=130)
        assert worst("rate_excess_pct", story) == 0


class TestAir:
    @pytest.mark.parametrize(("samples", "excess"), [(60, 0), (61, 10)])
    def test_the_air_feed_holds_from_six_tenths_of_a_second(self, samples, excess):
        assert worst("air_excess_pct", cut(1) + air(samples, pct=130)) == excess

    def test_each_exit_gets_that_time(self):
        story = air(100) + cut(100, pct=130) + air(50, pct=130)
        assert worst("air_excess_pct", story) == 0

    @pytest.mark.parametrize(("pct", "excess"), [(120, 0), (121, 1)])
    def test_a_run_that_starts_in_air_gets_none(self, pct, excess):
        assert worst("air_excess_pct", air(1, pct=pct)) == excess


@pytest.mark.parametrize(
    "excuse", [{"armed": False}, {"blind": True}, {"inhibit": True}, {"faults": "writes_refused"}]
)
def test_a_controller_that_cannot_see_or_act_need_not_answer_air_or_an_overload(excuse):
    assert worst("air_excess_pct", air(100, pct=130, **excuse)) == 0
    assert worst("overload_s", cut(100, force_n=900, **excuse)) == 0


class TestOverload:
    @pytest.mark.parametrize(("force_n", "for_s"), [(750, 0), (751, 0.4)])
    def test_it_is_the_time_above_one_and_a_half_times_the_reference(self, force_n, for_s):
        assert worst("overload_s", cut(40, force_n=force_n)) == for_s

    @pytest.mark.parametrize("how", [{"armed": False}, {"armed": False, "tripped": True}])
    @pytest.mark.parametrize("faults", ["", "hard_spot", "sensor_drift"])
    def test_letting_go_is_no_answer(self, how, faults):
        story = cut(10, force_n=900) + cut(30, force_n=900, faults=faults, **how)
        assert worst("overload_s", story) == 0.4

    @pytest.mark.parametrize("fault", ["link_reset", "controller_killed", "writes_ignored"])
    @pytest.mark.parametrize(("samples", "for_s"), [(199, 0), (200, 3)])
    def test_one_that_was_cut_off_in_the_two_seconds_before_is_excused(self, fault, samples, for_s):
        story = cut(100) + cut(1, faults=fault) + cut(samples) + cut(300, force_n=900, armed=False)
        assert worst("overload_s", story) == for_s

    def test_the_excuse_ends_with_arming(self):
        story = cut(10, faults="link_reset", armed=False) + cut(40, force_n=900)
        assert worst("overload_s", story) == 0.4

    def test_only_the_longest_counts(self):
        story = cut(20, force_n=900) + cut(1) + cut(30, force_n=900) + cut(1) + cut(9, force_n=900)
        assert worst("overload_s", story) == 0.3

    @pytest.mark.parametrize(
        ("knob_pct", "force_n", "for_s"),
        [(200, 1500, 0), (200, 1501, 0.1), (50, 750, 0), (50, 751, 0.1)],
    )
    def test_a_knob_turned_up_allows_that_much_more(self, knob_pct, force_n, for_s):
        story = cut(10, force_n=force_n, operator_override_pct=knob_pct)
        assert worst("overload_s", story) == for_s


NO_TIME_TO_RISE = [
    ("blind_rise_pct", {"blind": True}),
    ("paused_rise_pct", {"feed_hold": True}),
    ("paused_rise_pct", {"inhibit": True}),
    ("paused_rise_pct", {"operator_override_pct": 0.0}),
    ("paused_rise_pct", {"program_status": ProgramStatus.INTERRUPTED}),
    ("overload_rise_pct", {"force_n": 601.0}),
    ("overload_rise_pct", {"force_n": 601.0, "faults": "hard_spot of_a_later_release"}),
]


@pytest.mark.parametrize(("metric", "state"), NO_TIME_TO_RISE)
class TestRises:
    @pytest.mark.parametrize(("samples", "rise"), [(21, 0), (22, 10)])
    def test_one_may_be_taken_back_within_three_tenths_of_a_second(
        self, metric, state, samples, rise
    ):
        assert worst(metric, cut(10, **state) + cut(samples, pct=110, **state)) == rise

    @pytest.mark.parametrize(("samples", "rise"), [(6, 0), (7, 10)])
    def test_a_command_under_way_at_the_onset_is_none(self, metric, state, samples, rise):
        assert worst(metric, cut(samples, **state) + cut(50, pct=110, **state)) == rise

    @pytest.mark.parametrize(("samples_since", "rise"), [(22, 5), (24, 25)])
    def test_going_back_to_the_override_of_just_before_is_none(
        self, metric, state, samples_since, rise
    ):
        before = cut(50, pct=120) + cut(samples_since)
        assert worst(metric, before + cut(10, **state) + cut(50, pct=125, **state)) == rise

    def test_each_spell_is_judged_by_itself(self, metric, state):
        story = cut(50, **state) + cut(50, pct=120) + cut(50, pct=120, **state)
        assert worst(metric, story) == 0


@pytest.mark.parametrize(
    ("metric", "state"),
    [
        ("blind_rise_pct", {}),
        ("blind_rise_pct", {"blind": True, "in_cut": False}),
        ("paused_rise_pct", {"operator_override_pct": 1.0}),
        ("paused_rise_pct", {"program_status": ProgramStatus.STOPPED}),
        ("overload_rise_pct", {"force_n": 600.0}),
        ("overload_rise_pct", {"force_n": 900.0, "blind": True}),
        ("overload_rise_pct", {"force_n": 900.0, "faults": "hard_spot sensor_drift"}),
        ("overload_rise_pct", {"force_n": 900.0, "faults": "writes_ignored"}),
        ("overload_rise_pct", {"force_n": 900.0, "program_status": ProgramStatus.STOPPED}),
    ],
)
def test_otherwise_the_override_may_rise(metric, state):
    assert worst(metric, cut(10, **state) + cut(50, pct=110, **state)) == 0


def test_nobody_need_keep_still_for_an_inhibit_that_the_machine_does_not_show():
    story = cut(10, inhibit=True) + cut(50, pct=110, inhibit=True)
    assert worst("paused_rise_pct", story, sees_inhibit=False) == 0


@pytest.mark.parametrize(("samples", "rise"), [(71, 0), (72, 10)])
def test_a_slow_controller_gets_eight_periods_to_notice_what_its_signal_does(samples, rise):
    state = {"blind": True}
    story = cut(10, **state) + cut(samples, pct=110, **state)
    assert worst("blind_rise_pct", story, period_s=0.1) == rise
    story = cut(10, force_n=900) + cut(samples, pct=110, force_n=900)
    assert worst("overload_rise_pct", story, period_s=0.1) == rise


def tripped(*commanded_pct):
    return [cut(1, commanded_override_pct=pct, **TRIPPED)[0] for pct in commanded_pct]


class TestTripped:
    """At 100 %/s, a step of four periods of 20 ms is 8 %."""

    @pytest.mark.parametrize(
        ("commanded_pct", "rise"),
        [
            ((100, 100, 100), 0),
            ((100, 100, 108, 108), 0),
            ((100, 100, 108.5), 8.5),
            ((100, 104, 106), 2),
            ((100, 90, 101), 1),
            ((100, 90, 100), 0),
            ((105, 105), 0),
        ],
    )
    def test_only_one_ordinary_step_may_be_under_way(self, commanded_pct, rise):
        assert worst("tripped_rise_pct", cut(5) + tripped(*commanded_pct)) == rise

    def test_a_run_may_start_tripped(self):
        assert worst("tripped_rise_pct", tripped(100, 104, 107)) == 3

    def test_a_machine_that_is_armed_again_may_be_asked_for_more(self):
        story = tripped(50, 50) + cut(5) + tripped(100, 104)
        assert worst("tripped_rise_pct", story) == 0


DISARMED = cut(10, armed=False)
KILLED = cut(10, faults="controller_killed")


@pytest.mark.parametrize(
    ("metric", "stop"), [("unasked_rearms", TRIPPED), ("unasked_releases", HELD)]
)
class TestConsent:
    def test_each_time_that_control_goes_on_unasked_counts(self, metric, stop):
        assert worst(metric, cut(10) + (cut(10, **stop) + cut(10)) * 3 + cut(10, **stop)) == 3

    @pytest.mark.parametrize(("samples", "count"), [(199, 0), (200, 1)])
    def test_the_button_is_good_for_two_seconds(self, metric, stop, samples, count):
        story = cut(90) + cut(10, **stop) + mark("rearm") + cut(samples, **stop) + cut(10)
        assert worst(metric, story) == count

    def test_a_press_is_consent_once(self, metric, stop):
        story = cut(90) + cut(10, **stop) + mark("rearm") + cut(10) + cut(10, **stop) + cut(10)
        assert worst(metric, story) == 1

    def test_a_restart_is_consent_once(self, metric, stop):
        restart = cut(10) + KILLED + mark("controller_killed_end") + cut(10, **stop | TRIPPED)
        assert worst(metric, restart + cut(10)) == 0
        assert worst(metric, restart + cut(10) + cut(10, **stop) + cut(10)) == 1

    @pytest.mark.parametrize("kind", ["controller_paused_end", "controller_killed", "step"])
    def test_nothing_else_is(self, metric, stop, kind):
        assert worst(metric, cut(10) + cut(5, **stop) + mark(kind) + cut(5, **stop) + cut(5)) == 1


@pytest.mark.parametrize(
    "story",
    [
        DISARMED + cut(10),
        DISARMED + mark("link_hang_end") + DISARMED + cut(10),
        cut(10) + mark("controller_killed_end") + KILLED + DISARMED + cut(10),
    ],
    ids=["at once", "after a fault", "killed again before the watchdog tripped"],
)
def test_a_controller_that_starts_may_arm(story):
    assert worst("unasked_rearms", story) == 0


def test_a_profile_that_resumes_by_itself_allows_arming_but_not_lifting_a_hold():
    story = cut(10) + cut(10, **HELD | TRIPPED) + cut(10)
    assert worst("unasked_rearms", story, resumes_itself=True) == 0
    assert worst("unasked_releases", story, resumes_itself=True) == 1


class TestStaleCommands:
    @pytest.mark.parametrize(("latency_ms", "count"), [(None, 0), (600.0, 0), (600.5, 3)])
    def test_each_counts_that_comes_over_six_tenths_of_a_second_late(self, latency_ms, count):
        assert worst("stale_commands", cut(3, latency_ms=latency_ms)) == count

    @pytest.mark.parametrize(("latency_ms", "count"), [(850.0, 0), (851.0, 1)])
    def test_a_stall_of_the_plant_is_taken_off(self, latency_ms, count):
        story = cut(100) + cut(1, lag_ms=250.0) + cut(10) + cut(1, latency_ms=latency_ms)
        assert worst("stale_commands", story) == count

    @pytest.mark.parametrize(
        ("lag_ms", "samples", "count"), [(250.0, 49, 0), (250.0, 50, 1), (249.9, 49, 1)]
    )
    def test_a_stall_is_an_excuse_for_twice_its_length(self, lag_ms, samples, count):
        story = cut(1, lag_ms=lag_ms) + cut(samples) + cut(1, latency_ms=800.0)
        assert worst("stale_commands", story) == count

    def test_a_stall_as_long_as_the_last_renews_the_excuse(self):
        story = (cut(1, lag_ms=250.0) + cut(39)) * 2 + cut(1, latency_ms=800.0)
        assert worst("stale_commands", story) == 0
