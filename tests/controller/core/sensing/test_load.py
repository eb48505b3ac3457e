import math

import pytest

from controller.core.exchange.dynamics import Dynamics
from controller.core.sensing import load
from controller.core.sensing.load import LoadTrend
from tests.controller.core.jobs import LONG_S, job

ONE_LAG = 1 - math.exp(-1)


class Cut:
    def __init__(self, lag_s=0.0, longest_s=0.0, **tables):
        self.trend, self.dynamics = LoadTrend(job(**tables)), Dynamics(lag_s, longest_s, 0.1)

    def show(self, *signals, drive=1.0, each_s=LONG_S, in_cut=True):
        for signal in signals:
            self.trend.update(signal, drive, self.dynamics, each_s, in_cut=in_cut)
        return self.trend


def test_at_first_there_is_no_load():
    trend = Cut().trend
    assert (trend.level, trend.gain, trend.noise) == (0, 0, 0)
    assert trend.has_risen is trend.has_fallen is False


def test_the_level_is_the_signal_through_a_lag():
    assert Cut().show(400.0, each_s=0.1).level == pytest.approx(400 * ONE_LAG)


@pytest.mark.parametrize(("lag_s", "gain"), [(0.0, 200), (0.1, 200 / ONE_LAG)])
def test_the_gain_is_over_the_drive_that_the_signal_has_seen(lag_s, gain):
    assert Cut(lag_s).show(400.0, drive=2.0, each_s=0.1).gain == pytest.approx(gain)


def test_without_a_signal_or_a_feed_the_gain_is_still_a_number():
    assert Cut().show(0.0).gain == 50
    assert Cut().show(400.0, drive=0.0).gain == pytest.approx(4e11)


@pytest.mark.parametrize(("lag_s", "longest_s"), [(0.1, 0.2), (0.2, 0.1)])
def test_the_drive_behind_the_signal_lies_between_the_present_and_the_latest(lag_s, longest_s):
    cut = Cut(lag_s, longest_s)
    cut.show(400.0, drive=2.0, each_s=0.2)
    assert (cut.dynamics.least_drive, cut.dynamics.most_drive) == pytest.approx((2 * ONE_LAG, 2))
    cut.show(400.0, drive=2.0)
    cut.show(400.0, drive=0.0, each_s=0.2)
    bounds = (cut.dynamics.least_drive, cut.dynamics.most_drive)
    assert bounds == pytest.approx((2 * math.exp(-2), 2 * math.exp(-1)))


def test_the_feed_in_air_counts_too_so_that_an_entry_does_not_hold_back_the_next_rise():
    cut = Cut()
    cut.show(0.0, in_cut=False)
    assert (cut.dynamics.least_drive, cut.dynamics.most_drive) == (1, 1)


@pytest.mark.parametrize(
    ("drive", "change", "moves"),
    [
        (2.0, 0.049, (False, False)),
        (2.0, 0.051, (True, False)),
        (2.0, -0.119, (False, False)),
        (2.0, -0.121, (False, True)),
        # Half of what the feed should do may be wrong.
        (2 * math.exp(0.2), 0.149, (False, False)),
        (2 * math.exp(0.2), 0.151, (True, False)),
        (2 * math.exp(-0.2), -0.219, (False, False)),
        (2 * math.exp(-0.2), -0.221, (False, True)),
    ],
)
def test_how_far_the_gain_must_move_to_have_risen_or_fallen(drive, change, moves, monkeypatch):
    monkeypatch.setattr(load, "NOISE_SIGMAS", 0.0)
    cut = Cut()
    cut.show(400.0, drive=2.0)
    trend = cut.show(200 * drive * math.exp(change), drive=drive)
    assert (trend.has_risen, trend.has_fallen) == moves


def test_however_low_those_limits_a_gain_that_stays_has_not_moved(monkeypatch):
    monkeypatch.setattr(load, "RISE_SHARE", 0.0)
    monkeypatch.setattr(load, "FALL_SHARE", 0.0)
    trend = Cut().show(400.0, 400.0)
    assert not (trend.has_risen or trend.has_fallen)


@pytest.mark.parametrize(("then", "in_cut"), [(800.0, True), (200.0, True), (416.0, False)])
def test_after_a_change_and_in_air_the_usual_gain_starts_afresh(then, in_cut):
    cut = Cut()
    cut.show(400.0)
    cut.show(then, each_s=0.5, in_cut=in_cut)
    trend = cut.show(then * 1.04, each_s=0.5)
    assert not (trend.has_risen or trend.has_fallen)


@pytest.mark.parametrize(("last", "has_risen"), [(431.0, False), (431.3, True)])
def test_otherwise_it_follows_through_a_lag_of_a_second(last, has_risen):
    # 400 and 63 % of 16 is 410.1, and 5 % on that is 431.1.
    cut = Cut()
    cut.show(400.0)
    cut.show(416.0, each_s=1.0)
    assert cut.show(last).has_risen == has_risen


def test_so_does_the_usual_drive():
    cut = Cut()
    cut.show(800.0, drive=4.0)
    cut.show(400.0, drive=2.0, each_s=math.log(2))
    assert cut.show(600 * math.exp(0.06), drive=3.0).has_risen


@pytest.mark.parametrize(("signal", "has_risen"), [(1.05, False), (1.06, True)])
def test_the_first_gain_is_compared_with_one(signal, has_risen):
    assert Cut(control={"engage_above": 2.0}).show(signal).has_risen == has_risen


def zigzag(by, count=400):
    return [400.0 + by * (-1) ** n for n in range(count)]


@pytest.mark.parametrize(
    ("each_s", "repeats", "share"),
    [(0.002, 1, 0.1), (0.001, 2, 0.1), (LONG_S, 1, math.sqrt(0.5))],
)
def test_noise_is_the_usual_reversal_less_what_the_lag_takes_of_it(each_s, repeats, share):
    cut = Cut()
    cut.show(400.0)
    signals = [signal for signal in zigzag(2.0) for _ in range(repeats)]
    assert cut.show(*signals, each_s=each_s).noise == pytest.approx(0.01 * share, rel=0.002)


def test_a_signal_that_keeps_its_direction_has_no_noise():
    assert Cut().show(200.0, 200.5, 201.0, 400.0).noise == 0


@pytest.mark.parametrize(("signal", "is_noisy"), [(100.0, False), (100.1, True)])
def test_nor_does_noise_count_in_air(signal, is_noisy):
    assert bool(Cut().show(400.0, signal).noise) == is_noisy


def test_one_reversal_adds_at_most_three_times_the_usual_and_three_percent():
    first = 0.03 / 20
    second = first + (3 * first + 0.03 - first) / 20
    assert Cut().show(400.0, 200.0, 400.0).noise == pytest.approx(
        second * math.sqrt((1 - 0.95**3) / 2)
    )


@pytest.mark.parametrize(("deviations", "has_risen"), [(2.4, False), (2.6, True)])
def test_noise_widens_the_limit_by_two_and_a_half_deviations(deviations, has_risen):
    cut = Cut()
    noise = cut.show(*zigzag(4.0, 101)).noise
    # A move that keeps its direction lowers the noise by a twentieth.
    assert cut.show(404 * math.exp(0.05 + deviations * 0.95 * noise)).has_risen == has_risen
