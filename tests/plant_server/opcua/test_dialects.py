"""Each dialect is as awkward as its control, and its shipped profile copes."""

import asyncio
import contextlib
import json
import re
import time
from datetime import UTC, datetime
from itertools import pairwise
from statistics import fmean

import pytest
from asyncua import Client, ua

from controller.core.controller import Controller
from controller.core.job import load_job
from controller.machine_profile.profile import load_profile
from controller.machine_profile.wiring import Wiring
from controller.opcua.link import connect
from feedcore.errors import LinkError
from plant_server.machine.events import OperatorOverride
from plant_server.opcua.dialects import DIALECTS
from plant_server.rig.rig import Rig
from plant_server.scenarios.scenario import load_plant_scenario
from tests.controller.depth_step import assert_held
from tests.support import CHECKOUT, TURNING_JOB, Panel, log_event, serving, started, write_scenario

JOB = load_job(TURNING_JOB)
PROFILES = {"sinumerik": "sinumerik", "s7": "s7-1500", "fanuc": "fanuc"}
DEPTH_STEP = """
[machine.force_sensor]
noise_pct = 10
noise_floor = 2.0
[workpiece]
segments = [
  { kind = "air", length_mm = 1.0 },
  { kind = "constant", length_mm = 5.0, depth_mm = 1.0 },
  { kind = "step", length_mm = 2.5, depth_mm = 2.0 },
  { kind = "air", length_mm = 50.0 },
]
"""


def truth(samples):
    return [sample | {"force_n": sample["true_force_n"]} for sample in samples]


def shown(name, sample):
    """The dialect's raw values, by the last part of their ids."""
    return {
        re.split("[./]", each.id)[-1].strip('"'): each.raw(sample)
        for each in DIALECTS[name].variables
    }


def run_in_lockstep(name, scenario, seed, duration_ms=8000):
    """Gives the plant's samples and the controller's commands."""
    dialect, samples, commands = DIALECTS[name], [], []
    spec = load_plant_scenario(scenario).model_copy(update={"seed": seed})
    rig = Rig(
        spec.build_machine(),
        lambda topic, _, row: topic == "/plant" and samples.append(row.stored()),
        "armed",
    )
    profile, by_id = (
        load_profile(PROFILES[name], JOB),
        {each.id: each for each in dialect.variables},
    )
    variables = {
        key: by_id[signal.address.identifier] for key, signal in profile.signals_for(JOB).items()
    }
    wiring = Wiring(JOB, profile, {key: each.data_type for key, each in variables.items()})
    plc_inputs = {tag.field: tag for tag in rig.tags.values() if tag.writable}
    controller = Controller(JOB, resumes_itself=False)
    for now_ms in range(0, duration_ms, 10):
        rig.advance_to(now_ms)
        if now_ms % dialect.sampling_ms == 0:
            read = [variables[key].raw(rig.sample) for key in wiring.inputs], now_ms / 1000
        commands.append(controller.step(wiring.reading(*read), now_ms / 1000))
        for key, raw in wiring.raw_command(commands[-1]).items():
            tag = plc_inputs[variables[key].field]
            rig.write(tag, variables[key].command(raw, tag), now_ms)
    return samples, commands


@pytest.mark.parametrize("seed", [1, 2, 3])
@pytest.mark.parametrize("name", DIALECTS)
def test_the_load_is_held_in_lockstep(tmp_path, name, seed):
    samples, commands = run_in_lockstep(name, write_scenario(tmp_path, DEPTH_STEP), seed)
    assert {command.reason for command in commands} == {None}
    assert_held(truth(samples))
    assert all(row["override_pct"] % 1 == 0 for row in samples) == (name == "fanuc")


def test_a_fanuc_byte_of_all_zeros_or_all_ones_stops_the_feed(tmp_path):
    rig = Rig(load_plant_scenario(write_scenario(tmp_path)).build_machine(), print, "called")
    byte, tag = DIALECTS["fanuc"].variables[0], rig.tags["Channel.CmdOverride"]
    assert [byte.command(raw, tag) for raw in (0x00, 0xFF, 155, 1)] == [0, 0, 100, 150]


def with_event(tmp_path, keys):
    """The event lasts from 2 s to 3 s, in the first cut."""
    return write_scenario(tmp_path, f"events = [{{ at_s = 2, for_s = 1, {keys} }}]\n{DEPTH_STEP}")


@pytest.mark.parametrize(
    ("keys", "share"),
    [
        ('kind = "operator_override", override_pct = 50', 0.5),
        ('kind = "operator_override", override_pct = 0', 0),
        ('kind = "feed_hold"', 0),
    ],
)
@pytest.mark.parametrize("name", DIALECTS)
def test_the_operator_wins_and_the_controller_does_not_push_back(tmp_path, name, keys, share):
    samples, commands = run_in_lockstep(name, with_event(tmp_path, keys), 1, 4000)
    before, during = ([row for row in samples if t < row["time_s"] < t + 0.3] for t in (1.6, 2.65))
    feed_mm_min = fmean(row["feed_mm_min"] for row in before)
    assert fmean(row["feed_mm_min"] for row in during) == pytest.approx(share * feed_mm_min, abs=4)
    after = [row["true_force_n"] for row in samples if row["time_s"] > 3 and row["depth_mm"] == 1]
    assert 0.9 < max(after) / JOB.reference < 1.15
    assert not any(command.hold_request for command in commands)


def test_g012_is_the_dial_times_our_override_as_the_ladder_s_table_says(tmp_path):
    ladder = (CHECKOUT / "controller" / "plc" / "fanuc-ladder.txt").read_text()
    rows = [list(map(int, row.split())) for row in re.findall(r"(?m)^(?: +\d+){5}$", ladder)]
    assert len(rows) == 6
    for dial_pct, r1004, ours_pct, g012, feed_pct in rows:
        machine = load_plant_scenario(write_scenario(tmp_path)).build_machine()
        machine.inject(OperatorOverride(kind="operator_override", override_pct=dial_pct, at_s=0))
        machine.plc.write("commanded_override_pct", ours_pct)
        machine.plc.write("enable", True)
        for _ in range(5):
            machine.step()
        raw = shown("fanuc", machine.sample())
        assert (raw["R1004"], raw["R1000"], raw["G012"]) == (r1004, 255 - ours_pct, g012)
        assert g012 == 255 - feed_pct


PLACES = {
    "sinumerik": ("progName", "actLineNumber", *(f"actProgPos[u1,{n}]" for n in (1, 2, 3))),
    "s7": ("ProgramName", "ProgramLine", "ActPosX", "ActPosY", "ActPosZ"),
    "fanuc": ("ProgramName", "BlockNumber", "AbsoluteX", "AbsoluteY", "AbsoluteZ"),
}


@pytest.mark.parametrize("name", DIALECTS)
def test_it_shows_the_program_s_name_line_and_coordinates(tmp_path, name):
    def place():
        return [shown(name, sample)[key] for key in PLACES[name]]

    sample = load_plant_scenario(write_scenario(tmp_path)).build_machine().sample()
    sample.position_mm, unit = 3.0, 1000 if name == "fanuc" else 1
    assert place() == ["", 0, 3 * unit, 0, 0]
    sample.program_name, sample.program_line = "flange.nc", 17
    sample.x_mm, sample.y_mm, sample.z_mm = 0.0, -2.5, 40.125
    assert place() == ["flange.nc", 17, 0, -2.5 * unit, 40.125 * unit]

    profile = load_profile(PROFILES[name], JOB).with_place()
    by_id = {each.id: each for each in DIALECTS[name].variables}
    found = {key: by_id[each.address.identifier] for key, each in profile.signals_for(JOB).items()}
    wiring = Wiring(JOB, profile, {key: each.data_type for key, each in found.items()})
    reading = wiring.reading([found[key].raw(sample) for key in wiring.inputs])
    assert reading[-3:] == ("flange.nc", 17, (0, -2.5, 40.125))


@pytest.fixture(scope="module", params=DIALECTS)
def plant(request, tmp_path_factory):
    scenario = write_scenario(tmp_path_factory.mktemp("dialect"), DEPTH_STEP)
    with serving(scenario, "--dialect", request.param) as url:
        yield request.param, url


@pytest.mark.realtime
async def test_it_refuses_what_the_control_would(plant):
    name, url = plant
    async with connect(JOB, load_profile(PROFILES[name], JOB).with_url(url)) as link:
        override, force = link.nodes["override"], link.nodes["force"]
    good = override.write_item(100).Value.Value
    async with Panel(url) as panel:

        async def status_of(node, variant, **more):
            value = ua.DataValue(variant, **{"StatusCode": None} | more)
            item = ua.WriteValue(node.id, ua.AttributeIds.Value, Value=value)
            return (await panel.client.uaclient.write(ua.WriteParameters([item])))[0].name

        assert await status_of(override, good) == "Good"
        assert (
            await status_of(override, good, SourceTimestamp=datetime.now(UTC))
            == "BadWriteNotSupported"
        )
        assert await status_of(override, ua.Variant(100, ua.VariantType.Int64)) == "BadTypeMismatch"
        assert await status_of(force, force.write_item(0).Value.Value) == "BadNotWritable"
        with pytest.raises(ua.uaerrors.BadNodeIdUnknown):
            await panel.read("Channel.CmdOverride")


@pytest.mark.realtime
async def test_it_samples_every_100_ms(plant):
    name, url = plant
    profile, stamps = load_profile(PROFILES[name], JOB).with_url(url), set()
    async with connect(JOB, profile) as link:
        while len(stamps) < 5:
            stamps.add((await link.read()).stamp_s)
    # A late tick may stamp one sampling later, but never adds one.
    assert max(stamps) - min(stamps) > 0.3
    assert min(later - earlier for earlier, later in pairwise(sorted(stamps))) < 0.11


@pytest.mark.realtime
async def test_it_limits_sessions(plant):
    name, url = plant
    async with contextlib.AsyncExitStack() as stack:
        clients = [Client(url) for _ in range(DIALECTS[name].max_sessions)]
        for client in clients:
            await client.connect()
            stack.push_async_callback(client.disconnect)
        with pytest.raises(ua.uaerrors.BadTooManySessions):
            await Client(url).connect()
    async with Panel(url) as panel:
        assert await panel.read("Bench.Time") > 0


@pytest.mark.realtime
async def test_the_bench_job_holds_the_load_through_a_depth_step(plant):
    name, url = plant
    arguments = ["run", TURNING_JOB, "--machine", PROFILES[name], "--url", url]
    async with Panel(url) as panel:
        await panel.call("Reset")
        with started("feedbench-controller", *arguments) as controller:
            await asyncio.to_thread(log_event, controller, "connected")
            await asyncio.sleep(0.5)
            cursor = json.loads(await panel.call("Journal", ""))["cursor"]
            await panel.call("Start")
            samples = []
            while not samples or samples[-1]["position_mm"] < 8.6:
                await asyncio.sleep(0.1)
                answer = json.loads(await panel.call("Journal", cursor))
                cursor = answer["cursor"]
                samples += [row for topic, _, row in answer["messages"] if topic == "/plant"]
                assert answer["is_complete"] and len(samples) < 3000
            controller.terminate()
            assert await asyncio.to_thread(controller.wait, 10) == 0, controller.stderr.read()
    assert_held(truth(samples))


@pytest.mark.realtime
async def test_a_restart_keeps_the_ids_of_the_control(plant):
    name, url = plant
    profile = load_profile(PROFILES[name], JOB).with_url(url)
    async with Panel(url) as panel:
        before = panel.namespace
        await panel.call("Inject", json.dumps({"kind": "server_restart", "for_s": 0.2}))
    await asyncio.sleep(0.5)
    async with asyncio.timeout(10):
        while True:
            with contextlib.suppress(LinkError):
                async with connect(JOB, profile) as link, Panel(url) as panel:
                    assert not (await link.read()).unusable and panel.namespace != before
                    return


@pytest.mark.realtime
async def test_an_abandoned_session_keeps_its_place_until_its_timeout(tmp_path):
    with serving(write_scenario(tmp_path), "--dialect", "fanuc") as url:
        began_s = time.monotonic()
        for _ in range(DIALECTS["fanuc"].max_sessions):
            client = Client(url)
            await client.connect_sessionless()
            await client.uaclient.create_session(
                ua.CreateSessionParameters(RequestedSessionTimeout=5000)
            )
            await client.uaclient.activate_session(ua.ActivateSessionParameters())
            client.disconnect_socket()
        async with asyncio.timeout(20):
            while True:
                with contextlib.suppress(ua.uaerrors.BadTooManySessions):
                    async with Panel(url):
                        break
                await asyncio.sleep(0.2)
        assert time.monotonic() - began_s > 4.9
