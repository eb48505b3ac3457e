"""What users stored with a release opens whole in every later one."""

import csv
import json
import tomllib

import pytest

from controller.core.job import load_job
from controller.machine_profile.profile import MachineProfile
from controller.runtime.reference_file import with_taught
from feedcore.config import load
from hil.campaigns.sweep.journal import read_journal
from hil.judging.result import Result
from plant_server.opcua.users import Role, Users
from tests.promises.releases import FOLDER
from tests.support import bench, read_result

CONDITIONS = ("speed=250", "depth=0.6", "feed=0.17")
SCENARIOS = sorted([*FOLDER.glob("*/scenarios/*"), *FOLDER.glob("*/run/inputs")])


def assert_kept(stored, loaded, key="the file"):
    """Every stored value is there; a later release may add keys."""
    if isinstance(stored, dict):
        for name, value in stored.items():
            assert_kept(value, loaded[name], name)
    elif isinstance(stored, list):
        for value, other in zip(stored, loaded, strict=True):
            assert_kept(value, other, key)
    else:
        assert stored == loaded, key


@pytest.mark.parametrize("folder", SCENARIOS, ids=lambda path: str(path.relative_to(FOLDER)))
def test_a_scenario_runs_and_passes(folder, tmp_path):
    done = bench("run", folder, "--lockstep", "--out", tmp_path)
    assert done.returncode == 0, done.stdout + done.stderr
    stored = tomllib.loads((folder / "scenario.toml").read_text())
    assert len(read_result(tmp_path)["checks"]) >= len(stored["checks"])


def test_machine_profiles_load(release):
    files = list(release.glob("profiles/*.toml"))
    assert files
    for file in files:
        assert_kept(
            tomllib.loads(file.read_text()), load(MachineProfile, file).model_dump(mode="json")
        )


def test_a_teach_job_takes_its_taught_references(release):
    job = with_taught(load_job(release / "teach-job.toml"), release / "taught.toml")
    assert_kept(tomllib.loads((release / "teach-job.toml").read_text()), job.model_dump())
    assert job.teach.references == {"3": 540.0}


def test_a_users_file_gives_its_roles(release, monkeypatch):
    monkeypatch.setenv("LINE3_PASSWORD", "first password")
    monkeypatch.setenv("BENCH_PASSWORD", "second password")
    users = Users(release / "users.toml")
    assert users.role_of("line3", "first password") == Role.CONTROLLER
    assert users.role_of("bench", "second password") == Role.BENCH
    assert users.role_of(None, None) == Role.OBSERVER


def test_models_predict_as_they_did(release, expected):
    for kind, value in expected["predictions"].items():
        done = bench("predict", release / "models" / f"{kind}.json", *CONDITIONS, "--json")
        assert json.loads(done.stdout)["predicted"] == pytest.approx(value, rel=1e-9), kind


def test_a_profile_model_predicts_as_it_did(release, expected):
    settings = ("--speed-m-min=250", "--depth-mm=0.6", "--feed-mm-rev=0.17")
    done = bench("profile", "predict", release / "models" / "profile.json", *settings, "--json")
    assert json.loads(done.stdout)["ra_um"] == pytest.approx(expected["profile_ra_um"], rel=1e-9)


@pytest.mark.parametrize("name", ["run", "machine-run"])
def test_a_recording_reports_replays_and_exports(release, expected, name):
    folder, table = release / name, release / "table.csv"
    assert bench("report", folder).returncode == 0
    assert "uPlot" in (folder / "report.html").read_text()
    # A law that has improved may command otherwise, which exits with 1.
    replayed = bench("replay", folder, "--json")
    assert replayed.returncode in (0, 1), replayed.stderr
    assert json.loads(replayed.stdout)["cycles"] > 200
    assert bench("export", folder, "--csv", table).returncode == 0
    header, *rows = csv.reader(table.read_text().splitlines())
    assert set(header) >= set(expected["exports"][name]["columns"])
    assert len(rows) >= expected["exports"][name]["rows"]


def test_a_result_loads(release):
    text = (release / "run" / "result.json").read_text()
    assert_kept(json.loads(text), Result.model_validate_json(text).model_dump(mode="json"))


def test_a_sweep_journal_opens_and_repeats_a_point(release):
    settings, entries = read_journal(release / "sweep")
    assert list(entries) == list(settings.plan.points())
    done = bench("sweep", release / "sweep", "--point", 2, "--out", release / "point")
    assert done.returncode in (0, 1), done.stderr
    assert "file has changed" not in done.stderr
    assert read_result(release / "point")["config"]["scenario"]["machine"]["servo"]["lag_ms"] == 200
