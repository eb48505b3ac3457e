"""The images, built on a Debian base and run as the Compose files say."""

import json
import os
import re
import shutil
import sys
import tomllib
from pathlib import Path

import pytest

from plant_server.scenarios.scenario import BUILT_IN_SCENARIOS
from tests.docker.images import (
    CHECKOUT,
    PIP_MARK,
    TARGETS,
    Images,
    debian_source,
    output,
    scratch_folder,
)
from tests.docker.stack import HOSTS, open_stack
from tests.support import read_result, wait_until

pytestmark = [pytest.mark.realtime, pytest.mark.system, pytest.mark.timeout(900)]

USER_ID = 10001
TOOLS = ("buildah", "debootstrap", "apt-get", "ip", "unshare", "nsenter")
NOT_FOR_A_MACHINE = {"hil", "plant_server", "aiohttp", "jinja2", "rich", "tomli_w", "openpyxl"}
NOT_FOR_A_MACHINE |= {"scipy", "sklearn", "pymoo", "threadpoolctl", "distributed", "asammdf"}
LIST_MODULES = "import pkgutil; print(*(module.name for module in pkgutil.iter_modules()))"
BROWSER = """
import http.client, sys, time
_, host, path, token, *body = sys.argv
time.sleep(0.3)
web = http.client.HTTPConnection(host, timeout=30)
headers = {"Origin": f"http://{host}", "Authorization": f"Bearer {token}"}
web.request("POST" if body else "GET", path, *body, headers=headers)
print(web.getresponse().read().decode())
"""
FINISH = '[finish]\nra_model = "ra.json"\nmax_ra_um = 1.6\ndiameter_mm = 25\nteeth = 3\n'


@pytest.fixture(scope="module")
def images():
    if missing := [tool for tool in TOOLS if not shutil.which(tool)]:
        pytest.skip(f"needs {', '.join(missing)}")
    if os.geteuid():
        pytest.skip("needs root, for debootstrap and buildah's chroot")
    if not (source := debian_source()):
        pytest.skip("needs Debian's package lists (apt-get update)")
    with scratch_folder() as folder:
        images = Images(folder)
        images.make_base(*source)
        images.build([f"--add-host={name}:{address}" for name, address in HOSTS.items()])
        yield images


def modules(images, target):
    return set(images.run(target, "python", "-c", LIST_MODULES).split())


def test_each_image_holds_only_its_share(images):
    assert not modules(images, "controller") & NOT_FOR_A_MACHINE
    assert modules(images, "plant") & NOT_FOR_A_MACHINE == {"plant_server", "openpyxl"}
    assert {"hil", "aiohttp", "jinja2", "scipy", "tomli_w"} <= modules(images, "bench")
    assert "No broken requirements" in images.run("bench", "pip", "check")
    assert "identify" in images.run("controller", "feedbench-controller", "--help")


@pytest.mark.parametrize("target", TARGETS)
def test_an_image_is_not_root_and_keeps_no_build_settings(images, target):
    assert images.run(target, "id", "-u") == str(USER_ID)
    assert images.run(target, "pip", "config", "list") == ""
    assert not re.search(f"PIP_|{PIP_MARK}", json.dumps(images.configs[target]))
    root = images.roots[target]
    left = [file for folder in ("run", "root/.cache", "tmp") for file in (root / folder).rglob("*")]
    assert not [file for file in left if file.is_file() and file.stat().st_size]


def test_first_start_gives_each_its_own_secrets_and_keeps_them(images, tmp_path):
    def start():
        with open_stack(images, "soak", tmp_path) as stack:
            stack.up("first-start")
            assert stack.processes["first-start"].wait(60) == 0, stack.logs()
        files = [file for file in (tmp_path / "volumes").rglob("*") if file.is_file()]
        assert not any(file.stat().st_mode & 0o077 for file in files)
        return {str(file.relative_to(tmp_path / "volumes")): file.read_bytes() for file in files}

    def holders(name):
        return {other.split("/")[0] for other, content in files.items() if files[name] in content}

    files = start()
    for name in TARGETS:
        assert holders(f"{name}/pki/own/key.pem") == {name}
    for name in ("controller", "bench"):
        assert holders(f"{name}/password") == {name, "plant"}
        connection = tomllib.loads(files[f"{name}/machine.toml"].decode())["connection"]
        assert connection["channel_lifetime_s"] == 2
    assert start() == files


def test_the_demo_controls_by_camera_and_shows_it_on_the_panel(images, tmp_path):
    def ask(path, *body):
        words = [sys.executable, "-IS", "-c", BROWSER, host, path, token, *map(json.dumps, body)]
        return json.loads(output(*stack.network, *words))

    def is_cutting():
        state = ask("/state")
        doing = state["link"] == "live" and state["values"]["state"]
        if doing == "tripped":  # as on a busy computer
            ask("/order", {"rearm": True})
        is_seen = state["bench"]["truth"] and state["workpiece"] and "picture" in state
        return is_seen and doing == "cutting" and stack.check_health("controller").returncode == 0

    with open_stack(images, "demo", tmp_path) as stack:
        # Like a published port, this reaches only a panel that listens beyond 127.0.0.1.
        host = f"127.0.0.9:{stack.services['panel']['ports'][0].split(':')[-1]}"
        stack.up()
        stack.wait_until_healthy("panel")
        token = re.search(r"#token=(\S+)", stack.log("panel"))[1]
        wait_until(is_cutting, 120)
        wait_until(lambda: ask("/order", {"rearm": True})["refused"] is None, 30)
        assert '"event": "order"' in stack.log("controller")

        assert stack.stop("plant") == 0
        for name, cause in (("plant", "no answer"), ("controller", "not connected")):
            done = stack.check_health(name)
            assert done.returncode == 1
            assert cause in done.stderr


def test_the_controller_runs_a_job_with_a_model_file(images, tmp_path):
    job = tmp_path / "job"
    job.mkdir()
    shutil.copy(CHECKOUT / "plant_server/models/face-milling-ra.json", job / "ra.json")
    plain = (BUILT_IN_SCENARIOS / "jobs" / "face-milling.toml").read_text()
    (job / "job.toml").write_text(f"{plain}\n{FINISH}")
    with open_stack(images, "demo", tmp_path, SCENARIO="face-milling-wear") as stack:
        stack.up("plant")
        stack.wait_until_healthy("plant")
        words = ["feedbench-controller", "run", "/job/job.toml", "--machine=/identity/machine.toml"]
        volumes = [f"{job}:/job:ro"]
        more = ["--duration=2", "--record=/results/run"]
        done = stack.execute("controller", *words, *more, volumes=volumes)
        assert done.returncode == 0, done.stderr
        assert int(re.search(r"Disarmed after (\d+) cycles", done.stdout)[1]) > 10

        stranger = stack.execute("controller", *words[:3], "--machine=bench", volumes=volumes)
        assert "without security" in stranger.stderr


def test_a_soak_passes_with_each_from_its_own_image(images, tmp_path):
    # A soak on a computer too busy for real time says nothing, so it is taken again.
    for attempt in range(3):
        with open_stack(images, "soak", tmp_path / str(attempt), DURATION="40s") as stack:
            assert "nothing listens" in stack.check_health("bench").stderr
            stack.up()
            stack.wait_until_healthy("controller")
            for name in TARGETS:
                assert Path(f"/proc/{stack.program_id(name)}").stat().st_uid == USER_ID
            exit_code = stack.processes["bench"].wait(180)
        (folder,) = stack.volume("results").glob("runs/*")
        result = read_result(folder)
        if result["verdict"] != "invalid" or "ticks were late" not in result["problem"]:
            break
    assert (exit_code, result["verdict"]) == (0, "pass"), stack.logs()
    assert sum(result["faults"].values()) >= 4
    assert result["counts"]["clients_killed"] >= 3
    assert result["memory_mb"].keys() == set(TARGETS)
    assert (folder / "report.html").exists()
