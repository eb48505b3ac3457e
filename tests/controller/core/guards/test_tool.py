import pytest

from controller.core.guards.tool import ToolWatch
from controller.core.sensing.senses import Activity
from tests.controller.core.jobs import LONG_S, job, sensed

SLOW = {"period_ms": 40}


def show(watch, signal, now_s, feed_pct=100.0, override_pct=100.0, dt_s=0.0, **account):
    senses = sensed(motion__feed_pct=feed_pct, **account)
    return watch.find_danger(signal, senses, override_pct, now_s, dt_s)


def note_cutting(watch, until_s, for_s=0.25, feed_pct=100.0, is_cutting=True):
    for now_s in (until_s - for_s, until_s):
        watch.note_cutting(is_cutting, sensed(motion__feed_pct=feed_pct), now_s)


def overload(watch, for_s, signal=700.0, override_pct=10.0, feed_pct=10.0, **account):
    """It goes by the time fed, and not by the clock."""
    return show(watch, signal, 0.0, feed_pct, override_pct, for_s, **account)


def calm(signal=500.0, now_s=0.0, feed_pct=100.0, **tables):
    """At a period where one sample makes a surge."""
    watch = ToolWatch(job(**{"control": SLOW} | tables))
    show(watch, signal, now_s, feed_pct, dt_s=LONG_S)
    note_cutting(watch, now_s, feed_pct=feed_pct)
    return watch


def surges(watch, now_s=0.0, signal=1001.0):
    assert show(watch, signal, now_s) is None
    return watch.has_surged


def falls_to(watch, signal, feed_pct=100.0):
    return show(watch, signal, 0.1, feed_pct) or show(watch, signal, 0.26, feed_pct)


@pytest.mark.parametrize(
    ("signal", "override_pct", "for_s", "danger"),
    [
        (600.1, 10.2, 1.0, "overload"),
        (600.0, 10.2, 1.0, None),
        (600.1, 10.21, 1.0, None),
        (600.1, 10.2, 0.9999, None),
    ],
)
def test_an_overload_is_too_high_for_too_long_at_the_floor(signal, override_pct, for_s, danger):
    watch = ToolWatch(job())
    assert overload(watch, LONG_S, signal, override_pct) is None
    assert overload(watch, for_s, signal, override_pct) == danger


@pytest.mark.parametrize(("override_pct", "danger"), [(1.02, "overload"), (1.03, None)])
def test_a_job_without_a_lowest_override_has_its_floor_at_one_percent(override_pct, danger):
    watch = ToolWatch(job(override={"min_pct": 0}, guards={"overload_ms": 0}))
    assert overload(watch, LONG_S, override_pct=override_pct) == danger


@pytest.mark.parametrize(("signal", "danger"), [(693.85, None), (693.95, "overload")])
def test_the_load_is_taken_through_a_lag(signal, danger):
    # Two lags of 0.1 s bring it to 86.5 % of the signal.
    watch = ToolWatch(job(guards={"overload_ms": 0}))
    assert overload(watch, 0.1, signal) is None
    assert overload(watch, 0.1, signal) == danger


@pytest.mark.parametrize("relief", [ToolWatch.pause, lambda watch: overload(watch, LONG_S, 500.0)])
def test_a_pause_or_a_lighter_load_restarts_the_overloads_time(relief):
    watch = ToolWatch(job())
    overload(watch, LONG_S)
    relief(watch)
    assert [overload(watch, for_s) for for_s in (1.0, 0.75, 0.25)] == [None, None, "overload"]


def test_a_stop_neither_adds_to_that_time_nor_ends_it():
    watch = ToolWatch(job())
    overload(watch, LONG_S)
    assert overload(watch, 8.0, 0.0, activity=Activity.AT_REST) is overload(watch, 0.5) is None
    assert overload(watch, 0.5) == "overload"


@pytest.mark.parametrize(("signal", "danger"), [(630.0, None), (630.1, "overload")])
def test_what_air_reads_above_the_stated_threshold_is_no_overload(signal, danger):
    watch = ToolWatch(job(guards={"overload_ms": 0}))
    assert overload(watch, LONG_S, signal, zero__idle=130.0) == danger


def test_a_wild_negative_sample_hides_no_overload():
    watch = ToolWatch(job(guards={"overload_ms": 0}))
    overload(watch, LONG_S, -3e38)
    assert overload(watch, 0.2, 693.85) is None and overload(watch, 0.001) == "overload"


@pytest.mark.parametrize(
    ("feed_pct", "for_s", "danger"),
    [
        (1.15 * (1.02 * 10), 0.0, "overload"),
        (11.74, 0.0, None),
        (100 / 1.15, 0.0, "overload"),
        (86.9, 0.0, None),
        # Through one lag of 0.25 s, 100 has come down to 1.15 times 71.04.
        (71.1, 0.25, "overload"),
        (71.0, 0.25, None),
    ],
)
def test_a_slow_servo_that_is_still_braking_gets_its_time(feed_pct, for_s, danger):
    watch = ToolWatch(job(guards={"overload_ms": 0}))
    overload(watch, LONG_S, override_pct=100.0, feed_pct=100.0)
    assert overload(watch, for_s, feed_pct=feed_pct) == danger


@pytest.mark.parametrize(
    ("signal", "for_s", "danger"),
    [(1500.1, 0.015, "breakage"), (1500.0, 0.015, None), (1500.1, 0.014, None)],
)
def test_the_absolute_limit_for_breakage(signal, for_s, danger):
    watch = ToolWatch(job(guards={"breakage_pct": 300}))
    assert show(watch, signal, 0.0) is None
    assert show(watch, signal, for_s) == danger


def test_without_that_limit_no_signal_alone_is_a_breakage():
    assert falls_to(ToolWatch(job()), 1e9) is None


@pytest.mark.parametrize(("signal", "is_surge"), [(1000.0, False), (1000.1, True)])
def test_the_height_of_a_surge(signal, is_surge):
    assert surges(calm(), signal=signal) == is_surge


@pytest.mark.parametrize(("period_ms", "at_once"), [(30, False), (30.01, True)])
def test_a_surge_must_last_unless_samples_are_too_few(period_ms, at_once):
    watch = calm(control={"period_ms": period_ms})
    assert surges(watch, 0.0) == surges(watch, 0.014) == at_once
    assert surges(watch, 0.015)


@pytest.mark.parametrize(
    ("before", "now_s", "is_surge"),
    [(600.0, 8.4999, True), (600.1, 8.1, False), (600.0, 8.5, False)],
)
def test_a_surge_must_come_straight_out_of_a_calm_cut(before, now_s, is_surge):
    assert surges(calm(before, 8.0), now_s) == is_surge


def test_entering_a_deep_cut_is_no_surge():
    watch = ToolWatch(job(control=SLOW))
    assert watch.has_surged is False
    assert not surges(watch)


def test_a_surge_is_remembered_for_the_window():
    watch = calm(now_s=8.0)
    assert surges(watch, 8.0) and surges(watch, 8.4999, 500.0)
    assert not surges(watch, 8.5, 500.0)


def test_a_pause_forgets_the_surge_and_the_calm_cut():
    watch = calm()
    assert surges(watch)
    watch.pause()
    assert watch.has_surged is False
    assert not surges(watch, 0.1)


@pytest.mark.parametrize(
    ("calm_pct", "feed_pct", "limit"),
    [(100.0, 100.0, 150.0), (100.0, 25.0, 75.0), (25.0, 100.0, 300.0), (100.0, 0.0, 15.0)],
)
def test_after_a_surge_30_percent_of_the_load_at_that_feed_is_a_breakage(calm_pct, feed_pct, limit):
    for signal, danger in ((limit, None), (limit - 0.1, "breakage")):
        watch = calm(feed_pct=calm_pct, adaptive={"feed_exponent": 0.5})
        assert surges(watch)
        assert falls_to(watch, signal, feed_pct) == danger


def test_a_collapse_without_a_surge_is_the_end_of_the_cut():
    assert falls_to(calm(), 0.0) is None


def test_what_follows_a_surge_is_not_learnt_as_the_calm_cut():
    watch = calm()
    assert surges(watch)
    show(watch, 200.0, 0.05, dt_s=LONG_S)
    note_cutting(watch, 0.05)
    assert falls_to(watch, 140.0) == "breakage"


@pytest.mark.parametrize(
    ("account", "danger"),
    [
        ({"activity": Activity.RAPID, "motion__speed_change": 0.05}, "breakage"),
        ({"is_load": True}, "breakage"),
        ({"is_load": True, "activity": Activity.AT_REST}, None),
        ({"is_load": True, "motion__speed_change": -0.1}, None),
    ],
)
def test_that_limit_holds_for_a_force_anywhere_but_not_for_the_spindles_own_load(account, danger):
    watch = ToolWatch(job(guards={"breakage_pct": 300, "overload_ms": 0}))
    show(watch, 1600.0, 0.0, **account)
    assert show(watch, 1600.0, 0.1, **account) == danger
    watch.pause()
    assert show(watch, 1600.0, 0.2, **account) is None


def test_nor_is_that_load_an_overload():
    watch = ToolWatch(job(guards={"overload_ms": 0}))
    assert overload(watch, LONG_S, is_load=True, motion__speed_change=-0.1) is None


@pytest.mark.parametrize(("for_s", "danger"), [(0.15, "breakage"), (0.1499, None)])
def test_a_collapse_must_last_and_keeps_the_window_open(for_s, danger):
    watch = calm(now_s=-0.45)
    assert surges(watch, -0.45)
    assert show(watch, 0.0, 0.0) is None
    assert show(watch, 0.0, for_s) == danger


@pytest.mark.parametrize(
    "account", [{"even_s": 0.0}, {"ripple__has_swung": lambda now_s: now_s == 0.05}]
)
def test_a_tool_that_stops_or_turns_or_a_signal_that_swings_forgets_the_surge(account):
    watch = calm()
    assert surges(watch)
    show(watch, 500.0, 0.05, **account)
    assert falls_to(watch, 0.0) is None


@pytest.mark.parametrize(
    ("for_s", "is_cutting", "is_calm"),
    [(0.15, True, True), (0.149, True, False), (1, False, False)],
)
def test_a_cut_is_calm_after_a_while(for_s, is_cutting, is_calm):
    watch = ToolWatch(job(control=SLOW))
    show(watch, 500.0, 0.0, dt_s=LONG_S)
    note_cutting(watch, 0.0, for_s, is_cutting=is_cutting)
    assert surges(watch) == is_calm


@pytest.mark.parametrize(("since_s", "is_calm"), [(0.265, True), (0.245, False)])
def test_its_level_must_be_near_to_itself_through_a_longer_lag(since_s, is_calm):
    # After 0.25 s out of air, the two have come to 92 % and 63 %.
    watch = ToolWatch(job(control=SLOW))
    for _ in range(2):
        show(watch, 500.0, 0.0, dt_s=since_s / 2)
    note_cutting(watch, 0.0)
    assert surges(watch) == is_calm


def test_no_load_at_all_is_no_calm_cut():
    assert not surges(calm(0.0))
