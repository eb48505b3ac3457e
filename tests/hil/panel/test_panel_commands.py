"""The panel beside a judged run, in front of a controller alone, and given bad input."""

import json
import os
import signal
import socket
import time

import pytest
from click.testing import CliRunner

from hil.cli import main
from plant_server.scenarios.scenario import BUILT_IN_SCENARIOS
from tests.browser import chromium  # noqa: F401
from tests.hil.panel.panel_support import (
    ask,
    changes,
    sees,
    visit,  # noqa: F401
    with_panel,
    write_patient_scenario,
)
from tests.support import read_result, serving, started

TOKEN = "a-token-of-the-users-own"


@pytest.mark.realtime
def test_a_run_waits_for_the_page_and_is_void_once_the_operator_steps_in(tmp_path, visit):  # noqa: F811
    scenario, out = write_patient_scenario(tmp_path, length_mm=10), tmp_path / "out"
    with with_panel("run", scenario, "--out", out, "--panel", "--panel-wait", 200) as (run, link):
        page = visit(link)
        page.click("[data-kind=chatter]")
        page.click("#manual")
        assert page.is_visible("#tag-judged") and not page.is_visible("[data-kind=link_hang]")
        sees(page, "#banner", "The run has ended")
        assert run.wait(60) == 3
        assert "injected chatter at" in run.stdout.read()
        logs = run.stderr.read() + "".join(file.read_text() for file in out.glob("*.log"))
    result = read_result(out)
    assert result["verdict"] == "invalid"
    assert {each["what"] for each in result["interventions"]} == {"injected chatter", "manual"}
    assert "the operator changed the run" in (out / "report.html").read_text()
    assert link.partition("#token=")[2] not in logs


@pytest.mark.realtime
def test_a_run_that_nobody_watches_goes_ahead_and_is_judged(tmp_path):
    scenario, out = write_patient_scenario(tmp_path, length_mm=1), tmp_path / "out"
    with with_panel("run", scenario, "--out", out, "--panel", "--panel-wait", 0.1) as (run, link):
        assert run.wait(60) == 0
    assert read_result(out)["interventions"] == []
    with pytest.raises(OSError, match="refused"):
        ask(link.partition("#")[0])


@pytest.mark.realtime
def test_in_front_of_a_controller_alone_it_shows_the_camera_and_no_bench(tmp_path, visit):  # noqa: F811
    path, job = tmp_path / "panel", BUILT_IN_SCENARIOS / "jobs" / "ball-end.toml"
    environment = os.environ | {"FEEDBENCH_PANEL_TOKEN": TOKEN}
    with (
        with_panel("panel", "--controller", path, env=environment) as (_, link),
        serving("ball-end-step") as url,
    ):
        assert TOKEN not in link
        page = visit(f"{link}#token={TOKEN}")
        sees(page, "#banner", "Waiting for the controller")
        options = ["--machine", "bench", "--url", url, "--panel-socket", path]
        with started("feedbench-controller", "run", job, *options) as controller:
            page.wait_for_selector("#picture")
            changes(page, "#picture", "src")
            assert page.evaluate("document.getElementById('picture').naturalWidth") > 0
            assert page.is_enabled("#manual")
            assert not page.is_visible("#bench") and not page.is_visible("#tag-bench")
            headers = {"Origin": link.rstrip("/"), "Authorization": f"Bearer {TOKEN}"}
            assert "need a bench plant" in ask(f"{link}clear", b"{}", **headers)[1]["refused"]
            assert "too late" in order_during_a_pause(controller, path)
        sees(page, "#banner", "the panel has lost the controller")


def order_during_a_pause(controller, path):
    with socket.socket(socket.AF_UNIX) as client:
        client.connect(str(path))
        controller.send_signal(signal.SIGSTOP)
        time.sleep(0.05)
        order = {"automatic": False, "valid_until_s": time.monotonic() + 0.02}
        client.sendall(json.dumps(order).encode() + b"\n")
        time.sleep(0.05)
        controller.send_signal(signal.SIGCONT)
        return next(line for line in client.makefile() if "/controller/reply" in line)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("run turning-step --panel --lockstep", "cannot be combined"),
        ("run turning-step --panel --external", "cannot be combined"),
        ("panel --host 0.0.0.0", "--allow-remote"),
        ("panel --host mill", "expected an IP address"),
        ("panel --name mill:80", "without a port"),
        ("panel --plant bench", "needs --controller"),
        ("panel no-such-scenario", "no-such-scenario"),
        ("panel --controller .", "expected the socket"),
        ("panel --controller s --out o", "the controller's"),
        ("panel --controller s turning-step", "--plant"),
        ("panel --controller s --plant http://127.0.0.1", "opc.tcp://"),
    ],
)
def test_bad_input_is_refused_and_leaves_nothing(arguments, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    done = CliRunner().invoke(main, arguments.split())
    assert (done.exit_code, words in done.output) == (2, True), done.output
    assert list(tmp_path.iterdir()) == []


def test_a_port_in_use_is_named_before_anything_starts(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        arguments = ["panel", "--port", str(taken.getsockname()[1]), "--out", str(tmp_path / "o")]
        done = CliRunner().invoke(main, arguments)
    assert (done.exit_code, "already in use" in done.output) == (3, True)
    assert list(tmp_path.iterdir()) == []
