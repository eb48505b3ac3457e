"""A user's own controller.py has the name of our package, and must harm nothing."""

import os
import subprocess
import sys

import pytest

from tests.support import bench, command, run_in_real_time, write_scenario

USERS_TEST = """
import controller

def test_mine(feedbench_plant):
    plant = feedbench_plant("turning-constant")
    plant.inject("sensor_freeze")
    plant.wait_for(lambda sample: sample["faults"] == "sensor_freeze")
    assert plant.read("Bench.Faults") == "sensor_freeze"
    import controller as again
    assert controller.GAIN == again.GAIN == 3
"""


@pytest.fixture
def beside(tmp_path):
    """Options for a process in the user's folder, which is also first on its path."""
    (tmp_path / "controller.py").write_text("GAIN = 3\n")
    return {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(tmp_path)}}


@pytest.mark.realtime
def test_the_fixture(tmp_path, beside):
    (tmp_path / "test_mine.py").write_text(USERS_TEST)
    words = [sys.executable, "-m", "pytest", "-q"]
    done = subprocess.run(words, capture_output=True, text=True, **beside)
    assert done.returncode == 0 and "1 passed" in done.stdout, done.stdout


@pytest.mark.realtime
def test_a_real_time_run_and_its_children(tmp_path, beside):
    done = run_in_real_time(tmp_path / "out", write_scenario(tmp_path, length_mm=1), **beside)
    assert done.returncode == 0, done.stdout + done.stderr


def test_worker_processes(tmp_path, beside):
    done = bench("sweep", write_scenario(tmp_path, length_mm=1), "--vary", "seed=1,2", **beside)
    assert "2 of 2 points passed" in done.stdout, done.stderr


def test_the_controllers_command(beside):
    done = command("feedbench-controller", "profiles", **beside)
    assert done.returncode == 0 and "sinumerik" in done.stdout, done.stderr
