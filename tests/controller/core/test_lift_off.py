"""A contour that ends against a step, and is left at feed with no dip that a sample shows."""

import random

import pytest

from controller import Controller, Reading
from tests.controller.core.jobs import job


@pytest.mark.parametrize(
    ("then", "reason"),
    [
        ((1, 0, 0), "breakage"),
        ((0.8, 0.6, 0), "breakage"),
        ((0.7, 0.7, 0), None),
        ((0, 0, 1), None),
    ],
)
def test_a_surge_and_a_collapse_are_no_breakage_where_the_path_turns(then, reason):
    controller, noise = Controller(job()), random.Random(1)
    point, feed_pct = (0.0, 0.0, 0.0), 100.0
    for cycle in range(300):
        load = 480.0 if cycle < 200 else 1600.0 if cycle < 210 else 10.0
        heading = (1, 0, 0) if cycle < 210 else then
        point = tuple(at + way * feed_pct / 1000 for at, way in zip(point, heading, strict=True))
        signal = load * (feed_pct / 100) ** 0.8 + noise.gauss(0, 3)
        command = controller.step(
            Reading(signal, 6 * feed_pct, 600.0, position_mm=point), cycle / 100
        )
        feed_pct += (command.override_pct - feed_pct) * 0.08
    assert command.reason == reason
