"""The report of one run."""

from pathlib import Path

import tomli_w

from hil.campaigns.run.account import RunAccount
from hil.campaigns.run.folder import RunFolder
from hil.campaigns.run.frames import sample_frames
from hil.campaigns.run.plots import SIGNAL_TITLES, plot_group
from hil.campaigns.run.signoff import read_signoff
from hil.judging.catalog import METRICS
from hil.judging.result import Result
from hil.reporting.by_part import part_table
from hil.reporting.page import render_page

MAX_DISTURBANCE_ROWS = 200
MAX_PART_ROWS = 100


def write_report(result: Result, account: RunAccount, folder: RunFolder) -> None:
    traces, signoff = account.traces.traces(), read_signoff(folder.signoff)
    scenario = result.config["scenario"]
    roughness = scenario["machine"]["process"].get("roughness")
    page = render_page(
        Path(__file__).with_name("run.html"),
        result=result,
        signoff=signoff,
        date=signoff.date if signoff else result.started_at,
        catalog=METRICS,
        headline_metrics=_headline_metrics(result),
        signal_title=SIGNAL_TITLES[result.goal.signal],
        traces=traces,
        group=plot_group(result, traces),
        max_disturbance_rows=MAX_DISTURBANCE_ROWS,
        part_table=part_table(result, MAX_PART_ROWS) if len(result.parts) > 1 else None,
        roughness=roughness,
        drawing=account.part and result.program and account.part.drawing(result.program.lines),
        program_name=Path(scenario["workpiece"].get("program", {}).get("file", "")).name,
        frames=sample_frames(folder.recording, traces) if "camera" in scenario["machine"] else [],
        config_texts={part: tomli_w.dumps(table) for part, table in result.config.items()},
    )
    folder.report.write_text(page, encoding="utf-8", newline="\n")


def _headline_metrics(result: Result) -> list[str]:
    if result.program:
        return ["peak_load_pct", "cycle_time_s", "healthy_holds", "removed_mm3"]
    if "wear_um" in result.metrics:
        return ["wear_um", "tool_life_min", "cost_per_part", "cycle_time_s"]
    if "finish" in result.config["job"]:
        return ["ra_max_um", "ra_mean_um", "steady_force_max_n", "cycle_time_s"]
    if result.goal.target_ra_um:
        return ["ra_in_tolerance_pct", "ra_error_pct", "peak_force_n", "cycle_time_s"]
    return ["signal_error_pct", "ra_mean_um", "peak_force_n", "cycle_time_s"]
