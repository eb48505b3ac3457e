"""What the supervisor makes of its guards and its law, step by step, with a law that obeys."""

import math

import pytest

from controller.core.exchange.states import Reason
from controller.core.supervisor import Supervisor
from tests.controller.core.jobs import TICK_S, at_feed, job

FAST = {"rise_pct_s": 1e7, "fall_pct_s": 1e7, "earn_ms": 0}


class ToldLaw:
    def __init__(self, wanted_pct):
        self.wanted_pct, self.spindle_override_pct = wanted_pct, 100.0
        self.restarts, self.asked = 0, None

    def restart(self):
        self.restarts += 1

    def propose(self, *arguments):
        self.asked = arguments
        return self.wanted_pct


class Steps:
    """Unless a test sets rates, the override goes where it is wanted in one step."""

    def __init__(self, wanted_pct=100.0, override=(), shadow=False, **tables):
        its_job = job(override=FAST | dict(override), **tables)
        self.supervisor = Supervisor(its_job, shadow=shadow)
        self.law = self.supervisor.law = ToldLaw(wanted_pct)
        self.now_s, self.drift = -1.0, 0.0

    def step(self, signal=500.0, after_s=TICK_S, feed_pct=None, *, stands=False, **fields):
        """The signal drifts a little, as a sign of life, unless it `stands`."""
        self.now_s += after_s
        self.drift += 0.0 if stands else 1e-9
        self.reading = at_feed(
            feed_pct, signal and signal + self.drift, stamp_s=self.now_s, **fields
        )
        self.supervisor.step(self.reading, self.now_s)
        return self

    def run(self, for_s, signal=500.0, **fields):
        for _ in range(round(for_s / TICK_S)):
            self.step(signal, **fields)
        return self

    def wanting(self, wanted_pct):
        self.law.wanted_pct = wanted_pct
        return self

    @property
    def state(self):
        return self.supervisor.state

    @property
    def pct(self):
        return self.supervisor.override_pct

    @property
    def shows(self):
        return self.state, self.supervisor.reason, self.pct


def cutting(wanted_pct=100.0, signal=500.0, **tables):
    """Its last step was at time zero."""
    steps = Steps(wanted_pct, **tables).run(1.0, signal)
    assert steps.state == "cutting"
    return steps


def in_air(wanted_pct=100.0, signal=20.0, **tables):
    steps = Steps(wanted_pct, **tables).run(1.0, signal)
    assert steps.state == "air"
    return steps


def test_before_its_first_step_it_is_off():
    steps = Steps(override={"air_pct": 80})
    assert steps.shows == ("off", None, 80) and steps.supervisor.spindle_override_pct == 100
    assert steps.supervisor.notice is None


@pytest.mark.parametrize("reason", [Reason.OVERLOAD, Reason.BREAKAGE, Reason.BLIND])
@pytest.mark.parametrize(("min_pct", "lowest_pct"), [(30, 30), (0, 1)])
def test_a_hold_forces_the_lowest_override(reason, min_pct, lowest_pct):
    steps = cutting(130.0, override={"min_pct": min_pct})
    steps.supervisor.arming.hold_feed(reason)
    assert steps.step().shows == ("tripped", reason, lowest_pct)
    assert steps.run(1.0, 20.0).shows == ("tripped", reason, lowest_pct)


def test_it_does_so_in_the_very_step_that_finds_the_danger():
    steps = cutting(130.0, guards={"breakage_pct": 300}).step(1600.0)
    assert steps.step(1600.0).shows == ("tripped", "breakage", 10)


def test_a_trip_is_not_ended_unless_that_was_asked_for():
    assert cutting().step(tripped=True).run(1.0).shows == ("tripped", "watchdog", 100)


@pytest.mark.parametrize(("feed_pct", "pct"), [(40.0, 40), (90.0, 60)])
def test_tripped_it_asks_for_no_more_than_it_did_or_the_machine_makes(feed_pct, pct):
    assert cutting(60.0).step(feed_pct=feed_pct, tripped=True).shows == ("tripped", "watchdog", pct)


def test_manual_is_off_and_at_most_the_programmed_feed():
    steps = cutting(130.0, override={"air_pct": 140})
    steps.supervisor.arming.set_manual(True)
    assert steps.step(feed_pct=130.0).shows == ("off", "manual", 100)


@pytest.mark.parametrize(
    ("fields", "pct"),
    [
        ({}, 100),
        ({"inhibit": True, "actual_override_pct": 50.0}, 100),
        ({"inhibit": True, "tripped": True}, 1),
        ({"unusable": ("actual_feed",)}, 1),
        ({"feed_pct": 130.0}, 130),
        ({"actual_override_pct": 60.0, "feed_pct": 30.0}, 60),
        ({"actual_override_pct": 0.4, "operator_override_pct": 0.0}, 40),
    ],
)
def test_while_off_it_follows_the_override_in_effect(fields, pct):
    steps = Steps(override={"min_pct": 0, "air_pct": 140}).step(**fields)
    assert steps.shows == ("off", None, pct)


def test_under_inhibit_it_keeps_the_override_that_was_in_effect_before():
    assert Steps().step(feed_pct=40.0).step(feed_pct=100.0, inhibit=True).pct == 40


@pytest.mark.parametrize(
    ("after_s", "moves_s"), [(0.01, 0.01), (0.02, 0.02), (8.0, 0.02), (0.0, 0.0), (-0.01, 0.0)]
)
def test_rates_go_by_the_time_since_the_last_step_up_to_two_periods(after_s, moves_s):
    rates = {"rise_pct_s": 100, "fall_pct_s": 300, "spindle_min_pct": 50, "spindle_max_pct": 150}
    for wanted_pct, feed_pct_s, spindle_pct_s in ((150.0, 100, 50), (10.0, -300, -50)):
        steps = cutting(override=rates).step().wanting(wanted_pct)
        steps.law.spindle_override_pct = wanted_pct
        assert steps.step(after_s=after_s).pct == pytest.approx(100 + feed_pct_s * moves_s)
        assert steps.supervisor.spindle_override_pct == pytest.approx(100 + spindle_pct_s * moves_s)


def test_the_spindle_moves_only_in_steady_cutting():
    steps = in_air(override={"spindle_max_pct": 120})
    steps.law.spindle_override_pct = 120.0
    assert steps.run(0.125).state == "entry" and steps.supervisor.spindle_override_pct == 100


def test_the_law_is_asked_with_the_reading_the_time_and_the_last_override():
    steps = cutting(70.0).step()
    assert steps.law.asked == (steps.reading.signal, steps.reading, TICK_S, 70)


def test_the_law_is_not_asked_in_air_and_starts_afresh_with_each_cut():
    steps = in_air()
    assert steps.law.asked is None
    assert steps.run(0.5).law.restarts == 1
    assert steps.run(0.5, 60.0).run(0.5).law.restarts == 2


def test_entry_lasts_its_time_and_allows_no_rise():
    steps = in_air(140.0, control={"engage_ms": 0, "entry_ms": 250}, override={"air_pct": 120})
    assert steps.step().step(after_s=0.25 - 2**-13).shows == ("entry", None, 120)
    assert steps.step(after_s=2**-13).shows == ("cutting", None, 140)


def test_entry_after_a_pause_allows_no_rise_either():
    steps = cutting(60.0).step(feed_hold=True).wanting(140.0)
    assert steps.step().shows == ("entry", None, 60)


def test_the_law_may_brake_during_entry():
    assert in_air(30.0).run(0.125).shows == ("entry", None, 30)


@pytest.mark.parametrize(("last_pct", "pct"), [(60.0, 120), (140.0, 140)])
def test_an_exit_allows_no_rise_past_the_air_feed(last_pct, pct):
    steps = cutting(last_pct, override={"air_pct": 120}).wanting(150.0)
    assert steps.step(200.0).shows == ("exit", None, pct)


def test_entry_and_exit_have_their_own_limits():
    steps = in_air(140.0, override={"entry_pct": 40, "exit_pct": 70})
    assert steps.run(0.125).shows == ("entry", None, 40)
    assert steps.run(0.5).step(200.0).shows == ("exit", None, 70)


@pytest.mark.parametrize(("air_pct", "pct"), [(140, 100), (80, 80)])
def test_at_the_first_touch_the_air_feed_gives_way_to_a_safe_one(air_pct, pct):
    assert in_air(override={"air_pct": air_pct}).step().shows == ("air", None, pct)


@pytest.mark.parametrize(
    ("last_pct", "wanted_pct", "pct"), [(60.0, 150.0, 60), (140.0, 150.0, 120), (60.0, 30.0, 30)]
)
def test_without_a_load_the_law_may_only_slow_down(last_pct, wanted_pct, pct):
    steps = cutting(last_pct, 110.0, override={"air_pct": 120}).wanting(wanted_pct)
    assert steps.step(99.0).shows == ("exit", None, pct)


@pytest.mark.parametrize(
    ("last_pct", "air_pct", "pct"), [(60.0, 120, 60), (140.0, 120, 100), (140.0, 80, 80)]
)
def test_safe_is_the_least_of_the_last_override_the_air_feed_and_100(last_pct, air_pct, pct):
    tables = {"override": {"air_pct": air_pct}}
    assert cutting(last_pct, **tables).step(feed_hold=True).shows == ("waiting", None, pct)
    assert cutting(last_pct, **tables).wanting(math.nan).step().shows == ("cutting", None, pct)


def test_it_waits_until_the_signal_has_shown_air_or_a_cut():
    assert Steps().run(1.0, 20.0, feed_pct=0.0).state == "waiting"
    assert Steps(control={"release_ms": 1000}).run(0.5, 20.0).state == "waiting"


@pytest.mark.parametrize("start_s", [0.0, 0.5])
def test_a_doubt_keeps_the_override_for_a_tenth_of_a_second(start_s):
    steps = cutting(140.0).run(start_s)
    assert steps.step(None, 0.1).shows == ("degraded", "unusable", 140)
    assert steps.step(None, 0.001).shows == ("degraded", "unusable", 100)


@pytest.mark.parametrize(("then_pct", "pct"), [(80.0, 60), (40.0, 40)])
def test_a_doubt_takes_back_the_rise_that_the_last_sample_made(then_pct, pct):
    steps = cutting(60.0).wanting(then_pct).step()
    assert steps.pct == then_pct
    assert steps.step(None).pct == steps.run(0.5, None).pct == pct


def test_all_of_that_rise_goes_even_where_the_feed_falls_slowly():
    steps = cutting(override={"fall_pct_s": 640}).wanting(130.0).step()
    assert [steps.step(None).pct for _ in range(4)] == [120, 110, 100, 100]


def test_a_doubt_in_air_ends_the_air_feed_at_once():
    assert in_air(override={"air_pct": 140}).step(None).shows == ("degraded", "unusable", 100)


def test_a_signal_far_too_high_brakes_once_it_has_lasted():
    steps = cutting(override={"min_pct": 0}, guards={"surge_pct": 1e6})
    assert steps.step(6000.0).shows == ("degraded", "too_high", 100)
    assert steps.step(6000.0, 0.1).shows == ("degraded", "too_high", 1)


@pytest.mark.parametrize("pause_s", [0.0, 2.0])
def test_the_time_blind_counts_from_the_last_good_reading_or_the_end_of_a_pause(pause_s):
    steps = cutting(guards={"blind_ms": 500}).run(pause_s, None, feed_hold=True)
    assert steps.step(None, 0.5).state == "degraded"
    assert steps.step(None, 0.0001).shows == ("tripped", "blind", 10)


def test_a_stall_with_a_good_reading_after_it_is_not_blindness():
    assert cutting(guards={"blind_ms": 500}).step(after_s=1.0).state == "cutting"


def test_a_signal_in_doubt_can_break_the_tool_but_no_number_cannot():
    guards = {"breakage_pct": 300}
    assert cutting(guards=guards).run(0.125, 6000.0).supervisor.reason == "breakage"
    assert cutting(guards=guards).run(0.125, math.inf).supervisor.reason == "unusable"


def test_an_overload_at_the_lowest_override_holds():
    assert cutting(10.0).run(1.5, 700.0, feed_pct=10.0).shows == ("tripped", "overload", 10)


@pytest.mark.parametrize(("feed_pct", "breaks"), [(None, True), (100.0, True), (20.0, False)])
def test_a_collapse_is_judged_at_the_machines_feed_where_it_is_read(feed_pct, breaks):
    steps = cutting().run(2 * TICK_S, 1100.0).run(0.25, 120.0, feed_pct=feed_pct)
    assert (steps.supervisor.reason == "breakage") == breaks


def test_after_a_surge_only_steady_cutting_may_raise_the_feed():
    surged = [cutting(60.0).run(2 * TICK_S, 1100.0).wanting(90.0) for _ in range(2)]
    assert surged[0].step(600.0).shows == ("cutting", None, 90)
    assert surged[1].step(300.0).shows == ("exit", None, 60)
    assert cutting(60.0).wanting(90.0).step(300.0).shows == ("exit", None, 90)


def test_the_chip_limit_holds_and_allows_no_rise_without_the_speed():
    steps = Steps(140.0, chip_limit={"max_thickness_mm": 0.125}).run(1.0, spindle_rpm=1000.0)
    assert steps.pct == steps.step().pct == 125


def test_a_still_signal_caps_the_override_only_while_armed():
    assert cutting(60.0).wanting(140.0).run(0.25, stands=True).pct == pytest.approx(60.9)
    steps = Steps().run(0.0625, feed_pct=40.0, tripped=True)
    assert steps.step(feed_pct=90.0, stands=True).shows == ("off", None, 90)


@pytest.mark.parametrize(
    ("pause", "pct"),
    [({"feed_hold": True}, 51), ({"running": False}, 51), ({"inhibit": True}, 60.9)],
)
def test_after_a_pause_in_the_cut_a_still_signal_is_probed_downward(pause, pct):
    steps = cutting(60.0).step(stands=True, **pause).wanting(140.0)
    assert steps.run(0.25, stands=True).pct == pytest.approx(pct)


def test_after_a_hold_even_air_must_move_before_the_feed_rises():
    steps = in_air()
    steps.supervisor.arming.hold_feed(Reason.BREAKAGE)
    steps.run(0.25, 20.0, stands=True).supervisor.arming.reset()
    assert steps.run(1.0, 20.0, stands=True, feed_pct=10.0).shows == ("air", None, 10)
    assert steps.step(21.0, feed_pct=10.0).pct == 100


def test_after_a_pause_in_air_it_needs_no_proof():
    steps = in_air(override={"air_pct": 140}).run(0.125, 20.0, stands=True, feed_hold=True)
    assert steps.step(20.0, stands=True).shows == ("air", None, 140)


def test_a_drop_to_nothing_is_dead_once_air_has_been_seen_to_read_otherwise():
    assert in_air().run(0.5).step(0.0).supervisor.reason == "dead"
    waited = Steps().run(0.5, 20.0, feed_hold=True)
    assert waited.run(0.5).step(0.0).supervisor.reason is None


def test_the_first_touch_of_a_cut_is_not_taken_for_what_air_reads():
    steps = in_air(signal=0.0, control={"engage_ms": 500}).run(0.75, stands=True)
    assert steps.step(0.0).supervisor.reason is None


def taught(steps):
    steps.run(0.25, 60.0)
    return steps.supervisor.teacher.references


def teaching():
    return cutting(140.0, 300.0, teach={}).run(1.0, 300.0)


def test_a_teaching_cut_runs_as_programmed_and_sets_the_reference():
    steps = teaching()
    assert steps.pct == 100 and steps.supervisor.reference == 500
    assert taught(steps) == {"0": pytest.approx(300, 0.01)}
    assert steps.supervisor.reference == steps.supervisor.job.reference == pytest.approx(300, 0.01)


def test_the_end_of_the_program_ends_a_teaching_cut_but_a_feed_hold_does_not():
    assert teaching().step(300.0, running=False).supervisor.teacher.references
    assert not teaching().step(300.0, feed_hold=True).supervisor.teacher.references


def test_a_brief_doubt_does_not_spoil_a_teaching_cut_but_a_long_one_does():
    assert taught(teaching().step(None))
    assert not taught(teaching().run(0.25, None))


def test_a_teaching_cut_that_ends_in_a_hold_teaches_nothing():
    steps = cutting(signal=300.0, teach={}, guards={"breakage_pct": 300}).run(1.0, 300.0)
    assert steps.run(2 * TICK_S, 1600.0).state == "tripped"
    assert steps.step(60.0, tool_id=2).supervisor.teacher.references == {}


def test_each_tool_has_its_reference():
    steps = cutting(teach={"references": {"9": 400.0}})
    assert steps.step(tool_id=9).supervisor.reference == 400


@pytest.mark.parametrize(("feed_pct", "is_worn"), [(100.0, True), (None, False)])
def test_wear_is_watched_in_steady_cutting_at_a_feed_that_is_read(feed_pct, is_worn):
    steps = Steps(control={"signal": "spindle_load"}, guards={"wear_pct": 2})
    for for_s, signal in ((2.0, 500.0), (1.5, 515.0)):
        steps.run(for_s, signal, feed_pct=feed_pct, tool_id=1)
    assert steps.supervisor.is_worn(1) == is_worn


def test_a_new_job_starts_its_law_afresh_without_a_bump():
    steps = cutting(60.0)
    steps.supervisor.retune(job(control={"setpoint": 400.0, "law": "fixed"}))
    assert steps.supervisor.reference == 400
    assert steps.step().shows == ("entry", None, 60) and steps.supervisor.reference == 400


def test_if_asked_to_it_arms_again_by_itself():
    steps = Steps()
    steps.supervisor = Supervisor(job(), resumes_itself=True)
    assert steps.run(0.25).step(tripped=True).step().state == "off"


# Rapids, stops and run-ups


@pytest.mark.parametrize(
    ("fields", "pct"),
    [({}, 100), ({"feed_hold": True}, 60), ({"inhibit": True}, 60)],
)
def test_a_rapid_out_of_the_cut_brings_the_programmed_feed_back(fields, pct):
    assert cutting(60.0).step(20.0, feed_pct=900.0, **fields).shows == ("waiting", None, pct)


def test_but_a_stop_does_not_nor_a_trip_that_has_yet_to_clear():
    assert cutting(60.0).step(20.0, feed_pct=0.0).shows == ("waiting", None, 60)
    steps = Steps().run(0.25, 20.0, feed_pct=900.0, actual_override_pct=60.0, tripped=True)
    assert steps.shows == ("waiting", None, 60)


def test_a_rapid_shows_that_a_drop_to_nothing_was_air():
    steps = in_air().run(0.5).step(0.0)
    assert steps.run(0.125, 0.0, feed_pct=900.0).step(0.0, feed_pct=100.0).state == "air"


@pytest.mark.parametrize(
    ("fields", "holds"),
    [({"feed_pct": 0.0}, True), ({"feed_hold": True}, False), ({"inhibit": True}, False)],
)
def test_the_tool_is_watched_at_rest_but_not_while_the_feed_is_not_ours(fields, holds):
    steps = cutting(guards={"breakage_pct": 300}).run(0.125, 1600.0, **fields)
    assert (steps.supervisor.reason == "breakage") == holds


def test_nor_before_it_is_armed_or_until_an_old_trip_has_cleared():
    steps = Steps(guards={"breakage_pct": 300}).run(0.5, 1600.0, tripped=True)
    assert steps.state == "waiting"
    assert Steps(guards={"breakage_pct": 300}).run(0.125, 1600.0).state == "off"


def test_the_tool_is_watched_by_the_signal_less_its_zero():
    steps = Steps(guards={"breakage_pct": 300}).run(0.25, 200.0, feed_pct=900.0)
    assert steps.run(0.125, 1600.0).state == "entry"


def test_a_signal_in_doubt_tells_nothing_of_the_cut():
    assert cutting().run(0.125, 20.0, round_trip_s=1.0).supervisor.senses.engagement.in_cut


@pytest.mark.parametrize(
    ("signal", "rpm", "pct"), [(20.0, 0.0, 100), (20.0, 500.0, 50), (500.0, 0.0, 10)]
)
def test_the_chip_limit_does_not_slow_the_feed_in_air_while_the_spindle_stands(signal, rpm, pct):
    steps = Steps(chip_limit={"max_thickness_mm": 0.1}).run(0.5, signal, spindle_rpm=rpm)
    assert steps.pct == pct


# Headroom, and an override without effect


@pytest.mark.parametrize(("shadow", "pct"), [(False, 108), (True, 140)])
def test_more_than_the_programmed_feed_is_earned_and_in_shadow_needs_no_answer(shadow, pct):
    steps = Steps(140.0, override={"earn_ms": 250}, shadow=shadow)
    assert steps.run(0.5, 300.0).pct == 100
    assert steps.run(0.75, 300.0).pct == pct


def test_in_shadow_a_feed_that_is_not_read_is_as_programmed():
    assert cutting(60.0, shadow=True).supervisor.senses.motion.feed_pct == 100


@pytest.mark.parametrize(("signal", "hold"), [(500.0, None), (700.0, "no_effect")])
def test_an_override_without_effect_trips_and_under_overload_holds(signal, hold):
    steps = Steps(20.0).run(1.5, signal, feed_pct=100.0)
    assert steps.shows[:2] == ("tripped", "no_effect") and steps.supervisor.arming.hold == hold


def test_unless_it_is_told_otherwise_it_is_not_in_shadow():
    steps = Steps()
    steps.supervisor = Supervisor(job())
    assert steps.run(2.0, 900.0, feed_pct=100.0).supervisor.reason == "no_effect"


def test_in_shadow_none_is_expected():
    assert Steps(20.0, shadow=True).run(1.5, feed_pct=100.0).state == "cutting"


@pytest.mark.parametrize(("is_manual", "inhibit"), [(True, False), (False, True)])
def test_nor_while_it_is_off_or_inhibited(is_manual, inhibit):
    steps = cutting(20.0)
    steps.supervisor.arming.set_manual(is_manual)
    steps.step(feed_pct=150.0, inhibit=inhibit)
    assert steps.supervisor.senses.motion.asked_pct > 145


# Notices


def test_a_cut_that_crawls_is_noticed():
    assert cutting(10.0).run(1.0).supervisor.notice == "at_lowest"
    steps = cutting(30.0)
    steps.supervisor.teacher.references["0"] = 500.0
    assert steps.run(2.0).supervisor.notice == "taught_too_low"


@pytest.mark.parametrize(
    ("fields", "notice"),
    [
        ({"feed_pct": 0.0}, "unwatched"),
        ({"feed_hold": True}, None),
        ({"inhibit": True}, None),
        ({}, None),
    ],
)
def test_so_is_a_load_on_a_machine_that_seems_to_stand(fields, notice):
    assert cutting().step(**fields).step(after_s=6.0, **fields).supervisor.notice == notice


def test_so_is_a_rippling_signal_in_the_cut():
    steps = cutting()
    for signal in (150.0, 500.0) * 3:
        steps.run(2 * TICK_S, signal)
    assert steps.supervisor.notice == "rippling"
    assert steps.step(feed_hold=True).supervisor.notice is None


def test_so_is_a_signal_that_does_not_answer_the_feed():
    assert Steps(140.0, override={"earn_ms": 125}).run(6.0).supervisor.notice == "unanswered"
