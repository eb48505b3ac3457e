import pytest

from controller.core.guards.effect import EffectWatch
from controller.core.sensing.senses import Activity
from tests.controller.core.jobs import job, sensed


def at(feed_pct, activity=Activity.CUTTING):
    return sensed(activity=activity, motion__feed_pct=feed_pct, motion__asked_pct=40.0)


@pytest.mark.parametrize(
    ("senses", "for_s", "is_ignored"),
    [
        (at(53.1), 0.7, True),
        (at(53.0), 0.7, False),
        (at(53.1, Activity.FEEDING), 0.7, False),
        (at(53.1), 0.699, False),
    ],
)
def test_a_cut_that_stays_well_above_the_feed_asked_for(senses, for_s, is_ignored):
    assert EffectWatch(job()).is_ignored(senses, for_s) == is_ignored


@pytest.mark.parametrize(("right_s", "left_s"), [(0.1, 0.3), (8.0, 0.7)])
def test_the_time_counts_back_down_while_the_feed_is_right_and_anew_after_a_trip(right_s, left_s):
    watch = EffectWatch(job())
    steps = ((100, 0.5), (40, right_s), (100, left_s - 0.01), (100, 0.02), (100, 0.69))
    found = [watch.is_ignored(at(feed_pct), for_s) for feed_pct, for_s in steps]
    assert found == [False, False, False, True, False]


@pytest.mark.parametrize(
    ("is_waiting", "account", "for_s", "is_unwatched"),
    [
        (True, {}, 6.0, True),
        (True, {}, 5.999, False),
        (False, {}, 6.0, False),
        (True, {"is_loaded": False}, 6.0, False),
        (True, {"motion__is_at_rest": True}, 6.0, True),
        (True, {"motion__speed_change": 0.05}, 6.0, True),
        (True, {"motion__is_at_rest": True, "motion__speed_change": 0.05}, 6.0, False),
    ],
)
def test_a_load_that_lasts_while_it_waits_is_unwatched(is_waiting, account, for_s, is_unwatched):
    watch, senses = EffectWatch(job()), sensed(**{"is_loaded": True} | account)
    assert not watch.is_unwatched(senses, is_waiting, 8.0)
    assert watch.is_unwatched(senses, is_waiting, 8.0 + for_s) == is_unwatched


@pytest.mark.parametrize(
    ("is_cutting", "override_pct", "is_taught", "for_s", "notice"),
    [
        (True, 10.2, False, 1.5, "at_lowest"),
        (True, 10.21, False, 1.5, None),
        (True, 10.2, False, 1.499, None),
        (True, 10.2, True, 1.5, "taught_too_low"),
        (True, 34.9, True, 1.5, "taught_too_low"),
        (True, 35.0, True, 1.5, None),
        (True, 34.9, True, 1.499, None),
        (False, 10.0, True, 1.5, None),
    ],
)
def test_a_cut_that_crawls_gets_a_notice(is_cutting, override_pct, is_taught, for_s, notice):
    watch = EffectWatch(job())
    assert watch.find_crawl(is_cutting, override_pct, is_taught, 8.0) is None
    assert watch.find_crawl(is_cutting, override_pct, is_taught, 8.0 + for_s) == notice
