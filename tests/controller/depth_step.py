"""Judges a depth step from a server's truth: rows of time_s, depth_mm, force_n and tripped."""

from statistics import fmean
from typing import NamedTuple

from controller.core.job import load_job
from tests.support import TURNING_JOB

REFERENCE_N = load_job(TURNING_JOB).reference


class Held(NamedTuple):
    error_before_pct: float
    error_after_pct: float
    settling_s: float
    """Until the force is within 10 % for good."""
    peak_pct: float


def measure_step(rows):
    """The depth goes from 1 mm to 2 mm; the errors are of the mean over each depth's last 1.5 s."""
    assert not any(row["tripped"] for row in rows)
    before, after = (
        [
            (row["time_s"], 100 * (row["force_n"] / REFERENCE_N - 1))
            for row in rows
            if row["depth_mm"] == depth
        ]
        for depth in (1, 2)
    )
    errors = [fmean(pct for t, pct in part if t > part[-1][0] - 1.5) for part in (before, after)]
    last_outside_s = max(t for t, pct in after if abs(pct) > 10)
    return Held(*errors, last_outside_s - after[0][0], max(pct for _, pct in after))


def assert_held(rows):
    held = measure_step(rows)
    print(held)
    assert held.peak_pct > 30, "the step must be felt"
    assert abs(held.error_before_pct) < 5 and abs(held.error_after_pct) < 5, held
    assert held.settling_s < 1.5, held
