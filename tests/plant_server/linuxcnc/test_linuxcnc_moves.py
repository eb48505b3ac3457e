"""Which moves the override reaches, with the machine armed at 50 %."""

import asyncio
import time

import numpy as np
import pytest

from tests.plant_server.linuxcnc.lathe import needs_linuxcnc, running
from tests.support import Panel, wait_until

pytestmark = [pytest.mark.realtime, pytest.mark.system, needs_linuxcnc]

START = ["G18 G21 G90 G94", "M52 P1", "M3 S600", "G0 X0 Z0", "M66 P0 L3 Q60"]
# Name: the line, its speed in mm/s, and whether the override applies.
MOVES = {
    "line": ("G1 Z-1 F600", 5, True),
    "rapid": ("G0 Z-40", 100, False),
    "arc": ("G2 X0.7 Z-40.7 R0.7 F600", 5, True),
    "line before a thread": ("G1 Z-42", 5, True),
    "thread": ("G33 Z-46 K1", 10, False),
    "line after a thread": ("G1 Z-47", 5, True),
    "threading cycle": ("G76 P1 Z-51 I-0.1 J0.2 K0.21", 10, False),
    "fast line": ("G1 Z-47 F1800", 15, True),
    "rigid tap": ("G33.1 Z-50 K1", 10, False),
    "floating tap": ("G17 G84 Z-49 R-47 F600", 10, False),
    "feed per revolution": ("G18 G95 G1 Z-48 F1", 5, True),
    # Too long to end by itself, so that a slow watcher never sees a second pass.
    "adaptive feed off": ("G94 M52 P0 G1 Z-500 F600", 10, False),
}
PROGRAM = "\n".join([*START, *(line for line, _, _ in MOVES.values()), "M2", ""])
LINE_OF = {name: len(START) + number for number, name in enumerate(MOVES, start=1)}
NODES = [
    "Channel.ActProgramLine",
    "Channel.OverrideInhibit",
    "Channel.ActOverride",
    "Channel.CmdFeedrate",
]


def cruise_mm_s(moving):
    """A mean, as a synchronised move jitters; taken early, as a tap turns round half-way."""
    return moving.velocity_mm_s[len(moving) * 2 // 10 : len(moving) * 4 // 10].mean()


async def watch(lathe, url):
    """The nodes' values on each line of the program."""
    shown = {}
    async with Panel(url) as panel:
        await panel.write("Channel.CmdOverride", 50.0)
        await panel.write("Adaptive.Enable", True)
        deadline_s = time.monotonic() + 30
        while len(shown.get(LINE_OF["adaptive feed off"], ())) < 20:
            assert time.monotonic() < deadline_s, lathe.simulation.complaint()
            line, *values = await panel.client.read_values([panel.node(id_) for id_ in NODES])
            shown.setdefault(line, []).append(values)
            await asyncio.sleep(0.01)
    return shown


@pytest.fixture(scope="module")
def lathe():
    with running(PROGRAM) as lathe:
        lathe.set(timeout_s=600)
        yield lathe


@pytest.fixture(scope="module")
def one_pass(lathe):
    with lathe.gateway("--scenario", "turning-step") as gateway:
        start = lathe.now()
        shown = asyncio.run(watch(lathe, gateway.url))
        # The program is left held on its last line.
        lathe.set(hold_request=1)
        return lathe.trace(start), shown


@pytest.mark.parametrize("name", MOVES)
def test_only_plain_feed_moves_follow_the_override(one_pass, name):
    (trace, shown), (_, speed_mm_s, applies) = one_pass, MOVES[name]
    move = trace[trace.line == LINE_OF[name]]
    # A cycle has rapids of its own.
    moving = move[(move.velocity_mm_s > 0.1) & (move.velocity_mm_s < 3 * speed_mm_s)]
    assert cruise_mm_s(moving) == pytest.approx(speed_mm_s, rel=0.02)
    inhibit, override_pct, programmed_mm_min = np.median(shown[LINE_OF[name]], axis=0)
    assert (inhibit, override_pct) == ((False, 50) if applies else (True, 100))
    if applies:
        assert moving.adaptive_feed[2:-2] == pytest.approx(0.5)
        assert programmed_mm_min == pytest.approx(2 * speed_mm_s * 60)


def test_a_rapid_leaves_the_programmed_feed_as_it_was(one_pass):
    _, shown = one_pass
    before, during = (np.median(shown[LINE_OF["rapid"] + step], axis=0)[2] for step in (-1, 0))
    assert during == pytest.approx(before) and during > 0


def test_a_hold_stops_a_program_that_has_adaptive_feed_off(lathe, one_pass):
    lathe.wait(50)
    assert (lathe.get("line"), lathe.get("velocity")) == (LINE_OF["adaptive feed off"], 0)


def test_rapids_and_rigid_threads_keep_their_speed_after_a_trip_without_a_gateway(lathe, one_pass):
    lathe.operate("abort()")
    lathe.set(hold_request=0)
    # The trip comes at the start of a pass, once the program has found the machine armed.
    wait_until(lambda: lathe.get("line") == LINE_OF["line"], 30)
    start = lathe.now()
    lathe.hal("sets feedbench-timeout-s 0.01")
    wait_until(lambda: lathe.get("line") > LINE_OF["rigid tap"], 30)
    trace = lathe.trace(start)
    for name in ("rapid", "thread", "line after a thread", "rigid tap"):
        moving = trace[(trace.line == LINE_OF[name]) & (trace.velocity_mm_s > 0.1)]
        assert moving.tripped.all()
        assert cruise_mm_s(moving) == pytest.approx(MOVES[name][1], rel=0.02), name
