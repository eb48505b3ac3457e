"""Time and memory of a whole run, report included, against its length."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import tomli_w

from feedcore.errors import NoResultError
from hil.campaigns.benchmark.figure import Figure
from hil.stand.setup import load_setup
from plant_server.scenarios.scenario import BUILT_IN_SCENARIOS

# Long enough that the report is already thinned.
SHORT_S = 120.0


def measure_scaling() -> Iterator[Figure]:
    start_up_s, _ = _run(0.1)
    (short_s, short_mb), (long_s, long_mb) = _run(SHORT_S), _run(10 * SHORT_S)
    ratio = (long_s - start_up_s) / (short_s - start_up_s)
    # Each with a tenth on top, for the noise of a single measurement.
    note = f"{long_s:.1f} s against {short_s:.1f} s, less {start_up_s:.1f} s of start-up"
    yield Figure(name="Time for ten times the run", value=ratio, unit="×", max=11, note=note)
    note = f"{long_mb:.0f} MB against {short_mb:.0f} MB"
    ratio = long_mb / short_mb
    yield Figure(name="Memory for ten times the run", value=ratio, unit="×", max=1.1, note=note)


def _run(duration_s: float) -> tuple[float, float]:
    """Seconds and peak megabytes of `feedbench run --lockstep`."""
    scenario = load_setup("turning-constant").config()["scenario"]
    scenario |= {"duration_s": duration_s, "job": str(BUILT_IN_SCENARIOS / scenario["job"])}
    scenario["workpiece"]["segments"][1]["length_mm"] = 1e6
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "long.toml")).write_text(tomli_w.dumps(scenario), encoding="utf-8")
        words = ["run", str(path), "--lockstep", "--out", f"{folder}/out"]
        start_s = time.perf_counter()
        with subprocess.Popen(
            [sys.executable, "-P", "-c", _RUN_AND_TELL_PEAK, *words],
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            text=True,
        ) as process:
            printed = process.communicate()[0]
        if not Path(folder, "out", "report.html").exists():
            raise NoResultError(f"the run of {duration_s:g} s wrote no report")
    return time.perf_counter() - start_s, int(printed.split()[-2]) * 1024 / 1e6


# A child's ru_maxrss starts from its parent's, so it reads its own peak instead.
_RUN_AND_TELL_PEAK = """
import atexit, pathlib, re, hil.cli
status = pathlib.Path("/proc/self/status")
atexit.register(lambda: print(re.search("VmHWM.*", status.read_text())[0]))
hil.cli.main()
"""
