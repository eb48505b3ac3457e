"""The chip limit, and how it joins the finish limit, which has a file of its own."""

import math

import pytest

from controller.core.exchange.reading import Reading
from controller.core.guards.ceilings import Ceilings
from tests.controller.core.jobs import job
from tests.cut_models import power_model

CHIP = {"max_thickness_mm": 0.1}
LAST_PCT = 42.0


def highest_pct(speed_rpm=1000.0, programmed_mm_min=200.0, knob_pct=100.0, **tables):
    reading = Reading(
        500.0,
        programmed_feed_mm_min=programmed_mm_min,
        spindle_rpm=speed_rpm,
        operator_override_pct=knob_pct,
    )
    return Ceilings(job(**tables)).highest_pct(reading, LAST_PCT)


def finish_at(feed_mm_min):
    model = power_model("ra_um", 0.01, {"feed_mm_min": (50, 500, 1)})
    return {"ra_model": model, "max_ra_um": 0.01 * feed_mm_min}


@pytest.mark.parametrize(
    ("chip", "pct"), [({}, 50), ({"teeth": 3}, 150), ({"entering_angle_deg": 30}, 100)]
)
def test_the_chip_limit_goes_by_teeth_and_entering_angle(chip, pct):
    assert highest_pct(chip_limit=CHIP | chip) == pytest.approx(pct)


@pytest.mark.parametrize(
    "unknown",
    [
        {"speed_rpm": None},
        {"speed_rpm": math.nan},
        {"programmed_mm_min": 0.0},
        {"programmed_mm_min": math.nan},
    ],
)
def test_without_speed_or_feed_a_limit_allows_no_rise(unknown):
    assert highest_pct(chip_limit=CHIP, **unknown) == LAST_PCT
    assert highest_pct(**unknown) == math.inf


@pytest.mark.parametrize(("speed_rpm", "pct"), [(None, 30), (1000.0, 50), (0.0, 0)])
def test_a_stated_speed_counts_only_where_the_machine_gives_none(speed_rpm, pct):
    assert highest_pct(speed_rpm, chip_limit=CHIP | {"spindle_rpm": 600}) == pytest.approx(pct)


@pytest.mark.parametrize(("finish_mm_min", "pct"), [(80, 40), (120, 50)])
def test_the_stricter_limit_holds(finish_mm_min, pct):
    assert highest_pct(chip_limit=CHIP, finish=finish_at(finish_mm_min)) == pytest.approx(pct)


@pytest.mark.parametrize(("knob_pct", "pct"), [(50, 60), (100, 60), (120, 50)])
def test_the_finish_limit_allows_for_a_knob_above_100(knob_pct, pct):
    assert highest_pct(knob_pct=knob_pct, finish=finish_at(120)) == pytest.approx(pct)


def test_the_program_as_written_has_no_ceiling():
    assert highest_pct(control={"law": "fixed"}, chip_limit=CHIP, finish=finish_at(80)) == math.inf
