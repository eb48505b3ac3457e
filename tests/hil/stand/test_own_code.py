"""A user's file, in each command that takes one."""

import hashlib
import json
import shutil
from pathlib import Path

import pytest

from feedcore.errors import InputError
from hil.campaigns.compare.compare import load_laws
from hil.campaigns.run.simulate import simulate
from hil.campaigns.sweep.journal import Settings
from hil.campaigns.sweep.parcel import run_parcel
from hil.campaigns.sweep.run import _parcel, prepare
from hil.stand.own_code import Entrant
from hil.stand.setup import load_setup
from hil.stand.task_file import task_text
from tests.controller.own.fmus import EXAMPLES
from tests.controller.own.test_python_files import write
from tests.support import TURNING_JOB, bench, command, read_result, serving, write_scenario
from tests.support import run_in_real_time as run_live

PI = EXAMPLES / "python-law" / "controller.py"
ROLES = ["law", "controller"]
# By the count of its steps, as real time has no origin.
FAILS_LATER = "self.n = getattr(self, 'n', 0) + 1; return 60 if self.n < 80 else 150 / 0"
FAILURE = "controller.py, line 4: ZeroDivisionError: division by zero"


def judge(scenario, role, file, watch=lambda *_: None):
    return simulate(Entrant(**{role: file}).load_setup(scenario), watch)


@pytest.mark.parametrize("role", ROLES)
def test_a_failure_holds_the_feed_and_fails_the_run(tmp_path, role):
    scenario, samples = write_scenario(tmp_path, "duration_s = 3"), []
    file = write(tmp_path, FAILS_LATER)
    result = judge(scenario, role, file, lambda t, _, body: t == "/plant" and samples.append(body))
    assert (result.verdict, result.headline) == ("fail", FAILURE)
    after = [sample for sample in samples if sample.time_s >= result.code_failure.time_s]
    assert len(after) > 100 and max(sample.override_pct for sample in after) <= 60
    assert after[-1].hold_request and after[-1].feed_mm_min < 0.01


def test_a_failure_before_arming_fails_too(tmp_path):
    result = judge(write_scenario(tmp_path), "controller", write(tmp_path, "return 1 / 0"))
    assert (result.verdict, result.problem, result.headline) == ("fail", None, FAILURE)


def test_only_a_law_is_limited(tmp_path):
    scenario, file = write_scenario(tmp_path), write(tmp_path, "return 148")
    highest = [judge(scenario, role, file).metrics["override_max_pct"] for role in ROLES]
    assert 100 < highest[0] <= 140.001 and highest[1] == 148


@pytest.mark.parametrize(("resume", "rearms"), [("manual", 0), ("auto", 1)])
@pytest.mark.parametrize("make", ["return Law()", "return Controller(job)"])
def test_the_handshake_after_a_trip(tmp_path, make, resume, rearms):
    profile = (TURNING_JOB.parents[3] / "controller/machine_profile/shipped/bench.toml").read_text()
    (tmp_path / "machine.toml").write_text(profile.replace('= "manual"', f'= "{resume}"'))
    body = 'profile = "machine.toml"\n[[events]]\nkind = "link_hang"\nat_s = 0.8\nfor_s = 0.6'
    file = write(tmp_path, top="from controller import Controller", make=make)
    metrics = judge(write_scenario(tmp_path, body), "controller", file).metrics
    assert (metrics["watchdog_trips"], metrics["rearms"]) == (1, rearms)


def test_ours_behind_the_pipe_is_ours(tmp_path):
    file = write(tmp_path, top="from controller import Controller", make="return Controller(job)")
    scenario = write_scenario(tmp_path)
    assert judge(scenario, "controller", file).metrics == simulate(load_setup(scenario)).metrics


def test_a_run_from_the_files_own_folder_repeats_and_names_it(tmp_path):
    shutil.copy(PI, tmp_path)
    for out in "ab":
        words = ["run", write_scenario(tmp_path), "--lockstep", "--law", "controller.py"]
        done = bench(*words, "--out", out, cwd=tmp_path, env={"PYTHONPATH": str(tmp_path)})
        assert done.returncode == 0, done.stderr
    for name in ("run.mcap", "result.json"):
        assert (tmp_path / "a" / name).read_bytes() == (tmp_path / "b" / name).read_bytes()
    named = {"role": "law", "name": "controller.py"}
    named["sha256"] = hashlib.sha256(PI.read_bytes()).hexdigest()
    assert named.items() <= read_result(tmp_path / "a")["code"].items()
    assert named in json.loads((tmp_path / "a" / "signoff.json").read_text())["files"]
    replayed = bench("replay", "a", "--law", "controller.py", "--json", cwd=tmp_path)
    assert json.loads(replayed.stdout)["differing_cycles"] == 0
    # Its inputs must not repeat the run under another law.
    with pytest.raises(InputError, match="--law"):
        Entrant().load_setup(tmp_path / "a" / "inputs" / "scenario.toml")


def test_a_comparison_has_a_column_for_each():
    setups, _ = load_laws("turning-step", ["adaptive", PI], None, [PI])
    roles = {title: setup.code and setup.code.role for title, setup in setups.items()}
    assert roles == {"adaptive": None, "controller.py": "law", "controller.py alone": "controller"}
    with pytest.raises(InputError, match=r"gone\.py: cannot be read"):
        load_laws("turning-step", ["adaptive", Path("gone.py")], None)


def test_a_sweep_sends_the_code_to_its_workers_and_keeps_none(tmp_path):
    make = "law = Law(); law.pct = range(200)[job.parameters['pct']]; return law"
    (job := tmp_path / "job.toml").write_text(TURNING_JOB.read_text() + "[parameters]\npct = 70")
    file = write(tmp_path, "return self.pct", make=make)
    varied = ["law=own,fixed", "job.parameters.pct=40"]
    settings = prepare(str(write_scenario(tmp_path, job=job)), varied, entrant=Entrant(file))
    file.unlink()
    parcels = [_parcel(settings, values) for values in settings.plan.points().values()]
    outcomes = [json.loads(run_parcel(parcel.model_dump_json())) for parcel in parcels]
    assert [outcome["metrics"]["override_min_pct"] for outcome in outcomes] == [40, 100]
    stored = Settings.model_validate_json(settings.model_dump_json())
    assert stored.loaded is None and stored.code.name == "controller.py"


def test_the_task_file_needs_none_of_our_models():
    task = json.loads(task_text(load_setup("turning-step")))
    assert task.pop("reference") == pytest.approx(557.9, abs=0.1)
    expected = {"format": 1, "signal_node": "Process.Force", "unit": "N", "period_ms": 10}
    assert (expected | {"min_pct": 10, "max_pct": 150}).items() <= task.items()
    page = (EXAMPLES.parents[1] / "docs" / "your-controller.md").read_text()
    assert [key for key in task if f"`{key}`" not in page] == []


@pytest.mark.long
@pytest.mark.parametrize("role", ROLES)
def test_compare_sweep_and_soak_tell_the_line(tmp_path, role):
    given = [write_scenario(tmp_path, "duration_s = 3"), f"--{role}", write(tmp_path, FAILS_LATER)]
    for name, options, code in (
        ("compare", ["--seeds", 1], 0),
        ("sweep", ["--vary", "seed=1", "--workers", 1], 0),
        ("soak", ["--lockstep", "--duration", "1h"], 1),
    ):
        done = bench(name, *given, *options, "--out", tmp_path / name)
        assert done.returncode == code and FAILURE in done.stdout, done.stderr
        assert FAILURE in (tmp_path / name / "report.html").read_text()
    again = ["sweep", tmp_path / "sweep", "--point", 1, "--out", tmp_path / "point"]
    assert f"add --{role} controller.py" in bench(*again).stderr
    assert FAILURE in bench(*again, *given[1:]).stdout


@pytest.mark.realtime
@pytest.mark.parametrize("role", ROLES)
def test_a_hang_in_real_time(tmp_path, role):
    step = "print('hi'); " + FAILS_LATER.replace("150 / 0", "time.sleep(99)")
    scenario, file = (
        write_scenario(tmp_path, "duration_s = 2"),
        write(tmp_path, step, "import time"),
    )
    done = run_live(tmp_path / "out", scenario, f"--{role}", file)
    assert done.returncode == 1 and "controller.py, line 4: step hangs" in done.stdout
    metrics = read_result(tmp_path / "out")["metrics"]
    assert metrics["ends_in_hold"] == 1 and metrics["final_override_pct"] <= 60
    assert "hi\n" in (tmp_path / "out" / "controller.log").read_text()


@pytest.mark.realtime
def test_a_law_that_fails_on_a_machine(tmp_path):
    write(tmp_path, FAILS_LATER)
    with serving(write_scenario(tmp_path, length_mm=60)) as url:
        words = ["run", TURNING_JOB, "--machine=bench", f"--url={url}", "--law=controller.py"]
        done = command("feedbench-controller", *words, "--duration=3", "--record=r", cwd=tmp_path)
    assert done.returncode == 3 and f"Error: {FAILURE}. The feed is held." in done.stderr
    assert bench("report", tmp_path / "r").returncode == 0
    assert "controller.py, under the" in (tmp_path / "r" / "report.html").read_text()
