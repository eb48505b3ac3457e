"""Real-time runs: separate processes over a real socket."""

import os
import signal
import time

import pytest

from tests.support import (
    TURNING_JOB,
    bench,
    is_alive,
    log_event,
    read_result,
    run_in_real_time,
    simulate,
    started,
    wait_until,
    write_scenario,
)

pytestmark = pytest.mark.realtime

# The agreement that docs/evidence.md states.
AGREEMENT = {
    "cycle_time_s": {"rel": 0.01},
    "ra_mean_um": {"rel": 0.01},
    "peak_force_n": {"rel": 0.06},
    "ra_in_tolerance_pct": {"abs": 10},
}


def test_turning_step_passes_and_agrees_with_lockstep(tmp_path):
    done = run_in_real_time(tmp_path, "turning-step")
    assert done.returncode == 0, done.stdout
    assert '"event": "progress"' in done.stderr
    real, lockstep = read_result(tmp_path), simulate("turning-step")[0]
    assert real["mode"] == "realtime" and real["metrics"]["loop_latency_median_ms"] > 0
    for metric, tolerance in AGREEMENT.items():
        assert real["metrics"][metric] == pytest.approx(lockstep.metrics[metric], **tolerance)
    assert real["checks"][0]["value"] == pytest.approx(lockstep.checks[0].value, abs=0.1)
    assert '"event": "disarmed"' in (tmp_path / "controller.log").read_text()


@pytest.mark.long
def test_fixed_feed_exits_1(tmp_path):
    assert run_in_real_time(tmp_path, "turning-step", "--law", "fixed").returncode == 1


def test_an_external_controller_is_judged(tmp_path):
    scenario = write_scenario(
        tmp_path, "judge.max_lag_ms = 240\njudge.max_late_pct = 90", length_mm=2
    )
    with started("feedbench", "run", scenario, "--external", "--out", tmp_path / "out") as run:
        url = run.stdout.readline().split()[-1]
        with started(
            "feedbench-controller", "run", TURNING_JOB, "--machine", "bench", "--url", url
        ):
            assert run.wait(60) == 0
    result = read_result(tmp_path / "out")
    assert result["law"] is None and result["metrics"]["signal_error_pct"] < 5


def test_no_external_controller_is_no_result(tmp_path):
    done = bench("run", "turning-step", "--external", "--wait", 0.5, "--out", tmp_path)
    assert done.returncode == 3 and "no controller armed the machine" in done.stdout


@pytest.fixture
def mid_cut(tmp_path):
    """A running bench, with the process ids of its plant and its controller."""
    # A user's own controller.py must not shadow the package.
    (tmp_path / "controller.py").write_text("raise SystemExit(9)")
    scenario = write_scenario(tmp_path, length_mm=5)
    with started("feedbench", "run", scenario, "--out", "out", cwd=tmp_path) as run:
        pids = log_event(run, "started")
        while log_event(run, "progress")["time_s"] < 1:
            pass
        yield run, pids["plant_pid"], pids["controller_pid"]
        wait_until(lambda: not is_alive(pids["plant_pid"]) and not is_alive(pids["controller_pid"]))


def test_a_plant_that_falls_behind_makes_the_run_invalid(mid_cut, tmp_path):
    run, plant, _ = mid_cut
    os.kill(plant, signal.SIGSTOP)
    time.sleep(0.4)
    os.kill(plant, signal.SIGCONT)
    assert run.wait(60) == 3
    assert "behind" in read_result(tmp_path / "out")["problem"]


def test_a_dead_controller_makes_the_run_invalid(mid_cut, tmp_path):
    run, _, controller = mid_cut
    os.kill(controller, signal.SIGKILL)
    assert run.wait(30) == 3
    assert (
        read_result(tmp_path / "out")["problem"] == "the controller ended early: killed by SIGKILL"
    )


@pytest.mark.parametrize(
    "number", [signal.SIGINT, pytest.param(signal.SIGTERM, marks=pytest.mark.long)]
)
def test_an_interrupted_run_reports_and_leaves_no_child(mid_cut, tmp_path, number):
    run, plant, controller = mid_cut
    run.send_signal(number)
    assert run.wait(30) == 3
    assert not is_alive(plant) and not is_alive(controller)
    assert read_result(tmp_path / "out")["problem"] == "the run was interrupted"


def test_a_killed_bench_leaves_no_child_and_all_but_its_last_second(mid_cut, tmp_path):
    run, *_ = mid_cut
    killed_at_s = log_event(run, "progress")["time_s"]
    run.kill()
    assert bench("report", tmp_path / "out").returncode == 3
    assert read_result(tmp_path / "out")["duration_s"] >= killed_at_s - 1
    assert bench("export", tmp_path / "out", "--csv", tmp_path / "run.csv").returncode == 0
