"""The plant process, as an outside OPC UA client sees it."""

import asyncio
import math
import socket
from urllib.parse import urlsplit

import numpy as np
import pytest
from asyncua import Client, ua

from tests.support import Panel, command, serving, write_scenario

pytestmark = pytest.mark.realtime

PUBLIC_NODES = """
    Channel.CmdOverride Channel.ActOverride Channel.CmdFeedrate Channel.ActFeedrate
    Channel.OperatorOverride Channel.ActProgramStatus Channel.FeedHold Channel.OverrideInhibit
    Channel.ToolId Axis.ActPos Spindle.ActSpeed Spindle.ActLoad Spindle.CmdOverride Process.Force
    Process.ChipSize Adaptive.Enable Adaptive.Heartbeat Adaptive.HoldRequest Adaptive.Tripped
"""
Type = ua.VariantType


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    with serving(write_scenario(tmp_path_factory.mktemp("plant"), length_mm=1000)) as url:
        yield url


@pytest.fixture
async def panel(url):
    async with Panel(url) as panel:
        await panel.call("Reset")
        await panel.wait_for("Channel.ActProgramStatus", lambda status: status == 0)
        await panel.call("Start")
        await panel.wait_for("Channel.ActProgramStatus", lambda status: status == 1)
        yield panel


async def beat(panel):
    for count in range(1, 2**32):
        await panel.write("Adaptive.Heartbeat", count, Type.UInt32)
        await asyncio.sleep(0.02)


async def test_public_nodes_have_units_ranges_and_one_timestamp(panel):
    nodes = [panel.node(id_) for id_ in PUBLIC_NODES.split()]
    values = await panel.client.read_attributes(nodes)
    assert all(value.StatusCode.is_good() for value in values)
    assert len({value.SourceTimestamp for value in values}) == 1
    units = {}
    for node, value in zip(nodes, values, strict=True):
        if value.Value.VariantType == Type.Double:
            span = await (await node.get_child("0:EURange")).read_value()
            unit = await (await node.get_child("0:EngineeringUnits")).read_value()
            assert span.Low < span.High
            units[node.nodeid.Identifier] = unit.DisplayName.Text
    assert (units["Process.Force"], units["Channel.ActFeedrate"]) == ("N", "mm/min")


@pytest.mark.parametrize(
    ("id_", "value", "variant_type", "status"),
    [
        ("Channel.CmdOverride", math.nan, Type.Double, "BadOutOfRange"),
        ("Channel.CmdOverride", math.inf, Type.Double, "BadOutOfRange"),
        ("Channel.CmdOverride", -0.001, Type.Double, "BadOutOfRange"),
        ("Channel.CmdOverride", 150.001, Type.Double, "BadOutOfRange"),
        ("Spindle.CmdOverride", 10.0, Type.Double, "BadOutOfRange"),
        ("Channel.CmdOverride", 50.0, Type.Float, "BadTypeMismatch"),
        ("Channel.CmdOverride", "50", Type.String, "BadTypeMismatch"),
        ("Channel.CmdOverride", [50.0], Type.Double, "BadTypeMismatch"),
        ("Channel.CmdOverride", None, Type.Null, "BadTypeMismatch"),
        ("Adaptive.Enable", 1, Type.Int32, "BadTypeMismatch"),
        ("Adaptive.Tripped", True, Type.Boolean, "BadNotWritable"),
        ("Channel.OperatorOverride", 50.0, Type.Double, "BadNotWritable"),
    ],
)
async def test_bad_writes_are_refused_and_change_nothing(panel, id_, value, variant_type, status):
    before = await panel.read(id_)
    with pytest.raises(getattr(ua.uaerrors, status)):
        await panel.write(id_, value, variant_type)
    await asyncio.sleep(0.03)
    assert await panel.read(id_) == before


@pytest.mark.parametrize("value", [0.0, 150.0])
async def test_the_ends_of_the_range_are_accepted(panel, value):
    await panel.write("Channel.CmdOverride", value)
    assert await panel.read("Channel.CmdOverride") == value


async def test_an_outside_client_measures_the_servo_lag(panel):
    heart = asyncio.create_task(beat(panel))
    await panel.write("Adaptive.Enable", True)
    await panel.wait_for("Channel.ActFeedrate", lambda feed: feed > 121.9)
    await panel.write("Channel.CmdOverride", 50.0)
    gaps = {}
    while not gaps or min(gaps.values()) > 0.05:
        value = await panel.node("Channel.ActFeedrate").read_data_value()
        gaps[value.SourceTimestamp.timestamp()] = value.Value.Value / 61 - 1
    heart.cancel()
    times_s, gap = np.array([each for each in gaps.items() if each[1] < 0.9]).T
    assert -1 / np.polyfit(times_s - times_s[0], np.log(gap), 1)[0] == pytest.approx(0.13, rel=0.05)
    assert np.median(np.diff(times_s)) == pytest.approx(0.01, abs=1e-4)


async def test_a_silent_controller_trips_the_machine(panel):
    await panel.write("Channel.CmdOverride", 60.0)
    await panel.write("Adaptive.Enable", True)
    await panel.wait_for("Adaptive.Tripped", bool)
    await panel.write("Channel.CmdOverride", 120.0)
    await asyncio.sleep(0.05)
    assert await panel.read("Channel.ActOverride") == 60


async def test_a_hold_request_stops_the_feed(panel):
    await panel.wait_for("Channel.ActFeedrate", lambda feed: feed > 60)
    await panel.write("Adaptive.HoldRequest", True)
    await panel.wait_for("Channel.ActFeedrate", lambda feed: feed < 1)
    assert await panel.read("Channel.FeedHold")


async def test_the_name_admin_gives_no_rights(url):
    client = Client(url)
    client.set_user("admin")
    with pytest.raises(ua.UaStatusCodeError):
        await client.connect()


def test_listens_on_one_loopback_address_only(url):
    assert urlsplit(url).hostname == "127.0.0.1"
    # Binding the same port on another address works only if the plant has not taken them all.
    with socket.socket() as neighbour:
        neighbour.bind(("127.0.0.2", urlsplit(url).port))


def test_a_taken_port_is_one_message(url):
    done = command("feedbench-plant", "serve", "turning-step", "--port", urlsplit(url).port)
    assert done.returncode == 3
    assert "Address already in use" in done.stderr and "Traceback" not in done.stderr


async def test_the_program_repeats(tmp_path):
    with serving(write_scenario(tmp_path, length_mm=0.2)) as url:
        async with Panel(url) as panel:
            await panel.wait_for("Axis.ActPos", lambda position_mm: position_mm > 1.0)
            await panel.wait_for("Axis.ActPos", lambda position_mm: position_mm < 0.5)
            assert await panel.read("Channel.ActProgramStatus") == 1


def test_serve_ends_after_its_duration():
    done = command("feedbench-plant", "serve", "turning-step", "--port", 0, "--duration", 0.3)
    assert done.returncode == 0
