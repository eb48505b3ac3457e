"""`feedbench-controller identify` as a process, against plant processes and their recordings."""

import asyncio
import json
import os
import pty
import signal
import time
import tomllib

import pytest
from click.testing import CliRunner

from controller.cli import main
from controller.core.laws.adaptive import AdaptiveSpec
from hil.campaigns.run.folder import RunFolder
from hil.campaigns.run.run import run_into
from hil.stand.setup import load_setup
from plant_server.machine.servo import ServoSpec
from tests.support import (
    TURNING_JOB,
    Panel,
    changed,
    command,
    log_event,
    serving,
    started,
    write_scenario,
)

PLANTS = [(0, 40), (20, 130), (150, 300)]


def identify(*arguments):
    return CliRunner().invoke(main, ["identify", *map(str, arguments)])


def on(url):
    return [TURNING_JOB, "--machine", "bench", "--url", url]


def plant(folder, dead_time_ms=20, lag_ms=130):
    body = f"[machine.servo]\ndead_time_ms = {dead_time_ms}\nlag_ms = {lag_ms}"
    return serving(write_scenario(folder, body, length_mm=1000))


def assert_settings(text, dead_time_ms, lag_ms):
    settings = tomllib.loads(text)
    found, for_job = ServoSpec(**settings["machine"]["servo"]), AdaptiveSpec(**settings["adaptive"])
    assert found.dead_time_ms == pytest.approx(dead_time_ms, abs=10)
    assert found.lag_ms == for_job.servo_lag_ms == pytest.approx(lag_ms, rel=0.05)
    assert for_job.dead_time_ms >= found.dead_time_ms


@pytest.mark.realtime
@pytest.mark.parametrize(
    "truth",
    [each if each == PLANTS[1] else pytest.param(each, marks=pytest.mark.long) for each in PLANTS],
)
async def test_in_real_time(tmp_path, truth):
    with plant(tmp_path, *truth) as url:
        async with Panel(url) as panel:
            await asyncio.sleep(sum(truth) / 1000)
            options = ["--yes", "--hold-s", 0.5, "--steps", 3]
            arguments = ["feedbench-controller", "identify", *on(url), *options]
            done = await asyncio.to_thread(command, *arguments)
            assert done.returncode == 0, done.stderr
            assert_settings(done.stdout, *truth)
            found = tomllib.loads(done.stdout)["adaptive"]
            assert found["signal_lag_ms"] + found["signal_delay_ms"] == pytest.approx(49, abs=10)
            assert found["feed_exponent"] == pytest.approx(0.783, abs=0.02)
            assert not await panel.read("Adaptive.Enable")
            assert not await panel.read("Adaptive.Tripped")


@pytest.mark.parametrize(("dead_time_ms", "lag_ms"), PLANTS)
def test_from_a_bench_run(tmp_path, dead_time_ms, lag_ms):
    servo = {"scenario.machine.servo": ServoSpec(dead_time_ms=dead_time_ms, lag_ms=lag_ms)}
    setup = changed(load_setup("turning-step"), {**servo, "scenario.duration_s": 6})
    run_into(RunFolder(tmp_path), setup, "lockstep")
    assert_settings(identify(tmp_path).stdout, dead_time_ms, lag_ms)
    answer = json.loads(identify(tmp_path / "run.mcap", "--json").stdout)
    assert answer["lag_ms"] == pytest.approx(lag_ms, rel=0.01)
    # The whole error is the lockstep link's latency, and the answer owns up to that.
    assert abs(answer["dead_time_ms"] - dead_time_ms) <= answer["timing_doubt_ms"]


@pytest.mark.realtime
def test_from_the_controllers_own_recording_but_not_beside_it(tmp_path):
    with plant(tmp_path, 60, 200) as url:
        arguments = ["run", *on(url), "--record", tmp_path / "cut"]
        with started("feedbench-controller", *arguments) as controller:
            log_event(controller, "connected")
            beside = command("feedbench-controller", "identify", *on(url), "--yes")
            time.sleep(1)
    assert beside.returncode == 3 and "stop the other controller" in beside.stderr
    assert_settings(identify(tmp_path / "cut").stdout, 60, 200)


def test_a_run_at_fixed_feed_cannot_tell(tmp_path):
    setup = changed(load_setup("turning-step", law="fixed"), {"scenario.duration_s": 2})
    run_into(RunFolder(tmp_path), setup, "lockstep")
    done = identify(tmp_path)
    assert (done.exit_code, done.stdout) == (3, "") and "never moved" in done.stderr


@pytest.mark.realtime
async def test_asks_on_a_terminal_and_ends_disarmed_on_ctrl_c(tmp_path):
    keyboard, terminal = pty.openpty()
    with plant(tmp_path) as url:
        async with Panel(url) as panel:
            os.write(keyboard, b"\n")
            done = command("feedbench-controller", "identify", *on(url), stdin=terminal)
            assert done.returncode == 2 and url in done.stderr
            assert await panel.read("Adaptive.Heartbeat") == 0
            os.write(keyboard, b"y\n")
            with started("feedbench-controller", "identify", *on(url), stdin=terminal) as process:
                await asyncio.to_thread(
                    next, (line for line in process.stderr if "stepping" in line)
                )
                await panel.wait_for("Channel.ActOverride", lambda pct: pct == 90)
                process.send_signal(signal.SIGINT)
                assert await asyncio.to_thread(process.wait, 10) == 3
                assert "interrupted. Disarmed at 90 %" in process.stderr.read()
            await asyncio.sleep(0.3)
            names = ("Adaptive.Enable", "Adaptive.Tripped", "Channel.ActOverride")
            assert [await panel.read(name) for name in names] == [False, False, 90]
    os.close(keyboard)
    os.close(terminal)


@pytest.mark.realtime
def test_a_lost_link_ends_it(tmp_path):
    scenario = write_scenario(tmp_path, length_mm=1000)
    with started("feedbench-plant", "serve", scenario, "--port", 0) as server:
        url = server.stdout.readline().strip()
        with started("feedbench-controller", "identify", *on(url), "--yes") as process:
            log_event(process, "stepping")
            server.kill()
            assert process.wait(10) == 3
            assert "lost the connection" in process.stderr.read() and not process.stdout.read()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([TURNING_JOB], "--machine: missing"),
        ([TURNING_JOB, "--machine", "bench", "--step-pct", 80], "--step-pct"),
        (["no-such-run"], "cannot be read"),
        ([__file__], "not an MCAP file"),
    ],
)
def test_bad_input(arguments, cause):
    done = identify(*arguments)
    assert done.exit_code == 2 and cause in done.stderr
