"""The handshake in feedbench.hal, during one endless cut."""

import asyncio
import math
import os
import signal

import numpy as np
import pytest
from asyncua import ua

from feedcore.errors import NoResultError
from plant_server.linuxcnc.gateway import Gateway
from plant_server.linuxcnc.link import connect
from tests.plant_server.linuxcnc.lathe import controller, needs_linuxcnc, only_child, running
from tests.support import Panel, wait_until

pytestmark = [pytest.mark.realtime, pytest.mark.system, needs_linuxcnc]

PROGRAM = "G18 G21 G90 G94\nM52 P1\nM3 S610\nG0 Z0\nG1 Z-5000 F122\nM2\n"
FEED_MM_S = 122 / 60
TIMEOUT_MS, MARGIN_MS = 250, 50
LEAD_MS = 100
DEEP_CUT = '[workpiece]\nsegments = [{ kind = "constant", length_mm = 5000, depth_mm = 2.0 }]\n'


@pytest.fixture(scope="module")
def cutting():
    with running(PROGRAM) as lathe:
        wait_until(lambda: lathe.get("feed-move"))
        yield lathe


@pytest.fixture
def lathe(cutting):
    """Disarmed at 100 %, with a watchdog that waits for the test."""
    cutting.hal(
        "sets feedbench-timeout-s 60",
        "sets feedbench-fallback-pct 100",
        "sets feedbench-command-pct 100",
        "sets feedbench-hold-request 0",
        "sets feedbench-hold-on-trip 0",
        "sets feedbench-program-idle 0",
        "sets feedbench-enable 0",
    )
    cutting.wait(3)
    cutting.set(enable=1)
    cutting.set(enable=0)
    return cutting


@pytest.fixture(scope="module")
def modelled(tmp_path_factory):
    """The gateway's options for a cut in which the job settles at 40 %."""
    path = tmp_path_factory.mktemp("linuxcnc") / "deep.toml"
    path.write_text(DEEP_CUT)
    return "--scenario", path


def feed_pct(lathe):
    lathe.wait(10)
    return pytest.approx(lathe.get("velocity") / FEED_MM_S * 100, abs=0.01)


def kill_during_the_cut(lathe, modelled, victim, fallback_pct):
    """The periods from LEAD_MS before the kill and that of the kill; None if too busy to tell."""
    lathe.set(timeout_s=TIMEOUT_MS / 1000, fallback_pct=fallback_pct)
    with lathe.gateway(*modelled) as gateway, controller(gateway.url) as control:
        wait_until(lambda: lathe.get("armed") and 38 < lathe.get("kept-pct") < 42, 30)
        lathe.wait(LEAD_MS + 50)
        before = lathe.now()
        {"controller": control, "gateway": gateway}[victim].kill()
        after = lathe.now()
        trace = lathe.trace(before - LEAD_MS, after + 400)
    lead, silent = trace[:LEAD_MS], trace[trace.heartbeat == trace.heartbeat[-1]]
    was_settled = lead.armed.all() and lead.adaptive_feed.max() < 0.45
    was_prompt = before - LEAD_MS < silent.period[0] < after + MARGIN_MS and silent.armed[0]
    # The override is written before its heartbeat, and a kill can fall between the two.
    was_whole = len(set(silent.adaptive_feed[:MARGIN_MS])) == 1
    return (trace, after) if was_settled and was_prompt and was_whole else None


@pytest.mark.parametrize(
    ("victim", "fallback_pct"),
    [
        ("controller", 100),
        ("gateway", 20),
        pytest.param("controller", 20, marks=pytest.mark.long),
        pytest.param("gateway", 100, marks=pytest.mark.long),
    ],
)
def test_a_kill_leads_to_the_fallback_and_the_feed_does_not_rise(
    lathe, modelled, victim, fallback_pct, record_property
):
    runs = (kill_during_the_cut(lathe, modelled, victim, fallback_pct) for _ in range(6))
    trace, killed_by = next(filter(None, runs), (None, None))
    assert trace is not None, "the computer was too busy six times"
    record_property("trip_ms", int(trace.tripped.argmax()) - LEAD_MS)
    late = trace[trace.period >= killed_by + TIMEOUT_MS + MARGIN_MS]
    assert late.tripped.all()
    assert not late.armed.any()
    # The last command may still be on its way at the kill; from then on nothing rises.
    silent = trace[trace.heartbeat == trace.heartbeat[-1]]
    assert trace.adaptive_feed.max() < 0.45
    assert np.diff(silent.adaptive_feed).max() <= 0
    assert silent.tripped.argmax() == pytest.approx(TIMEOUT_MS, abs=2)
    expected = min(silent.adaptive_feed[0], fallback_pct / 100)
    assert late.adaptive_feed == pytest.approx(expected)
    assert late.velocity_mm_s == pytest.approx(expected * FEED_MM_S, rel=1e-3)


async def test_a_restarted_gateway_neither_arms_nor_raises_the_feed(lathe, modelled):
    # The hardest death: the process that holds the pins goes without a word.
    with lathe.gateway(*modelled) as gateway:
        lathe.set(command_pct=35, enable=1, hold_request=1)
        os.kill(only_child(gateway.pid), signal.SIGKILL)
        assert gateway.wait(10) == 3
        assert "no link to LinuxCNC" in gateway.stderr.read()
    lathe.set(timeout_s=0.01)
    wait_until(lambda: lathe.get("tripped"))
    lathe.set(timeout_s=60)
    start = lathe.now()
    with lathe.gateway(*modelled) as gateway:
        async with Panel(gateway.url) as panel:
            assert await panel.read("Adaptive.Tripped")
            assert await panel.read("Channel.ActOverride") == 35
            assert not lathe.trace(start).adaptive_feed.any()
            await panel.write("Adaptive.HoldRequest", False)
            # A controller that carries on as if nothing had happened makes no edge.
            await panel.write("Channel.CmdOverride", 90.0)
            await panel.write("Adaptive.Heartbeat", 7, ua.VariantType.UInt32)
            await panel.write("Adaptive.Enable", True)
            wait_until(lambda: lathe.get("heartbeat") == 7)
            lathe.wait(50)
            trace = lathe.trace(start)
            assert trace.tripped.all()
            assert trace.adaptive_feed.max() == 0.35
            # An edge does, however short.
            enable = panel.node("Adaptive.Enable")
            await panel.client.write_values([enable, enable], [False, True])
            await panel.wait_for("Channel.ActOverride", lambda pct: pct == 90)
            assert not await panel.read("Adaptive.Tripped")


@pytest.mark.parametrize("bad", ["-50", "-1e-9", "nan", "-nan", "inf", "-inf"])
def test_a_bad_command_in_hal_changes_nothing(lathe, bad):
    lathe.set(command_pct=50, enable=1)
    start = lathe.now()
    lathe.set(command_pct=bad)
    lathe.wait(50)
    trace = lathe.trace(start)
    assert (trace.adaptive_feed == 0.5).all()
    assert np.diff(trace.z_mm).max() < 0


def test_a_negative_fallback_stops_the_feed_but_never_reverses(lathe):
    start = lathe.now()
    lathe.set(fallback_pct=-50)
    assert feed_pct(lathe) == 0
    assert np.diff(lathe.trace(start).z_mm).max() <= 0


def test_a_hold_stops_the_feed_armed_or_not(lathe):
    lathe.set(hold_request=1)
    assert feed_pct(lathe) == 0
    lathe.set(command_pct=70, enable=1)
    assert feed_pct(lathe) == 0
    lathe.set(hold_request=0)
    assert feed_pct(lathe) == 70
    lathe.set(hold_on_trip=1, timeout_s=0.01)
    wait_until(lambda: lathe.get("tripped"))
    lathe.set(enable=0)
    assert feed_pct(lathe) == 0


@pytest.mark.parametrize("trips", [False, True])
def test_a_program_s_end_restores_the_feed_unless_the_machine_has_tripped(lathe, trips):
    lathe.set(program_idle=0, command_pct=50, enable=1, timeout_s=0.001 if trips else 60)
    lathe.set(enable=0)
    assert feed_pct(lathe) == 50
    lathe.set(program_idle=1)
    assert feed_pct(lathe) == (50 if trips else 100)


async def test_the_nodes_tell_the_truth_about_a_machine_with_a_load_pin(lathe, tmp_path):
    def refusal(home=lathe.simulation.folder):
        with pytest.raises(NoResultError) as caught, connect(home) as link:
            Gateway(link, None)
        return str(caught.value)

    assert "run as the user who runs LinuxCNC" in refusal(tmp_path)
    assert "no sensor is connected" in refusal()
    lathe.hal(
        "net spindle-rps => feedbench.spindle-load-pct.in0",
        "setp feedbench.spindle-load-pct.gain0 6",
    )
    with lathe.gateway() as gateway:
        assert "another gateway" in refusal()
        async with Panel(gateway.url) as panel:

            async def shows(id_, value):
                await panel.wait_for(id_, lambda shown: shown == pytest.approx(value), 5)

            await shows("Spindle.ActLoad", 61)
            await shows("Spindle.ActSpeed", 610)
            await shows("Channel.CmdFeedrate", 122)
            with pytest.raises(ua.uaerrors.BadNodeIdUnknown):
                await panel.read("Process.Force")
            for bad in (-50.0, math.nan):
                with pytest.raises(ua.uaerrors.BadOutOfRange):
                    await panel.write("Channel.CmdOverride", bad)

            await panel.write("Channel.CmdOverride", 150.0)
            await panel.write("Adaptive.Enable", True)
            await shows("Adaptive.Armed", True)
            assert await panel.read("Channel.CmdOverride") == 150
            assert await panel.read("Channel.ActOverride") == 100
            assert feed_pct(lathe) == 100

            await panel.write("Channel.CmdOverride", 50.0)
            lathe.operate("feedrate(1.2)")
            await shows("Channel.OperatorOverride", 120)
            await shows("Channel.ActOverride", 60)
            await shows("Channel.ActFeedrate", 122 * 0.6)
            lathe.operate("feedrate(1.0)")

            lathe.operate("auto(linuxcnc.AUTO_PAUSE)")
            await shows("Channel.ActProgramStatus", 3)
            lathe.operate("auto(linuxcnc.AUTO_RESUME)")
            await shows("Channel.ActProgramStatus", 1)

            await panel.write("Adaptive.HoldRequest", True)
            await shows("Channel.FeedHold", True)
            await shows("Channel.ActFeedrate", 0)

            # A servo thread that stands still must not look like a steady machine.
            async def stamp():
                return (await panel.node("Spindle.ActLoad").read_data_value()).SourceTimestamp

            lathe.hal("stop")
            try:
                await asyncio.sleep(0.3)
                first = await stamp()
                await asyncio.sleep(0.1)
                assert await stamp() == first
            finally:
                lathe.hal("start")
            await panel.write("Adaptive.HoldRequest", False)
            await shows("Channel.FeedHold", False)
            assert await stamp() > first
