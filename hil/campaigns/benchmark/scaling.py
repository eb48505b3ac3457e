"""Time and memory of a whole run, report included, against its length."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import tomli_w

from feedcore.errors import NoResultError
from hil.campaigns.benchmark.command_cost import CommandCost, measure_command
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


def _run(duration_s: float) -> CommandCost:
    """Of `feedbench run --lockstep`."""
    scenario = load_setup("turning-constant").config()["scenario"]
    scenario |= {"duration_s": duration_s, "job": str(BUILT_IN_SCENARIOS / scenario["job"])}
    scenario["workpiece"]["segments"][1]["length_mm"] = 1e6
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "long.toml")).write_text(
            tomli_w.dumps(scenario), encoding="utf-8", newline="\n"
        )
        cost = measure_command("run", str(path), "--lockstep", "--out", f"{folder}/out")
        if not Path(folder, "out", "report.html").exists():
            raise NoResultError(f"the run of {duration_s:g} s wrote no report")
    return cost
