"""The step test and its fit against the emulated machine, on a simulated clock."""

import json
import random

import pytest

from controller.commissioning.response import FeedResponse
from controller.commissioning.servo_fit import CannotTellError, fit_servo
from controller.commissioning.steps import NotReadyError, StepPlan, StepTest
from feedcore.recording.messages import discard
from hil.stand.direct_link import DirectLink
from hil.stand.setup import load_setup
from plant_server.rig.rig import Rig
from tests.support import changed

PLAN = StepPlan(step_pct=10, steps=3, hold_s=1.5)
PERIOD_MS = 17.4


class Bench:
    def __init__(self, changes=None, spoil=lambda reading: reading, plan=PLAN):
        self.setup = changed(load_setup("turning-constant"), changes or {})
        self.rig = Rig(self.setup.scenario.build_machine(repeat=True), discard, "now")
        self.link = DirectLink(self.rig.tags, self.setup.job, self.setup.profile)
        self.plc, self.spoil = self.rig.machine.plc, spoil
        self.now_ms, self.commands, self.plan = 4000.0, [], plan

    def read(self):
        self.now_ms += PERIOD_MS
        self.rig.advance_to(self.now_ms)
        return self.spoil(self.link.read(self.rig))

    def run(self, during_first_step=None, held_up_ms=()):
        """The first writes that move the override reach the machine `held_up_ms` late."""
        self.test = test = StepTest(self.setup.job, self.plan, [self.read() for _ in range(20)])
        response, held_up_ms = FeedResponse(), list(held_up_ms)
        while not test.is_over:
            if during_first_step and test.override_pct == test.low_pct:
                during_first_step(self)
                during_first_step = None
            reading, now_s = self.read(), self.now_ms / 1000
            before_pct, late_ms = test.override_pct, 0
            self.commands.append(command := test.step(reading, now_s))
            if held_up_ms and command.override_pct != before_pct:
                self.now_ms += (late_ms := held_up_ms.pop(0))
                self.rig.advance_to(self.now_ms)
            self.link.write(self.rig, command, self.now_ms)
            response.add(now_s, reading, command, now_s + late_ms / 2000, late_ms / 2000)
        return response.stretches()


def servo(dead_time_ms, lag_ms):
    key = "scenario.machine.servo"
    return {f"{key}.dead_time_ms": dead_time_ms, f"{key}.lag_ms": lag_ms}


def noisy(share):
    noise = random.Random(1)
    return lambda reading: reading._replace(
        actual_feed_mm_min=reading.actual_feed_mm_min * noise.gauss(1, share)
    )


def sampled_every_100_ms(*, stamps):
    held = {}

    def spoil(reading):
        old = held.setdefault(round(reading.stamp_s * 1000) // 100, reading)
        return old._replace(stamp_s=old.stamp_s if stamps else None)

    return spoil


@pytest.mark.parametrize(
    ("dead_time_ms", "lag_ms"), [(0, 30), (20, 130), (150, 30), (150, 300), (400, 600)]
)
def test_finds_dead_time_and_lag(dead_time_ms, lag_ms):
    bench = Bench(servo(dead_time_ms, lag_ms))
    fit = fit_servo(bench.run())
    assert fit.dead_time_ms == pytest.approx(dead_time_ms, abs=2)
    assert fit.lag_ms == pytest.approx(lag_ms, rel=0.01)
    assert (bench.plc.armed, bench.plc.tripped, bench.plc.override_pct) == (False, False, 100)


def test_writes_that_a_busy_computer_held_up_do_not_count_as_dead_time():
    fit = fit_servo(Bench(servo(20, 130)).run(held_up_ms=[150, 0, 0, 80]))
    assert fit.dead_time_ms == pytest.approx(20, abs=2)


def clock_set_by(step_s):
    return lambda reading: reading._replace(
        stamp_s=reading.stamp_s + step_s * (reading.stamp_s > 8)
    )


@pytest.mark.parametrize(
    "spoil",
    [
        noisy(0.003),
        sampled_every_100_ms(stamps=True),
        sampled_every_100_ms(stamps=False),
        lambda reading: reading._replace(stamp_s=None),
        lambda reading: reading._replace(stamp_s=1e9),
        *map(clock_set_by, (-3600, -0.1, 0.1, 2)),
    ],
    ids=["noise", "slow", "slow without stamps", "no stamps", "frozen stamps", *["clock set"] * 4],
)
def test_finds_them_on_an_awkward_link(spoil):
    fit = fit_servo(Bench(servo(60, 200), spoil).run())
    assert fit.dead_time_ms == pytest.approx(60, abs=10)
    assert fit.lag_ms == pytest.approx(200, rel=0.05)
    assert fit.timing_doubt_ms < PERIOD_MS


def scaled(reading):
    return reading._replace(programmed_feed_mm_min=reading.programmed_feed_mm_min / 2)


@pytest.mark.parametrize(
    ("changes", "spoil", "cause"),
    [
        ({}, noisy(0.03), "explain only"),
        ({}, lambda reading: reading._replace(actual_feed_mm_min=122.0), "did not move"),
        ({}, scaled, "2 times what the override asks"),
        (servo(20, 1), sampled_every_100_ms(stamps=True), "within one update"),
        (servo(0, 1), lambda reading: reading, "within one update"),
    ],
)
def test_says_when_the_data_cannot_tell(changes, spoil, cause):
    with pytest.raises(CannotTellError, match=cause):
        fit_servo(Bench(changes, spoil).run())


@pytest.mark.parametrize(
    ("left_at_pct", "knob_pct", "limits", "expected"),
    [
        (100, 100, (10, 150), (90, 100)),
        (40.6, 100, (10, 150), (30, 40)),
        (60, 150, (10, 150), (50, 60)),
        (100, 50, (94.5, 150), (95, 100)),
        (100, 100, (10, 80), (70, 80)),
    ],
)
def test_stays_under_the_override_in_effect_and_inside_the_limits(
    left_at_pct, knob_pct, limits, expected
):
    bench = Bench(dict(zip(("job.override.min_pct", "job.override.max_pct"), limits, strict=True)))
    bench.plc.override_pct = left_at_pct
    bench.rig.inject(json.dumps({"kind": "operator_override", "override_pct": knob_pct}))
    bench.now_ms = 2500.0
    bench.run()
    asked_pct = [command.override_pct for command in bench.commands]
    assert (min(asked_pct), max(asked_pct)) == expected


def inject(**event):
    return lambda bench: bench.rig.inject(json.dumps(event))


def stall(bench):
    bench.now_ms += 400


@pytest.mark.parametrize(
    ("event", "cause"),
    [
        (stall, "watchdog"),
        (inject(kind="feed_hold"), "held"),
        (inject(kind="operator_override", override_pct=110), "knob"),
        (inject(kind="program_stop"), "not running"),
        (inject(kind="inhibit"), "inhibited"),
        (inject(kind="tool_change", tool_id=7), "tool"),
    ],
)
def test_aborts_disarmed_and_without_a_rise(event, cause):
    bench = Bench()
    bench.run(event)
    assert cause in bench.test.abort
    asked_pct = [command.override_pct for command in bench.commands]
    assert asked_pct == sorted(asked_pct, reverse=True)
    assert (bench.plc.enable, bench.plc.armed, bench.plc.override_pct) == (False, False, 90)


@pytest.mark.parametrize(
    "event", [inject(kind="feed_hold"), inject(kind="operator_override", override_pct=120)]
)
def test_aborts_where_the_profile_shows_neither_hold_nor_knob(event):
    bench = Bench(spoil=lambda r: r._replace(feed_hold=False, operator_override_pct=100))
    bench.run(event)
    assert bench.test.abort and (bench.plc.armed, bench.plc.override_pct) == (False, 90)


def test_does_not_start_on_a_held_machine_or_without_room():
    bench = Bench()
    bench.plc.write("hold_request", True)
    with pytest.raises(NotReadyError, match="held"):
        bench.run()
    with pytest.raises(NotReadyError, match="min_pct"):
        Bench({"job.override.min_pct": 99}).run()
