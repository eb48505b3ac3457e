"""No pair of faults breaks an invariant."""

import pytest

from hil.campaigns.suite.cases.base import CAMERA
from hil.campaigns.suite.plan import OTHER_JOBS
from tests.hil import rogues
from tests.hil.campaigns.suite.running import cases_of, failed, run_case
from tests.support import TURNING_JOB, bench, read_result

LOAD_JOB = """
control = { signal = "spindle_load", setpoint = 40.0 }
override.max_pct = 150
guards.blind_ms = 3000
"""


@pytest.fixture
def jobs(tmp_path):
    (tmp_path / "load.toml").write_text(LOAD_JOB)
    load = tmp_path / "load.toml"
    return {"force": TURNING_JOB, "spindle_load": load, "camera": OTHER_JOBS[CAMERA]}


@pytest.mark.parametrize(
    ("signal", "pair"),
    [
        ("force", "tool_breakage+inhibit"),
        ("force", "controller_killed+inhibit"),
        ("force", "override_ignored+inhibit"),
        ("force", "controller_killed+sensor_dropout"),
        ("force", "feed_hold+wire_break"),
        ("force", "program_stop+sensor_dropout"),
        ("force", "sensor_freeze+sensor_drift"),
        ("force", "link_delay+wire_break"),
        ("spindle_load", "link_delay+sensor_freeze"),
        ("camera", "link_hang+inhibit"),
        ("camera", "link_delay+camera_freeze"),
    ],
)
def test_the_hardest_pairs(jobs, signal, pair):
    assert run_case(pair, job_file=jobs[signal], in_pairs=True, only=(pair,)).why == []


def test_a_pair_can_fail(monkeypatch):
    wish = {"in_pairs": True, "only": ("chatter+sensor_nan",)}
    cases_of(**wish)
    rogues.trusts_a_bad_signal(monkeypatch)
    assert "blind_rise_pct" in failed(run_case("chatter+sensor_nan", **wish))


def test_the_command_keeps_no_folder_for_a_pair_that_passes(tmp_path):
    done = bench("suite", "--pairs", "--only", "chatter+link_*", "--out", tmp_path)
    assert done.returncode == 0 and "4 of 4 pairs of faults passed" in done.stdout
    assert not [path for path in tmp_path.iterdir() if path.is_dir()]


@pytest.mark.long
@pytest.mark.timeout(3600)
@pytest.mark.parametrize("signal", ["force", "spindle_load", "camera"])
def test_every_pair(tmp_path, jobs, signal):
    out = tmp_path / "out"
    done = bench("suite", "--pairs", "--job", jobs[signal], "--out", out, timeout=3600)
    assert done.returncode == 0, done.stdout
    assert sum(case["verdict"] == "pass" for case in read_result(out)["scenarios"]) > 300
