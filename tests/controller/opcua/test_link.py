"""Connecting and subscribing, against a server in this process that can be made to misbehave."""

import asyncio
import time
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest
import pytest_asyncio
from asyncua import Server, ua
from asyncua.common.callback import CallbackType
from asyncua.server.internal_subscription import InternalSubscription
from asyncua.ua.ua_binary import struct_to_binary
from structlog.testing import capture_logs

from controller.core.exchange.command import Command
from controller.core.guards.trust import Trust
from controller.core.job import load_job
from controller.machine_profile.profile import MachineProfile, load_profile
from controller.machine_profile.wiring import WiringError
from controller.opcua.link import connect
from controller.opcua.nodes import FoundNode
from controller.runtime.real_time import RealTimeLoop
from feedcore.errors import LinkError
from feedcore.recording.messages import discard
from tests.controller.core.jobs import sensed
from tests.support import TURNING_JOB, wait_until

pytestmark = [pytest.mark.realtime, pytest.mark.asyncio(loop_scope="module")]

JOB = load_job(TURNING_JOB)
PREFIXES = {
    "twincat": ("urn:BeckhoffAutomation:Ua:PLC1", "MAIN.Feedbench."),
    "codesys": ("CODESYSSPV3/3S/IecVarAccess", "|var|DEVICE.Application.GVL.Feedbench."),
}
COMMANDS = {
    "CmdOverride": "Float",
    "Enable": "Boolean",
    "Heartbeat": "UInt32",
    "HoldRequest": "Boolean",
}
SHOWN = {"Tripped": "Boolean"} | dict.fromkeys(
    ("ActOverride", "Force", "ActFeedrate", "CmdFeedrate"), "Float"
)
MAIN = f"nsu={PREFIXES['twincat'][0]};s=MAIN.Feedbench."


class Plc:
    async def start(self):
        self.server, self.nodes, self.reads = Server(), {}, 0
        await self.server.init()
        self.server.set_endpoint("opc.tcp://127.0.0.1:0")
        self.server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
        for kind, (uri, prefix) in PREFIXES.items():
            index = await self.server.register_namespace(uri)
            for name, type_name in (COMMANDS | SHOWN | {"Table": "Float"}).items():
                value = (
                    [1.0, 2.0, 3.0] if name == "Table" else False if type_name == "Boolean" else 100
                )
                node = self.nodes[kind, name] = await self.server.nodes.objects.add_variable(
                    ua.NodeId(prefix + name, index),
                    ua.QualifiedName(name, index),
                    value,
                    ua.VariantType[type_name],
                )
                await node.set_writable(name not in SHOWN)
        self.server.subscribe_server_callback(CallbackType.PostRead, self.count_read)
        await self.server.start()

    async def count_read(self, event, _):
        self.reads += event.is_external

    async def set_force(self, force_n, clock_off_s=0):
        stamp = datetime.now(UTC) + timedelta(seconds=clock_off_s)
        value = ua.DataValue(ua.Variant(force_n, ua.VariantType.Float), SourceTimestamp=stamp)
        await self.nodes["twincat", "Force"].write_value(value)

    def connect(self, *arguments, **keys):
        return connect(JOB, self.profile(*arguments, **keys))

    def profile(self, name="twincat", subscription=None, **signals):
        data = load_profile(name, JOB).model_dump(exclude_none=True)
        data["connection"]["url"] = f"opc.tcp://127.0.0.1:{self.server.bserver.port}"
        data["signals"] |= signals
        return MachineProfile.model_validate(data | {"subscription": subscription})


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def plc():
    plc = Plc()
    await plc.start()
    yield plc
    await plc.server.stop()


@pytest.mark.parametrize("name", PREFIXES)
async def test_a_shipped_plc_profile_reads_and_writes(plc, name):
    await plc.nodes[name, "Force"].write_value(321.0, ua.VariantType.Float)
    async with plc.connect(name) as link:
        reading = await link.read()
        assert await link.write(Command(42.0, 7, hold_request=False, enable=True)) == []
    assert (reading.signal, reading.feed_pct, reading.unusable) == (321, 100, ())
    assert [await plc.nodes[name, each].read_value() for each in COMMANDS] == [42, True, 7, False]


async def test_all_wrong_signals_are_reported_at_once(plc):
    wrong = {
        "force": ({"node": f"{MAIN}Table"}, "add index"),
        "actual_feed": ({"node": f"{MAIN}Gone"}, "BadNodeIdUnknown"),
        "programmed_feed": ({"path": "Force"}, "one of: nsu=urn:BeckhoffAutomation:Ua:PLC1;Force"),
        "tool_id": ({"node": "nsu=urn:gone;i=1"}, "no namespace urn:gone"),
        # This server ignores IndexRange, and would replace the array by the one element.
        "override": ({"node": f"{MAIN}Table", "index": 1}, "could replace the whole array"),
        "hold_request": ({"node": f"{MAIN}Heartbeat"}, "got that of heartbeat"),
        "enable": ({"node": f"{MAIN}Tripped"}, "grant that right"),
    }
    with pytest.raises(WiringError) as caught:
        async with plc.connect(**{name: signal for name, (signal, _) in wrong.items()}):
            pass
    assert caught.value.problems.keys() == wrong.keys()
    assert all(fix in caught.value.problems[name] for name, (_, fix) in wrong.items())


async def test_an_optional_signal_may_be_absent_but_not_wrong(plc):
    optional = {
        "operator_override": {"node": f"{MAIN}Gone", "optional": True},
        "feed_hold": {"path": "Gone/Hold", "optional": True},
        "inhibit": {"node": "nsu=urn:gone;i=1", "optional": True},
        "tool_id": {"node": f"{MAIN}CmdFeedrate", "optional": True},
    }
    with capture_logs() as logged:
        async with plc.connect(**optional) as link:
            reading = await link.read()
    assert (reading.knob, reading.tool_id, reading.unusable) == (1, 100, ())
    assert {entry["signal"] for entry in logged} >= optional.keys() - {"tool_id"}
    # What was there at the start must be there after an outage.
    assert not link.profile.signals.tool_id.optional
    for wrong in ({"node": f"{MAIN}Table"}, {"path": "Force"}):
        with pytest.raises(WiringError, match="tool_id"):
            async with plc.connect(tool_id=wrong | {"optional": True}):
                pass
    with pytest.raises(ValueError, match="optional only on"):
        plc.profile(heartbeat={"node": f"{MAIN}Gone", "optional": True})


async def test_an_element_is_read_from_a_server_that_sends_the_whole_array(plc):
    async with plc.connect(force={"node": f"{MAIN}Table", "index": 2}) as link:
        assert (await link.read()).signal == 3


async def test_a_steady_value_is_not_stale_and_a_change_needs_no_read(plc):
    await plc.set_force(500.0)
    trust, cycles, doubts = Trust(JOB, is_obeyed=True), 0, set()
    async with plc.connect(subscription={}) as link:
        reads_before, start_s = plc.reads, time.monotonic()
        while (now_s := time.monotonic()) < start_s + 1.5:
            reading = (await link.read())._replace(round_trip_s=0)
            doubts.add(trust.find_doubt(reading, sensed(), 100, now_s))
            cycles += 1
            await asyncio.sleep(0.01)
        assert doubts == {None} and plc.reads - reads_before <= 16 < cycles
        await plc.set_force(501.0)
        await asyncio.to_thread(wait_until, lambda: link.subscribed.values[0].Value.Value == 501)


async def follow_a_rising_force(plc, link, clock_off_s):
    """For 5 s at most. No reading may be older than the job allows."""
    start_s = time.monotonic()
    while (asked_s := time.monotonic() - start_s) < 5:
        await plc.set_force(1000 + asked_s, clock_off_s)
        signal = (await link.read()).signal
        assert asked_s - (signal - 1000) < JOB.guards.stale_ms / 1000
        await asyncio.sleep(0.01)


@pytest.mark.parametrize(
    ("delay_s", "clock_off_s"), [(3600, -3600), (1.5, 0)], ids=["dead, clock set back", "slow"]
)
async def test_a_subscription_that_falls_behind_is_a_lost_link(
    plc, monkeypatch, delay_s, clock_off_s
):
    enqueue, waiting = InternalSubscription.enqueue_datachange_event, []

    async def enqueue_late(*arguments):
        waiting.append(asyncio.create_task(after_the_delay(*arguments)))

    async def after_the_delay(*arguments):
        await asyncio.sleep(delay_s)
        await enqueue(*arguments)

    with pytest.raises(LinkError, match=r"dead or slow.*force"):
        async with plc.connect(subscription={}) as link:
            await asyncio.sleep(0.2)
            # Keep-alives go on: only the changes are held up.
            monkeypatch.setattr(InternalSubscription, "enqueue_datachange_event", enqueue_late)
            await follow_a_rising_force(plc, link, clock_off_s)
    for task in waiting:
        task.cancel()
    assert not [task for task in asyncio.all_tasks() if "_publish_loop" in repr(task)]


async def test_a_run_goes_on_by_polling_when_its_subscription_dies(plc, monkeypatch):
    async def lose(*_):
        pass

    stop, signals = asyncio.Event(), []

    def step(reading, now_s):
        signals.append(reading.signal)
        return Command(100.0, 0, hold_request=False, enable=False)

    await plc.set_force(0.0)
    profile = plc.profile(subscription={})
    loop = RealTimeLoop(SimpleNamespace(step=step), JOB, profile, discard, shadow=True)
    with capture_logs() as logged:
        running = asyncio.create_task(loop.run(stop))
        await asyncio.to_thread(wait_until, lambda: len(signals) > 5)
        monkeypatch.setattr(InternalSubscription, "enqueue_datachange_event", lose)
        await plc.set_force(1800.0, clock_off_s=-3600)
        await asyncio.to_thread(wait_until, lambda: logged[-1]["event"] == "polling")
        stop.set()
        await running
    assert "dead or slow" in logged[-1]["cause"] and loop.summary.outages == 0
    assert signals == sorted(signals) and signals.count(1800) > 10


async def test_too_slow_an_interval_is_refused_at_the_start(plc):
    with pytest.raises(LinkError, match=r"every 400 ms.*stale_ms"):
        async with plc.connect(subscription={"interval_ms": 400}):
            pass


async def test_a_write_carries_the_value_alone():
    item = FoundNode(ua.NodeId(1), "Float").write_item(1.0)
    # The first byte says which of value, status and timestamps follow.
    assert struct_to_binary(item.Value)[0] == 1
