import math

import pytest

from controller.core.guards import repeats
from controller.core.guards.repeats import Pace, RepeatWatch
from controller.core.sensing.senses import Activity
from tests.controller.core.jobs import TICK_S, job, sensed

STALE_S = 0.25


class Sensor:
    """Shows signals to a watch, with running stamps unless it is given one."""

    def __init__(self, lag_ms=50.0, may_probe=True, **account):
        tables = {"guards": {"stale_ms": 1000 * STALE_S}, "adaptive": {"signal_lag_ms": lag_ms}}
        self.watch = RepeatWatch(job(**tables), may_probe=may_probe)
        self.senses = sensed(**{"dynamics__longest_signal_lag_s": 0.1} | account)
        self.now_s, self.signal, self.doubt = 0.0, None, None

    def show(self, *signals, each_s=TICK_S, feed_pct=100.0, stamp_s=None, is_held_back=False):
        self.senses.motion.feed_pct = feed_pct
        for signal in signals:
            self.signal, self.now_s = signal, self.now_s + each_s
            stamp = self.now_s if stamp_s is None else stamp_s
            self.doubt = self.watch.find_doubt(signal, stamp, self.senses, is_held_back, self.now_s)
        return self

    def stand(self, for_s, **options):
        return self.show(self.signal, each_s=for_s, **options)

    def in_air(self, is_sure=False):
        self.watch.note_air(is_sure=is_sure)
        return self

    @property
    def leeway(self):
        return self.watch.leeway

    def counts_as_noisy(self, **options):
        """Only a noisy signal is frozen by standing still at one feed."""
        return self.stand(8.0, **options).doubt == "frozen"


def zigzag(reversals, around=500.0, by=10.0):
    """First a rise by one digit of 1, then a larger one, and then the reversals."""
    return [around - 1, around, *(around + by * (n % 2 == 0) for n in range(reversals + 1))]


def noisy(**options):
    return Sensor(**options).show(*zigzag(60))


def paced(*times_s):
    pace = Pace()
    assert all(pace.note(value, now_s) for value, now_s in enumerate(times_s))
    return pace


def test_a_pace_starts_at_a_tenth_of_a_second():
    for pace in (Pace(), paced(8.0)):
        assert (pace.quiet_s, pace.gap_s, pace.interval_s) == (0, 0, 0.1)


def test_a_pace_times_the_repeats_and_the_gap_that_they_leave():
    pace = paced(8.0)
    assert not pace.note(0, 8.125) and pace.quiet_s == 0.125
    assert pace.note(1, 8.25) and (pace.quiet_s, pace.gap_s) == (0, 0.25)


@pytest.mark.parametrize(("gap_s", "interval_s"), [(0.05, 0.09), (0.3, 0.14), (60.0, 0.14)])
def test_the_usual_interval_follows_the_gaps_but_not_an_outage(gap_s, interval_s):
    assert paced(0.0, gap_s).interval_s == pytest.approx(interval_s)


@pytest.mark.parametrize(("least_s", "stuck_after_s"), [(0.15, 0.5), (2.0, 2.0)])
def test_stuck_takes_five_intervals_and_the_least_time(least_s, stuck_after_s):
    pace = paced(0.0)
    pace.note(0, stuck_after_s)
    assert not pace.is_stuck(least_s)
    pace.note(0, stuck_after_s + 0.001)
    assert pace.is_stuck(least_s)


# What counts as noise


@pytest.mark.parametrize(("reversals", "is_noisy"), [(7, False), (8, True)])
def test_eight_reversals_in_a_row_are_noise(reversals, is_noisy):
    assert Sensor().show(*zigzag(reversals)).counts_as_noisy() == is_noisy


def test_however_low_that_limit_a_smooth_signal_is_not_noisy(monkeypatch):
    monkeypatch.setattr(repeats, "NOISY_ABOVE", 0.0)
    assert not Sensor().show(400.0, 401.0, 420.0, 440.0).counts_as_noisy()


@pytest.mark.parametrize("unit", [1.0, 1e-3, 1e-200])
def test_a_rise_is_no_noise_however_small_and_uneven_its_steps(unit):
    assert not Sensor().show(*(unit * n**3 for n in range(20))).counts_as_noisy()


@pytest.mark.parametrize(("changes", "is_noisy"), [(31, True), (32, False)])
def test_noise_is_forgotten_as_the_signal_turns_smooth(changes, is_noisy):
    ramp = [520.0 + 10 * n for n in range(changes)]
    assert noisy().show(*ramp).counts_as_noisy() == is_noisy


@pytest.mark.parametrize(("digits", "is_noisy"), [(2.5, False), (3, True)])
@pytest.mark.parametrize("digit", [1.0, 1 / 64])
def test_a_flicker_of_the_last_digits_is_no_noise(digits, is_noisy, digit):
    signals = [signal * digit for signal in zigzag(8, by=digits)]
    assert Sensor().show(*signals).counts_as_noisy() == is_noisy


@pytest.mark.parametrize(("each_s", "is_noisy"), [(STALE_S, True), (STALE_S + TICK_S, False)])
def test_reversals_far_apart_are_no_noise(each_s, is_noisy):
    assert Sensor().show(*zigzag(8), each_s=each_s).counts_as_noisy() == is_noisy


@pytest.mark.parametrize(
    ("feeds_pct", "by", "is_noisy"),
    [
        # 2 × signal × Δfeed / feed is about 10 in both cases.
        ((100.0, 101.0), 9.8, False),
        ((100.0, 101.0), 10.3, True),
        ((0.0, 0.01), 9.8, False),
        ((0.0, 0.01), 10.3, True),
    ],
)
def test_reversals_that_the_feed_explains_are_no_noise(feeds_pct, by, is_noisy):
    sensor = Sensor()
    for count, signal in enumerate(zigzag(8, by=by)):
        sensor.show(signal, feed_pct=feeds_pct[count % 2])
    assert sensor.counts_as_noisy(feed_pct=feeds_pct[0]) == is_noisy


def test_out_of_the_cut_noise_is_forgotten_unless_air_is_noisy_too():
    quiet_air, noisy_air = Sensor().show(0.0).in_air().show(*zigzag(60)), noisy().in_air()
    noisy_air.show(*range(520, 920, 10)).in_air().show(*zigzag(60))
    for sensor in (quiet_air, noisy_air):
        sensor.watch.forget_noise()
    assert not quiet_air.counts_as_noisy() and noisy_air.counts_as_noisy()


@pytest.mark.parametrize(("by", "is_noisy"), [(0.00049, False), (0.00051, True)])
def test_nor_are_errors_of_rounding(by, is_noisy):
    assert Sensor().show(500 - 1e-9, *zigzag(8, by=by)[1:]).counts_as_noisy() == is_noisy


def test_after_a_cut_noisy_air_may_move_by_less():
    sensor = noisy().in_air()
    sensor.watch.forget_noise()
    assert sensor.show(sensor.signal + 0.01).stand(STALE_S).doubt is None


# A noisy signal that stands


def test_an_overdue_signal_loses_its_rise_and_is_then_frozen():
    sensor = noisy().show(500.0)
    assert sensor.watch.is_live
    assert sensor.stand(TICK_S).leeway == math.inf and not sensor.watch.is_live
    assert (sensor.stand(TICK_S).doubt, sensor.leeway) == (None, 1)
    assert sensor.stand(STALE_S - 2 * TICK_S).doubt is None
    assert (sensor.stand(TICK_S).doubt, sensor.leeway) == ("frozen", 1)
    assert (sensor.show(510.0).doubt, sensor.leeway) == (None, math.inf)


def test_overdue_is_more_than_one_and_a_half_intervals(monkeypatch):
    monkeypatch.setattr(repeats, "FIRST_INTERVAL_S", TICK_S)
    sensor = noisy()
    assert sensor.stand(1.5 * TICK_S).leeway == math.inf
    assert sensor.stand(0.001).leeway == 1


@pytest.mark.parametrize(
    ("by", "drift", "is_frozen"),
    [
        # The usual change is then 10, and a tenth of it is the limit.
        (10.0, 0.99, True),
        (10.0, 1.01, False),
        # With more noise, the limit is 40 % of the signal in a second: 3.125 a tick.
        (100.0, 3.125, True),
        (100.0, 3.2, False),
    ],
)
def test_a_slow_drift_is_no_sign_of_life(by, drift, is_frozen):
    sensor = Sensor().show(*zigzag(199, around=500.0 - drift, by=by), 500.0)
    assert sensor.stand(STALE_S).doubt == ("frozen" if is_frozen else None)


def test_the_noise_of_a_signal_in_large_units_is_no_drift():
    signals = [signal / 1000 for signal in zigzag(30, by=30.0)]
    assert Sensor().show(*signals, each_s=STALE_S).doubt is None


def test_a_clean_signal_lives_by_the_smallest_change():
    sensor = Sensor().show(300.0, 400.0, 500.0).stand(1.0)
    assert sensor.show(500.001, each_s=1.0).leeway == math.inf


# A clean signal that stands


def test_a_still_signal_may_lure_next_to_no_rise():
    sensor = Sensor()
    assert sensor.leeway == math.inf
    assert sensor.show(300.0).stand(STALE_S).leeway == math.inf
    assert sensor.stand(TICK_S).leeway == pytest.approx(1.015)
    assert sensor.show(301.0).leeway == math.inf


def test_a_machine_that_does_not_obey_is_not_probed():
    assert Sensor(may_probe=False).show(300.0).stand(1.0).leeway == math.inf


@pytest.mark.parametrize(("for_s", "leeway"), [(0.5, 1.015), (0.501, 0.85)])
def test_once_that_has_held_the_law_back_for_a_while_it_is_probed_downward(for_s, leeway):
    sensor = Sensor().show(300.0).stand(1.0, is_held_back=True).stand(1.0)
    sensor.stand(1.0, is_held_back=True).stand(for_s, is_held_back=True)
    assert sensor.leeway == sensor.stand(1.0).leeway == pytest.approx(leeway)


@pytest.mark.parametrize(
    ("signals", "up", "down"),
    [
        ((230.0, 240.0, 250.0), 1.015, 0.85),  # Too few changes to know the digit.
        ((220.0, 230.0, 240.0, 250.0), 1.16, 0.76),
        ((0.0, 230.0, 240.0, 250.0), 1.16, 0.76),
        ((247.0, 248.0, 249.0, 250.0), 1.016, 0.85),
        ((100.0, 200.0, 300.0, 200.0), 1.4, 0.4),
    ],
)
def test_a_coarse_signal_gets_a_probe_that_moves_a_digit_up_to_a_most(signals, up, down):
    sensor = Sensor().show(*signals)
    assert sensor.stand(1.0).leeway == pytest.approx(up)
    sensor.watch.ask_for_proof()
    assert sensor.stand(1.0).leeway == pytest.approx(down)


@pytest.mark.parametrize(("signal", "is_probed"), [(130.0, False), (130.1, True)])
def test_in_air_a_signal_may_stand_at_any_feed(signal, is_probed):
    sensor = (
        Sensor(zero__offset=30.0).show(signal).stand(1.0, feed_pct=50.0).stand(1.0, feed_pct=50.0)
    )
    assert (sensor.doubt == "frozen") == (sensor.leeway < math.inf) == is_probed


@pytest.mark.parametrize(
    ("feed_pct", "doubt"), [(88.0, None), (88.1, "frozen"), (72.0, None), (71.9, "frozen")]
)
def test_it_must_answer_a_change_of_the_feed_of_more_than_a_tenth(feed_pct, doubt):
    sensor = Sensor().show(300.0, feed_pct=80.0).stand(1.0, feed_pct=feed_pct)
    assert sensor.stand(1.0, feed_pct=feed_pct).doubt == doubt


@pytest.mark.parametrize(("for_s", "doubt"), [(0.5, None), (0.501, "frozen")])
def test_the_time_that_it_has_to_answer(for_s, doubt):
    sensor = Sensor().show(300.0).stand(1.0, feed_pct=50.0)
    assert sensor.stand(for_s, feed_pct=50.0).doubt == doubt


def test_it_stays_frozen_until_it_moves():
    sensor = Sensor().show(300.0).stand(1.0, feed_pct=85.0).stand(1.0, feed_pct=85.0)
    assert sensor.stand(1.0).doubt == "frozen"
    assert sensor.show(301.0).stand(1.0).doubt is None


def test_asked_for_proof_it_is_probed_downward_until_it_moves():
    sensor = Sensor().show(300.0)
    sensor.watch.ask_for_proof()
    assert sensor.stand(TICK_S).leeway == 1
    assert sensor.stand(1.0).leeway == pytest.approx(0.85)
    assert sensor.show(301.0).stand(1.0).leeway == pytest.approx(1.015)


def test_a_stop_begins_its_times_anew():
    sensor = Sensor().show(300.0).stand(1.0, feed_pct=50.0, is_held_back=True)
    for activity in (Activity.AT_REST, Activity.CUTTING):
        sensor.senses.activity = activity
        sensor.stand(1.0, feed_pct=50.0, is_held_back=True)
    assert (sensor.doubt, sensor.leeway) == (None, pytest.approx(1.015))


@pytest.mark.parametrize(("after_s", "doubt"), [(STALE_S, None), (STALE_S + TICK_S, "frozen")])
def test_a_feed_that_moved_just_after_the_last_change_needs_no_answer(after_s, doubt):
    sensor = Sensor().show(300.0).stand(after_s, feed_pct=50.0).stand(1.0, feed_pct=50.0)
    assert sensor.stand(1.0, feed_pct=50.0).doubt == doubt


def test_a_signal_of_zero_above_a_negative_threshold_is_probed_like_any_other():
    sensor = Sensor(zero__offset=-200.0).show(0.03, 0.02, 0.01, 0.0)
    assert sensor.stand(1.0).leeway == pytest.approx(1.04)


# Timestamps


@pytest.mark.parametrize(("restamps", "doubt"), [(4, None), (5, "stale")])
def test_stamps_that_stop_count_if_they_came_without_a_change(restamps, doubt):
    sensor = Sensor().show(50.0, *[50.0] * restamps).show(51.0, stamp_s=-1.0)
    assert sensor.stand(TICK_S, stamp_s=-1.0).doubt is None
    assert sensor.stand(1.0, stamp_s=-1.0).doubt == doubt


def test_restamps_between_changes_do_not_add_up():
    sensor = Sensor().show(*[50.0] * 5, *[51.0] * 5).show(52.0, stamp_s=-1.0)
    assert sensor.stand(1.0, stamp_s=-1.0).doubt is None


def test_a_frozen_signal_whose_stamps_stop_too_is_called_stale():
    assert Sensor().show(*zigzag(8), stamp_s=1.0).stand(8.0, stamp_s=1.0).doubt == "stale"


# A signal that drops to nothing


@pytest.mark.parametrize(
    ("before", "signal", "doubt"),
    [
        (400.0, 19.9, "dead"),
        (400.0, 20.0, None),
        (400.0, -20.0, None),
        (100.1, 0.0, "dead"),
        (100.0, 0.0, None),
    ],
)
def test_a_cut_that_drops_to_a_twentieth_at_once_is_dead(before, signal, doubt):
    assert Sensor().show(10.0).in_air().show(before, signal).doubt == doubt


def test_it_stays_dead_until_it_moves():
    sensor = noisy().show(0.0)
    assert sensor.doubt == sensor.stand(1.0).doubt == "dead"
    assert sensor.show(15.0).doubt is None


@pytest.mark.parametrize(("rested_s", "doubt"), [(STALE_S, "dead"), (STALE_S + TICK_S, None)])
def test_it_is_air_if_air_has_rested_at_that_very_value(rested_s, doubt):
    assert Sensor().show(3.0).stand(rested_s).in_air().show(400.0, 3.0).doubt == doubt


def meter_in_a_cut(step, **options):
    """Air reads exactly 0, as it does once the idle load is taken off."""
    sensor = Sensor(**{"is_load": True} | options).show(0.0).stand(1.0).in_air()
    return sensor.show(*range(step, 301, step))


@pytest.mark.parametrize(
    ("step", "options", "doubt"),
    [
        (75, {}, "dead"),
        (100, {}, None),
        (75, {"is_load": False}, None),
        (75, {"lag_ms": 0.0}, None),
    ],
)
def test_a_load_meter_does_not_fall_three_times_as_far_as_it_has_ever_moved(step, options, doubt):
    assert meter_in_a_cut(step, **options).show(0.0).doubt == doubt


def test_one_broken_wire_does_not_excuse_the_next():
    assert meter_in_a_cut(75).show(0.0, 300.0, 0.0).doubt == "dead"


def test_a_meter_that_reads_a_fraction_of_one_is_watched_too():
    sensor = Sensor(is_load=True, engagement__threshold=0.1).show(0.0).stand(1.0).in_air()
    assert sensor.show(0.1, 0.2, 0.3, 0.4, 0.0).doubt == "dead"


def test_before_any_air_a_clean_signal_may_drop():
    assert Sensor().show(*range(300, 500, 5), 0.0).doubt is None


@pytest.mark.parametrize(("lag_ms", "doubt"), [(1000 * TICK_S, None), (1000.5 * TICK_S, "dead")])
def test_a_noisy_one_may_only_if_its_lag_is_too_short_to_see(lag_ms, doubt, monkeypatch):
    monkeypatch.setattr(repeats, "FIRST_INTERVAL_S", TICK_S)
    assert noisy(lag_ms=lag_ms).show(0.0).doubt == doubt


# What a rapid shows


def test_a_rapid_shows_that_a_drop_was_to_what_air_reads():
    sensor = Sensor().show(10.0).in_air().show(400.0, 0.0).stand(TICK_S)
    assert sensor.doubt == "dead"
    assert sensor.in_air(is_sure=True).stand(1.0).doubt is None
    assert sensor.show(400.0, 0.0).doubt is None


def test_but_only_once_the_signal_has_stood_there():
    assert Sensor().show(0.0).in_air(is_sure=True).show(400.0, 0.0).doubt == "dead"


def test_air_that_is_not_sure_shows_nothing():
    assert noisy().show(0.0).stand(1.0).in_air().stand(1.0).doubt == "dead"


def test_nor_does_a_rapid_where_air_has_read_otherwise():
    resting, noisy_air = Sensor().show(15.0).stand(1.0).in_air(), noisy().in_air()
    for sensor in (resting, noisy_air):
        sensor.show(400.0, 0.0).stand(1.0).in_air(is_sure=True)
        assert sensor.stand(TICK_S).doubt == "dead"


def test_noisy_air_rests_nowhere():
    sensor = Sensor().show(*zigzag(60, around=20.0)).in_air().stand(TICK_S).in_air(is_sure=True)
    assert sensor.counts_as_noisy()


@pytest.mark.parametrize(("signal", "doubt"), [(100.0, None), (100.1, "frozen")])
def test_a_noisy_signal_that_stuck_under_load_must_move_again(signal, doubt):
    sensor = noisy().show(signal).stand(1.0)
    assert sensor.doubt == "frozen"
    sensor.watch.forget_noise()
    assert sensor.in_air(is_sure=True).stand(TICK_S).doubt == doubt


@pytest.mark.parametrize(("is_sure", "leeway"), [(True, math.inf), (False, 1)])
def test_a_rapid_is_proof_enough_for_a_signal_at_what_air_reads(is_sure, leeway):
    sensor = Sensor().show(10.0, 20.0).stand(1.0).in_air()
    sensor.watch.ask_for_proof()
    assert sensor.in_air(is_sure).stand(1.0).leeway == leeway


def test_the_first_sample_of_all_is_no_proof():
    sensor = Sensor()
    sensor.watch.ask_for_proof()
    assert sensor.show(20.0).leeway == 1 and sensor.show(21.0).leeway == math.inf


def test_a_sample_after_a_pause_counts_as_live_so_that_a_probe_starts_from_there():
    sensor = Sensor()
    assert sensor.watch.is_live is False
    sensor.show(200.0, 300.0).watch.ask_for_proof()
    assert sensor.stand(1.0).watch.is_live and not sensor.stand(1.0).watch.is_live
