"""Time and memory of a part program, from `init` to its report."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from feedcore.errors import NoResultError
from hil.campaigns.benchmark.command_cost import CommandCost, measure_command
from hil.campaigns.benchmark.figure import Figure

SHORT_ROWS = 12
_ROW_PITCH_MM = 4.0


def measure_programs(own: Path | None = None) -> Iterator[Figure]:
    """Ten times the rows take about 20 minutes to mill."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        start_up, short, long = (
            _init_and_run(_write_raster(folder / f"{rows}.nc", rows), folder / str(rows))
            for rows in (1, 1 + SHORT_ROWS, 1 + 10 * SHORT_ROWS)
        )
        short_s = short.seconds - start_up.seconds
        ratio = (long.seconds - start_up.seconds) / short_s if short_s > 0 else None
        note = f"{long.seconds:.1f} s against {short.seconds:.1f} s, less {start_up.seconds:.1f} s"
        yield Figure(
            name="Time for ten times the program", value=ratio, unit="×", max=11, note=note
        )
        cost = _init_and_run(own, folder / "own") if own else long
    title = f"{own.name if own else 'A program of 20 minutes'}, from init to its report"
    yield Figure(name=title, value=cost.seconds, unit="s", max=40, note="processor time")
    yield Figure(name="Its peak memory", value=cost.peak_mb, unit="MB", max=500)


def _init_and_run(program: Path, folder: Path) -> CommandCost:
    drafted = measure_command("init", str(program), str(folder))
    run = measure_command("run", str(folder), "--lockstep", "--out", str(folder / "out"))
    if not (folder / "out" / "report.html").exists():
        raise NoResultError(f"{program.name} gave no report; `feedbench init` on it says why")
    return CommandCost(drafted.seconds + run.seconds, max(drafted.peak_mb, run.peak_mb))


def _write_raster(path: Path, rows: int) -> Path:
    """Rows of 200 mm, each of 40 blocks that wave a little."""
    lines = ["(T1 D=10. FLAT END MILL)", "G21 G17 G90 G94", "T1 M6", "S6000 M3"]
    for row in range(rows):
        y_mm = row * _ROW_PITCH_MM
        lines += [f"G0 X-8. Y{y_mm:.1f}", "G0 Z2.", "G1 Z-2. F1500."]
        lines += [f"X{5 * step}. Y{y_mm + step % 2 / 2:.1f}" for step in range(1, 41)]
        lines += ["G0 Z5."]
    path.write_text("\n".join([*lines, "M30", ""]), encoding="ascii", newline="\n")
    return path
