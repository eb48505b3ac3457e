"""The manual's new law, fault and process, each added to a copy as one file and one line."""

import os
import re
import shutil
import subprocess
import sys

import pytest

from feedcore.process.own_packages import PACKAGES
from tests.support import CHECKOUT, TURNING_JOB, read_result, write_scenario

MANUAL = (CHECKOUT / "docs" / "development.md").read_text()
EXAMPLES = re.findall(r"^`(\S+\.py)`\n\n```python\n(.*?)```", MANUAL, re.DOTALL | re.MULTILINE)


@pytest.fixture(scope="module")
def extended(tmp_path_factory):
    root = tmp_path_factory.mktemp("extended")
    for package in PACKAGES:
        shutil.copytree(CHECKOUT / package, root / package)
    assert len(EXAMPLES) == 3
    for name, code in EXAMPLES:
        (file := root / name).write_text(code)
        listing = file.with_name("__init__.py")
        line = f'_FILES = (\n    "{file.stem}",'
        listing.write_text(listing.read_text().replace("_FILES = (", line))

    def bench(*arguments):
        words = [sys.executable, "-P", "-c", "import hil.cli; hil.cli.main()", *map(str, arguments)]
        environment = os.environ | {"PYTHONPATH": str(root)}
        return subprocess.run(words, env=environment, capture_output=True, text=True)

    return bench


def test_a_law_with_its_own_table(extended, tmp_path):
    errors_pct = []
    for gain_pct_s in (1, 150):
        job = tmp_path / "job.toml"
        job.write_text(f"{TURNING_JOB.read_text()}\n[integral]\ngain_pct_s = {gain_pct_s}\n")
        out, scenario = tmp_path / str(gain_pct_s), write_scenario(tmp_path, job=job)
        done = extended("run", scenario, "--lockstep", "--law", "integral", "--out", out)
        assert done.returncode == 0, done.stderr
        errors_pct.append(read_result(out)["metrics"]["signal_error_pct"])
    assert errors_pct[0] > 50 and errors_pct[1] < 5


def test_a_fault(extended, tmp_path):
    event = '[[events]]\nkind = "sensor_offset"\nat_s = 0.5\noffset = 200.0'
    done = extended("run", write_scenario(tmp_path, event), "--lockstep", "--out", tmp_path / "out")
    assert done.returncode == 0, done.stderr
    error_pct = read_result(tmp_path / "out")["metrics"]["signal_error_pct"]
    assert error_pct == pytest.approx(100 * 200 / 558, abs=2)
    extended("soak", "--lockstep", "--duration", "5m", "--out", tmp_path / "soak")
    assert read_result(tmp_path / "soak")["faults"]["sensor_offset"]


def test_a_process(extended, tmp_path):
    scenario = write_scenario(tmp_path, '[machine.process]\nkind = "planing"')
    done = extended("run", scenario, "--lockstep", "--law", "fixed", "--out", tmp_path / "out")
    assert done.returncode == 0, done.stderr
    peak_n = read_result(tmp_path / "out")["metrics"]["peak_force_n"]
    assert peak_n == pytest.approx(2500 * 2 * 122 / 610, rel=0.01)
