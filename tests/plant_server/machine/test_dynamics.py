"""The plant's core against python-control and against closed forms."""

import control
import numpy as np
import pytest

from plant_server.machine.sensor import Sensor, SensorSpec
from plant_server.machine.servo import FeedServo, ServoSpec
from plant_server.rig.machine import MachineSpec
from plant_server.rig.segment_machine import SegmentMachine
from plant_server.workpiece.segments import Air, Constant, HardSegment, Ramp, SegmentWorkpiece, Step

TIME_S = np.arange(1501) / 1000
CUTTING_LAG_S = 0.5 * 60 / 610
LONG_CUT = [Constant(kind="constant", length_mm=100, depth_mm=1.0)]


def started(segments=LONG_CUT, seed=1, **spec):
    machine = SegmentMachine(
        MachineSpec.model_validate(spec), SegmentWorkpiece(segments), seed=seed
    )
    machine.start()
    return machine


def record(machine, field, ticks=1500):
    values = [getattr(machine.sample(), field)]
    for _ in range(ticks):
        machine.step()
        values.append(getattr(machine.sample(), field))
    return np.array(values)


def lags(*lags_s):
    return control.series(*(control.tf([1], [lag_s, 1]) for lag_s in lags_s))


def reference_step(system, dead_ticks):
    response = control.step_response(system, TIME_S).outputs
    return np.concatenate([np.zeros(dead_ticks), response])[: len(TIME_S)]


@pytest.mark.parametrize(("lag_ms", "dead_ms"), [(130, 20), (30, 150), (300, 0)])
def test_servo_step_response(lag_ms, dead_ms):
    feed = record(started(servo={"lag_ms": lag_ms, "dead_time_ms": dead_ms}), "feed_mm_min")
    assert feed / 122 == pytest.approx(reference_step(lags(lag_ms / 1000), dead_ms), abs=1e-9)


def test_position_is_the_exact_integral():
    position = record(started(), "position_mm")
    expected = reference_step(lags(0.13) * control.tf([1], [1, 0]), 20) * 122 / 60
    assert position == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    ("field", "lags_s"),
    [("true_force_n", (0.13, CUTTING_LAG_S)), ("force_n", (0.13, CUTTING_LAG_S, 0.005))],
)
def test_linear_force_step_response(field, lags_s):
    machine = started(process={"mc": 0.0}, force_sensor={"filter_ms": 5})
    force = record(machine, field) / (2029 * 0.2)
    assert force == pytest.approx(reference_step(lags(*lags_s), 20), abs=1e-4)


def test_kienzle_force_step_response():
    fine_s = np.arange(15001) / 10_000
    feed_mm_rev = 0.2 * -np.expm1(-np.maximum(fine_s - 0.02, 0) / 0.13)
    expected = control.forced_response(lags(CUTTING_LAG_S), fine_s, 2029 * feed_mm_rev**0.783)
    force = record(started(), "true_force_n")
    assert np.abs(force - expected.outputs[::10]).max() < 0.001 * force[-1]


def test_depth_step_response():
    machine = started(
        [
            Constant(kind="constant", length_mm=5, depth_mm=1),
            Step(kind="step", length_mm=9, depth_mm=2),
        ]
    )
    force = record(machine, "true_force_n", 4500)
    step_tick = round(machine.marks[-1].time_s * 1000)
    answer = force[step_tick : step_tick + len(TIME_S)] / force[step_tick] - 1
    assert answer == pytest.approx(reference_step(lags(CUTTING_LAG_S), 0), abs=1e-4)


def test_steady_force_and_roughness_follow_the_published_laws():
    machine = started()
    record(machine, "time_s", 3000)
    assert machine.sample().true_force_n == pytest.approx(575.4, abs=0.1)
    assert machine.sample().true_ra_um == pytest.approx(0.2401 * np.exp(0.0034 * 575.4), rel=1e-3)


def test_servo_limits():
    servo = FeedServo(ServoSpec(dead_time_ms=0, max_feed_mm_min=600, max_accel_mm_s2=10))
    feeds = []
    for _ in range(4000):
        servo.step(5000)
        feeds.append(servo.feed_mm_min)
    assert feeds[499] == pytest.approx(300)
    assert 599 < max(feeds) <= 600


def test_a_slower_feed_reaches_each_segment_later():
    segments = [
        Air(kind="air", length_mm=1),
        Ramp(kind="ramp", length_mm=2, to_depth_mm=2),
        HardSegment(kind="hard_spot", length_mm=1, hardness=1.5),
    ]
    fast, slow = started(segments), started(segments, programmed_feed_mm_min=61)
    forces, depths = record(fast, "true_force_n", 5000), record(slow, "depth_mm", 5000)
    assert [mark.kind for mark in slow.marks] == ["entry", "hard_spot", "part_end"]
    for early, late in zip(fast.marks, slow.marks, strict=True):
        assert late.time_s - 0.15 == pytest.approx(2 * (early.time_s - 0.15), abs=0.02)
    assert depths[round(2 / 61 * 60_000) + 150] == pytest.approx(1.0, abs=0.01)
    assert forces.max() == pytest.approx(575.4 * 2 * 1.5, rel=0.001)


def test_sensor_noise_spans_its_percentage_and_is_quantised():
    sensor = Sensor(SensorSpec(noise_pct=10, filter_ms=20, resolution=0.5), "force")
    for _ in range(500):
        sensor.step(1000)
    values = np.array([sensor.sample() for _ in range(5000)])
    assert 900 <= values.min() < 902 and 1098 < values.max() <= 1100
    assert not (values % 0.5).any()


def test_a_sensor_s_zero_is_off_by_its_offset_and_drifts_from_cycle_start():
    spec = MachineSpec.model_validate({"force_sensor": {"offset": 40, "drift_per_s": -10}})
    machine = SegmentMachine(spec, SegmentWorkpiece(LONG_CUT), seed=1)
    machine.step(3000)
    assert machine.sample().force_n == 40
    machine.start()
    machine.step(1500)
    sample = machine.sample()
    assert sample.true_force_n > 500 and sample.force_n == pytest.approx(sample.true_force_n + 25)


def test_noise_comes_from_the_seed():
    first, again, other = (
        record(started(seed=seed, force_sensor={"noise_pct": 10}), "force_n", 200).tolist()
        for seed in (1, 1, 2)
    )
    assert first == again != other
