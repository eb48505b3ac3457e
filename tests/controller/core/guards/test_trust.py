import math

import pytest

from controller.core.exchange.reading import Chips, Reading
from controller.core.guards.trust import Trust
from tests.controller.core.jobs import at_feed, job, sensed


def new():
    return Trust(job(), is_obeyed=True)


def show(trust, reading, now_s=0.0, override_pct=100.0):
    return trust.find_doubt(reading, sensed(motion__feed_pct=override_pct), override_pct, now_s)


def frame(number, not_measurable=None):
    areas_mm2 = () if not_measurable else (300.0,)
    return Reading(None).with_chips(Chips(number, 1, areas_mm2, None, not_measurable))


@pytest.mark.parametrize(
    ("reading", "doubt"),
    [
        (Reading(500.0, round_trip_s=0.15), None),
        (Reading(500.0, round_trip_s=0.1501), "stale"),
        (Reading(5000.0), None),
        (Reading(5000.1), "too_high"),
        (Reading(-250.0), None),
        (Reading(-250.1), "implausible"),
        (at_feed(math.nan), "implausible"),
        (Reading(None), "unusable"),
        (Reading(math.inf), "unusable"),
        (Reading(500.0, unusable=("feed_hold",)), "unusable"),
        (Reading(500.0, write_problem="ignored"), "writes_ignored"),
        (frame(1), None),
        (frame(1, "glare"), "glare"),
    ],
)
def test_what_one_reading_can_show(reading, doubt):
    assert show(new(), reading) == doubt


def test_a_doubt_goes_back_to_the_override_at_the_last_live_sample():
    trust = new()
    show(trust, Reading(300.0), 0.0, 100.0)
    show(trust, Reading(301.0), 0.01, 60.0)
    assert trust.ceiling_pct == math.inf
    show(trust, Reading(None), 0.02, 80.0)
    assert trust.ceiling_pct == 60


def test_before_any_live_sample_that_is_the_first_override():
    trust = new()
    assert trust.ceiling_pct == math.inf
    show(trust, Reading(None), 0.0, 60.0)
    show(trust, Reading(None), 0.01, 80.0)
    assert trust.ceiling_pct == 60


def test_a_frame_goes_stale_until_the_next_comes():
    trust = new()
    steps = ((1, 0.0), (1, 0.15), (1, 0.1501), (2, 0.2))
    doubts = [show(trust, frame(number), now_s) for number, now_s in steps]
    assert doubts == [None, None, "stale", None]


def test_a_signal_that_ignores_the_feed_is_frozen_but_chips_of_one_size_are_not():
    for reading_at, doubt in (
        (lambda now_s: Reading(300.0, stamp_s=now_s), "frozen"),
        (frame, None),
    ):
        trust = new()
        for now_s, override_pct in enumerate((100.0, 50.0)):
            assert show(trust, reading_at(now_s), now_s, override_pct) is None
        assert show(trust, reading_at(2), 2.0, 50.0) == doubt


@pytest.mark.parametrize(("reading", "ceiling_pct"), [(Reading(300.0), 60), (frame(1), math.inf)])
def test_only_a_sensor_is_asked_for_proof(reading, ceiling_pct):
    trust = new()
    show(trust, reading, 0.0, 60.0)
    trust.repeats.ask_for_proof()
    show(trust, reading, 0.01, 60.0)
    assert trust.ceiling_pct == ceiling_pct


def still(trust, override_pct, *times_s):
    """Gives the doubt about a signal that stands, at an override that keeps to the ceiling."""
    for now_s in times_s:
        doubt = show(trust, Reading(300.0), now_s, min(override_pct, trust.ceiling_pct))
    return doubt


@pytest.mark.parametrize(("wanted_pct", "ceiling_pct"), [(101.4, 101.5), (150.0, 85)])
def test_a_still_signal_is_probed_downward_once_its_ceiling_binds(wanted_pct, ceiling_pct):
    trust = new()
    still(trust, 100.0, 0, 1)
    still(trust, wanted_pct, 2, 3)
    assert trust.ceiling_pct == pytest.approx(ceiling_pct)


def test_found_frozen_it_stays_at_that_probe_and_sinks_no_further():
    trust = new()
    still(trust, 100.0, 0, 1)
    assert still(trust, 150.0, *range(2, 20)) == "frozen"
    assert trust.ceiling_pct == pytest.approx(85)


def test_stamps_that_stop_are_stale():
    trust = new()
    doubts = [show(trust, Reading(50.0, stamp_s=min(now_s, 6)), now_s) for now_s in range(12)]
    assert (doubts[6], doubts[-1]) == (None, "stale")
