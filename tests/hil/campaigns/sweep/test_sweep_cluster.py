import contextlib
import json
import os
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pytest

import hil
from feedcore import __version__
from feedcore.errors import InputError, NoResultError
from hil.campaigns.sweep.cluster import cluster_workers
from tests.controller.own.test_python_files import write
from tests.support import bench, log_event, read_result, started, wait_until, write_scenario

pytest.importorskip("distributed")

ROOT = Path(hil.__file__).parents[1]
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@contextlib.contextmanager
def dask(home, *arguments, code=ROOT):
    environment = os.environ | {"PYTHONPATH": str(code)}
    options = {"cwd": home, "env": environment, "stderr": subprocess.DEVNULL}
    with started("dask", *arguments, *LOOPBACK, **options) as process:
        yield process
        process.kill()


@contextlib.contextmanager
def scheduler(home):
    file = home / "scheduler.json"
    with dask(home, "scheduler", "--port", 0, "--scheduler-file", file) as process:
        wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"), 60)
        yield json.loads(file.read_text())["address"], process


def worker(home, address, code=ROOT):
    options = ("--no-nanny", "--nthreads", 2, "--local-directory", home)
    return dask(home, "worker", address, *options, code=code)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    home = tmp_path_factory.mktemp("cluster")
    # A user's own, which comes first on the worker's path.
    (home / "controller.py").write_text("raise SystemExit(9)")
    with scheduler(home) as (address, _), worker(home, address, f"{home}{os.pathsep}{ROOT}"):
        yield home, ("--scheduler", address, "--wait", 60)


def test_a_cluster_gives_the_same_files(grid, cluster, tmp_path):
    # To each process this is its own folder, so the worker cannot see the scenario.
    shutil.copy(grid.scenario, tmp_path)
    arguments = ["sweep", "/proc/self/cwd/scenario.toml", *grid.arguments[2:], *cluster[1]]
    done = bench(*arguments, "--out", "out", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    grid.assert_same(tmp_path / "out")


def test_the_users_code_goes_to_the_worker(cluster, tmp_path):
    (tmp_path / "gains.py").write_text("PCT = 42")
    write(tmp_path, "return gains.PCT", "import gains")
    # The worker's folder has another controller.py, and no gains.py.
    words = ["sweep", write_scenario(tmp_path), "--vary=seed=1", *cluster[1], "--out=out"]
    done = bench(*words, "--controller=/proc/self/cwd/controller.py", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert read_result(tmp_path / "out")["points"][0]["metrics"]["override_max_pct"] == 42


def test_a_trace_must_be_the_same_on_the_worker(cluster, tmp_path):
    home, options = cluster
    trace = "time_s,force_n\n" + "".join(f"{i / 1000},{500 * (i > 99)}\n" for i in range(600))
    (tmp_path / "cut.csv").write_text(trace)
    scenario = write_scenario(tmp_path, '[workpiece.trace]\nfile = "/proc/self/cwd/cut.csv"')
    for content, message in (
        (None, "cut.csv: cannot be read"),
        (trace.replace(",500", ",400"), "cut.csv: has other content"),
        (trace, '"points_done": 1'),
    ):
        if content:
            (home / "cut.csv").write_text(content)
        done = bench("sweep", scenario, "--vary=seed=1", *options, "--out=out", cwd=tmp_path)
        assert message in done.stderr
        assert done.returncode == (0 if content == trace else 3)


def test_a_cluster_that_cannot_do_the_work_says_why(grid, tmp_path):
    other = tmp_path / "other"
    for package in ("controller", "feedcore", "hil", "plant_server"):
        shutil.copytree(ROOT / package, other / package)
    version = other / "feedcore" / "__init__.py"
    version.write_text(version.read_text().replace(__version__, "0.0.1"))
    with scheduler(tmp_path) as (address, process):
        advice = "has no worker .* --host 127.0.0.1"
        with pytest.raises(NoResultError, match=advice), cluster_workers(address, 1):
            pass
        with (
            worker(tmp_path, address, other),
            pytest.raises(NoResultError, match=r"has Feedbench 0\.0\.1"),
            cluster_workers(address, 60),
        ):
            pass
        arguments = [*grid.arguments, "--vary=seed=1..50", "--scheduler", address]
        with (
            worker(tmp_path, address),
            started("feedbench", *arguments, "--out", tmp_path / "out") as sweep,
        ):
            while log_event(sweep, "progress")["points_done"] < 152:
                pass
            process.kill()
            errors = sweep.communicate(timeout=90)[1]
    assert sweep.returncode == 3
    assert "lost the Dask cluster" in errors
    assert "points are kept" in errors
    assert "Traceback" not in errors


def test_no_scheduler_at_the_address():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(NoResultError, match="cannot reach"), cluster_workers(address, 0.3):
            pass


@pytest.mark.parametrize("address", ["", "127.0.0.1", "tcp://127.0.0.1:port", "tcp://:0"])
def test_a_malformed_address(address):
    with pytest.raises(InputError, match="expected tcp://HOST:PORT"), cluster_workers(address, 1):
        pass


def test_without_dask(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"feedbench\[cluster\]"), cluster_workers("", 1):
        pass
