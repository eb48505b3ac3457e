"""`adaptive` at its default settings, on machines unlike the one that it expects."""

import itertools

import numpy as np
import pytest

from hil.stand.direct_link import DirectLink
from hil.stand.setup import load_setup
from tests.support import simulate

AIR, ENTRY, STEP, *_ = load_setup("turning-step").scenario.workpiece.segments
REFERENCE_N = 557.86


def sample_every_100_ms(monkeypatch):
    read, held = DirectLink.read, {}

    def read_slowly(link, rig):
        reading = read(link, rig)
        return held.setdefault((link, rig.sample_ms // 100), reading)

    monkeypatch.setattr(DirectLink, "read", read_slowly)


def late_force_share(gain, lag_ms, dead_time_ms, noise_pct):
    """The true force over the reference, from 3.5 s after a depth step of 40 %."""
    feed_mm_s = 122 / 60 * gain ** (-1 / 0.783)
    segments = [
        AIR.model_copy(update={"length_mm": 0.5}),
        ENTRY.model_copy(update={"length_mm": 2.5 * feed_mm_s}),
        STEP.model_copy(update={"length_mm": 1000.0, "depth_mm": 1.4}),
    ]
    result, samples = simulate(
        "turning-step",
        {
            "scenario.duration_s": 10,
            "scenario.workpiece.segments": segments,
            "scenario.machine.process.kc_n_mm2": 2029 * gain,
            "scenario.machine.servo.lag_ms": lag_ms,
            "scenario.machine.servo.dead_time_ms": dead_time_ms,
            "scenario.machine.force_sensor.noise_pct": noise_pct,
            "scenario.machine.force_sensor.noise_floor": noise_pct / 5,
            # A limit that the override rested on would hide an oscillation.
            "scenario.machine.max_override_pct": 600,
            "job.override.max_pct": 600,
            "job.chip_limit": None,
            "job.override.earn_ms": 0,
        },
    )
    assert result.metrics["holds"] == 0
    from_s = next(sample["time_s"] for sample in samples if sample["depth_mm"] == 1.4) + 3.5
    forces_n = [sample["true_force_n"] for sample in samples if sample["time_s"] > from_s]
    assert len(forces_n) > 150
    return np.array(forces_n) / REFERENCE_N


@pytest.mark.parametrize("slowly", [False, True])
@pytest.mark.parametrize("gain", [0.3, 1, 3])
def test_no_sustained_oscillation(monkeypatch, gain, slowly):
    if slowly:
        sample_every_100_ms(monkeypatch)
    for lag_ms, dead_time_ms in itertools.product((30, 100, 300), (0, 70, 150)):
        share = late_force_share(gain, lag_ms, dead_time_ms, noise_pct=0)
        assert np.ptp(share) < 0.02 and abs(share.mean() - 1) < 0.02, (lag_ms, dead_time_ms)


@pytest.mark.parametrize("gain", [0.3, 3])
@pytest.mark.parametrize("lag_ms", [30, 300])
def test_noise_does_not_set_the_worst_machines_ringing(monkeypatch, gain, lag_ms):
    sample_every_100_ms(monkeypatch)
    share = late_force_share(gain, lag_ms, 150, noise_pct=10)
    # Less than the noise of a single sample, 5.8 %.
    assert share.std() < 0.04 and abs(share.mean() - 1) < 0.05
