"""`feedbench` as its users type it, in lockstep."""

import csv
import itertools
import shutil
from xml.etree import ElementTree

import pytest
from click.testing import CliRunner
from mcap.reader import make_reader

from hil.cli import main
from hil.stand.setup import load_setup
from tests.support import bench, read_result


def invoke(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)))


@pytest.fixture(scope="module")
def passed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("passed")
    done = bench("run", "turning-step", "--lockstep", "--out", folder)
    assert done.returncode == 0 and "PASS" in done.stdout
    return folder


@pytest.fixture
def project(tmp_path):
    assert invoke("init", "turning-step", tmp_path / "mine").exit_code == 0
    return tmp_path / "mine"


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))


def test_a_run_writes_its_files(passed):
    result = read_result(passed)
    expected = {"format": 1, "scenario": "turning-step", "mode": "lockstep", "verdict": "pass"}
    assert expected.items() <= result.items()
    assert result["baseline"]["metrics"]["peak_force_n"] > result["metrics"]["peak_force_n"]
    suite = ElementTree.parse(passed / "junit.xml").getroot()
    assert (int(suite.get("tests")), suite.get("failures")) == (len(result["checks"]), "0")
    assert "turning-step" in (passed / "report.html").read_text()
    with (passed / "run.mcap").open("rb") as file:
        samples = sum(1 for _ in make_reader(file).iter_messages(topics=["/plant"]))
    assert samples == round(result["duration_s"] * 100) + 1


def test_fixed_feed_fails(tmp_path):
    done = invoke("run", "turning-step", "--lockstep", "--law", "fixed", "--out", tmp_path)
    assert done.exit_code == 1 and "FAIL" in done.stdout
    assert ElementTree.parse(tmp_path / "junit.xml").findall(".//failure")
    result = read_result(tmp_path)
    assert result["metrics"]["peak_force_n"] == result["baseline"]["metrics"]["peak_force_n"]


def test_lockstep_repeats_bit_for_bit_from_its_own_inputs(passed, tmp_path):
    bench("run", "turning-step", "--lockstep", "--out", tmp_path / "again")
    for name in ("run.mcap", "result.json", "junit.xml"):
        assert (tmp_path / "again" / name).read_bytes() == (passed / name).read_bytes()
    invoke("run", passed / "inputs", "--lockstep", "--out", tmp_path / "inputs")
    assert read_result(tmp_path / "inputs")["metrics"] == read_result(passed)["metrics"]
    invoke("run", "turning-step", "--lockstep", "--seed", 2, "--out", tmp_path / "other")
    assert read_result(tmp_path / "other")["metrics"] != read_result(passed)["metrics"]


def test_export(passed, tmp_path):
    table = tmp_path / "run.csv"
    assert invoke("export", passed, "--csv", table).exit_code == 0
    rows = list(csv.DictReader(table.read_text().splitlines()))
    assert {"depth_mm", "override_pct", "feed_mm_min", "true_ra_um"} <= rows[0].keys()
    times_s = [float(row["time_s"]) for row in rows]
    assert {round(b - a, 6) for a, b in itertools.pairwise(times_s)} == {0.01}
    peak_n = max(float(row["true_force_n"]) for row in rows)
    assert peak_n == pytest.approx(read_result(passed)["metrics"]["peak_force_n"])
    assert invoke("export", passed, "--csv", table).exit_code == 2
    assert invoke("export", passed, "--csv", passed / "run.mcap", "--force").exit_code == 2
    assert invoke("export", tmp_path, "--csv", tmp_path / "other.csv").exit_code == 2


def test_a_recording_cut_short_is_invalid_but_reports(passed, tmp_path):
    (tmp_path / "run.mcap").write_bytes((passed / "run.mcap").read_bytes()[:100_000])
    assert invoke("report", tmp_path).exit_code == 3
    assert 1 < read_result(tmp_path)["duration_s"] < read_result(passed)["duration_s"]
    assert ElementTree.parse(tmp_path / "junit.xml").findall(".//error")


@pytest.mark.parametrize("damage", [lambda b: b"no" + b, lambda b: b[:50_000] + b"xx" + b[50_002:]])
def test_a_damaged_recording_is_refused(passed, tmp_path, damage):
    (tmp_path / "run.mcap").write_bytes(damage((passed / "run.mcap").read_bytes()))
    done = invoke("export", tmp_path, "--csv", tmp_path / "run.csv")
    assert done.exit_code == 2 and "run.mcap" in done.stderr
    assert [file.name for file in tmp_path.iterdir()] == ["run.mcap"]


def test_a_used_folder_is_replaced_only_when_asked(passed, tmp_path):
    folder = shutil.copytree(passed, tmp_path / "used")
    (folder / "notes.txt").write_text("mine")
    arguments = ["run", "turning-constant", "--lockstep", "--out", folder]
    refused = invoke(*arguments)
    assert refused.exit_code == 2 and "--force" in refused.stderr
    assert read_result(folder)["scenario"] == "turning-step"
    assert invoke(*arguments, "--force").exit_code == 0
    assert read_result(folder)["scenario"] == "turning-constant"
    assert (folder / "notes.txt").read_text() == "mine"


def test_without_out_each_run_gets_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for _ in range(2):
        invoke("run", "turning-constant", "--lockstep")
    assert len(list(tmp_path.glob("runs/*/result.json"))) == 2


def test_list_names_the_built_in_scenarios():
    assert {"turning-constant", "turning-step"} <= set(invoke("list").stdout.split())


def test_init_copies_what_the_built_in_runs_and_overwrites_nothing(project):
    copy, original = load_setup(project), load_setup("turning-step")
    assert (copy.job, copy.profile) == (original.job, original.profile)
    edit(project / "job.toml", "1.6", "2.0")
    assert invoke("init", "turning-step", project).exit_code == 2
    assert load_setup(project).job.control.target_ra_um == 2.0


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-8"])
def test_files_saved_on_windows_just_work(project, encoding):
    before = load_setup(project)
    for file in project.iterdir():
        file.write_bytes(file.read_text().replace("\n", "\r\n").encode(encoding))
    assert load_setup(project) == before


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("scenario", "lag_ms = 130", "lag_s = 1", "machine.servo.lag_s: unknown key; did you mean"),
        ("scenario", "lag_ms = 130", "lag_ms = nan", "servo.lag_ms: expected a finite number"),
        (
            "scenario",
            "depth_mm = 2.0",
            "depth_mm = -2",
            "segments[3].depth_mm: expected a number ab",
        ),
        ("scenario", 'kind = "ramp"', 'kind = "slope"', "segments[5].kind: expected one of 'air'"),
        ("scenario", ", depth_mm = 1.0, name", ", name", "segments[2].depth_mm: missing; expected"),
        ("scenario", '"step-down" }', '"step-up" }', "name: expected a name of its own"),
        ("scenario", 'at = "step-up"', 'at = "stepup"', "checks[1].at: no segment or event is"),
        ("scenario", 'unit = "s"', 'unit = "ms"', "checks[1].unit: expected 's'"),
        ("scenario", "max = 0.4", "", "checks[1].max: missing; expected min, max or both"),
        ("scenario", '"peak_force_n"', '"peak_force"', "did you mean peak_force_n?"),
        ("scenario", "format = 1", "format = 2\nnovelty = 1", "format: expected 1, got 2"),
        ("scenario", '"job.toml"', '"gone.toml"', "job: expected a TOML file"),
        ("scenario", "seed = 1", "seed = ", "not valid TOML: Invalid value (at line 6"),
        ("job", "period_ms = 10", 'period_ms = "10"', "control.period_ms: expected a number, got"),
        ("job", 'law = "adaptive"', 'law = "pid"', "control.law: expected 'fixed', 'step'"),
        ("job", 'signal = "force"', "", "control.signal: missing"),
        ("job", "target_ra_um = 1.6", "target_ra_um = 9", "control.target_ra_um: expected 0.95 to"),
        ("job", "engage_above = 100", "engage_above = 900", "control.engage_above: expected less"),
        ("job", "min_pct = 10", "min_pct = 160", "override.min_pct: expected at most max_pct"),
        ("job", "max_pct = 150", "max_pct = 200", "override.max_pct: expected at most the machine"),
        ("machine", 'url = "opc.tcp', 'url = "http', "connection.url: expected a URL such as"),
        ("machine", "nsu=urn:feedbench:machine;s=", "", "signals.force.node: expected a node id"),
        (
            "machine",
            "Process.Force",
            "Bench.TrueForce",
            "signals.force: Bench.TrueForce is no node",
        ),
        ("machine", "actual_feed =", "# ", "signals.actual_feed: missing; expected a node"),
    ],
)
def test_bad_input_is_one_message_with_file_key_and_expectation(project, file, old, new, message):
    edit(project / f"{file}.toml", old, new)
    done = invoke("run", project / "scenario.toml", "--out", project / "out")
    assert done.exit_code == 2
    assert done.stderr.startswith(f"Error: {project / file}.toml: ") and message in done.stderr
    assert done.stderr.count("\n") == 1
    assert not (project / "out").exists()


def test_a_scenario_without_checks_cannot_pass(project):
    scenario = project / "scenario.toml"
    scenario.write_text(scenario.read_text().split("[[checks]]")[0])
    assert "checks: missing" in invoke("run", scenario).stderr


def test_a_wrong_scale_in_the_profile_shows_in_lockstep(project):
    edit(project / "machine.toml", 'Process.Force"', 'Process.Force", scale = 0.8')
    assert invoke("run", project, "--lockstep", "--out", project / "out").exit_code == 1
