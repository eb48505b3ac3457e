import math

import pytest

from controller.core.guards import headroom
from controller.core.guards.headroom import Headroom
from controller.core.sensing.senses import Activity
from tests.controller.core.jobs import TICK_S, job, sensed


class Cut:
    """A light cut whose law wants `most_pct`, and whose feed and signal follow at once."""

    def __init__(self, answer=0.8, is_obeyed=True, earn_ms=1000):
        self.headroom = Headroom(job(override={"earn_ms": earn_ms}), is_obeyed=is_obeyed)
        self.answer, self.pct, self.ceilings = answer, 100.0, []

    def run(self, for_s, most_pct=150.0, is_watched=True, **account):
        senses, self.ceilings = sensed(**{"engagement__in_cut": True} | account), []
        senses.dynamics.longest_signal_lag_s = senses.dynamics.servo_lag_s = 0.25
        for _ in range(round(for_s / TICK_S)):
            if "load__level" not in account:
                senses.load.level = 300 * (self.pct / 100) ** self.answer
            senses.motion.feed_pct = account.get("motion__feed_pct", self.pct)
            self.headroom.update(senses, is_watched, self.pct, TICK_S)
            self.ceilings.append(self.ceiling_pct)
            self.pct = min(most_pct, self.ceiling_pct)
        return self

    def tick(self, **options):
        return self.run(TICK_S, **options)

    @property
    def ceiling_pct(self):
        return self.headroom.ceiling_pct

    def waits_s(self):
        for ticks in range(1000):
            if self.tick().ceiling_pct > 100:
                return ticks * TICK_S
        return math.inf


def earned(for_s=3.0, **options):
    cut = Cut(**options).run(for_s)
    assert cut.pct == 150
    return cut


def test_it_starts_at_the_programmed_feed_unless_nothing_need_be_earned():
    assert Cut().ceiling_pct == 100
    assert Cut(earn_ms=0).ceiling_pct == Cut(earn_ms=0).run(1.0).ceiling_pct == math.inf


@pytest.mark.parametrize("earn_s", [0.5, 2.0])
def test_after_the_jobs_time_it_rises_at_a_pace_that_goes_by_that_time(earn_s):
    cut = Cut(earn_ms=1000 * earn_s, is_obeyed=False)
    assert cut.waits_s() == earn_s
    assert cut.run(earn_s / 2 - TICK_S).ceiling_pct == pytest.approx(100 * 2 ** (0.5 / 1.2))


def test_however_short_that_time_it_at_most_doubles_in_a_step():
    headroom, senses = Headroom(job(override={"earn_ms": 1}), is_obeyed=False), sensed()
    senses.load.level = 300.0
    for _ in range(2):
        headroom.update(senses, True, 400.0, 2.0)
    assert headroom.ceiling_pct == 200


@pytest.mark.parametrize(("most_pct", "ceiling_pct"), [(120.0, 132), (97.1, 112), (97.0, 100)])
def test_it_stays_near_to_what_the_law_wants(most_pct, ceiling_pct):
    cut = Cut(is_obeyed=False)
    cut.pct = min(100.0, most_pct)
    assert cut.run(3.0, most_pct).ceiling_pct == ceiling_pct


@pytest.mark.parametrize(("most_pct", "waits_s"), [(88.0, 0.5), (87.9, 1.0)])
def test_a_heavier_stretch_halts_the_wait_and_a_much_heavier_one_restarts_it(most_pct, waits_s):
    cut = Cut().run(0.5, most_pct=100.0)
    cut.pct = most_pct
    cut.run(0.25, most_pct).pct = 100.0
    assert cut.waits_s() == waits_s


def test_a_law_that_slows_to_the_programmed_feed_need_not_wait_again():
    assert earned().run(0.5, 88.0, load__level=400.0).ceiling_pct == 112


@pytest.mark.parametrize(
    "change", [{"is_watched": False}, {"even_s": 0.0}, {"activity": Activity.AT_REST}]
)
def test_it_is_given_up_at_once_and_must_be_earned_again(change):
    cut = earned().tick(**change)
    assert cut.ceiling_pct == 100 and cut.waits_s() == 1


@pytest.mark.parametrize(("in_cut", "waits_s"), [(True, 0.859375), (False, 0.5)])
def test_a_light_stretch_of_a_heavier_cut_waits_longer_until_the_tool_is_out(in_cut, waits_s):
    cut = Cut(earn_ms=500).tick(load__has_fallen=True).tick(even_s=0.0, engagement__in_cut=in_cut)
    assert cut.waits_s() == waits_s


@pytest.mark.parametrize(
    ("light_s", "after_s", "level", "warned_s"),
    [
        (2.0, 1 - TICK_S, 525.1, 2.0),
        (3.0, 1.0, 525.1, 0.0),
        (3.0, 0.5, 525.0, 0.0),
        (8.0, 0.5, 525.1, 2.5),
    ],
)
def test_a_load_that_struck_outlasts_the_next_such_stretch(light_s, after_s, level, warned_s):
    cut = earned(light_s, earn_ms=500).run(after_s, even_s=0.0).tick(even_s=0.0, load__level=level)
    # A tenth of a second of the warning is forgotten in each second.
    assert cut.waits_s() == pytest.approx(max(0.5, warned_s / 1.1), abs=TICK_S)


def test_a_load_at_the_programmed_feed_is_no_such_warning():
    cut = Cut(earn_ms=1000).tick(load__has_fallen=True).run(1.5)
    cut.tick(even_s=0.0, engagement__in_cut=False).tick(even_s=0.0, load__level=600.0)
    assert cut.waits_s() == 1


def test_the_least_headroom_counts_as_earned():
    cut = Cut(earn_ms=2000).run(2.0 + TICK_S)
    assert 100 < cut.ceiling_pct < 101
    assert cut.run(2 * TICK_S, load__has_risen=True, motion__feed_pct=118.0).ceiling_pct < 100


def test_a_warning_that_comes_late_halts_no_rise_that_has_begun(monkeypatch):
    monkeypatch.setattr(headroom, "STRIKES_WITHIN_S", 8.0)
    cut = earned(4.0, earn_ms=2000).tick(even_s=0.0).run(2.0 + TICK_S)
    before_pct = cut.ceiling_pct
    assert 100 < before_pct < cut.tick(load__level=600.0).ceiling_pct < 101


# Braking


def test_before_a_rising_load_a_feed_that_stays_high_is_led_down_more_and_more():
    cut = earned().tick(load__has_risen=True, motion__feed_pct=118.0)
    assert cut.ceiling_pct == 100
    cut.run(0.5, is_watched=False, motion__feed_pct=118.0)
    assert cut.ceilings[7::8] == [90, 80, 80, 80]
    assert cut.tick(is_watched=False, motion__feed_pct=108.5).ceiling_pct == 99


@pytest.mark.parametrize("end", [{"motion__feed_pct": 108.0}, {"even_s": 0.0}])
def test_that_ends_once_the_feed_is_down_or_the_machine_slows_by_itself(end):
    high = {"is_watched": False, "motion__feed_pct": 118.0}
    cut = earned().tick(load__has_risen=True, **high).tick(**high | end)
    assert cut.tick(**high).ceiling_pct == 100


def test_without_a_rising_load_there_is_no_lead():
    high = {"is_watched": False, "motion__feed_pct": 118.0}
    assert earned().run(0.25, **high).ceiling_pct == Cut().run(0.25, **high).ceiling_pct == 100


# The signal's answer


def test_a_signal_that_ignores_the_feed_gets_two_probes_and_then_none():
    cut = Cut(answer=0.0)
    assert not cut.run(2.0).headroom.is_unanswered and cut.ceiling_pct == 108
    assert (min(cut.run(2.0).ceilings), cut.ceiling_pct) == (85, 108)
    assert cut.run(1.0).headroom.is_unanswered
    assert set(cut.run(4.0).ceilings) == {100}
    assert not cut.tick(even_s=0.0).headroom.is_unanswered


def test_that_holds_for_a_signal_in_any_unit():
    cut = Cut(earn_ms=125).run(0.5, load__level=0.003, engagement__threshold=0.001)
    assert max(cut.ceilings) == 108


def test_each_probe_lasts_for_both_lags_and_a_margin(monkeypatch):
    monkeypatch.setattr(headroom, "ANSWER_WITHIN_S", 0.5)
    cut = Cut(answer=0.0, earn_ms=125)
    assert cut.run(4.0).ceilings.count(108) == 2 * (1 + 1 / TICK_S)


@pytest.mark.parametrize(("probe_pct", "is_over"), [(111.0, True), (111.1, False)])
def test_a_rise_of_over_three_points_begins_that_time_anew(probe_pct, is_over, monkeypatch):
    # So short a wait that the probe is reached in one step.
    cut = Cut(answer=0.0, earn_ms=16).run(1.0)
    monkeypatch.setattr(headroom, "PROBE_PCT", probe_pct)
    assert (85 in cut.run(0.5).ceilings) == is_over


@pytest.mark.parametrize(("feed_pct", "is_over"), [(105.0, True), (104.9, False)])
def test_that_time_runs_only_while_the_machine_makes_the_feed(feed_pct, is_over):
    assert (85 in Cut(answer=0.0).run(3.0, motion__feed_pct=feed_pct).ceilings) == is_over


def test_a_job_that_stays_below_the_probe_is_never_unanswered():
    assert Cut(answer=0.0).run(4.0, 107.9).ceilings[-150:] == [108] * 150


def test_a_machine_that_does_not_obey_owes_no_answer():
    assert Cut(answer=0.0, is_obeyed=False).run(2.0).pct == 150


@pytest.mark.parametrize(("noise", "ceiling_pct"), [(0.0, 125), (0.008, 120)])
def test_the_feed_may_rise_by_five_times_what_the_answer_shows(noise, ceiling_pct):
    # At an exponent of 0.8, a signal 4 % higher shows 5 % more feed.
    cut = Cut().run(1.0).run(1.25, load__level=312.0, load__noise=noise)
    assert cut.ceiling_pct == pytest.approx(ceiling_pct, abs=0.05)


def test_the_answer_is_taken_through_a_lag():
    cut = Cut().run(1.5, load__level=300.0).run(10 * TICK_S, load__level=307.2)
    assert cut.ceiling_pct == pytest.approx(115 - 15 * math.exp(-10 * TICK_S / 0.15), abs=0.02)


def test_it_is_measured_from_the_signal_and_the_feed_of_the_wait_through_a_lag():
    cut, left = Cut(), math.exp(-0.5 / 0.4)
    cut.pct = 98.0
    cut.run(0.5, 98.0, load__level=290.0).pct = 100.0
    cut.run(0.5, load__level=300.0).run(1.25, load__level=309.0)
    answer = 309 / (300 - 10 * left) - 1
    assert cut.ceiling_pct == pytest.approx((100 - 2 * left) * (1 + answer / 0.16), abs=0.05)
