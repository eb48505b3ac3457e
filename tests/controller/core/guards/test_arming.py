import pytest

from controller.core.exchange.reading import Reading
from controller.core.exchange.states import Reason
from controller.core.guards.arming import Arming

WELL = Reading(500.0)
TRIPPED = Reading(500.0, tripped=True)
PRESSED = Reading(500.0, rearm=True)
REFUSED = Reading(500.0, write_problem="refused")
AFTER_OUTAGE = Reading(500.0, is_after_outage=True)
DISARMED, ARMED = (False, None, None), (True, None, None)


def status(arming):
    return arming.enable, arming.trip, arming.hold


def after(arming, *steps):
    for reading, now_s in steps:
        arming.update(reading, now_s)
    return status(arming)


def armed_at_zero(reading=WELL, resumes_itself=False):
    arming = Arming(resumes_itself=resumes_itself)
    assert after(arming, (reading, -1.0), (reading, 0.0)) == ARMED
    return arming


def tripped(**options):
    arming = armed_at_zero(**options)
    assert after(arming, (TRIPPED, 1.0)) == (False, "watchdog", None)
    return arming


def holding(**options):
    arming = armed_at_zero(**options)
    arming.hold_feed(Reason.OVERLOAD)
    return arming


def test_it_starts_disarmed_and_in_automatic():
    arming = Arming(resumes_itself=False)
    assert (*status(arming), arming.is_manual) == (False, None, None, False)


@pytest.mark.parametrize(("now_s", "then"), [(0.149, DISARMED), (0.15, ARMED)])
def test_enable_stays_low_long_enough_for_an_edge(now_s, then):
    assert after(Arming(resumes_itself=False), (WELL, 0.0), (WELL, now_s)) == then


def test_the_low_time_counts_from_the_last_write_that_failed():
    arming = Arming(resumes_itself=False)
    assert after(arming, (WELL, 0.0), (REFUSED, 1.0), (WELL, 1.14)) == DISARMED
    assert after(arming, (WELL, 1.16)) == ARMED


@pytest.mark.parametrize(("now_s", "trip"), [(0.5, None), (0.501, "watchdog")])
def test_an_old_trip_has_half_a_second_to_clear(now_s, trip):
    assert after(armed_at_zero(TRIPPED), (TRIPPED, now_s)) == (not trip, trip, None)


def test_that_time_starts_anew_with_each_arming():
    arming = armed_at_zero()
    after(arming, (WELL, 1.0), (TRIPPED, 2.0), (PRESSED, 3.0))
    assert after(arming, (TRIPPED, 4.0), (TRIPPED, 4.4)) == ARMED


def test_a_new_trip_counts_at_once():
    assert after(armed_at_zero(), (WELL, 0.01), (TRIPPED, 0.02)) == (False, "watchdog", None)


@pytest.mark.parametrize("problem", ["refused", "ignored"])
def test_writes_may_fail_for_a_tenth_of_a_second(problem):
    arming, failing = armed_at_zero(), Reading(500.0, write_problem=problem)
    assert after(arming, (failing, 0.1)) == ARMED
    assert after(arming, (failing, 0.101)) == (False, f"writes_{problem}", None)


def test_a_write_that_works_restarts_that_time():
    assert after(armed_at_zero(), (REFUSED, 0.09), (WELL, 1.0), (REFUSED, 1.09)) == ARMED


def test_an_outage_is_a_trip_but_does_not_hide_an_earlier_cause():
    assert after(armed_at_zero(), (AFTER_OUTAGE, 1.0)) == (False, "link_lost", None)
    assert after(tripped(), (AFTER_OUTAGE, 2.0)) == (False, "watchdog", None)


@pytest.mark.parametrize("stopped", [tripped, holding])
def test_a_trip_or_a_hold_stays_until_the_button_is_pressed(stopped):
    arming = stopped()
    before = status(arming)
    assert after(arming, (WELL, 2.0), (WELL, 60.0)) == before
    assert after(arming, (PRESSED, 61.0), (PRESSED, 61.1)) == DISARMED
    assert after(arming, (PRESSED, 61.2)) == ARMED


@pytest.mark.parametrize("stopped", [tripped, holding])
def test_a_reset_does_what_the_button_does(stopped):
    arming = stopped()
    arming.reset()
    assert after(arming, (WELL, 2.0)) == DISARMED
    assert after(arming, (WELL, 2.2)) == ARMED


def test_neither_disturbs_a_controller_that_runs():
    arming = armed_at_zero()
    arming.reset()
    assert after(arming, (PRESSED, 1.0)) == ARMED


@pytest.mark.parametrize("before", [PRESSED, Reading(500.0, unusable=("rearm",))])
def test_a_button_that_was_never_seen_released_is_not_pressed(before):
    arming = holding(reading=before)
    assert after(arming, (PRESSED, 1.0)) == (True, None, "overload")


def test_resuming_by_itself_ends_a_trip_but_no_hold():
    arming = tripped(resumes_itself=True)
    assert after(arming, (WELL, 2.0)) == DISARMED
    assert after(arming, (WELL, 2.2), (WELL, 2.3)) == ARMED
    arming.hold_feed(Reason.BREAKAGE)
    assert after(arming, (TRIPPED, 3.0), (WELL, 4.0)) == (False, "watchdog", "breakage")


@pytest.mark.parametrize("start", [armed_at_zero, tripped])
def test_manual_disarms_without_a_trip_and_automatic_arms_by_a_fresh_edge(start):
    arming = start()
    arming.set_manual(True)
    assert after(arming, (WELL, 2.0), (AFTER_OUTAGE, 3.0)) == DISARMED
    arming.set_manual(False)
    assert after(arming, (WELL, 3.1)) == DISARMED
    assert after(arming, (WELL, 3.2)) == ARMED


def test_manual_lifts_no_hold():
    arming = holding()
    arming.set_manual(True)
    assert after(arming, (WELL, 1.0)) == (False, None, "overload")


@pytest.mark.parametrize(("holds_feed", "hold"), [(False, None), (True, "no_effect")])
def test_giving_up_disarms_and_may_hold_the_feed(holds_feed, hold):
    arming = armed_at_zero()
    arming.give_up(Reason.NO_EFFECT, holds_feed=holds_feed)
    assert status(arming) == after(arming, (WELL, 8.0)) == (False, "no_effect", hold)


def test_it_remembers_that_it_has_been_armed():
    assert not Arming(resumes_itself=False).has_armed and tripped().has_armed
