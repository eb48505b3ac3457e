"""How the parts of the account are put together. Each part has its own tests."""

import math
from unittest.mock import Mock

import pytest

from controller.core.exchange.reading import Reading
from controller.core.sensing import senses as senses_module
from controller.core.sensing.senses import Activity, Senses, is_paused
from tests.controller.core.jobs import TICK_S, at_feed, job, sensed

AT_REST, SPINNING_UP, RAPID, FEEDING, CUTTING = Activity
STEP_S = 1 / 16


class Machine:
    """Engagement takes no time here, so each step shows its result."""

    def __init__(self, signal="force", **adaptive):
        control = {"signal": signal, "engage_ms": 0, "release_ms": 0}
        self.senses, self.now_s = Senses(job(control=control, adaptive=adaptive)), 8.0

    def step(self, signal=400.0, feed_pct=100.0, after_s=STEP_S, pct=100.0, **fields):
        is_believed, self.now_s = fields.pop("is_believed", True), self.now_s + after_s
        reading = at_feed(feed_pct, signal)._replace(**fields)
        self.senses.feel_motion(reading, pct, True, self.now_s, after_s)
        believed = signal if is_believed else None
        self.senses.feel_signal(believed, reading, pct, self.now_s, after_s)
        return self

    def settle(self, signal=400.0, feed_pct=100.0, **fields):
        return self.step(signal, feed_pct, 8.0, **fields).step(signal, feed_pct, 8.0, **fields)

    def ripple(self, **fields):
        for signal in (400.0, 400.0, 150.0, 150.0) * 4:
            self.step(signal, **fields)
        return self

    @property
    def activity(self):
        return self.senses.activity


def meter():
    return Machine("spindle_load")


def test_at_first_it_is_at_rest_with_the_lags_of_the_job():
    senses = Machine().senses
    assert (senses.activity, senses.signal, senses.even_s) == (AT_REST, 0, 0)
    assert senses.is_loaded is senses.is_clear is False
    dynamics = senses.dynamics
    assert dynamics.signal_lag_s == dynamics.longest_signal_lag_s == 0.05
    assert dynamics.servo_lag_s == 0.13


@pytest.mark.parametrize(
    ("fields", "pauses"),
    [
        ({"running": False}, True),
        ({"feed_hold": True}, True),
        ({"operator_override_pct": 0.99}, True),
        ({"operator_override_pct": 1.0}, False),
        ({"inhibit": True}, False),
    ],
)
def test_what_is_a_pause(fields, pauses):
    assert is_paused(Reading(0.0, **fields)) == pauses


# The activity


@pytest.mark.parametrize(
    ("fields", "in_air", "loaded"),
    [
        ({}, FEEDING, CUTTING),
        ({"feed_pct": None}, FEEDING, CUTTING),
        ({"feed_pct": 0.0}, AT_REST, AT_REST),
        ({"feed_hold": True}, AT_REST, AT_REST),
        ({"feed_pct": 900.0}, RAPID, RAPID),
        ({"feed_pct": 0.0, "inhibit": True}, RAPID, RAPID),
    ],
)
def test_the_activity_goes_by_the_feed_and_then_by_the_signal(fields, in_air, loaded):
    for signal, activity in ((100.0, in_air), (400.0, loaded)):
        machine = Machine().step(signal, **fields)
        assert (machine.activity, machine.senses.is_loaded) == (activity, signal > 100)
        assert machine.senses.is_feeding == (activity in (FEEDING, CUTTING))
    assert meter().step(20.0, **fields).activity == in_air
    assert meter().step().step(**fields).activity == loaded


@pytest.mark.parametrize(("signal", "activity"), [(20.0, FEEDING), (400.0, CUTTING)])
def test_a_signal_in_doubt_changes_nothing(signal, activity):
    machine = Machine().step(signal).step(420.0 - signal, is_believed=False)
    assert (machine.activity, machine.senses.signal) == (activity, signal)


@pytest.mark.parametrize("fields", [{"feed_pct": 0.0}, {"feed_pct": 900.0}])
def test_a_load_without_a_cut_is_a_run_up(fields):
    assert meter().step(**fields).activity == SPINNING_UP


@pytest.mark.parametrize(
    ("signal", "rpm", "feed_pct", "activity"),
    [
        (20.0, 2000.0, 100.0, SPINNING_UP),
        (20.0, 500.0, 100.0, SPINNING_UP),
        (400.0, 2000.0, 100.0, SPINNING_UP),
        (400.0, 500.0, 100.0, CUTTING),
        (400.0, 500.0, 0.0, SPINNING_UP),
    ],
)
def test_so_is_a_change_of_speed_unless_the_cut_may_be_stalling_it(signal, rpm, feed_pct, activity):
    machine = meter().step(signal, spindle_rpm=1000.0)
    assert machine.step(signal, feed_pct, spindle_rpm=rpm).activity == activity


def test_a_force_knows_no_run_up():
    assert Machine().step(spindle_rpm=1000.0).step(spindle_rpm=2000.0).activity == CUTTING


@pytest.mark.parametrize(
    ("signal", "after_s", "activity"),
    [(400.0, 0.25 - 2**-10, SPINNING_UP), (400.0, 0.25, CUTTING), (20.0, STEP_S, FEEDING)],
)
def test_a_run_up_lingers_while_there_is_a_load(signal, after_s, activity, monkeypatch):
    monkeypatch.setattr(senses_module, "RUN_UP_LINGERS_S", 0.25)
    assert meter().step(feed_pct=0.0).step(signal, after_s=after_s).activity == activity


def test_and_beyond_that_time_for_as_long_as_the_load_falls():
    machine = meter().step(900.0, 0.0)
    assert {machine.step(850.0 - 50 * n).activity for n in range(10)} == {SPINNING_UP}
    assert machine.settle().activity == CUTTING


# Rapids


@pytest.mark.parametrize(
    ("cut", "signal", "is_clear"),
    [(400.0, 300.0, True), (400.0, 300.1, False), (300.0, 250.0, True), (300.0, 250.1, False)],
)
def test_a_rapid_ends_a_cut_once_the_signal_is_lower_or_could_be_airs(cut, signal, is_clear):
    senses = Machine().settle(cut).step(signal, 900.0).senses
    assert senses.is_clear is is_clear and senses.engagement.in_cut != is_clear


@pytest.mark.parametrize("signal", [None, math.nan, -math.inf])
def test_a_sample_that_is_no_number_is_not_lower(signal):
    assert not Machine().settle().step(signal, 900.0, is_believed=False).senses.is_clear


def test_a_signal_of_nothing_is_no_load_in_any_unit():
    machine = Machine()
    machine.senses = Senses(job(control={"setpoint": 1.0, "engage_above": 0.2}))
    assert not machine.step(0.0).senses.is_loaded


def test_a_rapid_before_any_cut_is_clear_and_stays_so_until_the_next_cut():
    machine = Machine().step(400.0, 900.0)
    assert machine.step(20.0).senses.is_clear and not machine.step().senses.is_clear


@pytest.mark.parametrize(
    ("kind", "signal", "growth", "is_rapid"),
    [
        ("force", 20.0, 1, True),
        ("force", 400.0, 2, False),
        ("spindle_load", 400.0, 1, False),
        ("spindle_load", 400.0, 2, True),
    ],
)
def test_only_a_load_that_could_be_a_cuts_counts_against_a_rapid(kind, signal, growth, is_rapid):
    machine = Machine(kind).settle(spindle_rpm=100.0)
    for count in range(1, 6):
        machine.step(signal, 900.0, 1.0, spindle_rpm=100.0 * growth**count)
    assert machine.senses.motion.is_rapid == machine.senses.is_clear == is_rapid


def test_the_feed_that_makes_load_is_per_turn_and_none_in_a_rapid():
    machine = Machine(feed_exponent=0.5).step(spindle_rpm=25.0)
    assert (machine.senses.dynamics.chip_feed, machine.senses.dynamics.most_drive) == (4, 2)
    assert machine.step(feed_pct=900.0).senses.dynamics.chip_feed == 0


def test_the_machine_is_held_to_an_override_that_it_is_meant_to_obey():
    assert Machine().step(pct=20.0).senses.motion.asked_pct == 20


# Evenness


@pytest.mark.parametrize(
    "change", [{"feed_pct": 80.0}, {"feed_hold": True}, {"programmed_feed_mm_min": 110.0}]
)
def test_a_corner_a_stop_or_an_f_word_ends_an_even_stretch(change):
    machine = Machine().step().settle()
    assert machine.senses.even_s == 16
    assert machine.step(**change).senses.even_s == 0


@pytest.mark.parametrize(("after_s", "is_slowed"), [(0.125, True), (0.126, False)])
def test_the_signal_takes_two_lags_to_get_over_a_corner(after_s, is_slowed):
    machine = Machine(signal_lag_ms=62.5).settle().step(feed_pct=80.0)
    assert machine.step(after_s=after_s).senses.dynamics.is_slowed == is_slowed


@pytest.mark.parametrize(
    ("account", "is_steady"),
    [
        ({}, True),
        ({"activity": FEEDING}, False),
        ({"even_s": 0.0}, False),
        ({"load__level": 100.0}, False),
        ({"load__has_risen": True}, False),
        ({"load__has_fallen": True}, False),
        ({"ripple__is_rippling": True}, False),
        ({"motion__speed_change": 0.05}, True),
        ({"is_load": True, "motion__speed_change": -0.02}, True),
        ({"is_load": True, "motion__speed_change": -0.021}, False),
    ],
)
def test_a_cut_is_steady_while_nothing_changes(account, is_steady):
    assert sensed(**{"load__level": 100.1} | account).is_steady == is_steady


@pytest.mark.parametrize(
    ("feed_pct", "after_s", "activity"),
    [(None, 0.5 - 2**-10, CUTTING), (None, 0.5, FEEDING), (100.0, STEP_S, FEEDING)],
)
def test_a_feed_that_is_not_read_gets_time_to_come_back(feed_pct, after_s, activity, monkeypatch):
    monkeypatch.setattr(senses_module, "RESUME_S", 0.5)
    machine = Machine().step(feed_pct=feed_pct).step(0.0, feed_pct, feed_hold=True)
    assert machine.step(0.0, feed_pct, after_s).activity == activity


@pytest.mark.parametrize(("signal", "activity"), [(50.0, FEEDING), (50.1, CUTTING)])
def test_where_the_feed_is_not_read_the_knob_says_how_slow_the_cut_is(signal, activity):
    assert Machine().step().step(signal, None, operator_override_pct=50.0).activity == activity


# The signal


def test_a_forces_zero_is_taken_in_a_rapid_and_comes_off_everywhere():
    machine = Machine().step(80.0, 900.0)
    assert machine.step(180.0, 0.0).senses.signal == 100 and not machine.senses.is_loaded
    assert machine.step(480.0).senses.signal == 400


def test_a_camera_has_no_zero_and_keeps_its_stated_lag():
    senses = Machine("camera").step(80.0, 900.0).step(80.0, spindle_rpm=60.0).senses
    assert (senses.signal, senses.zero.idle, senses.dynamics.signal_lag_s) == (80, 0, 0.05)


@pytest.mark.parametrize(("feed_pct", "threshold"), [(0.0, 130), (100.0, 100)])
def test_what_air_reads_at_rest_raises_the_threshold(feed_pct, threshold):
    assert meter().step(80.0, feed_pct).senses.engagement.threshold == threshold


def test_but_not_what_a_stop_in_the_cut_reads():
    assert Machine().step().settle(80.0, 0.0).senses.zero.idle == 0


@pytest.mark.parametrize(("kind", "idle"), [("force", 80), ("spindle_load", 0)])
def test_nor_what_a_run_up_adds_to_a_load(kind, idle):
    machine = Machine(kind).step(80.0, spindle_rpm=100.0).step(80.0, 0.0, spindle_rpm=900.0)
    assert machine.senses.zero.idle == idle


@pytest.mark.parametrize(("after_s", "offset"), [(0.125, 0), (0.126, 200)])
def test_after_a_cut_the_zero_waits_for_two_lags(after_s, offset):
    machine = Machine(signal_lag_ms=62.5).step(200.0).step(200.0, 900.0, after_s)
    assert (machine.senses.zero.offset, machine.senses.sample) == (offset, 200 - offset)


def test_a_rippling_signal_gives_its_mean_which_adds_to_both_lags():
    senses = Machine().ripple().senses
    assert 240 < senses.signal < 310 and senses.sample == 150
    lags_s = senses.dynamics.signal_lag_s, senses.dynamics.longest_signal_lag_s
    assert lags_s == pytest.approx((0.3, 0.55))


@pytest.mark.parametrize("fields", [{"feed_pct": 50.0}, {"feed_hold": True}])
def test_in_a_corner_or_a_stop_it_does_not_ripple(fields):
    assert Machine().settle().ripple(**fields).senses.signal == 150


def test_the_loads_trend_is_of_the_signal_in_the_cut():
    cut, air = Machine().settle().senses, Machine().settle(20.0).senses
    assert (cut.load.level, cut.dynamics.least_drive) == pytest.approx((400, 100**0.8))
    assert not air.load.has_risen and air.dynamics.least_drive == pytest.approx(100**0.8)


# The lags


def spy_on_lags(monkeypatch):
    signal_lag, servo_lag = Mock(likely_s=0.04, longest_s=0.2, delay_s=0.01), Mock(likely_s=0.125)
    monkeypatch.setattr(senses_module, "SignalLag", lambda _: signal_lag)
    monkeypatch.setattr(senses_module, "ServoLag", lambda _: servo_lag)
    return signal_lag, servo_lag


def test_the_servo_is_learnt_in_a_cut_that_has_been_even_for_two_of_its_lags(monkeypatch):
    _, servo_lag = spy_on_lags(monkeypatch)
    machine = Machine().settle(20.0).step(feed_hold=True).step(after_s=0.25)
    assert (servo_lag.add.call_count, servo_lag.end_cut.call_count) == (0, 4)
    servo_lag.likely_s = 0.12
    machine.step(feed_pct=70.0, after_s=TICK_S, pct=80.0, operator_override_pct=50.0)
    servo_lag.add.assert_called_once_with(70, 40, machine.now_s, TICK_S)
    assert machine.senses.dynamics.servo_lag_s == 0.12


def test_the_servo_is_not_learnt_from_a_feed_that_is_not_read(monkeypatch):
    _, servo_lag = spy_on_lags(monkeypatch)
    machine = Machine().settle(actual_feed_mm_min=None)
    assert machine.activity == Activity.CUTTING and machine.senses.even_s > 1
    servo_lag.add.assert_not_called()


def test_the_signals_lag_is_learnt_in_a_cut_that_is_believed_and_does_not_ripple(monkeypatch):
    signal_lag, _ = spy_on_lags(monkeypatch)
    machine = Machine(feed_exponent=0.5).step(20.0).step(spindle_rpm=25.0)
    signal_lag.add.assert_called_once_with(400, 2, machine.now_s)
    signal_lag.expect.assert_called_with(2.4)
    assert machine.senses.dynamics.added_delay_s == 0.01
    machine.step(is_believed=False)
    assert signal_lag.end_cut.call_count == 2
    machine.ripple()
    signal_lag.reset_mock()
    machine.step()
    assert not signal_lag.add.called


def test_that_cut_lasts_from_the_first_touch_until_it_is_released(monkeypatch):
    signal_lag, _ = spy_on_lags(monkeypatch)
    machine = Machine()
    machine.senses = Senses(job())
    machine.step().step().step(20.0).step().step(feed_hold=True)
    assert (signal_lag.add.call_count, signal_lag.end_cut.call_count) == (4, 1)


def test_a_corner_that_only_the_position_shows_ends_an_even_stretch_too():
    machine = Machine()
    for x_mm in (0.0, 1.0, 2.0):
        machine.step(position_mm=(x_mm, 0.0, 0.0))
    assert machine.senses.even_s > 0 == machine.step(position_mm=(2.0, 1.0, 0.0)).senses.even_s
