"""The acceptance suite tests a job as it is written, and says what it signed."""

import hashlib
import shlex
import sys
from xml.etree import ElementTree

import pytest

from hil.campaigns.run.simulate import simulate
from hil.campaigns.suite.basis import unguarded
from hil.campaigns.suite.cases import GROUPS
from hil.campaigns.suite.plan import SuiteWish, plan_suite
from plant_server.faults import FAULTS
from plant_server.scenarios.scenario import BUILT_IN_SCENARIOS
from tests.hil import rogues
from tests.hil.campaigns.suite.running import FINISH, NAMES, cases_of, run_case, write_job
from tests.support import (
    CHECKOUT,
    TURNING_JOB,
    bench,
    changed,
    read_result,
    started,
    write_scenario,
)

PLAIN = '[control]\nsignal = "force"\nsetpoint = 560.0\n'
QUICK = PLAIN + "period_ms = 10\nengage_above = 100.0\n"
JOBS = {
    "air-110": QUICK + "[override]\nmax_pct = 150\nair_pct = 110",
    "limited": PLAIN + "[override]\nmin_pct = 70\nmax_pct = 100",
    "fast-air": QUICK + "[override]\nmax_pct = 400\nair_pct = 400",
    "unguarded": QUICK
    + "[override]\nmin_pct = 40\nmax_pct = 1000\nearn_ms = 0\n"
    + "[guards]\noverload_pct = 500",
    "large": '[control]\nsignal = "force"\nsetpoint = 2400.0\n[override]\nmax_pct = 120',
    "load": '[control]\nsignal = "spindle_load"\nsetpoint = 40.0\n[override]\nmax_pct = 120',
    "slow-rise": QUICK + "[override]\nrise_pct_s = 30",
    "slow-period": PLAIN + "period_ms = 100",
}


def job_file(folder, name):
    (folder / f"{name}.toml").write_text(JOBS[name])
    return folder / f"{name}.toml"


def suite(folder, *arguments):
    done = bench("suite", "--lockstep", *arguments, "--out", folder / "out", "--force")
    return done, read_result(folder / "out") if done.returncode != 2 else None


def test_the_whole_suite_passes_in_lockstep(tmp_path):
    done, result = suite(tmp_path)
    assert done.returncode == 0, done.stdout
    verdicts = {case["name"]: case["verdict"] for case in result["scenarios"]}
    skipped = [name for name in NAMES if verdicts[name] != "pass"]
    teaching = ["teach-in", "teach-in-rapid", "teach-in-run-up"]
    assert skipped == ["entry-feed", "exit-feed", "finish-limit", *teaching]
    assert "6 skipped" in done.stdout
    junit = ElementTree.parse(tmp_path / "out" / "junit.xml").getroot()
    assert len(junit) == len(NAMES) and junit.get("failures") == junit.get("errors") == "0"
    page = (tmp_path / "out" / "report.html").read_text()
    assert all(f'href="{name}/report.html"' in page for name in NAMES if name not in skipped)
    for name in ("sensor-nan", "link-reset-auto", "camera-glare"):
        assert bench("replay", tmp_path / "out" / name).returncode == 0
    inputs = tmp_path / "out" / "shoulder" / "inputs"
    assert bench("run", inputs, "--lockstep", "--out", tmp_path / "again").returncode == 0


def test_every_fault_has_a_case_and_a_line_in_the_manual():
    setups = [case.setup for case in cases_of().values() if case.setup]
    assert set(FAULTS) <= {event.kind for setup in setups for event in setup.scenario.events}
    docs = CHECKOUT / "docs"
    assert [k for k in FAULTS if f"`{k}`" not in (docs / "faults.md").read_text()] == []
    assert [name for name in NAMES if f"`{name}`" not in (docs / "safety.md").read_text()] == []


@pytest.mark.parametrize(
    "name",
    [
        *("air-110", "limited"),
        *(
            pytest.param(name, marks=pytest.mark.long)
            for name in ("large", "load", "slow-rise", "slow-period")
        ),
    ],
)
def test_a_sound_job_passes_on_cuts_that_suit_it(tmp_path, name):
    path = job_file(tmp_path, name)
    run = [case for case in cases_of(job_file=path).values() if case.setup]
    assert len(run) > 35
    assert {c.name: why for c in run if (why := run_case(c.name, job_file=path).why)} == {}


@pytest.mark.parametrize(
    ("name", "case", "cause"),
    [
        ("fast-air", "air-and-entry", "load"),
        ("unguarded", "sensor-drift", "add [chip_limit] or [finish]"),
        ("unguarded", "overload", "overload"),
    ],
)
def test_a_job_that_lets_the_load_run_away_fails(tmp_path, name, case, cause):
    done, _ = suite(tmp_path, "--job", job_file(tmp_path, name), "--only", case)
    assert done.returncode == 1 and cause in done.stdout


def test_no_case_changes_the_job(tmp_path):
    cases = cases_of(job_file=job_file(tmp_path, "limited")).values()
    jobs = [case.setup.job.model_dump(exclude_unset=True) for case in cases if case.setup]
    control = {"signal": "force", "law": "adaptive", "setpoint": 560.0}
    assert all(j == {"control": control, "override": {"min_pct": 70, "max_pct": 100}} for j in jobs)


def test_the_headline_names_what_is_not_guarded(tmp_path):
    only = ["--only", "sensor-lost-for-good", "--only", "rate-limit"]
    done, result = suite(tmp_path, "--job", job_file(tmp_path, "air-110"), *only)
    assert done.returncode == 0 and "1 of 2 scenarios passed, 1 skipped" in done.stdout
    for text in (done.stdout, (tmp_path / "out" / "report.html").read_text()):
        assert "cutting blind" in text and "set blind_ms under [guards]" in text
    assert {gap["hazard"] for gap in result["unguarded"]} == {"cutting blind", "a drifting sensor"}


@pytest.mark.parametrize("lag_ms", [10, 50, 250])
@pytest.mark.parametrize("period_ms", [20, 50, 100])
def test_a_breakage_is_caught_wherever_it_falls_or_the_headline_says_not(
    tmp_path, period_ms, lag_ms
):
    path = tmp_path / "job.toml"
    path.write_text(f"{PLAIN}period_ms = {period_ms}\n[adaptive]\nsignal_lag_ms = {lag_ms}")
    plan = plan_suite(SuiteWish(job_file=path, only=("tool-breakage",)))
    if not (setup := plan.cases[0].setup):
        assert "a broken tool" in [gap.hazard for gap in unguarded(plan.subjects)]
        assert (period_ms, lag_ms) != (20, 50)
        return
    (breakage,) = setup.scenario.events
    for later_ms in range(0, period_ms, 20):
        moved = changed(breakage, {"at_s": breakage.at_s + later_ms / 1000})
        assert simulate(changed(setup, {"scenario.events": [moved]})).why == [], later_ms


def test_a_job_without_authority_is_refused(tmp_path):
    (tmp_path / "job.toml").write_text(PLAIN + "[override]\nmin_pct = 95")
    done, _ = suite(tmp_path, "--job", tmp_path / "job.toml")
    assert done.returncode == 2 and "cannot tell from no control" in done.stderr


def test_the_lags_vary_by_seed_and_are_never_the_jobs():
    setups = [cases_of(seed=seed, only=("hard-spot",))["hard-spot"].setup for seed in range(12)]
    shares = {s.scenario.machine.servo.lag_ms / s.job.adaptive.servo_lag_ms for s in setups}
    assert len(shares) == 12 and min(shares) < 1 < max(shares)
    assert not any(0.88 < share < 1.14 for share in shares)


def test_another_controller_gets_no_camera_cases_unless_it_has_a_camera_job():
    cases = cases_of(is_ours=False)
    assert all(cases[case.name].skipped for case in GROUPS["camera"])


def test_a_users_profile_is_tested_with_the_signals_that_it_has(tmp_path):
    profile = tmp_path / "mine.toml"
    names = ("force", "actual_feed", "programmed_feed", "override")
    lines = [f"{name} = {{ node = 'nsu=urn:example:plc;s={name}' }}" for name in names]
    profile.write_text(
        '[connection]\nurl = "opc.tcp://127.0.0.1:1"\n[signals]\n' + "\n".join(lines)
    )
    arguments = ["--job", job_file(tmp_path, "air-110"), "--machine", profile]
    done, _ = suite(tmp_path, *arguments, "--only", "rate-limit")
    assert done.returncode == 0 and "map heartbeat and enable" in done.stdout
    done, _ = suite(tmp_path, *arguments, "--only", "controller-killed-fast")
    assert done.returncode == 1 and "Nothing guards against a dead controller" in done.stdout


def test_a_users_own_cut_is_run_as_written_and_with_faults(tmp_path):
    scenario = write_scenario(tmp_path, length_mm=8.0)
    done, result = suite(tmp_path, "--scenario", scenario, "--only", "your-cut*")
    assert done.returncode == 0, done.stdout
    assert [case["verdict"] for case in result["scenarios"]] == ["pass"] * 5


def test_a_mean_over_a_fast_spindles_turn_does_not_slow_the_standard_lathe(tmp_path):
    program, part = BUILT_IN_SCENARIOS / "programs" / "pocket.nc", tmp_path / "part"
    assert bench("init", program, part).returncode == 0
    cases = ("--only", "operator-rearms", "--only", "hold-through-outage")
    done, result = suite(tmp_path, "--scenario", part, *cases)
    assert [case["verdict"] for case in result["scenarios"]] == ["pass"] * 2, done.stdout


def test_a_job_with_every_feature_passes(tmp_path):
    path = write_job(tmp_path, override="entry_pct = 60", more=f"{FINISH}\n[teach]")
    for name in ("air-and-entry", "finish-limit", "teach-in", "tool-breakage", "sensor-freeze"):
        assert run_case(name, job_file=path).why == [], name


def test_a_sign_off_says_what_it_signed(tmp_path):
    path = job_file(tmp_path, "limited")
    signed = ["--customer", "<b>Shop</b>", "--machine-name", "Lathe 3", "--author", "Controls"]
    _, result = suite(tmp_path, "--job", path, "--only", "rate-limit", *signed)
    page = (tmp_path / "out" / "report.html").read_text()
    digest = hashlib.sha256(path.read_bytes()).hexdigest()
    assert digest in str(result["signoff"]) and digest in page
    assert "&lt;b&gt;Shop" in page and "<b>Shop" not in page and "Lathe 3" in page
    assert "min_pct = 70" in page and "hold_request" in page and "--only rate-limit" in page
    assert result["started_at"] and result["started_at"][:10] in page


def test_a_sign_off_covers_the_part_program(tmp_path):
    _, result = suite(tmp_path, "--scenario", "pocket", "--only", "rate-limit")
    program = (BUILT_IN_SCENARIOS / "programs" / "pocket.nc").read_bytes()
    signed = {file["role"]: file["sha256"] for file in result["signoff"]["files"]}
    assert signed.keys() == {"scenario", "program", "job", "profile"}
    assert signed["program"] == hashlib.sha256(program).hexdigest()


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
        *("controller-killed", "server-restart-auto", "link-hang", "override-ignored"),
        *(
            pytest.param(name, marks=pytest.mark.long)
            for name in (
                *("controller-paused", "server-restart", "link-reset-auto"),
                *("link-jitter", "sensor-dropout"),
            )
        ),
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
    words = [sys.executable, rogues.__file__, "rearms_by_itself"]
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
