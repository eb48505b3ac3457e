"""The soak: it passes what is sound, and finds what is not."""

import contextlib
import itertools
import json
import os
import shlex
import signal
from xml.etree import ElementTree

import pytest
from click.testing import CliRunner

from controller.core.controller import Controller
from hil.campaigns.soak import evidence
from hil.campaigns.soak.resources import MAX_POINTS, Growth, Usage, UsageReport
from hil.campaigns.soak.schedule import schedule_faults
from hil.cli import main
from hil.commands.soak import parse_duration
from hil.stand.setup import load_setup
from plant_server.faults import FAULTS
from tests.hil import rogues
from tests.support import bench, log_event, read_result, started


def soak_here(folder, duration, *options):
    """In this process, so that a test can break the controller."""
    with contextlib.ExitStack() as stack:
        stack.callback(signal.signal, signal.SIGTERM, signal.getsignal(signal.SIGTERM))
        words = ["soak", "--lockstep", "--duration", duration, "--out", str(folder), *options]
        return CliRunner().invoke(main, words)


def failed(folder):
    return {check["metric"] for check in read_result(folder)["checks"] if not check["passed"]}


def test_ten_minutes_in_lockstep_meet_every_fault_and_pass(tmp_path):
    done = bench("soak", "--lockstep", "--duration", "10m", "--out", tmp_path)
    result = read_result(tmp_path)
    assert done.returncode == 0, done.stdout
    assert set(result["faults"]) == {kind for kind in FAULTS if "camera" not in kind}
    assert min(result["counts"][key] for key in ("parts", "trips", "holds")) > 0
    assert sum(file.stat().st_size for file in tmp_path.iterdir()) < 1e6
    assert ElementTree.parse(tmp_path / "junit.xml").getroot().get("failures") == "0"


def test_the_schedule_follows_from_the_seed():
    def first(seed):
        faults = schedule_faults(load_setup("turning-step", seed=seed), 3600, can_signal=True)
        return list(itertools.islice(faults, 50))

    assert first(3) == first(3) != first(4)


def test_a_failure_keeps_its_recording_and_says_how_to_repeat_it(tmp_path, monkeypatch):
    rogues.trusts_a_bad_signal(monkeypatch)
    monkeypatch.setattr(evidence, "MAX_FAILURES_KEPT", 1)
    done = soak_here(tmp_path / "first", "4m", "--seed", "5")
    failures = read_result(tmp_path / "first")["failures"]
    assert done.exit_code == 1 and "blind_rise_pct" in failed(tmp_path / "first")
    assert [failure["recording"] for failure in failures[:2]] == ["failure-1.mcap", None]
    command = shlex.split(done.stdout.partition("Repeat it with: ")[2].splitlines()[0])
    assert soak_here(tmp_path / "again", "1h", *command[2:]).exit_code == 1
    assert read_result(tmp_path / "again")["failures"] == failures
    table = tmp_path / "failure.csv"
    assert bench("export", tmp_path / "first" / "failure-1.mcap", "--csv", table).returncode == 0
    assert failures[0]["last_fault"] in table.read_text()


def test_a_leak_fails(tmp_path, monkeypatch):
    step, leaked = Controller.step, []

    def leaky_step(*arguments):
        leaked.append(os.urandom(20_000))
        return step(*arguments)

    monkeypatch.setattr(Controller, "step", leaky_step)
    assert soak_here(tmp_path, "90s").exit_code == 1
    assert failed(tmp_path) == {"bench_growth_memory_mb"}


def test_a_controller_that_dies_between_faults_fails(tmp_path, monkeypatch):
    step = Controller.step
    monkeypatch.setattr(
        Controller, "step", lambda *words: step(*words)._replace(send=words[-1] < 40)
    )
    assert soak_here(tmp_path, "60s").exit_code == 1
    assert "out_of_control_s" in failed(tmp_path)


def test_a_controller_that_stays_off_fails(tmp_path, monkeypatch):
    monkeypatch.setattr("hil.campaigns.soak.run._resuming", lambda setup: setup)
    assert soak_here(tmp_path, "3m").exit_code == 1
    assert "out_of_control_s" in failed(tmp_path)


def test_growth_ignores_bursts_and_restarts_and_keeps_few_points():
    growth = Growth(warm_up_s=10)
    for time_s in range(5000):
        memory_mb = 100 + 50 * (time_s >= 2000) + 30 * (time_s % 50 == 25) + 2 * (time_s > 3000)
        growth.add(time_s, UsageReport(100.0 * (time_s >= 2000), Usage(memory_mb, 7, 3)))
    assert growth.most == (2, 0, 0) and len(growth.memory_mb) <= MAX_POINTS


# The image check soaks in real time in every `make test`.
@pytest.mark.long
@pytest.mark.realtime
def test_in_real_time_with_security_and_killed_clients(tmp_path):
    for _ in range(2):
        done = bench("soak", "--duration", "45s", "--out", tmp_path, "--force")
        # Only a soak that the computer held up is taken again.
        if "ticks were late" not in ((result := read_result(tmp_path))["problem"] or ""):
            break
    assert done.returncode == 0, done.stdout
    assert result["faults"]["controller_killed"] and result["counts"]["clients_killed"] >= 4
    assert set(result["memory_mb"]) == {"plant", "controller", "bench"}


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_soak_still_reports(tmp_path, number):
    with started("feedbench", "soak", "--lockstep", "--duration", "24h", "--out", tmp_path) as soak:
        log_event(soak, "progress")
        while not (tmp_path / "report.html").exists():
            pass
        soak.send_signal(number)
        assert soak.wait(30) in (3, -signal.SIGKILL)
    assert json.loads((tmp_path / "result.json").read_text())["verdict"] == "invalid"
    assert "INVALID" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    ("text", "duration_s"), [("24h", 86_400), ("1h 30min", 5400), ("90", 90), ("1.5D", 129_600)]
)
def test_durations(text, duration_s):
    assert parse_duration(text) == duration_s


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--duration", "soon"], "such as 90s"),
        (["--duration", "5s"], "30s to 90d"),
        (["--proxy", "127.0.0.1:4841"], "go together"),
    ],
)
def test_bad_input(tmp_path, arguments, cause):
    done = bench("soak", *arguments, cwd=tmp_path)
    assert done.returncode == 2 and cause in done.stderr and not any(tmp_path.iterdir())
