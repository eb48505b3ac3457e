"""`feedbench compare`, its table and its worker processes."""

import math
import os
import signal
import subprocess
import time
from pathlib import Path

import pytest

from controller.core.laws import LAW_NAMES
from controller.machine_profile.profile import BUILT_IN_PROFILES
from feedcore.errors import NoResultError
from hil.campaigns.compare.compare import Comparison
from hil.campaigns.compare.table import comparison_table
from hil.campaigns.workers import map_in_workers
from tests import support
from tests.browser import chromium, open_page  # noqa: F401
from tests.support import bench, read_result, write_scenario


@pytest.fixture(scope="module")
def compared(tmp_path_factory):
    folder = tmp_path_factory.mktemp("compared")
    done = bench("compare", "turning-step", "--seeds", 3, "--markdown", "--out", folder)
    assert done.returncode == 0, done.stderr
    return folder, done.stdout


@pytest.fixture
def comparison(compared):
    return Comparison.model_validate(read_result(compared[0]))


LAWS = [name for name in LAW_NAMES if name != "model-reference"]


def last_law_cell(comparison, title):
    return next(row[-1] for row in comparison_table(comparison).rows if title in row[0])


def test_every_law_runs_on_every_seed_as_it_does_alone(comparison):
    assert [entry.law for entry in comparison.laws] == LAWS
    assert all([run.seed for run in entry.runs] == [1, 2, 3] for entry in comparison.laws)
    alone, _ = support.simulate("turning-step", law="division", seed=2)
    assert comparison.laws[LAWS.index("division")].runs[1].metrics == alone.metrics
    assert comparison.abrupt_disturbances == ["entry", "step-up", "step-down"]


def test_markdown_is_all_that_is_printed(compared, comparison):
    assert compared[1] == comparison_table(comparison).markdown() + "\n"
    assert compared[1].startswith("| turning-step | fixed |")
    comparison.scenario = "a|b\n<i>"
    assert comparison_table(comparison).markdown().startswith(r"| a\|b \<i\> | fixed |")


def test_the_report_has_the_table_and_the_median_runs(compared, comparison, open_page):  # noqa: F811
    page = open_page(compared[0] / "report.html")
    cells = [cell for row in comparison_table(comparison).rows for cell in row]
    assert page.locator("#laws tbody tr > *").all_inner_texts() == cells
    spec = page.locator(".plot-group").evaluate("({plots}) => plots.spec")
    assert len({line["style"] for line in spec["plots"][1]["series"]}) == len(LAWS)
    for entry in comparison.laws:
        middle = sorted(entry.runs, key=lambda run: run.metrics["signal_error_pct"])[1]
        assert entry.median_seed == middle.seed
        peak_n = max(spec["tables"][entry.law]["true_force_n"])
        assert peak_n == pytest.approx(middle.metrics["peak_force_n"], rel=1e-4)


@pytest.mark.parametrize(
    ("times_s", "text"),
    [
        ((0.1, 0.9, 0.2), "0.2 / 0.9"),
        ((0.1, None, 0.2), "0.2 / never (1)"),
        ((0.1, None, None), "never / never (2)"),
        ((None, None, None), "never"),
    ],
)
def test_never_settling_counts_as_the_slowest(comparison, times_s, text):
    for run, time_s in zip(comparison.laws[-1].runs, times_s, strict=True):
        run.disturbances[1].settling_time_s = time_s
    assert last_law_cell(comparison, "step-up") == text


def test_invalid_and_unfinished_runs_are_not_dropped(comparison):
    first, second, _ = comparison.laws[-1].runs
    first.verdict = "invalid"
    second.disturbances, second.metrics["cycle_time_s"] = [], None
    assert "(1 invalid)" in last_law_cell(comparison, "passed")
    assert last_law_cell(comparison, "step-up") == "never / never (2)"
    assert last_law_cell(comparison, "Cycle time") == "unfinished"
    assert last_law_cell(comparison, "Peak force") == "not measured"


def test_a_law_that_the_profile_cannot_run_is_skipped(tmp_path):
    lines = (BUILT_IN_PROFILES / "bench.toml").read_text().splitlines(keepends=True)
    (tmp_path / "m.toml").write_text("".join(x for x in lines if not x.startswith("actual_feed")))
    scenario, out = write_scenario(tmp_path, 'profile = "m.toml"'), tmp_path / "out"
    arguments = ("compare", scenario, "--seeds", 1, "--out", out, "--law", "adaptive")
    alone = bench(*arguments)
    assert alone.returncode == 2 and "actual_feed" in alone.stderr and not out.exists()
    done = bench(*arguments, "--law", "fixed")
    assert done.returncode == 0 and "Skipped adaptive" in done.stdout
    assert list(read_result(out)["skipped"]) == ["adaptive"]


def test_earlier_output_is_kept(compared):
    done = bench("compare", "turning-step", "--out", compared[0])
    assert done.returncode == 2 and "--force" in done.stderr


@pytest.mark.parametrize("workers", [1, 3])
def test_outcomes_keep_the_order_of_the_items(workers):
    slow_first = [["sh", "-c", f"sleep {delay_s}; echo {delay_s}"] for delay_s in (0.8, 0, 0.1, 0)]
    done = []
    outcomes = map_in_workers(
        subprocess.check_output, slow_first, workers=workers, on_done=lambda: done.append(1)
    )
    assert list(map(float, outcomes)) == [0.8, 0, 0.1, 0]
    assert len(done) == 4


def test_no_items_need_no_workers():
    assert map_in_workers(math.sqrt, []) == []


def test_an_error_ends_a_busy_worker_too():
    with pytest.raises(ValueError, match="non-negative"):
        map_in_workers(time.sleep, [3600, -1], workers=2)


def test_a_dead_worker_is_reported():
    with pytest.raises(NoResultError, match="died"):
        map_in_workers(os._exit, [1])


@pytest.mark.skipif(not Path("/proc/self/task").is_dir(), reason="needs /proc")
@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_no_worker_outlives_the_command(tmp_path, ending):
    arguments = ("compare", "turning-step", "--seeds", 1000, "--out", tmp_path)
    with support.started("feedbench", *arguments, start_new_session=True) as process:
        support.log_event(process, "progress")
        children = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
        assert children
        # Ctrl-C goes to the whole group.
        (os.killpg if ending == signal.SIGINT else os.kill)(process.pid, ending)
        assert process.wait(20) == (-ending if ending == signal.SIGKILL else 3)
        support.wait_until(lambda: not any(support.is_alive(int(pid)) for pid in children))
        assert "Traceback" not in process.stderr.read()
