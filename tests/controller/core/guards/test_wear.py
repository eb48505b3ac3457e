import math

import pytest

from controller.core.guards.wear import WearWatch
from tests.controller.core.jobs import job


def new(wear_pct=3.0, signal="force"):
    return WearWatch(
        job(
            control={"signal": signal},
            guards={"wear_pct": wear_pct},
            adaptive={"feed_exponent": 0.5},
        )
    )


def cut(watch, *signals, chip_feed=4.0, each_s=1.0, tool_id=1, speed=1000.0):
    """True if the tool is then worn. A block is a second."""
    for signal in signals:
        watch.add(signal, chip_feed, speed, tool_id, each_s)
    return watch.is_worn(tool_id)


def noisy_block(mean):
    """Its mean is uncertain by 2 %: steps of 4 % over the root of four samples."""
    return [mean * 0.98, mean * 1.02] * 2


@pytest.mark.parametrize(("last", "is_worn"), [(109.99, False), (110.01, True)])
def test_small_rises_add_up_to_the_limit(last, is_worn):
    assert cut(new(10), 100.0, 104.0, 102.0, 106.0, last) == is_worn


def test_a_creep_right_at_the_limit_is_no_wear():
    assert not cut(new(3.125), 128.0, 132.0)


@pytest.mark.parametrize(("then", "is_worn"), [(104.99, True), (105.0, False)])
def test_a_step_of_five_percent_is_the_workpieces(then, is_worn):
    assert cut(new(), 100.0, then) == is_worn


def test_a_step_down_hides_no_wear():
    assert cut(new(), 100.0, 102.0, 50.0, 51.0)


@pytest.mark.parametrize(
    ("first", "noise"), [([100.0] * 4, 0.02), (noisy_block(100.0), math.hypot(0.02, 0.02))]
)
def test_noise_widens_what_counts_as_creep_by_two_deviations(first, noise):
    limit = 105 * math.exp(2 * noise)
    assert cut(new(), *first, *noisy_block(limit - 0.01), each_s=0.25)
    assert not cut(new(), *first, *noisy_block(limit + 0.01), each_s=0.25)


@pytest.mark.parametrize(("signal", "is_worn"), [(205.0, False), (207.0, True)])
def test_the_load_is_compared_at_equal_feed(signal, is_worn):
    watch = new()
    cut(watch, 100.0)
    assert cut(watch, signal, chip_feed=16.0) == is_worn


def test_a_block_counts_once_it_is_a_second_long():
    watch = new()
    assert not cut(watch, *[100.0] * 4, *[104.0] * 3, each_s=0.25)
    assert cut(watch, 104.0, each_s=0.25)


def test_a_feed_that_stands_says_nothing():
    watch = new()
    cut(watch, 100.0)
    cut(watch, 100.0, chip_feed=0.0)
    assert cut(watch, 104.0)


def test_a_very_slow_feed_still_counts():
    assert cut(new(), 100.0, 104.0, chip_feed=0.002)


def test_the_warning_stays_and_is_for_that_tool_alone():
    watch = new()
    assert not watch.is_worn(1)
    assert cut(watch, 100.0, 104.0, 100.0)
    assert not cut(watch, 104.0, tool_id=2)
    assert watch.is_worn(1)


@pytest.mark.parametrize("ends_cut", [False, True])
def test_an_interruption_drops_the_block_so_far(ends_cut):
    watch = new()
    cut(watch, 100.0)
    cut(watch, 300.0, 500.0, each_s=0.25)
    watch.interrupt(ends_cut=ends_cut)
    assert not cut(watch, 104.0, each_s=0.75)
    assert cut(watch, 104.0, each_s=0.25)


def test_so_does_a_change_of_tool():
    watch = new()
    cut(watch, 300.0, each_s=0.5, tool_id=2)
    assert cut(watch, *[100.0] * 2, *[104.0] * 2, each_s=0.5)


@pytest.mark.parametrize(
    ("ends_cut", "next_pass", "is_worn"),
    [
        (True, (100.0, 104.0, 108.0), False),
        (False, (100.0, 104.0, 108.0), True),
        (True, (102.0, 106.0, 109.9), False),
        (True, (102.0, 106.0, 110.1), True),
        # A much lighter pass earns no credit, and a much heavier one is no creep.
        (True, (50.0, 52.0, 54.0, 55.1), True),
        (True, (200.0, 202.0), False),
        # Only the first block of a pass can take the creep back.
        (True, (108.0, 100.0, 104.0), True),
    ],
)
def test_a_pass_that_starts_lighter_than_the_last_ended_takes_its_creep_back(
    ends_cut, next_pass, is_worn
):
    watch = new(10)
    cut(watch, 100.0, 104.0, 108.0)
    watch.interrupt(ends_cut=ends_cut)
    watch.interrupt(ends_cut=False)
    assert cut(watch, *next_pass) == is_worn


@pytest.mark.parametrize("tool_id", [None, 1])
def test_the_first_block_is_like_any_other(tool_id):
    watch = new()
    assert not cut(watch, 100.0, 100.0, 104.0, each_s=0.5, tool_id=tool_id)
    assert cut(watch, 104.0, each_s=0.5, tool_id=tool_id)


def test_a_tool_that_comes_back_starts_a_new_pass():
    watch = new(10)
    cut(watch, 100.0, 104.0, 108.0)
    cut(watch, 100.0, tool_id=2)
    assert not cut(watch, 100.0, 104.0, 108.0)


def test_a_lighter_pass_does_not_make_up_for_a_load_that_had_eased():
    watch = new()
    cut(watch, 100.0, 96.0)
    watch.interrupt(ends_cut=True)
    assert not cut(watch, 50.0, 52.0)


@pytest.mark.parametrize(
    ("signal", "speed", "is_worn"),
    [("force", 2000.0, True), ("spindle_load", 1010.0, True), ("spindle_load", 1011.0, False)],
)
def test_a_spindles_load_is_compared_at_equal_speed_only(signal, speed, is_worn):
    watch = new(signal=signal)
    cut(watch, 100.0)
    assert cut(watch, 104.0, speed=speed) == is_worn


@pytest.mark.parametrize(("last", "is_worn"), [(0.067, True), (0.069, False)])
def test_a_rise_too_fast_for_wear_over_three_noisy_blocks_is_taken_back(last, is_worn):
    # The limit is 3 × ln 1.05 + 2 × 0.02 × √2 = 0.203.
    watch = new(20)
    for rise in (0.0, 0.0675, 0.135, 0.135 + last):
        cut(watch, *noisy_block(100 * math.exp(rise)), each_s=0.25)
    assert watch.is_worn(1) == is_worn
    assert cut(watch, 128.0, 134.0, 140.0) == is_worn
    assert cut(watch, 146.0, 152.0)
