"""The controller process through trouble, tested with the `feedbench_plant` fixture."""

import json
import re
import signal
import socket
import time
import urllib.error
import urllib.request

import pytest
from prometheus_client.parser import text_string_to_metric_families

from controller.core.job import load_job
from controller.machine_profile.profile import BUILT_IN_PROFILES
from controller.runtime.map_file import load_maps
from feedcore.errors import InputError
from tests.support import (
    TURNING_JOB,
    bench,
    log_event,
    serving,
    started,
    wait_until,
    write_scenario,
)

pytestmark = pytest.mark.realtime


@pytest.fixture
def plant(feedbench_plant, tmp_path):
    return feedbench_plant(write_scenario(tmp_path, length_mm=1000))


def profile(folder, resume):
    text = (BUILT_IN_PROFILES / "bench.toml").read_text()
    (folder / "machine.toml").write_text(text.replace('resume = "manual"', f'resume = "{resume}"'))
    return folder / "machine.toml"


def controlling(url, *options, job=TURNING_JOB, machine="bench", **keys):
    arguments = ["run", job, "--machine", machine, "--url", url, *options]
    return started("feedbench-controller", *arguments, **keys)


def is_held(sample):
    return sample["armed"] and sample["in_cut"] and abs(sample["true_force_n"] - 558) < 20


def get(url):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        with opener.open(url, timeout=10) as answer:
            return answer.status, answer.read().decode()
    except urllib.error.HTTPError as error:
        return error.code, error.read().decode()


def metrics(url):
    families = text_string_to_metric_families(get(f"{url}/metrics")[1])
    return {(s.name, *s.labels.values()): s.value for family in families for s in family.samples}


def test_a_trip_shows_in_health_and_metrics_and_waits_for_the_operator(plant):
    with controlling(plant.url, "--metrics-port", 0) as controller:
        url = log_event(controller, "monitoring")["url"]
        plant.wait_for(is_held)
        assert get(f"{url}/health") == (200, "ok\n")
        plant.inject("link_hang", for_s=0.8)
        plant.wait_for(lambda sample: sample["tripped"])
        wait_until(lambda: get(f"{url}/health") == (503, "tripped: link_lost\n"))
        time.sleep(1)
        assert not plant.read("Adaptive.Armed")
        figures = metrics(url)
        assert figures["feedbench_controller_state", "tripped"] == 1
        assert figures["feedbench_controller_outages_total",] == 1
        assert figures["process_resident_memory_bytes",] > 1e7
        controller.send_signal(signal.SIGUSR1)
        plant.wait_for(is_held)
    assert max(sample["latency_ms"] or 0 for sample in plant.samples) < 600


def test_the_plant_has_health_and_metrics_without_ground_truth():
    with started(
        "feedbench-plant", "serve", "turning-step", "--port=0", "--metrics-port=0"
    ) as plant:
        url = log_event(plant, "monitoring")["url"]
        assert get(f"{url}/health")[0] == 200 and get(f"{url}/other")[0] == 404
        assert metrics(url)["feedbench_plant_armed",] == 0
        assert not re.search("force|depth|true", get(f"{url}/metrics")[1])


def test_control_is_back_within_2_s_of_a_new_server_process(tmp_path):
    scenario = write_scenario(tmp_path, length_mm=1000)
    with started("feedbench-plant", "serve", scenario, "--port", 0) as first:
        url = first.stdout.readline().strip()
        with controlling(url, machine=profile(tmp_path, "auto")) as controller:
            while log_event(controller, "state")["state"] != "cutting":
                pass
            first.kill()
            log_event(controller, "disconnected")
            with serving(scenario, "--port", url.rpartition(":")[2]):
                ready_s = time.monotonic()
                while log_event(controller, "state")["state"] in ("tripped", "off"):
                    pass
                assert time.monotonic() - ready_s <= 2


def test_a_trip_is_inferred_where_the_machine_does_not_tell(plant, tmp_path):
    machine = profile(tmp_path, "auto")
    machine.write_text(machine.read_text().replace("tripped =", "# tripped ="))
    with controlling(plant.url, machine=machine) as controller:
        plant.wait_for(is_held)
        controller.send_signal(signal.SIGSTOP)
        plant.wait_for(lambda sample: sample["tripped"])
        controller.send_signal(signal.SIGCONT)
        plant.wait_for(is_held)


def test_stopping_during_an_outage_is_prompt_and_exit_3(plant):
    with controlling(plant.url) as controller:
        plant.wait_for(is_held)
        plant.inject("link_hang")
        log_event(controller, "disconnected")
        controller.terminate()
        assert controller.wait(5) == 3 and "lost the connection" in controller.stderr.read()


def test_a_full_disk_is_reported_and_control_goes_on(plant, tmp_path):
    (tmp_path / "full").mkdir()
    (tmp_path / "full" / "run.mcap").symlink_to("/dev/full")
    with controlling(plant.url, "--record", tmp_path / "full") as controller:
        assert log_event(controller, "the recording has stopped")["cause"].startswith("No space")
        plant.wait_for(is_held)
        controller.terminate()
        assert controller.wait(10) == 3 and "No space left" in controller.stderr.read()
    plant.wait_for(lambda sample: not sample["armed"])
    with open("/dev/full", "w") as full, controlling(plant.url, stderr=full):  # noqa: PTH123
        start_s = plant.wait_for(is_held)["time_s"]
        assert plant.wait_for(lambda sample: sample["time_s"] > start_s + 1)["armed"]


def test_a_taught_reference_is_kept_for_the_next_start(feedbench_plant, tmp_path):
    (job := tmp_path / "job.toml").write_text(
        '[control]\nsignal = "force"\nsetpoint = 2000.0\nengage_above = 100.0\n[teach]'
    )
    plant, taught = feedbench_plant(write_scenario(tmp_path)), tmp_path / "taught.toml"
    with controlling(plant.url, "--taught", taught, job=job) as controller:
        reference = log_event(controller, "reference")["reference"]
        assert reference == pytest.approx(1151, rel=0.06)
    with controlling(plant.url, "--taught", taught, "--record", tmp_path, job=job) as controller:
        log_event(controller, "state")
    assert f"1 = {reference!r}" in taught.read_text()
    assert bench("replay", tmp_path).returncode == 0


def test_a_map_is_kept_for_the_next_start_and_for_its_replay(tmp_path):
    (job := tmp_path / "job.toml").write_text(TURNING_JOB.read_text() + "[learn]")
    kept = tmp_path / "part.map"
    with serving(write_scenario(tmp_path, length_mm=1.5)) as url:
        with controlling(url, "--map", kept, job=job) as controller:
            assert log_event(controller, "saved the map")["parts"] == 1
        with controlling(url, "--map", kept, "--record", tmp_path, job=job) as controller:
            log_event(controller, "state")
    assert load_maps(tmp_path / "start.map", load_job(job))
    assert bench("replay", tmp_path).returncode == 0


class PanelSocket:
    def __init__(self, path):
        wait_until(path.exists)
        self.socket = socket.socket(socket.AF_UNIX)
        self.socket.settimeout(20)
        self.socket.connect(str(path))
        self.lines = self.socket.makefile()

    def order(self, **fields):
        self.socket.sendall(json.dumps(fields).encode() + b"\n")
        messages = map(json.loads, self.lines)
        return next(fields for topic, _, fields in messages if "reply" in topic)["refused"]


def test_orders_go_through_the_supervisor_and_into_the_recording(plant, tmp_path):
    path = tmp_path / "p.sock"
    with controlling(plant.url, "--panel-socket", path, "--record", tmp_path / "run"):
        plant.wait_for(is_held)
        panel = PanelSocket(path)
        assert path.stat().st_mode & 0o777 == 0o600
        assert "go further in the job file" in panel.order(setpoint=5000)
        assert "manual" in panel.order(law="fixed") and "unknown key" in panel.order(speed=1)
        assert panel.order(target_ra_um=1.2, average_samples=3) is None
        plant.wait_for(lambda sample: abs(sample["true_force_n"] - 473) < 10)
        assert panel.order(automatic=False) is None
        sample = plant.wait_for(lambda sample: not sample["armed"])
        assert sample["override_pct"] < 45 and not sample["tripped"]
        assert panel.order(automatic=True, law="division", setpoint=558) is None
        plant.wait_for(is_held)
    assert bench("replay", tmp_path / "run").returncode == 0
    assert not path.exists()


def test_the_fixture_names_what_is_wrong(plant):
    with pytest.raises(InputError, match="hardness"):
        plant.inject("hard_spot", hardness=-1)
    with pytest.raises(InputError, match="no camera"):
        plant.inject("camera_glare")
    with pytest.raises(InputError, match="no such node"):
        plant.read("Process.Torque")
    with pytest.raises(AssertionError, match="not within"):
        plant.wait_for(lambda sample: sample["armed"], 0.2)
    plant.inject("sensor_bad_status")
    plant.wait_for(lambda sample: sample["blind"])
    assert plant.read("Process.Force") is None
    plant.clear_faults()
    plant.wait_for(lambda sample: not sample["faults"])
