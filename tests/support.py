"""Helpers that many tests share."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

from asyncua import Client, ua

from hil.campaigns.run.simulate import simulate as judge_in_lockstep
from hil.stand.setup import load_setup
from plant_server.rig.tags import NAMESPACE_URI
from plant_server.scenarios.scenario import BUILT_IN_SCENARIOS

BIN = Path(sys.executable).parent
CHECKOUT = Path(__file__).resolve().parents[1]
TURNING_JOB = BUILT_IN_SCENARIOS / "jobs" / "turning.toml"


markers_of_this_test = set()


def check_marked_real_time():
    """Unmarked, the test would share the processors with another."""
    assert "realtime" in markers_of_this_test, "this test needs @pytest.mark.realtime"


def command(name, *arguments, timeout=180, **options):
    return subprocess.run(
        [BIN / name, *map(str, arguments)],
        capture_output=True,
        text=True,
        timeout=timeout,
        **options,
    )


def bench(*arguments, **options):
    return command("feedbench", *arguments, **options)


@contextlib.contextmanager
def started(name, *arguments, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options}
    with subprocess.Popen([BIN / name, *map(str, arguments)], text=True, **options) as process:
        try:
            yield process
        finally:
            process.send_signal(signal.SIGCONT)
            process.terminate()
            try:
                process.wait(10)
            except subprocess.TimeoutExpired:
                process.kill()


@contextlib.contextmanager
def serving(scenario, *options):
    """A plant process on a free port; gives its URL."""
    check_marked_real_time()
    with started("feedbench-plant", "serve", scenario, "--port", 0, *options) as plant:
        url = plant.stdout.readline().strip()
        assert url.startswith("opc.tcp://"), plant.stderr.read()
        yield url


def log_event(process, event):
    """Read a process's JSON log up to the named event."""
    for line in process.stderr:
        if line.startswith("{") and (entry := json.loads(line))["event"] == event:
            return entry
    raise AssertionError(f"the process ended without logging {event!r}")


def wait_until(condition, timeout_s=10):
    deadline_s = time.monotonic() + timeout_s
    while not condition():
        assert time.monotonic() < deadline_s, "timed out"
        time.sleep(0.02)


def is_alive(pid):
    try:
        os.kill(pid, 0)
        return " Z " not in Path(f"/proc/{pid}/stat").read_text()
    except ProcessLookupError:
        return False
    except FileNotFoundError:
        return not Path("/proc").is_dir()


def read_result(folder):
    return json.loads((folder / "result.json").read_text())


def run_in_real_time(folder, *arguments, **options):
    """A run on a computer too busy for real time says nothing, so it is taken again."""
    check_marked_real_time()
    for _ in range(3):
        done = bench("run", *arguments, "--out", folder, "--force", **options)
        if "free the computer's processors" not in done.stdout:
            break
    return done


def changed(model, changes):
    """A copy of a set-up or a config model, with values replaced by dotted key."""
    for key, value in changes.items():
        name, _, rest = key.partition(".")
        new = {name: changed(getattr(model, name), {rest: value}) if rest else value}
        model = (
            model.model_copy(update=new) if hasattr(model, "model_copy") else replace(model, **new)
        )
    return model


def simulate(scenario, changes=None, **options):
    """A lockstep run without files; gives the result and the plant's samples."""
    setup = changed(load_setup(scenario, **options), changes or {})
    samples = []
    result = judge_in_lockstep(
        setup, lambda topic, _, payload: topic == "/plant" and samples.append(payload.stored())
    )
    return result, samples


def write_scenario(folder, body="", *, length_mm=4.0, job=TURNING_JOB):
    """A short plain cut; `body` adds tables."""
    path = folder / "scenario.toml"
    workpiece = f"""
        [workpiece]
        segments = [
          {{ kind = "air", length_mm = 0.5 }},
          {{ kind = "constant", length_mm = {length_mm}, depth_mm = 2.0, name = "entry" }},
          {{ kind = "air", length_mm = 1.0 }},
        ]
    """
    check = '[[checks]]\nmetric = "watchdog_trips"\nmax = 0\n'
    path.write_text(f'job = "{job}"\n{body}\n{"" if "[workpiece" in body else workpiece}\n{check}')
    return path


class Panel:
    """An outside OPC UA client that knows only the public node ids."""

    def __init__(self, url):
        self.client = Client(url)

    async def __aenter__(self):
        await self.client.connect()
        self.namespace = await self.client.get_namespace_index(NAMESPACE_URI)
        return self

    async def __aexit__(self, *_):
        await self.client.disconnect()

    def node(self, id_):
        return self.client.get_node(ua.NodeId(id_, self.namespace))

    async def read(self, id_):
        return await self.node(id_).read_value()

    async def write(self, id_, value, variant_type=None):
        await self.node(id_).write_value(ua.DataValue(ua.Variant(value, variant_type)))

    async def call(self, method, *arguments):
        return await self.node("Bench").call_method(self.node(f"Bench.{method}"), *arguments)

    async def wait_for(self, id_, condition, timeout_s=20):
        deadline_s = time.monotonic() + timeout_s
        while not condition(value := await self.read(id_)):
            assert time.monotonic() < deadline_s, f"{id_} is still {value}"
        return value
