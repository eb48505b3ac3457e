"""What must hold whatever a machine sends: healthy cutting, with any of its values spoilt."""

import math
import random

import pytest

from controller.core.controller import Controller
from controller.core.exchange.reading import Reading
from tests.controller.core.jobs import job

WILD = (
    None,
    0.0,
    5e-324,
    1e-300,
    1e-8,
    1e8,
    1e12,
    -1e12,
    3e38,
    -1.0,
    math.nan,
    math.inf,
    -math.inf,
)
USUAL = {
    "signal": 2000,
    "actual_feed_mm_min": 900,
    "programmed_feed_mm_min": 400,
    "actual_override_pct": 200,
    "operator_override_pct": 200,
    "spindle_rpm": 2000,
    "stamp_s": 10,
}
FLAGS = ("feed_hold", "inhibit", "tripped", "rearm", "is_after_outage")
STEPS_S = (0.01, 0.01, 0.01, 0.02, 0.02, 0.0, 1e-9, 0.1, 100.0, -0.5)
TABLES = (
    {},
    {"teach": {}, "chip_limit": {"max_thickness_mm": 0.3}},
    {"override": {"air_pct": 130, "earn_ms": 100}, "adaptive": {"signal_lag_ms": 0}},
    {"adaptive": {"feed_exponent": 2, "dead_time_ms": 0}, "guards": {"breakage_pct": 300}},
)


def spoilt_fields(draw):
    share = draw.choice((0.0, 0.1, 0.2, 0.8))
    fields = {
        name: draw.choice(WILD) if draw.random() < 0.5 else draw.uniform(0, usual)
        for name, usual in USUAL.items()
        if draw.random() < share
    }
    if fields.get("operator_override_pct") is None:
        fields["operator_override_pct"] = 100.0
    fields |= {name: draw.random() < share / 4 for name in FLAGS}
    return fields | {"running": draw.random() > share / 4, "tool_id": 1 + (draw.random() < 0.1)}


def cycles(draw, controller, stretches):
    """Gives the time step, and the commands before and after it."""
    now_s, feed_pct, rpm = 0.0, 100.0, 1000.0
    last = controller.step(Reading(0.0), now_s)
    for _ in range(stretches):
        fields, dt_s = spoilt_fields(draw), draw.choice(STEPS_S)
        load, noise = draw.choice((0, 40, 300, 500, 1500)), draw.choice((0, 0.02, 0.9))
        run_up = draw.choice((1, 1, 1, 1.02, 0.98))
        for _ in range(draw.choice((1, 5, 20, 60))):
            now_s, rpm = now_s + dt_s, rpm * run_up
            feed_pct += (last.override_pct - feed_pct) / 4
            signal = load * (feed_pct / 100) ** 0.8 * (1 + noise * draw.uniform(-1, 1))
            reading = Reading(signal, 2 * feed_pct, 200.0, spindle_rpm=rpm, stamp_s=now_s)
            command = controller.step(reading._replace(**fields), now_s)
            yield dt_s, last, command
            last = command


def check(law, signal, shadow, seed):
    draw = random.Random(f"{law} {signal} {shadow} {seed}")
    its_job = job(control={"law": law, "signal": signal}, **TABLES[seed % len(TABLES)])
    controller = Controller(its_job, resumes_itself=True, shadow=shadow)
    for dt_s, last, command in cycles(draw, controller, stretches=25):
        assert 10 <= command.override_pct <= 150
        if command.enable:
            assert command.override_pct <= last.override_pct + 400 * min(max(0, dt_s), 0.02) + 1e-6
        if command.state in ("degraded", "tripped"):
            assert command.override_pct <= last.override_pct
        if command.state == "waiting":
            assert command.override_pct <= max(last.override_pct, 100)


@pytest.mark.parametrize("shadow", [False, True])
@pytest.mark.parametrize("signal", ["force", "spindle_load"])
@pytest.mark.parametrize("law", ["fixed", "step", "division", "adaptive"])
@pytest.mark.parametrize(
    "seeds", [range(4), pytest.param(range(4, 100), marks=pytest.mark.long)], ids=["few", "many"]
)
def test_any_readings_give_a_finite_command_inside_its_limits(seeds, law, signal, shadow):
    for seed in seeds:
        check(law, signal, shadow, seed)


def cut_a_healthy_part(controller, draw, load):
    """With no rapid to help. Gives the last command, and the load that it makes."""
    now_s, feed_pct, signal, pct = 1e6, 0.0, 0.0, 100.0
    for for_s, cut, is_moving in ((1.0, 0.0, False), (1.0, 0.0, True), (6.0, load, True)):
        for count in range(round(100 * for_s)):
            now_s += 0.01
            feed_pct += (pct * is_moving - feed_pct) / 10
            signal += (20 + cut * (feed_pct / 100) ** 0.8 - signal) / 5
            noisy = signal + draw.uniform(-5, 5)
            rearm = not is_moving and count == 10
            reading = Reading(
                noisy, 2 * feed_pct, 200.0, spindle_rpm=1e3, stamp_s=now_s, rearm=rearm
            )
            command = controller.step(reading, now_s)
            pct = command.override_pct
    return command, signal


def check_recovery(signal, seed):
    draw = random.Random(f"{signal} {seed}")
    controller = Controller(job(control={"signal": signal}))
    for _ in cycles(draw, controller, stretches=25):
        pass
    command, load = cut_a_healthy_part(controller, draw, draw.choice((400.0, 900.0)))
    assert (command.state, command.notice) == ("cutting", None), seed
    assert load == pytest.approx(500, rel=0.07), seed


@pytest.mark.parametrize("signal", ["force", "spindle_load"])
@pytest.mark.parametrize(
    "seeds", [range(4), pytest.param(range(4, 100), marks=pytest.mark.long)], ids=["few", "many"]
)
def test_after_any_readings_a_healthy_part_is_cut_at_the_reference(seeds, signal):
    for seed in seeds:
        check_recovery(signal, seed)
