"""The controller process against a server that is not ours, and against the plant."""

import asyncio
import signal
import socket

import pytest
from asyncua import Server, ua
from asyncua.common.callback import CallbackType

from tests.support import TURNING_JOB, Panel, command, serving, started, write_scenario

pytestmark = pytest.mark.realtime

JOB = """
[control]
signal = "force"
setpoint = 560.0
period_ms = 20
engage_above = 100.0
[override]
min_pct = 10
max_pct = 150
"""
PROFILE = """
[connection]
url = "{url}"
[signals]
force = {{ node = 'nsu=urn:example:plc;s="Cut"."Force_kN"', scale = 1000.0 }}
actual_feed = {{ node = 'nsu=urn:example:plc;s="Cut"."Feed"' }}
programmed_feed = {{ node = 'nsu=urn:example:plc;s="Cut"."ProgFeed"' }}
override = {{ node = 'nsu=urn:example:plc;s="Cut"."Ovr"', scale = 0.1 }}
enable = {{ node = 'nsu=urn:example:plc;s="Cut"."Enable"' }}
heartbeat = {{ node = 'nsu=urn:example:plc;s="Cut"."Alive"' }}
"""
VARIABLES = {
    "Force_kN": (1.12, "Float"),
    "Feed": (200.0, "Float"),
    "ProgFeed": (200.0, "Float"),
    "Ovr": (1000, "Int16"),
    "Enable": (False, "Boolean"),
    "Alive": (0, "SByte"),
    "Label": ("text", "String"),
}


class Plc:
    """A deep cut that answers at once: force in proportion to the override."""

    def __init__(self, folder):
        self.folder, self.nodes, self.reads, self.writes = folder, {}, [], []

    async def start(self):
        self.server = server = Server()
        await server.init()
        server.set_endpoint("opc.tcp://127.0.0.1:0")
        server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
        await server.register_namespace("urn:example:first")
        index = await server.register_namespace("urn:example:plc")
        for name, (value, type_name) in VARIABLES.items():
            self.nodes[name] = await server.nodes.objects.add_variable(
                ua.NodeId(f'"Cut"."{name}"', index), name, value, ua.VariantType[type_name]
            )
            await self.nodes[name].set_writable(name in ("Ovr", "Enable", "Alive"))
        server.subscribe_server_callback(CallbackType.PostRead, self.on_read)
        server.subscribe_server_callback(CallbackType.PostWrite, self.on_write)
        await server.start()

    async def on_read(self, event, _):
        if event.is_external:
            self.reads.append(event.request_params.NodesToRead)

    async def on_write(self, event, _):
        if event.is_external:
            self.writes.append([item.Value for item in event.request_params.NodesToWrite])
            share = await self.nodes["Ovr"].read_value() / 1000
            await self.nodes["Feed"].write_value(200 * share, ua.VariantType.Float)
            await self.nodes["Force_kN"].write_value(1.12 * share, ua.VariantType.Float)

    async def control(self, duration_s, edit=("", "")):
        url = f"opc.tcp://127.0.0.1:{self.server.bserver.port}"
        (self.folder / "job.toml").write_text(JOB)
        (self.folder / "plc.toml").write_text(PROFILE.format(url=url).replace(*edit))
        arguments = ["run", "job.toml", "--machine", "plc.toml", "--duration", duration_s]
        return await asyncio.to_thread(command, "feedbench-controller", *arguments, cwd=self.folder)


@pytest.fixture
async def plc(tmp_path):
    plc = Plc(tmp_path)
    await plc.start()
    yield plc
    await plc.server.stop()


async def test_controls_a_foreign_server_through_its_profile_alone(plc):
    done = await plc.control(4)
    assert done.returncode == 0, done.stderr
    assert await plc.nodes["Force_kN"].read_value() == pytest.approx(0.56, rel=0.03)
    # One request each way per cycle, and values alone, each of its node's type.
    assert abs(sum(len(items) == 4 for items in plc.reads) - len(plc.writes)) <= 1
    for values in plc.writes:
        assert [value.Value.VariantType.name for value in values] == ["Int16", "SByte", "Boolean"]
        assert not any(value.SourceTimestamp or value.ServerTimestamp for value in values)
    enables = [values[2].Value.Value for values in plc.writes]
    assert not enables[0] and enables[-2] and not enables[-1]
    beats = [values[1].Value.Value for values in plc.writes]
    assert beats == [count % 128 for count in range(1, len(beats) + 1)]


@pytest.mark.parametrize(
    ("edit", "key", "cause"),
    [
        (("Force_kN", "Gone"), "force", "BadNodeIdUnknown"),
        (("urn:example:plc", "urn:other"), "force", "urn:example:plc"),
        (("Force_kN", "Label"), "force", "String"),
        (("Ovr", "Feed"), "override", "may not write"),
        (("Ovr", "Alive"), "override", "SByte cannot carry"),
    ],
)
async def test_a_wrong_node_is_reported_before_any_write(plc, edit, key, cause):
    done = await plc.control(1, edit)
    assert done.returncode == 2
    assert all(part in done.stderr for part in ("plc.toml: ", f"signals.{key}"))
    assert done.stderr.count(cause) == 1
    assert not plc.writes


async def test_warns_when_nothing_guards_the_machine(plc):
    done = await plc.control(0.2, ("heartbeat =", "# heartbeat ="))
    assert done.returncode == 0 and "nothing guards the machine" in done.stderr


def test_no_server_is_exit_3():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        url = f"opc.tcp://127.0.0.1:{unused.getsockname()[1]}"
        done = command(
            "feedbench-controller", "run", TURNING_JOB, "--machine", "bench", "--url", url
        )
    assert done.returncode == 3
    assert done.stderr.startswith(f"Error: cannot connect to {url}: nothing listens there; check")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
async def test_a_signal_disarms_without_a_trip_or_a_rise(tmp_path, number):
    with serving(write_scenario(tmp_path, length_mm=1000)) as url:
        async with Panel(url) as panel:
            await panel.wait_for("Bench.InCut", bool)
            arguments = ["run", TURNING_JOB, "--machine", "bench", "--url", url]
            with started("feedbench-controller", *arguments) as controller:
                await panel.wait_for("Channel.ActOverride", lambda pct: pct < 50)
                await asyncio.sleep(0.5)
                controller.send_signal(number)
                assert await asyncio.to_thread(controller.wait, 10) == 0
            await asyncio.sleep(0.4)
            assert not await panel.read("Adaptive.Enable")
            assert not await panel.read("Adaptive.Tripped")
            assert await panel.read("Channel.ActOverride") < 50
