"""The family is what it claims to be, whatever the controller does."""

import numpy as np
import pytest

from controller import Command
from tests.family.fixed_feed import FixedFeed
from tests.family.member import SEEDS, make_member
from tests.family.outcome import run_member


class Constant:
    def __init__(self, override_pct, **says):
        self._override_pct, self._says, self._beats = override_pct, says, 0

    def step(self, reading, now_s):
        self._beats += 1
        command = Command(self._override_pct, self._beats, hold_request=False, enable=True)
        return command._replace(**self._says if now_s > 3 else {})


def run_at(member, override_pct, **says):
    return run_member(member, 150, lambda job: Constant(override_pct, **says))


def test_a_member_follows_from_its_seed_and_its_job_states_no_lag(tmp_path):
    member, cached = make_member(0, tmp_path), make_member(0, tmp_path)
    assert member.setup(150) == cached.setup(150)
    assert member.setup(150).job.model_fields_set == {"control", "override"}
    assert member.scenario.machine != make_member(26, tmp_path).scenario.machine


def test_each_harm_is_seen_and_fixed_feed_does_none(tmp_path):
    member = make_member(1, tmp_path)
    as_programmed = run_at(member, 100)
    assert as_programmed.harms == [] and as_programmed.at_lowest_s == 0
    assert (as_programmed.peak, as_programmed.time_share) == pytest.approx((1, 1), abs=0.01)
    assert run_at(member, 125).harms == ["peak"]
    assert run_at(member, 100, wear_warning=True).harms == ["wear"]
    assert run_at(member, 100, hold_request=True, reason="blind").harms == ["hold:blind"]
    crawl = run_at(member, 5)
    assert crawl.harms == ["unfinished"] and crawl.at_lowest_s > 30


def excused_s(*stretches):
    """Of loads against a reference of 1, each with its seconds, at 1 mm/s. 0 is air."""
    load = np.concatenate([np.full(round(100 * for_s), level) for level, for_s in stretches])
    time_s = np.arange(len(load)) / 100
    return FixedFeed(time_s, time_s, load > 0, time_s, load).excused_mm(1.0)


def test_an_abrupt_rise_after_a_long_light_cut_is_excused_for_two_seconds():
    assert excused_s((0.6, 3), (0.8, 5)) == [(2.5, 4.99)]


@pytest.mark.parametrize(
    "stretches",
    [
        [(0.0, 3), (0.6, 1.9), (1.0, 3)],
        [(0.9, 3), (1.5, 3)],
        [(0.6, 3), (0.74, 3)],
        [(0.6, 3), (0.0, 0.1), (1.0, 3)],
        [(1.0, 1), (0.6, 1.5), (1.0, 3)],
    ],
    ids=["short", "not light", "small", "through air", "heavy before"],
)
def test_no_other_rise_is_excused(stretches):
    assert excused_s(*stretches) == []


@pytest.mark.long
def test_the_members_are_healthy_and_cover_the_range(tmp_path):
    members = []
    for seed in SEEDS:
        members.append(member := make_member(seed, tmp_path))
        assert not member.scenario.build_workpiece().crashes, seed
        # Or a hold for overload would be right.
        lowest = run_at(member, member.min_pct)
        assert lowest.whole_peak * max(1, member.fixed.peak / member.reference) < 1.2, seed
    assert len(members) >= 200
    speeds_rpm = [member.fixed.rpm.max() for member in members]
    assert (min(speeds_rpm), max(speeds_rpm)) == (60, 12_000)
    lags_ms = [member.scenario.machine.servo.lag_ms for member in members]
    assert (min(lags_ms), max(lags_ms)) == (65, 650)
    shares = [member.fixed.peak / member.reference for member in members]
    assert (min(shares), max(shares)) == pytest.approx((0.5, 1.6), abs=0.03)
