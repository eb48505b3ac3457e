import pytest

from controller.core.sensing.engagement import Engagement
from tests.controller.core.jobs import LONG_S, job

AT_ONCE = {"engage_ms": 0, "release_ms": 0}


def show(guard, signal, now_s=0.0, dt_s=0.01, feed_pct=100.0, override_pct=100.0):
    guard.update(signal, feed_pct, override_pct, now_s, dt_s)
    return guard


def quick():
    return Engagement(job(control=AT_ONCE))


def test_at_first_nothing_is_known():
    guard = quick()
    assert (guard.in_cut, guard.is_loaded, guard.is_collapsing) == (None, False, False)
    assert not show(guard, 200.0).is_collapsing


@pytest.mark.parametrize(("signal", "in_cut"), [(100.0, False), (100.1, True)])
def test_the_threshold(signal, in_cut):
    guard = show(quick(), signal)
    assert guard.is_loaded == guard.in_cut == in_cut


@pytest.mark.parametrize(("signal", "takes_s", "in_cut"), [(500.0, 0.02, True), (0.0, 0.04, False)])
@pytest.mark.parametrize("start_s", [0.0, 7.0])
def test_engaging_and_releasing_take_their_times(signal, takes_s, in_cut, start_s):
    guard = show(Engagement(job()), signal, start_s)
    assert show(guard, signal, start_s + takes_s - 1e-5).in_cut is None
    assert show(guard, signal, start_s + takes_s).in_cut == in_cut


def test_a_clock_may_be_a_microsecond_short():
    assert show(show(Engagement(job()), 500.0), 500.0, 0.02 - 1e-6).in_cut


def test_a_sample_to_the_contrary_restarts_the_time():
    guard = show(show(Engagement(job()), 500.0), 0.0, 0.01)
    assert show(guard, 500.0, 0.02).in_cut is None
    assert show(guard, 500.0, 0.04).in_cut


def test_a_pause_keeps_what_was_known_and_restarts_the_time():
    guard = show(show(show(Engagement(job()), 500.0), 500.0, 1.0), 0.0, 2.0)
    guard.pause()
    assert show(guard, 0.0, 3.0).in_cut
    assert not show(guard, 0.0, 3.04).in_cut


@pytest.mark.parametrize(
    ("feed_pct", "signal", "is_air"),
    [(50, 50.0, True), (50, 50.1, False), (10, 0.0, True), (9.9, 0.0, False), (150, 100.0, True)],
)
def test_a_slowed_cut_is_not_taken_for_air(feed_pct, signal, is_air):
    guard = show(quick(), 500.0)
    assert show(guard, signal, feed_pct=feed_pct).in_cut != is_air


@pytest.mark.parametrize(("idle", "threshold"), [(0.0, 100), (50.0, 100), (80.0, 130)])
def test_the_threshold_stays_half_of_itself_above_what_air_reads(idle, threshold):
    guard = quick()
    guard.expect(idle, 0.0)
    assert guard.threshold == threshold


@pytest.mark.parametrize(("signal", "is_air"), [(70.0, True), (70.1, False)])
def test_what_air_reads_does_not_fall_with_the_feed(signal, is_air):
    guard = show(quick(), 500.0)
    guard.expect(40.0, 0.0)
    assert show(guard, signal, feed_pct=50.0).in_cut != is_air


def test_a_cut_may_be_interrupted_for_a_turn_but_air_need_not_wait_for_one():
    cut, air = show(quick(), 500.0), quick()
    for guard in (cut, air):
        guard.expect(0.0, 0.5)
    assert show(air, 0.0).in_cut is False
    assert [show(cut, 0.0, now_s).in_cut for now_s in (1.0, 1.499, 1.5)] == [True, True, False]


def test_it_can_be_told_that_the_tool_has_left():
    guard = show(quick(), 500.0)
    guard.leave()
    assert guard.in_cut is guard.is_loaded is False


@pytest.mark.parametrize(("signal", "is_air"), [(44.1, True), (44.2, False)])
def test_a_feed_on_its_way_up_is_compared_with_a_lagging_override(signal, is_air):
    # After one lag of 0.3 s, 50 % has come to 113.2 % on its way to 150 %.
    guard = show(quick(), 500.0, feed_pct=50.0, override_pct=50.0)
    assert show(guard, signal, dt_s=0.3, feed_pct=50.0, override_pct=150.0).in_cut != is_air


def test_a_feed_that_we_lowered_ourselves_is_no_slowed_cut():
    assert not show(show(quick(), 500.0), 100.0, feed_pct=20.0, override_pct=20.0).in_cut


@pytest.mark.parametrize(
    ("before", "signal", "collapses"),
    [(400.0, 280.0, False), (400.0, 279.9, True), (1000.0, 500.0, False), (1000.0, 499.9, True)],
)
def test_a_steep_fall_to_below_the_reference_is_a_collapse(before, signal, collapses):
    assert show(show(quick(), before, dt_s=LONG_S), signal).is_collapsing == collapses


@pytest.mark.parametrize(("signal", "collapses"), [(242.15, False), (242.05, True)])
def test_the_fall_is_measured_from_the_signal_through_a_lag(signal, collapses):
    # Two lags of 0.1 s bring it to 86.5 % of 400, and 70 % of that is 242.1.
    guard = show(show(quick(), 400.0, dt_s=0.1), 400.0, dt_s=0.1)
    assert show(guard, signal).is_collapsing == collapses


@pytest.mark.parametrize(("now_s", "collapses"), [(0.059, True), (0.06, False)])
def test_a_collapse_lasts_a_moment(now_s, collapses):
    guard = show(show(quick(), 400.0, -1.0, LONG_S), 200.0)
    assert show(guard, 400.0, now_s).is_collapsing == collapses


def test_a_collapse_is_over_whenever_it_came():
    guard = show(show(quick(), 400.0, -9.0, LONG_S), 200.0, -8.0)
    assert not show(guard, 400.0, -7.0).is_collapsing
