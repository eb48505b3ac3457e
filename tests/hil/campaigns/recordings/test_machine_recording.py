"""Report, export and replay of what a controller recorded on a machine."""

import csv
import shutil
import sys
import tracemalloc

import numpy as np
import pytest
from asammdf import MDF
from click.testing import CliRunner

from controller.core.exchange.command import Command
from controller.core.exchange.reading import Reading
from controller.core.job import load_job
from hil.campaigns.recordings import mdf_export
from hil.campaigns.recordings.machine_account import MachineAccount
from hil.campaigns.recordings.machine_report import render_machine_report
from hil.cli import main
from hil.reporting.state_strip import MAX_CHANGES
from tests.browser import chromium, open_page  # noqa: F401
from tests.support import TURNING_JOB, command, serving, write_scenario


def invoke(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)))


def read_csv(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """Two seconds in shadow and then in command, in a cut that needs about 40 %."""
    folder = tmp_path_factory.mktemp("machine")
    with serving(write_scenario(folder, length_mm=1000)) as url:
        run = ["run", TURNING_JOB, "--machine", "bench", "--url", url, "--duration", 2]
        for name, options in (("shadow", ["--shadow"]), ("live", [])):
            done = command("feedbench-controller", *run, *options, "--record", folder / name)
            assert done.returncode == 0, done.stderr
    return folder


@pytest.mark.realtime
@pytest.mark.parametrize(
    ("name", "time_text"), [("shadow", "would be lost"), ("live", "Time lost")]
)
def test_report_and_replay(runs, open_page, name, time_text):  # noqa: F811
    done = invoke("report", runs / name)
    assert done.exit_code == 0 and "No verdict" in done.stdout and time_text in done.stdout
    assert sorted(file.name for file in (runs / name).iterdir()) == ["report.html", "run.mcap"]
    page = open_page(runs / name / "report.html")
    assert page.inner_text(".stamp") == "NO VERDICT"
    assert ("nothing was written" in page.inner_text("header")) == (name == "shadow")
    assert page.locator("canvas").count() == 5 and "cutting" in page.inner_text("#states")
    assert invoke("replay", runs / name).exit_code == 0


@pytest.mark.realtime
@pytest.mark.parametrize(("name", "in_effect_pct"), [("shadow", 100), ("live", 40)])
def test_csv(runs, tmp_path, name, in_effect_pct):
    assert invoke("export", runs / name, "--csv", tmp_path / "run.csv").exit_code == 0
    last = read_csv(tmp_path / "run.csv")[-1]
    assert float(last["commanded_override_pct"]) == pytest.approx(40, abs=3)
    assert float(last["override_pct"]) == pytest.approx(in_effect_pct, abs=3)
    assert last["shadow"] == str(int(name == "shadow")) and last["controller_state"] == "cutting"


@pytest.mark.realtime
def test_a_recording_cut_short_still_reports(runs, tmp_path):
    whole = (runs / "live" / "run.mcap").read_bytes()
    (tmp_path / "run.mcap").write_bytes(whole[: 2 * len(whole) // 3])
    assert invoke("report", tmp_path).exit_code == 0


@pytest.mark.realtime
@pytest.mark.parametrize("source", ["bench", "live"])
def test_mdf_holds_what_the_csv_holds(runs, tmp_path, monkeypatch, source):
    if source == "bench":
        invoke("run", write_scenario(runs, length_mm=1), "--lockstep", "--out", runs / source)
    monkeypatch.setattr(mdf_export, "ROWS_AT_ONCE", 7)
    table, file = tmp_path / "run.csv", tmp_path / "run.mdf"
    assert invoke("export", runs / source, "--csv", table, "--mdf", file).exit_code == 0
    assert sorted(tmp_path.iterdir()) == [table, file]
    rows = read_csv(table)
    with MDF(file) as mdf:
        assert mdf.version.startswith("4.")
        units = {"force_n": "N", "feed_mm_min": "mm/min", "predicted_ra_um": "µm", "enable": ""}
        assert {name: mdf.get(name).unit for name in units} == units
        for name in rows[0]:
            cells = [row[name] for row in rows]
            values = mdf.get_master(0) if name == "time_s" else mdf.get(name).samples
            if values.dtype.kind in "SO":
                assert [value.decode() for value in values] == cells
            else:
                np.testing.assert_allclose(values, [float(c or "nan") for c in cells], atol=1e-6)


@pytest.mark.realtime
def test_export_loses_nothing(runs, tmp_path, monkeypatch):
    recording, file = shutil.copy(runs / "live" / "run.mcap", tmp_path), tmp_path / "old.mf4"
    file.write_text("mine")
    for options in ([], ["--mdf", file], ["--mdf", recording, "--force"]):
        assert invoke("export", tmp_path, *options).exit_code == 2
    assert invoke("export", tmp_path, "--mdf", file, "--csv", file, "--force").exit_code == 2
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "asammdf", None)
        done = invoke("export", tmp_path, "--mdf", file, "--force")
    assert done.exit_code == 2 and "feedbench[mdf]" in done.stderr
    assert file.read_text() == "mine"
    assert invoke("export", tmp_path, "--mdf", file, "--force").exit_code == 0
    assert file.read_bytes().startswith(b"MDF     4.")


def cycle(state="cutting", override_pct=50.0, **reading):
    fields = {"signal": 500.0, "actual_feed_mm_min": 60.0, **reading}
    return Reading(**fields), Command(override_pct, 0, False, True, state=state)


@pytest.mark.parametrize(
    ("is_shadow", "asked_pct", "reading", "saved_s"),
    [
        (False, 50, {}, -50),
        (False, 150, {"actual_override_pct": 75.0, "operator_override_pct": 50.0}, 50),
        (False, 50, {"actual_override_pct": 100.0}, 0),
        (False, 50, {"inhibit": True}, 0),
        (False, 50, {"actual_feed_mm_min": 0.0}, 0),
        (True, 50, {}, -100),
        (True, 125, {}, 20),
    ],
)
def test_time_saved_in_100_s(is_shadow, asked_pct, reading, saved_s):
    account = MachineAccount(load_job(TURNING_JOB), is_shadow=is_shadow)
    for number in range(1001):
        # With an outage, which counts for nothing.
        account.add(number / 10, *cycle(override_pct=asked_pct, **reading))
    account.add(500, *cycle(override_pct=asked_pct, **reading))
    assert account.saved_s == pytest.approx(saved_s, abs=0.5)
    assert [(each.condition.state, each.for_s) for each in account.incidents] == [
        ("no report", 400)
    ]


def test_a_long_run_stays_small_and_keeps_its_peak_and_its_trip():
    account = MachineAccount(load_job(TURNING_JOB), is_shadow=False)
    usual = [cycle("cutting"), cycle("degraded")]
    tracemalloc.start()
    for number in range(40_000):
        account.add(
            number / 10, *(cycle("tripped", signal=4321.0) if number == 9001 else usual[number % 2])
        )
    _, peak_bytes = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    strip = account.strip
    assert peak_bytes < 4e6 and len(strip.states) <= MAX_CHANGES
    assert strip.edges_s[strip.states.index("tripped")] == pytest.approx(
        900, abs=strip.resolution_s + 0.1
    )
    page = render_machine_report(account, "<b>lathe")
    assert len(page) < 1e6 and "4321.0" in page and "<b>lathe" not in page
