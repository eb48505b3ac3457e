import pytest

from controller.core.guards.effect import EffectWatch
from controller.core.sensing.senses import Activity
from tests.controller.core.jobs import job, sensed


@pytest.mark.parametrize(
    ("feed_pct", "activity", "for_s", "is_ignored"),
    [
        (53.1, Activity.CUTTING, 0.7, True),
        (53.0, Activity.CUTTING, 0.7, False),
        (53.1, Activity.FEEDING, 0.7, False),
        (53.1, Activity.CUTTING, 0.699, False),
    ],
)
def test_a_cut_that_stays_well_above_the_feed_asked_for(feed_pct, activity, for_s, is_ignored):
    watch = EffectWatch(job())
    senses = sensed(activity=activity, motion__feed_pct=feed_pct, motion__asked_pct=40.0)
    assert not watch.is_ignored(senses, 0.0)
    assert watch.is_ignored(senses, for_s) == is_ignored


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
