"""Naming a signal that ripples, and leaving noise and real changes of the cut alone."""

import json
import math
import random

import pytest

from controller.core.exchange.reading import Reading
from controller.core.job import Job
from tests.controller.commissioning.uniform_cuts import milling, readings, ripple_in, turning
from tests.support import command, serving

JOB = Job.model_validate({"control": {"signal": "force", "setpoint": 2e3, "engage_above": 10.0}})
CUTS = [
    (milling, 6100, 3, 5),
    (milling, 950, 4, 10),
    (milling, 2470, 2, 1),
    (turning, 90, "keyway"),
    (turning, 820, "hexagon"),
]


def sensor(over_turn, noise_pct=3):
    return f'over_turn = "{over_turn}", noise_pct = {noise_pct}'


def read(folder, cut, over_turn, for_s, jitter_ms=0.0):
    make, rpm, *rest = cut
    rows = readings(make(folder, rpm, *rest, sensor(over_turn)), 10, for_s, jitter_ms)
    return [(time_s, reading._replace(spindle_rpm=rpm)) for time_s, reading in rows]


@pytest.mark.parametrize("cut", CUTS)
def test_a_raw_force_is_named_and_a_filtered_one_is_not(tmp_path, cut):
    raw = read(tmp_path, cut, "raw", 4, jitter_ms=7)
    assert ripple_in(raw, JOB).repeats and ripple_in(raw[::2], None).tool_ids == [1]
    assert not ripple_in(read(tmp_path, cut, "mean" if cut[1] < 1000 else "peak", 4), JOB)


def made_up(signal_at, period_s=0.02, for_s=12, **fields):
    times_s = [period_s * turn for turn in range(round(for_s / period_s))]
    return [(t, Reading(signal_at(t), **{"spindle_rpm": 4130, **fields})) for t in times_s]


@pytest.mark.parametrize("period_s", [0.01, 0.02, 0.1])
def test_noise_is_not_named(period_s):
    noise = random.Random(1)
    for _ in range(20):
        assert not ripple_in(made_up(lambda _: noise.gauss(500, 50), period_s), JOB)


def test_a_ripple_that_is_sampled_unevenly_is_known_by_its_size():
    phase = random.Random(1)
    found = ripple_in(made_up(lambda _: 500 * max(0, math.sin(phase.uniform(0, 3.5)))), JOB)
    assert found and not found.repeats


def test_the_noise_of_air_is_not_named():
    noise = random.Random(1)
    air = made_up(lambda _: abs(noise.gauss(0, 3)))
    assert not ripple_in(air, JOB) and not ripple_in(air, None)


def test_steps_and_passes_are_not_named():
    assert not ripple_in(made_up(lambda t: 300 + 200 * (t // 2.3 % 3)), JOB)
    assert not ripple_in(made_up(lambda t: 500 * (t * 1.7 % 1 < 0.6)), JOB)


def test_a_slow_beat_is_the_spindles_unless_the_tool_goes_round():
    beats = made_up(lambda t: 400 + 200 * math.sin(math.tau * 2 * t), spindle_rpm=3120)
    assert ripple_in(beats, JOB).size_pct == pytest.approx(35, abs=2)
    loops = [
        (t, r._replace(position_mm=(math.cos(12.6 * t), math.sin(12.6 * t), 0))) for t, r in beats
    ]
    assert not ripple_in(loops, JOB)


def test_one_rippling_tool_among_many_is_named():
    rows = made_up(lambda t: 400 + 200 * (t * 17 % 1) * (20 < t < 30), for_s=100)
    rows = [(t, reading._replace(tool_id=int(t // 10))) for t, reading in rows]
    assert ripple_in(rows, JOB).tool_ids == [2]


@pytest.mark.realtime
def test_check_names_it(tmp_path):
    with serving(milling(tmp_path, 6370, 3, 5, sensor("raw"))) as url:
        arguments = [tmp_path / "job.toml", "--machine", "bench", "--url", url, "--json"]
        done = command("feedbench-controller", "check", *arguments)
    force = next(each for each in json.loads(done.stdout)["signals"] if each["signal"] == "force")
    assert force["ripple_pct"] > 20 and "FeedbenchTurnFilter.st" in force["warnings"][0]


@pytest.mark.long
def test_many_speeds_and_tools(tmp_path):
    """The figures in docs/evidence.md."""
    draw = random.Random(2)

    def speed(lowest, highest):
        return round(math.exp(draw.uniform(math.log(lowest), math.log(highest))), -1)

    cuts = [
        (milling, speed(300, 12_000), draw.choice([1, 2, 3, 4, 6]), draw.choice([1, 5, 10]))
        for _ in range(100)
    ]
    cuts += [(turning, speed(60, 2500), bar) for bar in ["hexagon", "keyway"] * 20]
    views = {"3 s at 10 ms": slice(300), "10 s at 20 ms": slice(0, None, 2)}
    views |= {"10 s at 100 ms": slice(0, None, 10), "3 s at 100 ms": slice(0, 300, 10)}
    named = {view: [0, 0] for view in views}
    for cut in cuts:
        for place, over_turn in enumerate(["raw", draw.choice(["mean", "peak"])]):
            rows = read(tmp_path, cut, over_turn, 10)
            for view, some in views.items():
                named[view][place] += bool(ripple_in(rows[some], JOB))
    print(named)
    assert min(named["3 s at 10 ms"][0], named["10 s at 20 ms"][0]) >= 0.9 * len(cuts)
    assert [filtered for _, filtered in named.values()] == [0] * len(views)
