"""Faults and the right to command, as outside OPC UA clients see them."""

import asyncio
import json
import math
import time

import pytest
from asyncua import ua

from tests.support import Panel, serving, write_scenario

pytestmark = pytest.mark.realtime


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    with serving(write_scenario(tmp_path_factory.mktemp("plant"), length_mm=1000)) as url:
        yield url


@pytest.fixture
async def panel(url):
    async with Panel(url) as panel:
        await panel.call("ClearFaults")
        await panel.call("Reset")
        await panel.call("Start")
        await panel.wait_for("Adaptive.Tripped", lambda tripped: not tripped)
        yield panel


@pytest.fixture
async def other(url):
    async with Panel(url) as other:
        yield other


async def inject(panel, kind, **keys):
    name = await panel.call("Inject", json.dumps({"kind": kind, "for_s": 30.0, **keys}))
    await panel.wait_for("Bench.Faults", lambda faults: kind in faults)
    return name


async def force(panel):
    return await panel.node("Process.Force").read_data_value(raise_on_bad_status=False)


async def test_a_bad_sensor_has_a_bad_status_until_the_fault_is_cleared(panel):
    assert await inject(panel, "sensor_bad_status")
    assert (await force(panel)).StatusCode.name == "BadSensorFailure"
    assert await panel.read("Channel.CmdFeedrate") == 122
    await panel.call("ClearFaults")
    await panel.wait_for("Bench.Faults", lambda faults: not faults)
    assert await panel.read("Process.Force") >= 0


async def test_an_uncertain_sensor_keeps_its_value(panel):
    await inject(panel, "sensor_bad_status", status="uncertain")
    value = await force(panel)
    assert value.StatusCode.is_uncertain() and value.Value.Value >= 0


async def test_a_dropout_ages_the_timestamp(panel):
    await inject(panel, "sensor_dropout")
    before = await force(panel)
    await asyncio.sleep(0.05)
    assert (await force(panel)).SourceTimestamp == before.SourceTimestamp


async def test_nan_passes_as_it_is(panel):
    await inject(panel, "sensor_nan")
    assert math.isnan(await panel.read("Process.Force"))


async def test_refused_and_ignored_writes_change_nothing(panel):
    await inject(panel, "writes_refused")
    with pytest.raises(ua.uaerrors.BadDeviceFailure):
        await panel.write("Channel.CmdOverride", 40.0)
    await panel.call("ClearFaults")
    await inject(panel, "writes_ignored")
    await panel.write("Channel.CmdOverride", 40.0)
    assert await panel.read("Channel.CmdOverride") == 100


async def test_a_bad_request_comes_back_with_its_cause(panel):
    request = ua.CallMethodRequest(
        panel.node("Bench").nodeid, panel.node("Bench.Inject").nodeid, [ua.Variant("gremlins")]
    )
    (result,) = await panel.client.uaclient.call([request])
    assert result.StatusCode.name == "BadInvalidArgument"
    assert "gremlins" in result.InputArgumentDiagnosticInfos[0].AdditionalInfo
    with pytest.raises(ua.uaerrors.BadArgumentsMissing):
        await panel.call("Inject")


async def test_a_restart_drops_clients_and_moves_the_namespace(url):
    for _ in range(4):
        old = await Panel(url).__aenter__()
        before_s = await old.read("Bench.Time")
        await old.call("Inject", '{"kind": "server_restart", "for_s": 0.3}')
        with pytest.raises((ConnectionError, ua.UaError)):
            await old.wait_for("Bench.Time", lambda _: False, timeout_s=2)
        with pytest.raises(ConnectionRefusedError):
            await Panel(url).__aenter__()
        await old.client.disconnect()
        await asyncio.sleep(0.4)
        async with Panel(url) as new:
            assert new.namespace != old.namespace
            assert await new.read("Bench.Time") > before_s + 0.3
            with pytest.raises(ua.uaerrors.BadNodeIdUnknown):
                await new.client.get_node(old.node("Bench.Time").nodeid).read_value()
            groups = await new.client.nodes.objects.get_children()
            assert {group.nodeid.NamespaceIndex for group in groups} == {0, new.namespace}


async def test_a_second_client_is_refused_until_the_first_disarms(panel, other):
    await panel.write("Adaptive.Enable", True)
    with pytest.raises(ua.uaerrors.BadLocked):
        await other.write("Adaptive.Enable", False)
    assert await other.read("Adaptive.Enable")
    await panel.write("Adaptive.Enable", False)
    await other.write("Adaptive.Enable", True)
    with pytest.raises(ua.uaerrors.BadLocked):
        await panel.write("Adaptive.Enable", False)


async def test_a_dropped_connection_frees_the_right_though_it_had_subscriptions(url, panel):
    first = await Panel(url).__aenter__()
    await first.client.create_subscription(100, None)
    await first.write("Adaptive.Enable", True)
    first.client.uaclient.protocol.transport.abort()
    await asyncio.sleep(0.05)
    await panel.write("Adaptive.Enable", False)
    await first.client.disconnect()


async def test_a_silent_client_loses_the_right(panel, other):
    await panel.write("Channel.CmdOverride", 60.0)
    await asyncio.sleep(0.3)
    await other.write("Channel.CmdOverride", 70.0)
    assert await panel.read("Channel.CmdOverride") == 70


async def test_a_tripped_client_neither_locks_the_machine_nor_rearms_it(panel, other):
    deadline_s = time.monotonic() + 5
    while not await panel.read("Adaptive.Tripped"):
        assert time.monotonic() < deadline_s
        await panel.write("Adaptive.Enable", True)
    await other.write("Adaptive.Enable", False)
    with pytest.raises(ua.uaerrors.BadLocked):
        await panel.write("Adaptive.Enable", True)
    await panel.write("Adaptive.Enable", False)
    await other.write("Adaptive.Enable", True)
    with pytest.raises(ua.uaerrors.BadLocked):
        await panel.write("Adaptive.Enable", False)
