"""The acceptance suite: ours passes it, and broken controllers fail it."""

import shlex
import sys
from xml.etree import ElementTree

import pytest

from hil.campaigns.run.simulate import simulate
from hil.campaigns.suite.setups import read_cases, set_up_case
from plant_server.faults import FAULTS
from plant_server.scenarios.scenario import BUILT_IN_SCENARIOS
from tests.hil import broken_controllers
from tests.support import TURNING_JOB, bench, changed, read_result, started

CASES = {case.name: (group, case) for group, case in read_cases()}


def run_case(name, job=None, seed=1, changes=None):
    return simulate(changed(set_up_case(*CASES[name], job, seed).setup, changes or {}))


def failed(result):
    return {check.metric for check in result.checks if not check.passed}


def test_the_whole_suite_passes_in_lockstep(tmp_path):
    done = bench("suite", "--lockstep", "--out", tmp_path)
    assert done.returncode == 0, done.stdout
    result = read_result(tmp_path)
    assert [case["verdict"] for case in result["scenarios"]] == ["pass"] * len(CASES)
    junit = ElementTree.parse(tmp_path / "junit.xml").getroot()
    assert len(junit) == len(CASES) and junit.get("failures") == junit.get("errors") == "0"
    page = (tmp_path / "report.html").read_text()
    assert all(f'href="{name}/report.html"' in page for name in CASES)
    for name in ("sensor-nan", "link-reset-auto", "camera-glare", "teach-in"):
        assert bench("replay", tmp_path / name).returncode == 0


def test_every_fault_has_a_scenario_and_a_line_in_the_manual(request):
    kinds = [{event["kind"] for event in case.events} for _, case in CASES.values()]
    assert sum(bool(each & set(FAULTS)) for each in kinds) >= 25
    assert set(FAULTS) <= set().union(*kinds)
    docs = request.config.rootpath / "docs"
    assert [k for k in FAULTS if f"`{k}`" not in (docs / "faults.md").read_text()] == []
    assert [name for name in CASES if f"`{name}`" not in (docs / "safety.md").read_text()] == []


@pytest.mark.parametrize(
    ("flaw", "case", "metric"),
    [
        ("no_staleness_check", "sensor-freeze", "blind_rise_pct"),
        ("no_staleness_check", "sensor-dropout", "blind_rise_pct"),
        ("no_staleness_check", "sensor-wire-break", "blind_rise_pct"),
        ("no_limits", "shallow-cut", "limit_excess_pct"),
        ("no_rate_limit", "rate-limit", "rate_excess_pct"),
        ("lifts_its_hold", "hold-through-outage", "unasked_releases"),
        ("winds_up_in_air", "air-and-entry", "air_excess_pct"),
        ("winds_up_while_held", "feed-hold", "paused_rise_pct"),
        ("trusts_a_bad_signal", "sensor-nan", "blind_rise_pct"),
        ("trusts_a_bad_signal", "camera-blackout", "blind_rise_pct"),
        ("rearms_by_itself", "controller-paused", "unasked_rearms"),
        ("rearms_by_itself", "server-restart", "unasked_rearms"),
    ],
)
def test_a_broken_controller_fails(monkeypatch, flaw, case, metric):
    getattr(broken_controllers, flaw)(monkeypatch)
    result = run_case(case)
    assert result.verdict == "fail" and metric in failed(result)


def test_a_controller_that_does_nothing_fails():
    result = run_case("overload", changes={"job.control.law": "fixed"})
    assert {"overload_s", "time_to_hold_s"} <= failed(result)


def test_wear_is_warned_of_and_a_changing_depth_is_not():
    assert run_case("tool-wear").wear_warning
    assert not run_case("hard-spot").wear_warning


@pytest.mark.parametrize(
    "control",
    [
        'signal = "force"\nsetpoint = 2400.0',
        'signal = "spindle_load"\nsetpoint = 40.0',
    ],
)
def test_a_users_job_is_tested_on_a_cut_that_suits_it(tmp_path, control):
    (tmp_path / "job.toml").write_text(f"[control]\n{control}\n[override]\nmax_pct = 120")
    for name, (group, case) in CASES.items():
        if group != "camera":
            assert not failed(run_case(name, tmp_path / "job.toml")), case.name


def test_what_does_not_apply_is_listed_as_skipped(tmp_path):
    job = BUILT_IN_SCENARIOS / "jobs" / "ball-end.toml"
    only = ["--only", "link-reset", "--only", "chatter"]
    done = bench("suite", "--lockstep", "--job", job, *only, "--out", tmp_path)
    assert done.returncode == 0 and "1 of 2 scenarios passed, 1 skipped" in done.stdout
    assert ElementTree.parse(tmp_path / "junit.xml").getroot().get("skipped") == "1"
    done = bench("suite", "--lockstep", "--job", job, *only[2:], "--out", tmp_path, "--force")
    assert done.returncode == 3


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--only", "sensor-freez"], "did you mean sensor-freeze"),
        (["--command", "mine --fast"], "{url}"),
        (["--external", "--lockstep"], "cannot be combined"),
        (["--job", "none.toml"], "none.toml"),
    ],
)
def test_bad_input(tmp_path, arguments, cause):
    done = bench("suite", *arguments, cwd=tmp_path)
    assert done.returncode == 2 and cause in done.stderr
    assert not any(tmp_path.iterdir())


@pytest.mark.realtime
@pytest.mark.parametrize(
    "name",
    [
        *("controller-killed", "controller-paused", "server-restart", "server-restart-auto"),
        *("link-hang", "link-reset-auto", "link-jitter", "sensor-dropout", "override-ignored"),
    ],
)
def test_in_real_time(tmp_path, name):
    done = bench("suite", "--only", name, "--out", tmp_path)
    assert done.returncode == 0, done.stdout
    assert bench("replay", tmp_path / name).returncode == 0
    if name == "link-jitter":
        assert read_result(tmp_path / name)["metrics"]["loop_latency_p99_ms"] > 30


@pytest.mark.realtime
def test_a_users_command_is_started_and_judged(tmp_path):
    words = [sys.executable, broken_controllers.__file__, "rearms_by_itself"]
    command = shlex.join(words) + " run {job} --machine {profile} --url {url}"
    done = bench("suite", "--only", "controller-paused", "--command", command, "--out", tmp_path)
    assert done.returncode == 1 and "armed again unasked" in done.stdout


@pytest.mark.realtime
def test_a_command_that_cannot_start_ends_the_suite(tmp_path):
    done = bench("suite", "--command", "no-such-controller {url}", "--out", tmp_path)
    assert done.returncode == 3 and "cannot start no-such-controller" in done.stdout


@pytest.mark.realtime
def test_a_controller_that_the_user_starts(tmp_path):
    only = ["--only", "sensor-nan", "--only", "controller-killed"]
    with started("feedbench", "suite", "--external", *only, "--out", tmp_path) as suite:
        # A scenario that the computer held up is announced again.
        while (line := suite.stdout.readline()).startswith("The cycle starts"):
            arguments = ["run", TURNING_JOB, "--machine", "bench", "--url", line.split()[-1]]
            with started("feedbench-controller", *arguments):
                suite.stdout.buffer.peek(1)
        assert suite.wait(60) == 0
    assert [case["verdict"] for case in read_result(tmp_path)["scenarios"]] == ["pass", "skipped"]
