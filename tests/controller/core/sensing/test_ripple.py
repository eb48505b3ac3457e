import math

import pytest

from controller.core.sensing.ripple import Ripple
from tests.controller.core.jobs import LONG_S, job


def show(ripple, *signals, now_s=0.0, turn_s=0.0):
    """Each signal stands for three samples, so that their median is the signal."""
    for signal in signals:
        for _ in range(3):
            ripple.smooth(signal, turn_s, now_s, 0.0)
    return ripple


def swung(*times_s, high=400.0, low=0.0, turn_s=0.0):
    ripple = show(Ripple(job()), high)
    for now_s in times_s:
        show(ripple, low, high, now_s=now_s, turn_s=turn_s)
    return ripple


def test_a_calm_signal_passes_as_it_is():
    ripple = Ripple(job())
    assert ripple.is_rippling is False and ripple.lag_s == 0
    assert ripple.smooth(400.0, 0.0, 0.0, 0.01) == 400 and ripple.lag_s == 0


@pytest.mark.parametrize(
    ("times_s", "turn_s", "ripples"),
    [
        ((8.0, 8.1), 0.0, False),
        ((8.0, 8.1, 9.499), 0.0, True),
        ((8.0, 8.1, 9.5), 0.0, False),
        ((8.0, 9.0, 10.499), 1.0, True),
        ((8.0, 9.0, 10.5), 1.0, False),
    ],
)
def test_it_takes_three_swings_within_a_time_or_as_many_turns(times_s, turn_s, ripples):
    assert swung(*times_s, turn_s=turn_s).is_rippling == ripples


@pytest.mark.parametrize(("now_s", "ripples"), [(10.499, True), (10.5, False)])
def test_it_ripples_until_as_long_after_the_last(now_s, ripples):
    assert show(swung(8.0, 8.5, 9.0), 400.0, now_s=now_s).is_rippling == ripples


@pytest.mark.parametrize(
    ("signals", "ripples"),
    [
        ((400.0, 0.55 * 400 - 0.1, 400.0), True),
        ((400.0, 0.55 * 400, 500.0), False),
        ((800.0, 0.55 * 400, 400.0), False),
        ((100.1, 0.0, 100.1), True),
        ((100.0, 0.0, 400.0), False),
        ((400.0, 0.0, 100.0), False),
        # From the highest crest and the lowest trough.
        ((200.0, 400.0, 300.0, 210.0, 100.0, 150.0, 190.0), True),
    ],
)
def test_a_swing_is_a_deep_fall_and_rise_between_two_loads(signals, ripples):
    ripple = swung(0.0, 0.0)
    ripple.pause()
    assert show(ripple, *signals).is_rippling == ripples


@pytest.mark.parametrize(
    ("period_ms", "low_samples", "ripples"), [(74.9, 1, False), (74.9, 2, True), (75, 1, True)]
)
def test_a_lone_spike_is_no_swing_unless_samples_are_few(period_ms, low_samples, ripples):
    ripple = Ripple(job(control={"period_ms": period_ms}))
    for signal in ([400.0] * 2 + [0.0] * low_samples) * 4:
        ripple.smooth(signal, 0.0, 0.0, 0.01)
    assert ripple.is_rippling == ripples


def test_a_signal_that_comes_back_after_a_pause_is_no_swing():
    ripple = show(swung(0.0, 0.0), 0.0)
    ripple.pause()
    assert not show(ripple, 400.0).is_rippling


def test_nor_is_the_first_cut():
    assert not show(Ripple(job()), 400.0, 0.0, 400.0, 0.0, 400.0).is_rippling


def test_the_threshold_may_be_any_number():
    ripple = Ripple(job(control={"setpoint": 0.5, "engage_above": 0.1}))
    show(ripple, 0.4, 0.0, 0.4, 0.0, 0.4).pause()
    assert not show(ripple, 0.0, 0.4).is_rippling
    assert show(ripple, 0.0, 0.4).is_rippling


def test_a_rise_that_goes_on_is_one_swing():
    assert not show(swung(0.0), 0.0, 200.0, 400.0, 800.0).is_rippling


def test_of_two_samples_after_a_pause_the_higher_counts():
    ripple = swung(0.0, 0.0)
    ripple.pause()
    for signal in (0.0, 400.0):
        ripple.smooth(signal, 0.0, 0.0, 0.0)
    assert show(ripple, 0.0, 400.0).is_rippling


@pytest.mark.parametrize(("now_s", "has_swung"), [(10.999, True), (11.0, False)])
def test_two_swings_within_three_seconds_may_be_the_start_of_a_ripple(now_s, has_swung):
    assert not swung(9.0).has_swung(9.0)
    assert swung(8.0, 9.0).has_swung(now_s) == has_swung


@pytest.mark.parametrize(
    ("times_s", "turn_s", "lag_s"),
    [
        ((8.0, 8.1, 8.2), 0.0, 0.24),
        ((8.0, 8.1, 8.2), 0.5, 0.5),
        ((8.0, 8.1, 9.2), 0.0, 0.6),
    ],
)
def test_the_mean_lags_by_a_turn_or_by_the_time_between_swings(times_s, turn_s, lag_s):
    assert swung(*times_s, turn_s=turn_s).lag_s == pytest.approx(lag_s)


def test_but_by_no_more_than_the_time_that_swings_may_take():
    ripple = swung(0.0, 2.0, 4.0, turn_s=2.0)
    assert show(ripple, 400.0, now_s=4.0).lag_s == 1.5


def test_the_mean_is_taken_through_two_lags_and_is_ready_when_the_ripple_starts():
    ripple, step = Ripple(job()), 1 - math.exp(-1)
    ripple.smooth(400.0, 0.0, 0.0, 0.12)
    show(ripple, 400.0, *(0.0, 400.0) * 3)
    assert ripple.smooth(400.0, 0.0, 0.0, 0.0) == pytest.approx(400 * step**2)
    assert ripple.smooth(400.0, 0.0, 0.0, 0.12) == pytest.approx(400 * step**2 * (3 - 2 * step))
    assert ripple.smooth(300.0, 0.0, 0.0, LONG_S) == pytest.approx(300)
