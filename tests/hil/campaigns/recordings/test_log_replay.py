"""`feedbench replay LOG --job JOB`, on made-up logs, the bench's export and two real ones."""

import csv
import json
import random

import pytest
from asammdf import MDF
from click.testing import CliRunner

from controller.core.job import Job, load_job
from controller.runtime.map_file import load_maps
from feedcore.recording.messages import discard
from hil.campaigns.recordings.logs.roles import LogChoices
from hil.campaigns.recordings.logs.shadow import LoggedMachine
from hil.cli import main
from tests.browser import chromium, open_page  # noqa: F401


def invoke(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)))


@pytest.fixture
def replay(tmp_path):
    job = tmp_path / "job.toml"
    job.write_text('[control]\nsignal = "spindle_load"\nsetpoint = 50.0\nperiod_ms = 100\n')

    def run(log, *options):
        return invoke("replay", log, "--job", job, "--out", tmp_path / "out", *options)

    return run


def write_log(folder, load_at, program="O12", for_s=20):
    """Two seconds of air, then a cut whose load is given by time. A line lasts a second."""
    noise = random.Random(1)
    with (folder / "log.csv").open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["time", "load", "rpm", "feed", "programmed feed", "program", "line"])
        for row in range(10 * for_s):
            load = (load_at(row / 10) if row >= 20 else 2) * noise.gauss(1, 0.02)
            writer.writerow([row / 10, load, 2870, 300, 300, program, row // 10 + 1])
    return folder / "log.csv"


def breaks(time_s):
    return 45 if time_s < 12.25 else 150 if time_s < 12.35 else 3


def test_a_heavy_cut_is_slowed_and_never_held(replay, tmp_path):
    found = json.loads(replay(write_log(tmp_path, lambda _: 80), "--json").stdout)
    assert found["asked_in_cut_pct"]["mean"] == pytest.approx(100 * (50 / 80) ** 1.25, abs=4)
    assert (found["cycles"], found["hold_count"], found["ripple"]) == (200, 0, None)
    assert found["saved_s"] < -10
    assert found == json.loads((tmp_path / "out" / "result.json").read_text())


def test_the_output_is_a_recording_like_any_other(replay, tmp_path):
    first, out = replay(write_log(tmp_path, breaks)), tmp_path / "out"
    assert first.exit_code == 0 and "at 12.60 s, O12, line 13: breakage" in first.stdout
    assert invoke("report", out).stdout == first.stdout
    assert invoke("replay", out).exit_code == 0
    assert "200 rows" in invoke("export", out, "--csv", tmp_path / "cycles.csv").stdout
    assert "--force" in replay(tmp_path / "log.csv").stderr
    assert "is for a machine's log" in invoke("replay", out, "--idle", 3).stderr


def test_the_export_says_where_the_tool_was_and_suits_strict_mdf_readers(replay, tmp_path):
    replay(write_log(tmp_path, lambda _: 80, for_s=4))
    table, file = tmp_path / "cycles.csv", tmp_path / "cycles.mf4"
    assert invoke("export", tmp_path / "out", "--csv", table, "--mdf", file).exit_code == 0
    last = list(csv.DictReader(table.read_text().splitlines()))[-1]
    assert (last["program_name"], last["program_line"], last["x_mm"]) == ("O12", "4", "")
    with MDF(file) as mdf:
        assert mdf.get("program_name").samples[-1] == b"O12"
        assert set(mdf.get("controller_reason").samples) == {b""}
        texts = mdf.get("controller_reason", raw=True).conversion
        # Two entries, each with a block in the file.
        assert texts.val_param_nr == 2 and texts.text_0 and texts.text_1


def test_the_page_shows_holds_notices_ripple_and_columns(replay, tmp_path, open_page):  # noqa: F811
    def load_at(time_s):
        return breaks(time_s) if time_s < 15 else 20 + 60 * (time_s * 2870 / 60 % 1 < 0.5)

    assert replay(write_log(tmp_path, load_at, "<i>O12</i>", for_s=60)).exit_code == 0
    page = open_page(tmp_path / "out" / "report.html")
    assert page.inner_text("#holds tbody").split() == [
        "breakage",
        "12.60",
        "s",
        "<i>O12</i>",
        "13",
        "–",
    ]
    assert "rippling" in page.inner_text("#notices") and "turn" in page.inner_text("#ripple")
    assert "'load'" in page.inner_text("#log") and not page.locator("#timing").count()


def test_a_job_that_does_not_fit_the_log_is_pointed_out(replay, tmp_path):
    assert "sees no cut" in replay(write_log(tmp_path, lambda _: 3)).stdout
    assert "--idle" not in replay(write_log(tmp_path, lambda _: 30), "--force").stdout
    assert "--idle" in replay(write_log(tmp_path, lambda _: 30, for_s=50), "--force").stdout


def test_bad_input_leaves_no_folder(replay, tmp_path):
    log = write_log(tmp_path, breaks)
    for done, cause in (
        (invoke("replay", log), "add --job"),
        (replay(tmp_path / "none.csv"), "no such file"),
        (replay(log, "--column", "load=x"), "one of time, force, spindle_load"),
        (replay(log, "--column", "spindle_load=x"), "has no column 'x'; it has 'load'"),
        (replay(log, "--map", tmp_path / "map"), "has no position"),
        (replay(log, "--map", log), "is an input"),
    ):
        assert done.exit_code == 2 and cause in done.stderr
    assert not (tmp_path / "out").exists()


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    folder = tmp_path_factory.mktemp("shaft")
    invoke("run", "shaft", "--lockstep", "--law", "fixed", "--out", folder)
    invoke("export", folder, "--csv", folder / "log.csv")
    job = folder / "inputs" / "job.toml"
    job.write_text(job.read_text().replace('law = "fixed"', 'law = "adaptive"'))
    return folder / "log.csv", job


def test_the_benchs_own_export_teaches_a_map(exported, tmp_path):
    log, job = exported
    kept = tmp_path / "shaft.map"
    done = invoke("replay", log, "--job", job, "--out", tmp_path / "out", "--json", "--map", kept)
    found = json.loads(done.stdout)
    assert found["hold_count"] == 0 and found["cutting_s"] > 10
    assert "true_" not in str(found["log"]["taken"])
    learning = Job.model_validate(load_job(job).model_dump(exclude_unset=True) | {"learn": {}})
    assert [(each.program, each.parts) for each in load_maps(kept, learning)] == [("shaft.nc", 1)]


def holds_in(log, setpoint_kw, idle_kw=0.0, period_ms=100):
    control = {"signal": "spindle_load", "setpoint": setpoint_kw, "period_ms": period_ms}
    job = Job.model_validate({"control": control, "override": {"max_pct": 150}})
    account = LoggedMachine(log, job, LogChoices(idle=idle_kw)).shadow(discard)
    return [(hold.reason, hold.moment.time_s) for hold in account.holds]


@pytest.mark.parametrize("name", ["michigan-02.csv", "michigan-07.csv"])
@pytest.mark.parametrize(
    ("setpoint_kw", "idle_kw", "period_ms"),
    [(0.2, 0, 100), (0.25, 0, 20), (0.4, 0, 100), (0.06, 0.17, 100), (0.1, 0.17, 20)],
)
def test_the_run_ups_of_a_real_spindle_are_no_broken_tool(
    shared_data, name, setpoint_kw, idle_kw, period_ms
):
    assert holds_in(shared_data / "logs" / name, setpoint_kw, idle_kw, period_ms) == []


@pytest.mark.parametrize(("idle_kw", "setpoint_kw"), [(0.17, 0.55), (0, 0.72)])
def test_a_breakage_written_into_a_real_log_is_reported(
    shared_data, tmp_path, idle_kw, setpoint_kw
):
    """A cut of 0.5 kW on top of the wax, one row of surge, and after it only the wax."""
    with (shared_data / "logs" / "michigan-02.csv").open() as file:
        rows = list(csv.reader(file))
    for row in rows[1:]:
        if 24.5 <= (time_s := float(row[0])) < 28:
            row[1] = float(row[1]) + (0.5 if time_s < 26 else 2.0 if time_s == 26 else 0)
    with (tmp_path / "broken.csv").open("w", newline="") as file:
        csv.writer(file).writerows(rows)
    holds = holds_in(tmp_path / "broken.csv", setpoint_kw, idle_kw)
    assert holds == [("breakage", pytest.approx(26.3, abs=0.11))]


def test_a_log_without_a_load_says_what_it_has(replay, shared_data):
    done = replay(shared_data / "logs" / "plate-02.log")
    assert done.exit_code == 2 and "no spindle load" in done.stderr and "Feed_Rate" in done.stderr
