"""`run --parts`, and the best schedule."""

import csv
from dataclasses import replace

import pytest
from click.testing import CliRunner

from hil.campaigns.run.best_schedule import find_best_schedule
from hil.campaigns.run.folder import RunFolder
from hil.campaigns.run.run import write_outputs
from hil.campaigns.run.simulate import simulate
from hil.cli import main
from hil.stand.setup import load_setup
from tests.support import TURNING_JOB, read_result, run_in_real_time

SCENARIO = f"""job = '{TURNING_JOB}'
[workpiece]
segments = [
  {{ kind = "air", length_mm = 0.6 }},
  {{ kind = "constant", length_mm = 1.5, depth_mm = 1.0 }},
  {{ kind = "step", length_mm = 0.6, depth_mm = 1.5 }},
  {{ kind = "air", length_mm = 0.4 }},
]
WORKPIECE
[[checks]]
metric = "watchdog_trips"
max = 0
"""


def scenario_file(folder, workpiece="", more=""):
    path = folder / "short.toml"
    path.write_text(SCENARIO.replace("WORKPIECE", workpiece) + more)
    return path


def feedbench(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)))


@pytest.fixture(scope="module")
def three(tmp_path_factory):
    out = tmp_path_factory.mktemp("three") / "out"
    options = "--lockstep", "--parts", 3, "--scatter", 20, "--out", out
    done = feedbench("run", scenario_file(out.parent), *options)
    assert done.exit_code == 0, done.output
    return out, done.output


def test_each_part_is_cut_from_its_own_blank(three):
    result = read_result(three[0])
    assert all(part.keys() <= result["metrics"].keys() for part in result["parts"])
    loads = [each["depth_factor"] * each["hardness"] for each in result["blanks"]]
    peaks = [each["yardsticks"]["programmed_peak_load_pct"] for each in result["part_details"]]
    assert len(set(loads)) == 3
    assert [peak / peaks[0] for peak in peaks] == pytest.approx([x / loads[0] for x in loads])
    times_s = [part["cycle_time_s"] for part in result["parts"]]
    assert sorted(range(3), key=times_s.__getitem__) == sorted(range(3), key=loads.__getitem__)
    assert result["duration_s"] == pytest.approx(sum(times_s) + 2, abs=0.05)


def test_terminal_report_and_export_show_the_parts(three, tmp_path):
    out, printed = three
    page = (out / "report.html").read_text()
    for part in read_result(out)["parts"]:
        assert f"{part['cycle_time_s']:.2f}" in printed
        assert f"{part['cycle_time_s']:.2f}&nbsp;" in page
    feedbench("export", out, "--csv", tmp_path / "all.csv")
    with (tmp_path / "all.csv").open() as file:
        assert {row["part"] for row in csv.DictReader(file)} == {"1", "2", "3"}


def test_the_recording_and_the_inputs_give_the_same_again(three):
    folder, before = RunFolder(three[0]), read_result(three[0])
    write_outputs(folder)
    assert read_result(three[0]) == before
    again = simulate(load_setup(folder.scenario)).parts
    assert [p["cycle_time_s"] for p in again] == [p["cycle_time_s"] for p in before["parts"]]


def test_an_event_may_come_in_one_part_alone(tmp_path):
    hold = '[[events]]\nkind = "feed_hold"\nat_s = 0.1\nfor_s = 1\nin_part = 2\n'
    setup = load_setup(scenario_file(tmp_path, more=hold), parts=3, law="fixed")
    first, held, last = (part["cycle_time_s"] for part in simulate(setup).parts)
    assert (held, last) == pytest.approx((first + 1, first), abs=0.01)
    assert "events[1] is left out" in load_setup(tmp_path / "short.toml").input_notes[0]


def test_the_time_limit_is_for_each_part():
    setup = load_setup("turning-step", parts=2, law="fixed")
    for limit_s, begun in ((11, 2), (1, 1)):
        limited = replace(setup, scenario=setup.scenario.model_copy(update={"duration_s": limit_s}))
        assert len(simulate(limited).parts) == begun


def test_a_programs_stock_varies_by_a_share_of_its_depth_of_cut():
    stock = load_setup("pocket", scatter_pct=5).scenario.workpiece.program
    assert (stock.allowance_scatter_mm, stock.hardness_scatter_pct) == (0.15, 5)


@pytest.mark.parametrize(
    ("workpiece", "more", "words"),
    [
        ("allowance_scatter_mm = 1.0", "", "leaves nothing of a depth of 1 mm"),
        ("", "from_part = 3", "expected --parts 3"),
    ],
)
def test_what_cannot_be_cut_or_judged_is_refused(tmp_path, workpiece, more, words):
    path = scenario_file(tmp_path, workpiece, more)
    done = feedbench("run", path, "--lockstep", "--out", tmp_path / "out")
    assert done.exit_code == 2
    assert words in done.output


def test_the_best_schedule_holds_the_reference_and_loses_only_what_the_servo_costs():
    setup = load_setup("turning-step")
    best = find_best_schedule(setup, 0)
    # Without a servo: Kienzle's law gives the feed at each depth, and the chip limit that in air.
    process, ideal_s = setup.scenario.machine.process, 60 * 3 / (0.28 * 610)
    for length_mm, depth_mm in ((10, 1), (2.5, 2), *((0.6, 1.03 + 0.06 * i) for i in range(10))):
        mm_rev = (setup.job.reference / process.kc_n_mm2 / depth_mm) ** (1 / (1 - process.mc))
        ideal_s += 60 * length_mm / (610 * mm_rev)
    assert best.peak_load_pct == pytest.approx(100, abs=2)
    assert ideal_s < best.cycle_time_s < 1.08 * ideal_s


@pytest.mark.realtime
def test_two_parts_in_real_time(tmp_path):
    done = run_in_real_time(tmp_path / "out", scenario_file(tmp_path), "--parts", 2)
    assert done.returncode == 0, done.stdout
    first, second = (part["cycle_time_s"] for part in read_result(tmp_path / "out")["parts"])
    assert second == pytest.approx(first, rel=0.15)
