import math

import pytest

from controller.core.sensing.zero import Zero
from tests.controller.core.jobs import LONG_S, job

LOAD = {"signal": "spindle_load"}
AT_REST = {"is_out": True}
AFTER_RAPID = {"is_out": True, "is_sure": True}


def show(zero, signal, *steps_s, is_calm=True, is_out=False, is_sure=False):
    for dt_s in steps_s or (LONG_S,):
        zero.update(signal, dt_s, is_calm=is_calm, is_out=is_out, is_sure=is_sure)
    return zero


def new(**control):
    return Zero(job(control=control))


def taken(zero):
    return pytest.approx((zero.offset, zero.idle))


def test_at_first_air_is_taken_to_read_nothing():
    zero = new()
    assert taken(zero) == (0, 0) and zero.excess == 0 and not zero.is_falling


@pytest.mark.parametrize(
    ("control", "where", "signal", "offset_and_idle"),
    [
        ({}, AFTER_RAPID, 250.0, (250, 0)),
        ({}, AFTER_RAPID, 250.1, (0, 0)),
        ({}, AT_REST, 80.0, (0, 80)),
        ({}, {"is_sure": True}, 80.0, (0, 0)),
        (LOAD, AFTER_RAPID, 80.0, (0, 80)),
        (LOAD, AFTER_RAPID | {"is_calm": False}, 80.0, (0, 0)),
        (LOAD, AT_REST, -5.0, (-5, 0)),
        ({}, AT_REST, -300.0, (-250, 0)),
    ],
)
def test_only_a_force_in_sure_air_has_its_reading_taken_off(
    control, where, signal, offset_and_idle
):
    assert taken(show(new(**control), signal, **where)) == offset_and_idle


def test_the_most_that_air_may_read_follows_a_new_reference():
    zero = new()
    zero.aim_at(200.0)
    assert show(zero, 100.1, **AFTER_RAPID).offset == 0
    assert show(zero, 100.0, **AFTER_RAPID).offset == pytest.approx(100)


@pytest.mark.parametrize(("before", "offset_and_idle"), [(50.0, (50, 30)), (-50.0, (0, 80))])
def test_at_rest_the_offset_rises_no_further_than_to_nothing(before, offset_and_idle):
    zero = show(new(), before, **AFTER_RAPID)
    assert taken(show(zero, 80.0, **AT_REST)) == offset_and_idle


@pytest.mark.parametrize("signal", [80.0, -80.0])
@pytest.mark.parametrize(("then_s", "is_taken"), [(0.02, True), (0.0199, False)])
def test_the_signal_must_be_flat_for_40_ms(signal, then_s, is_taken):
    for zero in (new(), show(new(), signal, is_calm=False)):
        assert bool(show(zero, signal, 0.02, then_s, **AFTER_RAPID).offset) == is_taken


@pytest.mark.parametrize(("gap", "is_flat"), [(9.99, True), (10.01, False), (-9.99, True)])
def test_it_is_flat_while_two_lags_of_it_are_within_2_percent(gap, is_flat):
    quick, slow = -math.expm1(-0.05 / 0.025), -math.expm1(-0.05 / 0.15)
    step = gap / (quick - slow)
    zero = show(show(new(), 80.0), 80 + step, 0.05, **AFTER_RAPID)
    assert zero.offset == pytest.approx((80 + step * slow) * is_flat)


def test_a_gap_right_at_that_limit_is_not_flat(monkeypatch):
    monkeypatch.setattr("controller.core.sensing.zero.FLAT_SHARE", 0.0)
    assert show(new(), 80.0, **AFTER_RAPID).offset == 0


def test_after_a_cut_a_short_rapid_is_enough():
    zero = show(show(new(), 500.0), 80.0, *[0.01] * 10, **AFTER_RAPID)
    assert zero.is_falling and zero.offset == 0
    assert 80 < show(zero, 80.0, *[0.01] * 12, **AFTER_RAPID).offset < 88 and not zero.is_falling


@pytest.mark.parametrize(
    ("signal", "offset_and_idle"),
    [(70.1, (50, 30)), (70.0, (50, 20)), (40.0, (40, 0)), (-40.0, (-40, 0))],
)
def test_it_falls_at_any_time_once_the_signal_is_clearly_lower(signal, offset_and_idle):
    zero = show(show(new(), 50.0, **AFTER_RAPID), 80.0, **AT_REST)
    assert taken(show(zero, signal)) == offset_and_idle


@pytest.mark.parametrize(("before", "offset"), [(50.0, 0), (-20.0, -20)])
def test_a_spike_or_a_braking_drive_does_not_take_it_below_nothing(before, offset):
    spiked, braked = (show(new(), before, **AFTER_RAPID) for _ in range(2))
    assert taken(show(spiked, -240.0, 0.04)) == (offset, 0)
    assert taken(show(braked, -240.0, is_calm=False)) == (offset, 0)


@pytest.mark.parametrize(
    ("stated", "idle", "excess"), [(100, 130, 30), (100, 90, 0), (None, 130, 0)]
)
def test_the_excess_is_what_air_reads_above_a_stated_threshold(stated, idle, excess):
    assert show(new(engage_above=stated), idle, **AT_REST).excess == pytest.approx(excess)
