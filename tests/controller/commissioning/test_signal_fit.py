"""The signal's lag and the feed exponent, from steps in the emulated machine's cuts."""

import random
import tomllib

import numpy as np
import pytest

from controller.commissioning.identified import identify_machine
from controller.commissioning.steps import StepPlan
from controller.core.laws.adaptive import AdaptiveSpec
from plant_server.machine.sensor import SensorSpec
from tests.controller.commissioning.test_step_test import Bench, sampled_every_100_ms, servo
from tests.support import changed

USUAL_PLAN = StepPlan(step_pct=10, steps=3, hold_s=1.5, in_cut_pct=30)
MACHINE = "scenario.machine"


def cut(*segments):
    """Each is a length and a depth; the steps begin 4.5 mm along."""
    kind = type(Bench().setup.scenario.workpiece)
    parts = [
        {"kind": "constant", "length_mm": length, "depth_mm": depth}
        if depth
        else {"kind": "air", "length_mm": length}
        for length, depth in segments
    ]
    return {"scenario.workpiece": kind.model_validate({"segments": parts})}


def plant(lag_ms, exponent, noise_pct=3):
    return {
        f"{MACHINE}.process.lag_rev": 0,
        f"{MACHINE}.process.mc": 1 - exponent,
        f"{MACHINE}.force_sensor.filter_ms": lag_ms,
        f"{MACHINE}.force_sensor.noise_pct": noise_pct,
    }


def meter(rated_kw):
    return {
        "job.control.signal": "spindle_load",
        "job.control.engage_above": 5.0,
        f"{MACHINE}.spindle.rated_power_kw": rated_kw,
        f"{MACHINE}.spindle.idle_load_pct": 0,
        f"{MACHINE}.load_sensor": SensorSpec(filter_ms=250, resolution=1),
    }


SLOW_SPINDLE = {
    f"{MACHINE}.spindle.speed_rpm": 120,
    f"{MACHINE}.programmed_feed_mm_min": 24.0,
    "job.chip_limit": None,
    **cut((30, 1.0)),
}


def identified(changes, spoil=lambda reading: reading, plan=USUAL_PLAN):
    bench = Bench(changes, spoil, plan)
    bench.now_ms = 2000.0
    return identify_machine(bench.run(), bench.setup.job)


@pytest.mark.parametrize(
    ("changes", "lag_ms", "exponent"),
    [
        (plant(25, 0.6), 25, 0.6),
        (plant(100, 0.8, noise_pct=10), 100, 0.8),
        (plant(250, 1.0), 250, 1.0),
        (plant(100, 0.7) | servo(150, 300), 100, 0.7),
        # Half a turn in the cut, then the sensor's 2 ms.
        (SLOW_SPINDLE, 252, 0.783),
        (SLOW_SPINDLE | {f"{MACHINE}.force_sensor.over_turn": "mean"}, 502, 0.783),
        (meter(4.0), 299, 0.783),
    ],
    ids=["fast", "noisy", "slow", "slow servo", "120 rpm", "mean of a turn", "coarse meter"],
)
def test_finds_lag_and_exponent_within_the_doubt_that_it_states(changes, lag_ms, exponent):
    found = identified(changes)
    fit, pasted = found.signal, AdaptiveSpec(**tomllib.loads(found.as_toml())["adaptive"])
    late_ms = pasted.signal_lag_ms + pasted.signal_delay_ms
    assert late_ms == pytest.approx(lag_ms, abs=min(1.5 * fit.lag_doubt_ms, 10 + lag_ms / 10))
    assert fit.feed_exponent == pytest.approx(exponent, abs=1.5 * fit.feed_exponent_doubt)
    assert pasted.feed_exponent == pytest.approx(exponent, abs=0.05)


def test_finds_them_on_a_control_that_samples_slowly():
    fit = identified(plant(150, 0.8), sampled_every_100_ms(stamps=True)).signal
    assert fit.lag_ms + fit.delay_ms == pytest.approx(150, abs=25)
    assert fit.feed_exponent == pytest.approx(0.8, abs=0.05)


def test_a_signal_that_comes_late_gets_a_delay():
    waiting = [560.0] * 8

    def late(reading):
        waiting.append(reading.signal)
        return reading._replace(signal=waiting.pop(0))

    fit = identified(plant(60, 0.8, noise_pct=1), late).signal
    assert (fit.delay_ms, fit.lag_ms) == pytest.approx((8 * 17.4, 60), abs=15)


@pytest.mark.parametrize(
    ("changes", "spoil", "cause"),
    [
        (cut((40, 0), (1, 1.0)), None, "was in air, "),
        (cut((15, 1.0), (40, 0)), None, "in air for part"),
        (cut((12, 1.0), (40, 0.8)) | plant(50, 0.8), None, "changed by itself"),
        (plant(50, 0.8, noise_pct=20), None, "of noise, so"),
        (meter(15.0), None, "moves in steps of 1,"),
        ({}, lambda r: r._replace(signal=500.0), "does not answer the feed"),
        ({}, lambda r: r._replace(signal=None), "as with a camera"),
        ({}, lambda r: r._replace(signal=r.signal * (r.stamp_s * 23 % 1)), "over one turn"),
    ],
    ids=["air", "leaves", "shoulder", "noise", "coarse", "stuck", "camera", "ripple"],
)
def test_says_why_a_cut_cannot_tell_and_still_gives_the_servo(changes, spoil, cause):
    found = identified(changes, spoil or (lambda reading: reading))
    assert found.signal is None and cause in found.as_toml()
    assert [*tomllib.loads(found.as_toml())["adaptive"]] == ["servo_lag_ms", "dead_time_ms"]


def test_a_servo_too_fast_to_tell_still_leaves_the_signal():
    found = identified(plant(100, 0.8) | servo(0, 1))
    assert "within one update" in str(found.servo_refusal)
    assert found.settings()["adaptive"]["signal_lag_ms"] == pytest.approx(100, abs=15)


def asked_pct(changes):
    bench = Bench(changes, plan=USUAL_PLAN)
    bench.now_ms = 2000.0
    bench.run()
    return [command.override_pct for command in bench.commands]


def test_the_steps_are_deeper_only_in_a_cut():
    assert min(asked_pct(cut((40, 0), (1, 1.0)))) == 90
    in_cut = asked_pct({})
    assert (min(in_cut[:200]), min(in_cut), max(in_cut)) == (90, 70, 100)


def test_the_feed_does_not_go_back_up_into_an_overload():
    asked = asked_pct(cut((7, 1.0), (40, 1.6)))
    after_the_first_step = asked[asked.index(90) :]
    assert max(after_the_first_step) == 90 and after_the_first_step[-1] == 70


def test_the_steps_stay_under_the_jobs_chip_limit():
    limit = changed(Bench().setup.job.chip_limit, {"max_thickness_mm": 0.161})
    assert max(asked_pct({"job.chip_limit": limit})) == 80


@pytest.mark.long
def test_the_stated_doubt_holds_over_many_plants():
    """The figures in docs/evidence.md."""
    draw, errors, refused = random.Random(1), [], 0
    for seed in range(100):
        lag_ms, exponent = draw.uniform(25, 250), draw.uniform(0.6, 1.0)
        changes = plant(lag_ms, exponent, noise_pct=draw.choice([1, 3, 10]))
        if seed % 3 == 0:
            sensor = SensorSpec(filter_ms=lag_ms, resolution=1)
            changes |= meter(draw.uniform(1.2, 3)) | {f"{MACHINE}.load_sensor": sensor}
        changes |= servo(draw.randint(0, 60), draw.uniform(60, 250))
        if fit := identified(
            changes | {"scenario.seed": seed, "job.control.engage_above": 5.0}
        ).signal:
            off_ms, off = abs(fit.lag_ms + fit.delay_ms - lag_ms), abs(fit.feed_exponent - exponent)
            errors.append((off_ms, off, off_ms <= fit.lag_doubt_ms, off <= fit.feed_exponent_doubt))
        refused += not fit
    print(refused, np.median(errors, axis=0), np.max(errors, axis=0), np.sum(errors, axis=0))
    assert refused <= 15 and min(np.mean(errors, axis=0)[2:]) >= 0.85
