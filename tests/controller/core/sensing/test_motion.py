import math

import pytest

from controller.core.exchange.reading import Reading
from controller.core.sensing.motion import Motion, rapid_factor, sane
from tests.controller.core.jobs import LONG_S, job


def new(**tables):
    return Motion(job(**tables))


def move(
    motion,
    actual=200.0,
    programmed=200.0,
    *,
    pct=100.0,
    knob_pct=100.0,
    rpm=None,
    dt_s=LONG_S,
    is_obeyed=True,
    is_loaded=False,
):
    reading = Reading(0.0, actual, programmed, operator_override_pct=knob_pct, spindle_rpm=rpm)
    motion.update(reading, pct, dt_s, is_obeyed=is_obeyed, is_loaded=is_loaded)
    return motion


def flags(motion):
    names = ("is_at_rest", "is_rapid", "is_slowed", "has_new_feed")
    assert all(isinstance(getattr(motion, name), bool) for name in names)
    return {name for name in names if getattr(motion, name)}


@pytest.mark.parametrize("value", [None, -1e-9, 1e9, math.inf, math.nan])
def test_what_no_machine_can_mean_is_unknown(value):
    assert sane(value) is None


@pytest.mark.parametrize(("value", "meant"), [(0.0, 0), (1e-9, 0), (2e-9, 2e-9), (9e8, 9e8)])
def test_what_is_too_small_to_divide_by_is_nothing(value, meant):
    assert sane(value) == meant


def test_at_first_the_feed_is_taken_to_be_as_programmed():
    motion = new()
    assert not flags(motion) and not motion.is_off_speed
    assert (motion.feed_pct, motion.knob, motion.speed, motion.asked_pct) == (100, 1, 1, math.inf)
    assert motion.chip_feed == motion.speed_change == motion.turn_s == 0


# The feed


def test_the_feed_is_given_as_a_share_of_the_program_of_our_override_and_per_turn():
    motion = move(new(), 80.0, pct=90.0, knob_pct=50.0, rpm=400.0)
    assert (motion.feed_pct, motion.made_pct, motion.asked_pct) == (40, 80, 45)
    assert (motion.chip_feed, motion.speed, motion.turn_s) == (0.2, 400, 0.15)


@pytest.mark.parametrize("feeds", [(None, 200.0), (200.0, None), (-1.0, 200.0)])
@pytest.mark.parametrize("before", [0.0, 5000.0])
def test_a_feed_that_is_not_read_is_what_was_asked_for(feeds, before):
    motion = move(move(move(new()), before), *feeds, pct=80.0, knob_pct=50.0)
    assert not flags(motion) - {"has_new_feed"}
    assert (motion.feed_pct, motion.chip_feed, motion.asked_pct) == (40, 40, math.inf)


@pytest.mark.parametrize("knob_pct", [0.0, math.nan])
def test_a_knob_that_is_closed_or_no_number_asks_for_nothing(knob_pct):
    motion = move(new(), 20.0, knob_pct=knob_pct)
    assert (motion.knob, motion.asked_pct, motion.made_pct) == (0, 0, 10)


def test_without_a_programmed_feed_the_shares_stay():
    motion = move(move(new(), 80.0), 80.0, 0.0)
    assert (motion.feed_pct, motion.asked_pct) == (40, 100)


@pytest.mark.parametrize(("actual", "is_at_rest"), [(5.0, True), (5.01, False)])
def test_it_is_at_rest_up_to_a_tenth_of_the_feed_asked_for(actual, is_at_rest):
    assert move(new(), actual, pct=50.0, knob_pct=50.0).is_at_rest == is_at_rest


@pytest.mark.parametrize(("actual", "is_slowed"), [(170.0, False), (169.9, True)])
def test_it_has_slowed_below_85_percent_of_a_feed_that_it_had_reached(actual, is_slowed):
    assert move(move(new()), actual).is_slowed == is_slowed


@pytest.mark.parametrize(("actual", "is_slowed"), [(107.5, False), (107.4, True)])
def test_a_feed_is_reached_through_a_lag(actual, is_slowed):
    # One lag of 0.3 s brings it to 126.4 of 200.
    assert move(move(new(), dt_s=0.3), actual).is_slowed == is_slowed


def test_a_feed_that_we_lowered_or_that_is_on_its_way_up_has_not_slowed():
    motion = move(move(new()), 0.02, pct=0.01)
    assert not motion.is_slowed and not move(motion, 0.02).is_slowed


def test_a_knob_at_zero_is_a_stop_from_which_the_feed_has_to_come_back():
    motion = move(move(new()), 0.0, knob_pct=0.0)
    assert move(motion, 20.0, dt_s=0.01).is_slowed


@pytest.mark.parametrize(("servo_ms", "after_s"), [(130, 0.8), (1000, 2.0)])
def test_what_was_asked_for_falls_through_the_slowest_servo(servo_ms, after_s):
    motion = move(move(new(adaptive={"servo_lag_ms": servo_ms})), pct=20.0, dt_s=after_s)
    assert motion.asked_pct == pytest.approx(20 + 80 / math.e)
    assert move(motion, pct=120.0, dt_s=0.0).asked_pct == 120


@pytest.mark.parametrize(
    ("actual", "is_obeyed", "asked_pct"),
    [(300.0, True, 20), (300.0, False, 150), (900.0, True, 180)],
)
def test_a_feed_that_was_not_ours_gets_that_time_too(actual, is_obeyed, asked_pct):
    motion = move(new(), actual, pct=20.0, dt_s=0.0, is_obeyed=is_obeyed)
    assert motion.asked_pct == pytest.approx(asked_pct)


# Rapids


@pytest.mark.parametrize(("max_pct", "factor"), [(100, 1.6), (200, 2.4)])
@pytest.mark.parametrize(("knob_pct", "by_knob"), [(50.0, 1), (200.0, 2)])
def test_a_rapid_is_far_above_what_any_override_could_make(max_pct, factor, knob_pct, by_knob):
    assert rapid_factor(job(override={"max_pct": max_pct})) == factor
    motion, top = new(override={"max_pct": max_pct}), 200 * by_knob * factor
    assert not move(motion, top, knob_pct=knob_pct).is_rapid
    assert move(motion, top + 0.1, knob_pct=knob_pct, dt_s=0.0).is_rapid


@pytest.mark.parametrize(("actual", "is_rapid"), [(155.1, False), (155.3, True)])
def test_after_a_lower_f_word_the_machine_gets_time_to_slow_down(actual, is_rapid):
    # From 360 to 36 through one lag of 0.8 s is 155.2.
    assert move(move(new()), actual, 20.0, dt_s=0.8).is_rapid == is_rapid


@pytest.mark.parametrize(("then_s", "is_rapid"), [(0.999, True), (1.0, False)])
def test_one_that_has_been_under_load_for_two_seconds_in_all_is_a_cut(then_s, is_rapid):
    motion = move(move(new(), 900.0, dt_s=1.0, is_loaded=True), 900.0)
    assert move(motion, 900.0, dt_s=then_s, is_loaded=True).is_rapid == is_rapid


def test_the_next_rapid_has_its_own_two_seconds():
    motion = move(move(new(), 900.0, is_loaded=True), 200 * rapid_factor(job()), is_loaded=True)
    assert move(motion, 900.0, dt_s=1.999, is_loaded=True).is_rapid


# The spindle


@pytest.mark.parametrize(
    ("programmed", "dt_s", "is_new"),
    [
        (206.0, 0.01, False),
        (206.1, 0.01, True),
        (194.2, 0.01, False),
        (194.1, 0.01, True),
        (220.0, 0.1, False),
        (220.1, 0.1, True),
    ],
)
def test_an_f_word_is_a_quicker_change_than_a_spindle_makes(programmed, dt_s, is_new):
    motion = move(move(new()), 200.0, programmed, dt_s=dt_s)
    assert motion.has_new_feed == is_new
    assert motion.speed == pytest.approx(1 if is_new else programmed / 200)
    assert bool(motion.speed_change) != is_new


def test_without_a_programmed_feed_there_is_no_f_word_and_no_change_of_speed():
    motion = move(new(), None, None)
    assert (motion.has_new_feed, motion.speed) == (False, 1)


@pytest.mark.parametrize(("actual", "speed"), [(200.0, 1.21), (0.0, 1), (900.0, 1)])
def test_a_speed_that_is_not_read_is_relative_to_the_start_of_the_move(actual, speed):
    motion = move(move(move(new()), actual, 220.0), 242.0, 242.0)
    assert (motion.speed, motion.chip_feed) == pytest.approx((speed, 242 / speed))


@pytest.mark.parametrize(
    ("rpm", "speed", "turn_s", "is_off_speed"),
    [(None, 1, 0, False), (0.0, 15, 0, True), (15.0, 15, 0, True), (15.1, 15.1, 60 / 15.1, False)],
)
def test_a_spindle_stands_up_to_15_rpm(rpm, speed, turn_s, is_off_speed):
    motion = move(new(), rpm=rpm)
    assert (motion.speed, motion.turn_s, motion.is_off_speed) == (speed, turn_s, is_off_speed)
    assert motion.speed_change == 0


@pytest.mark.parametrize(
    ("change", "is_busy"), [(0.0249, False), (0.0251, True), (-0.0799, False), (-0.0801, True)]
)
def test_it_is_busy_once_its_speed_and_100_rpm_change_by_a_share(change, is_busy):
    motion = move(move(new(), rpm=400.0), rpm=500 * math.exp(change) - 100)
    assert motion.speed_change == pytest.approx(change)
    assert motion.is_spindle_busy == motion.is_off_speed == is_busy


def test_against_noise_the_speed_is_taken_through_a_lag():
    motion = move(move(new(), rpm=900.0), rpm=910.0, dt_s=0.06)
    assert motion.speed_change == pytest.approx(math.log1p(0.01 * (1 - 1 / math.e)))


@pytest.mark.parametrize(("rpm", "most"), [(12000.0, 0.05), (0.0, -0.16)])
def test_even_a_large_change_is_soon_forgotten(rpm, most):
    motion = move(move(new(), rpm=900.0), rpm=rpm)
    assert motion.speed_change == most
    assert move(motion, rpm=rpm, dt_s=0.3).speed_change == pytest.approx(most / math.e)
