"""The controller against node-opcua, a stack that shares no code with ours."""

import contextlib
import json
import shutil
import subprocess
from pathlib import Path

import pytest
from asyncua import ua

from controller.core.job import load_job
from controller.machine_profile.profile import Signal, find_profile, load_profile
from controller.machine_profile.wiring import WiringError
from controller.opcua.link import connect
from controller.opcua.nodes import find_node
from feedcore.client.connection import Connection
from feedcore.client.session import open_session
from tests.controller.depth_step import assert_held
from tests.support import TURNING_JOB, command, wait_until

pytestmark = [pytest.mark.realtime, pytest.mark.system]

SERVER = Path(__file__).parent / "cnc_server"
CHANNEL = "CncInterface/CncChannelList/*"


@pytest.fixture(scope="module")
def installed():
    if not (shutil.which("node") and shutil.which("npm")):
        pytest.skip("needs the system packages nodejs and npm")
    # npm writes this last, so an install that was cut short is made again.
    if not (SERVER / "node_modules" / ".package-lock.json").is_file():
        options = ["--no-package-lock", "--ignore-scripts", "--no-audit", "--no-fund"]
        done = subprocess.run(
            ["npm", "install", *options], cwd=SERVER, capture_output=True, text=True, timeout=600
        )
        assert done.returncode == 0, done.stderr


@contextlib.contextmanager
def lathe(folder):
    """Gives the URL, and a function that gives the truth so far."""
    output = folder / "truth.jsonl"

    def lines():
        return [json.loads(line) for line in output.read_text().split("\n")[:-1] if line[:1] == "{"]

    arguments = ["node", SERVER / "server.js", folder]
    with (
        output.open("w") as file,
        subprocess.Popen(arguments, stdin=subprocess.PIPE, stdout=file) as node,
    ):
        wait_until(lambda: lines() or node.poll() is not None, 90)
        yield lines()[0]["url"], lambda: lines()[1:]


@pytest.mark.parametrize("addition", ["", "[subscription]\n"], ids=["polled", "subscribed"])
def test_the_bench_job_holds_the_load_through_a_depth_step(installed, tmp_path, addition):
    machine = "opc40502"
    if addition:
        machine = tmp_path / "machine.toml"
        machine.write_text(find_profile("opc40502").read_text() + addition)
    with lathe(tmp_path) as (url, truth):
        arguments = ["run", TURNING_JOB, "--machine", machine, "--url", url, "--duration", 6.5]
        done = command("feedbench-controller", *arguments)
        assert done.returncode == 0, done.stderr
        assert_held(truth())


async def test_elements_and_paths(installed, tmp_path):
    registers = f"{CHANNEL}/Feedbench/Registers"
    with lathe(tmp_path) as (url, _):
        job = load_job(TURNING_JOB)
        async with connect(job, load_profile("opc40502", job).with_url(url).with_place()) as link:
            assert (await link.read())[-3:] == ("SHAFT", 30, (20, 0, -1.5))
        async with open_session(Connection(url=url)) as client:
            node = await find_node(client, "override", Signal(path=registers, index=2))
            (status,) = await client.uaclient.write(ua.WriteParameters([node.write_item(77)]))
            (answer,) = await client.uaclient.read(
                ua.ReadParameters(NodesToRead=[node.read_item()])
            )
            assert status.is_good() and answer.Value.Value == [77] and node.raw_value(answer) == 77
            assert await client.get_node(node.id).read_value() == [11, 22, 77, 44]

            qualified = f"nsu=http://opcfoundation.org/UA/CNC;{CHANNEL}/ActProgramStatus"
            assert (await find_node(client, "tool_id", Signal(path=qualified))).data_type == "Int32"
            for signal, problem in [
                (Signal(path=registers, index=4), "an index under 4"),
                (Signal(path=f"{CHANNEL}/CmdOverride", index=0), "remove index"),
                (Signal(path=f"{CHANNEL}/ActOverride"), "may not write"),
                (
                    Signal(path=f"{CHANNEL}/Feedbench/Gone"),
                    "Channel_1/Feedbench has no Gone.*Enable",
                ),
                (Signal(path="CncInterface/*/S1"), r"more than one \*.*CncSpindleList"),
                (Signal(path="nsu=urn:feedbench:test:vendor;CncInterface"), "has no CncInterface"),
            ]:
                with pytest.raises(WiringError, match=problem):
                    await find_node(client, "override", signal)
