import math

import numpy as np
import pytest

from controller.core.sensing import lags
from controller.core.sensing.lags import ServoLag, SignalLag, fit_lag_s
from tests.controller.core.jobs import TICK_S, job


def stretch(lag_s, for_s=0.4, start=100.0, end=400.0, count=41, unit=1.0, extra=lambda n: 0.0):
    """A signal on its way from `start` to `end`, at one feed."""
    times_s = [for_s * n / (count - 1) for n in range(count)]
    return [
        (8 + time_s, 0.5, unit * (end + (start - end) * math.exp(-time_s / lag_s) + extra(n)))
        for n, time_s in enumerate(times_s)
    ]


# The fit


@pytest.mark.parametrize("lag_s", [0.008, 0.032, 0.128, 1.024])
@pytest.mark.parametrize("unit", [1.0, 1e-4])
def test_the_lag_of_a_step_is_found(lag_s, unit):
    assert fit_lag_s(stretch(lag_s, 3 * lag_s, unit=unit)) == pytest.approx(lag_s)


@pytest.mark.parametrize("lag_s", [0.032, 0.064])
def test_so_is_that_of_a_signal_that_follows_a_change_of_the_feed(lag_s):
    times_s = [(n - 5.5) / 50 for n in range(20)]
    samples = [(t, 1 + (t > 0), 400 - 200 * math.exp(-max(0, t) / lag_s)) for t in times_s]
    assert fit_lag_s(samples) == pytest.approx(lag_s)


@pytest.mark.parametrize(
    ("samples", "tells"),
    [
        (stretch(0.128, count=6), True),
        (stretch(0.128, count=5), False),
        (stretch(0.032, start=319.0), True),
        (stretch(0.032, start=321.0), False),
        (stretch(0.128, 0.321), True),
        (stretch(0.128, 0.319), False),
        ([(time_s, 0.0, signal) for time_s, _, signal in stretch(0.064)], False),
        ([(time_s, 1.0, 0.0) for time_s, _, _ in stretch(0.064)], False),
    ],
)
def test_it_takes_six_samples_a_swing_of_a_fifth_time_and_a_feed(samples, tells):
    assert bool(fit_lag_s(samples)) == tells


@pytest.mark.parametrize(("bump", "tells"), [(12.0, True), (15.0, False)])
def test_a_gain_that_moves_by_over_3_percent_of_the_swing_spoils_it(bump, tells):
    samples = stretch(0.032, count=81, extra=lambda n: bump * math.sin(n * math.pi / 8))
    assert bool(fit_lag_s(samples)) == tells


def test_a_long_gap_between_samples_does_no_harm():
    first, *others = stretch(1.024, 3.6)
    with np.errstate(over="raise"):
        assert fit_lag_s([first, *others[33:]]) == pytest.approx(1.024)


def test_a_lag_that_is_just_short_needs_no_precision(monkeypatch):
    samples = stretch(0.008, 1.2, count=6)
    monkeypatch.setattr(lags, "MOST_DOUBT", 1.0)
    monkeypatch.setattr(lags, "SHORT_LAG_S", fit_lag_s(samples))
    assert fit_lag_s(samples)


def noise(size):
    """Each second difference is four times its size."""
    return lambda n: size * (-1) ** n


@pytest.mark.parametrize(("size", "tells"), [(41.0, True), (42.0, False)])
def test_the_swing_must_stand_out_of_the_noise(size, tells, monkeypatch):
    monkeypatch.setattr(lags, "CONTRAST", 0.0)
    assert bool(fit_lag_s(stretch(0.064, count=201, extra=noise(size)))) == tells


@pytest.mark.parametrize(("last", "tells"), [(6.9, True), (7.0, False)])
def test_a_swing_of_just_4_5_deviations_does_not(last, tells, monkeypatch):
    monkeypatch.setattr(lags, "CONTRAST", 0.0)
    samples = [(n / 50, 1.0, signal) for n, signal in enumerate((0, 9, 9, 9, 6, last))]
    assert bool(fit_lag_s(samples)) == tells


@pytest.mark.parametrize(("bump", "tells"), [(29.0, True), (30.0, False)])
def test_noise_excuses_a_larger_misfit(bump, tells, monkeypatch):
    monkeypatch.setattr(lags, "CONTRAST", 0.0)

    def extra(n):
        return noise(8.0)(n) + bump * math.sin(n * math.pi / 20)

    assert bool(fit_lag_s(stretch(0.032, count=401, extra=extra))) == tells


@pytest.mark.parametrize(("for_s", "lag_s"), [(1.2, 0.064 / 1.7), (2.4, None)])
def test_samples_too_far_apart_give_a_bound_on_a_short_lag_or_nothing(for_s, lag_s):
    assert fit_lag_s(stretch(0.008, for_s, count=6)) == pytest.approx(lag_s)


@pytest.mark.parametrize(("size", "tells"), [(19.0, True), (28.0, False)])
def test_noise_must_not_leave_a_long_lag_in_doubt(size, tells):
    assert bool(fit_lag_s(stretch(0.256, 0.9, extra=noise(size)))) == tells


def test_a_swing_or_a_stretch_right_at_its_limit(monkeypatch):
    samples = [(n / 64, 1.0, 500 - 100 * math.exp(-n / 64 / 0.016)) for n in range(65)]
    assert not fit_lag_s(samples)
    monkeypatch.setattr(lags, "LEAST_SWING_SHARE", 0.19)
    monkeypatch.setattr(lags, "LAGS_IN_WINDOW", 1 / fit_lag_s(samples))
    assert fit_lag_s(samples)


# What is made of the fits


def shown(*lags_s, monkeypatch, turn_s=0.0):
    fits, lag = iter(lags_s), SignalLag(job())
    monkeypatch.setattr(lags, "fit_lag_s", lambda _: next(fits))
    for _ in lags_s:
        lag.add(400.0, 1.0, 0.0)
        lag.add(400.0, 1.0, 0.5)
        lag.end_cut()
    lag.expect(turn_s)
    return lag


def test_at_first_the_lag_is_likely_as_stated_but_may_be_long():
    lag = SignalLag(job())
    assert (lag.likely_s, lag.longest_s, lag.delay_s) == (0.05, 0.3, 0)


@pytest.mark.parametrize(
    ("lags_s", "turn_s", "likely_s", "longest_s"),
    [
        ((None,), 0.0, 0.05, 0.3),
        ((), 0.2, 0.1, 0.3),
        ((), 1.0, 0.5, 0.75),
        ((0.02, None), 0.0, 0.02, 0.025),
        ((0.4,), 0.0, 0.125, 0.5),
        ((0.4,), 1.0, 0.4, 0.5),
        ((0.08, 0.04), 0.0, 0.08 / 2**0.7, 0.1 / 2**0.7),
        ((0.08, 0.16), 0.0, 0.08 * 2**0.15, 0.1 * 2**0.15),
    ],
)
def test_it_then_goes_by_the_turn_and_the_fits(lags_s, turn_s, likely_s, longest_s, monkeypatch):
    lag = shown(*lags_s, turn_s=turn_s, monkeypatch=monkeypatch)
    assert (lag.likely_s, lag.longest_s) == pytest.approx((likely_s, longest_s))


@pytest.mark.parametrize(("lag_s", "delay_s"), [(0.04, 0), (0.06, 0.007), (0.4, 0.02)])
def test_a_lag_beyond_the_expected_one_brings_a_delay_up_to_a_most(lag_s, delay_s, monkeypatch):
    assert shown(lag_s, monkeypatch=monkeypatch).delay_s == pytest.approx(delay_s)


def fitted(times_s, monkeypatch):
    stretches, lag = [], SignalLag(job())
    monkeypatch.setattr(lags, "fit_lag_s", stretches.append)
    for now_s in times_s:
        lag.add(400.0, 2.0, now_s)
    return stretches


def test_each_length_of_stretch_is_fitted_twice_in_its_time(monkeypatch):
    monkeypatch.setattr(lags, "WINDOWS_S", (0.5, 1.0, 2.0))
    stretches = fitted([8 + n / 8 for n in range(21)], monkeypatch)
    spans_s = [(samples[0][0] - 8, samples[-1][0] - 8) for samples in stretches]
    assert spans_s[:4] == [(0, 0.375), (0.125, 0.625), (0, 0.75), (0.375, 0.875)]
    assert [span for span in spans_s if span[1] - span[0] > 1] == [(0, 1.5), (0.5, 2.5)]


def test_samples_less_than_4_ms_apart_are_left_out(monkeypatch):
    (samples,) = fitted([0.0, 0.0039, 0.004, 0.0079, 0.31], monkeypatch)
    assert samples == [(time_s, 2.0, 400.0) for time_s in (0.0, 0.004, 0.31)]


# The servo


def servo(**adaptive):
    return ServoLag(job(adaptive={"servo_lag_ms": 100, "dead_time_ms": 0} | adaptive))


def braked(lag, lag_s, times=1):
    for count in range(times):
        lag.end_cut()
        for n in range(20):
            lag.add(10 + 90 * math.exp(-n * TICK_S / lag_s), 10.0, count + n * TICK_S, TICK_S)
    return lag.likely_s


@pytest.mark.parametrize(
    ("lag_s", "likely_s"),
    [(0.02, 0.05), (0.06, 0.069), (0.09, 0.1), (0.114, 0.1), (0.23, 0.2), (2.0, 0.6)],
)
def test_the_servos_lag_shows_in_braking_within_bounds_and_a_slack(lag_s, likely_s):
    assert braked(servo(), lag_s, times=3) == pytest.approx(likely_s, rel=0.02)


def test_older_braking_is_forgotten_through_a_lag(monkeypatch):
    monkeypatch.setattr(lags, "SERVO_MEMORY_S", 0.1)
    lag = servo()
    for now_s in (0.0, 0.1, 0.2):
        lag.add(100.0 - 1e-9 * now_s, 92.0, now_s, 0.1)
    assert lag.likely_s == pytest.approx(0.1 * (2 + 1 / math.e) / 1.15)


@pytest.mark.parametrize(
    ("asked_pct", "then_pct", "factor"),
    [
        (104.0, 120.0, 1.0),
        (103.9, 120.0, (6.1**2 * 2 + 64) / 64 / 1.15),
        (84.0, 104.0, (18**2 * 2 + 64) / 64 / 1.15),
        (80.0, 96.0, (18**2 * 2 + 64) / (18 * 4 + 64) / 1.15),
    ],
)
def test_a_gap_over_5_percent_is_weighed_against_the_stated_lag(asked_pct, then_pct, factor):
    lag = servo()
    lag.add(100.0, asked_pct, 0.0, 0.2)
    assert lag.likely_s == 0.1
    lag.add(then_pct, asked_pct, 0.2, 0.2)
    assert lag.likely_s == pytest.approx(0.1 * min(6, factor))


@pytest.mark.parametrize(("dead_ms", "counts"), [(124, True), (125, False)])
def test_a_command_counts_from_the_cycle_nearest_to_the_end_of_the_dead_time(dead_ms, counts):
    lag = servo(dead_time_ms=dead_ms)
    lag.add(100.0, 100.0, 8.0, 0.25)
    lag.add(99.0, 50.0, 8.25, 0.25)
    assert (lag.likely_s > 0.1) == counts


def test_what_was_asked_before_the_end_of_a_cut_is_forgotten():
    lag = servo(dead_time_ms=1000)
    lag.add(100.0, 10.0, 0.0, 0.1)
    lag.end_cut()
    lag.add(50.0, 50.0, 0.1, 0.1)
    lag.add(49.0, 50.0, 0.2, 0.1)
    assert lag.likely_s == 0.1


def test_a_feed_that_repeats_is_taken_as_one_long_sample():
    slow, once = servo(), servo()
    for count, (feed_pct, asked_pct) in enumerate([(100, 100), (100, 70), (100, 90), (96, 80)]):
        assert slow.likely_s == 0.1
        slow.add(feed_pct, asked_pct, count / 32, 1 / 32)
    once.add(100.0, 100.0, 0.0, 3 / 32)
    once.add(96.0, 80.0, 3 / 32, 3 / 32)
    assert slow.likely_s == once.likely_s > 0.1


@pytest.mark.parametrize(("longer_s", "counts"), [(0.0, True), (0.001, False)])
def test_a_feed_that_stood_for_longer_than_any_sample_lasts_was_steady(longer_s, counts):
    lag = servo()
    lag.add(100.0, 100.0, 0.0, 0.0)
    lag.add(100.0, 50.0, 1.0, lags.LONGEST_SAMPLE_S + longer_s)
    lag.add(99.0, 100.0, 2.0, 0.01)
    assert (lag.likely_s > 0.1) == counts


def test_a_clock_that_stands_shows_no_lag():
    lag = servo()
    for feed_pct in (100.0, 50.0):
        lag.add(feed_pct, 10.0, 0.0, 0.0)
    assert lag.likely_s == 0.1
