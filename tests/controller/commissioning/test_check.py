"""`check` and shadow mode, against a foreign server that counts every write."""

import asyncio
import json
import random
import re
import socket
import subprocess
import time

import pytest
import pytest_asyncio
from asyncua import Server, ua
from asyncua.common.callback import CallbackType
from click.testing import CliRunner

from controller.cli import main
from controller.commissioning.observations import Observed
from controller.commissioning.pace import judge_period, update_interval_s
from controller.core.job import load_job
from feedcore.recording.mcap_file import read_messages
from tests.support import TURNING_JOB, changed, command

JOB = """
[control]
signal = "force"
setpoint = 560.0
period_ms = 100
[override]
max_pct = 150
[guards]
stale_ms = 500
"""
SIGNALS = {
    "force": "Force",
    "actual_feed": "Feed",
    "programmed_feed": "ProgFeed",
    "override": "Ovr",
    "enable": "Enable",
    "heartbeat": "Alive",
}
OUTPUTS = {"Ovr": 100.0, "Enable": False, "Alive": 0}
INPUTS = {"Force": 1120.0, "Feed": 200.0, "ProgFeed": 200.0, "Label": "text", "Lost": float("nan")}
SAMPLE_S = 0.1
in_the_servers_loop = pytest.mark.asyncio(loop_scope="module")


class CountingPlc:
    """A deep cut, sampled ten times a second."""

    def __init__(self):
        self.folder, self.nodes, self.writes = None, {}, 0

    async def start(self):
        self.server = server = Server()
        await server.init()
        server.set_endpoint("opc.tcp://127.0.0.1:0")
        server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
        index = await server.register_namespace("urn:example:plc")
        for name, value in (INPUTS | OUTPUTS).items():
            node = await server.nodes.objects.add_variable(ua.NodeId(name, index), name, value)
            await node.set_writable(name in OUTPUTS)
            self.nodes[name] = node
        await self.nodes["Ovr"].add_property(
            ua.NodeId("Range", index), "0:EURange", ua.Range(0, 150)
        )
        kilonewtons = ua.EUInformation(DisplayName=ua.LocalizedText("kN"))
        await self.nodes["Force"].add_property(
            ua.NodeId("Unit", index), "0:EngineeringUnits", kilonewtons
        )
        # Before the server decides on them, so that refused writes count too.
        server.subscribe_server_callback(CallbackType.PreWrite, self.count)
        await server.start()
        self.url = f"opc.tcp://127.0.0.1:{server.bserver.port}"

    async def count(self, event, _):
        self.writes += event.is_external

    async def sample(self):
        noise = random.Random(1)
        while True:
            await asyncio.sleep(SAMPLE_S - time.monotonic() % SAMPLE_S)
            await self.nodes["Force"].write_value(noise.gauss(1120, 5))

    async def run(self, *arguments, job=JOB, tables="", **signals):
        lines = [f'[connection]\nurl = "{self.url}"\ntimeout_ms = 2000\n[signals]']
        for name, entry in (SIGNALS | signals).items():
            node, _, more = entry.partition(",")
            lines.append(
                f'{name} = {{ node = "nsu=urn:example:plc;s={node}"{more and ","}{more} }}'
            )
        (self.folder / "plc.toml").write_text("\n".join([*lines, tables]))
        (self.folder / "job.toml").write_text(job)
        arguments = ["feedbench-controller", *arguments, "--machine", "plc.toml"]
        options = {"cwd": self.folder, "stdin": subprocess.DEVNULL}
        return await asyncio.to_thread(command, *arguments, **options)

    async def check(self, *arguments, **options):
        common = ["--duration", 1, "--watchdog-ms", 1000]
        return await self.run("check", *common, *arguments, **options)


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def shared_plc():
    plc = CountingPlc()
    await plc.start()
    sampling = asyncio.create_task(plc.sample())
    yield plc
    sampling.cancel()
    await plc.server.stop()


@pytest_asyncio.fixture(loop_scope="module")
async def plc(shared_plc, tmp_path):
    shared_plc.folder, shared_plc.writes = tmp_path, 0
    for name, value in OUTPUTS.items():
        await shared_plc.nodes[name].set_writable(True)
        await shared_plc.nodes[name].write_value(value)
    return shared_plc


def by_signal(done):
    return {entry["signal"]: entry for entry in json.loads(done.stdout)["signals"]}


@pytest.mark.realtime
@in_the_servers_loop
async def test_an_axis_that_stands_while_the_machine_feeds_is_found(plc):
    place = {"program_name": "Label", "program_line": "Label", "position_x": "Feed"}
    found = by_signal(await plc.check("--json", **place))
    assert [found[name]["meaning"] for name in place] == ['program "text"', "line 0", "200 mm"]
    assert "do not follow the feed" in found["position_x"]["warnings"][0]


@pytest.mark.realtime
@in_the_servers_loop
async def test_only_a_run_in_command_writes(plc):
    done = await plc.check("job.toml", "--json")
    assert done.returncode == 0, done.stdout + done.stderr
    force = by_signal(done)["force"]
    assert (force["found"], force["type"], force["access"]) == (True, "Double", "r")
    assert force["value"] == pytest.approx(1120, abs=30) and force["round_trip_ms"] > 0
    assert (force["raw"], force["unit"]) == (force["value"], "N")
    assert force["update_ms"] == pytest.approx(1000 * SAMPLE_S, rel=0.25)
    assert by_signal(done)["actual_feed"]["update_ms"] is None
    assert by_signal(done)["hold_request"]["outcome"] == "warn"

    done = await plc.run("identify", "job.toml")
    assert done.returncode == 2 and "--yes" in done.stderr

    done = await plc.run("run", "job.toml", "--shadow", "--duration", 1.5, "--record", "shadow")
    assert done.returncode == 0, done.stderr
    *_, last = read_messages(plc.folder / "shadow" / "run.mcap")
    assert last.payload["command"]["override_pct"] == pytest.approx(42, abs=4)
    assert plc.writes == 0

    await plc.run("run", "job.toml", "--duration", 0.2)
    assert plc.writes > 0


@pytest.mark.realtime
@in_the_servers_loop
async def test_every_failure_is_named_with_its_fix(plc):
    wrong = {
        "force": ("Force, scale = 1000.0", "check the node, scale and offset"),
        "actual_feed": ("Gone", "BadNodeIdUnknown; look it up"),
        "programmed_feed": ("Label", "String; name another node"),
        "operator_override": ("Lost", "nan means nothing; check"),
        "enable": ("Feed", "grant that right"),
        "override": ("Ovr, scale = 0.1", "takes 0 to 150; narrow the limits"),
    }
    signals = {name: entry for name, (entry, _) in wrong.items()}
    done = await plc.check("job.toml", "--json", **signals)
    assert done.returncode == 1
    found = by_signal(done)
    assert {name for name, entry in found.items() if entry["problems"]} == wrong.keys()
    for name, (_, fix) in wrong.items():
        assert fix in found[name]["problems"][0]
    assert not found["actual_feed"]["found"] and found["enable"]["access"] == "r"
    assert plc.writes == 0


@pytest.mark.realtime
@in_the_servers_loop
async def test_values_are_shown_raw_and_in_words_and_each_cause_once(plc):
    signals = {
        "program_status": 'Feed, states = { 200 = "running" }',
        "feed_unit": 'Feed, states = { 200 = "in/min" }',
        "feed_hold": "Alive, bits = [3]",
        "operator_override": "NoDial, optional = true",
        "rearm": "Force, states = { 1 = true }",
        **{name: f"No{name}" for name in ("inhibit", "tool_id", "tripped")},
    }
    text = (await plc.check("job.toml", "--duration", 0.1, **signals)).stdout
    rows = {row[0]: row[3:5] for row in (re.split(r"  +", line) for line in text.splitlines())}
    assert rows["program_status"] == ["200", "running"] and rows["feed_unit"] == ["200", "in/min"]
    assert rows["actual_feed"] == ["200", "200 in/min = 5080 mm/min"]
    assert rows["feed_hold"] == ["0", "not held"] and rows["enable"] == ["false", "off"]
    assert rows["force"][0].endswith(" kN") and rows["force"][1].endswith(" N")
    assert float(rows["rearm"][0].split()[0]) > 1000 and rows["rearm"][1] == "-"
    assert "warn signals.operator_override: the machine lacks it, so the controller" in text
    assert text.count("BadNodeIdUnknown") == 1
    assert "FAIL signals.inhibit, signals.tool_id, signals.tripped: expected" in text
    assert (
        'warn signals.force: the server gives its unit as kN, not N; if so, set unit = "kN"' in text
    )


@pytest.mark.realtime
@in_the_servers_loop
async def test_a_wrong_unit_a_slow_signal_and_a_long_period_fail(plc):
    job = JOB.replace("period_ms = 100", "period_ms = 600").replace("= 500", "= 60")
    done = await plc.check("job.toml", job=job)
    assert done.returncode == 1
    assert "FAIL signals.force: it is new only every" in done.stdout
    assert "FAIL period of 600 ms: one missed cycle would trip" in done.stdout
    done = await plc.check(actual_feed='Feed, unit = "mm/s"')
    assert done.returncode == 1 and "FAIL signals.actual_feed: it is 60 times" in done.stdout


@pytest.mark.realtime
@in_the_servers_loop
async def test_a_subscription_is_tried_too(plc):
    done = await plc.check("job.toml", tables="[subscription]\ninterval_ms = 2000")
    assert done.returncode == 1 and "to poll instead" in done.stdout and plc.writes == 0


@pytest.mark.realtime
@in_the_servers_loop
async def test_shadow_needs_no_right_to_write(plc):
    for name in OUTPUTS:
        await plc.nodes[name].set_writable(False)
    assert (await plc.check("job.toml", "--shadow")).returncode == 0
    assert (await plc.run("run", "job.toml", "--shadow", "--duration", 0.2)).returncode == 0
    assert plc.writes == 0


def test_no_server_is_exit_3():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        url = f"opc.tcp://127.0.0.1:{unused.getsockname()[1]}"
        done = CliRunner().invoke(main, ["check", "--machine", "bench", "--url", url])
    assert done.exit_code == 3 and "cannot connect" in done.stderr


@pytest.mark.parametrize(
    ("period_ms", "trips_ms", "fixes"),
    [
        (20, [1] * 99 + [40], []),
        (20, [15] * 100, ["period_ms to 30 or more"]),
        (200, [1] * 100, ["period_ms to 124 or less"]),
        (20, [1] * 99 + [200], ["faster link", "guards.stale_ms"]),
    ],
)
def test_the_period_against_the_link(period_ms, trips_ms, fixes):
    job = changed(load_job(TURNING_JOB), {"control.period_ms": period_ms})
    verdict = judge_period(job, [trip_ms / 1000 for trip_ms in trips_ms], 500, 250)
    assert all(fix in text for fix, text in zip(fixes, verdict.problems, strict=True))


def test_a_write_that_must_be_split_needs_a_longer_period():
    job, trips_s = load_job(TURNING_JOB), [0.005] * 100
    assert not judge_period(job, trips_s, 500, 250).problems
    assert "to 25 or more" in judge_period(job, trips_s, 500, 250, reads_per_write=4).problems[0]


def test_a_stamp_made_at_each_read_does_not_pass_for_an_update():
    read_s = [0.0043 * number for number in range(700)]
    observed = Observed("Double", raws=[time_s // 0.1 for time_s in read_s], stamps_s=read_s)
    assert update_interval_s(observed, read_s) == pytest.approx(0.1, rel=0.02)
    observed.raws = [1.0] * len(read_s)
    assert update_interval_s(observed, read_s) is None
