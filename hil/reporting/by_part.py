"""The table from part to part, for the terminal and the report."""

from typing import NamedTuple

from hil.judging.result import BlankRow, Result


class PartColumn(NamedTuple):
    title: str
    unit: str
    digits: int
    """After the point."""


class PartRow(NamedTuple):
    number: int
    blank: str
    values: list[float | None]
    failed_checks: list[str]


def part_table(result: Result, most_rows: int) -> tuple[list[PartColumn], list[PartRow]]:
    """Of more parts than fit it keeps the first, those that failed, the heaviest and the last."""
    finish = {"ra_max_um": PartColumn("Highest Ra", "µm", 2)}
    if result.goal.target_ra_um:
        finish["ra_in_tolerance_pct"] = PartColumn("Ra in band", "%", 1)
    else:
        finish["ra_mean_um"] = PartColumn("Mean Ra", "µm", 2)
    columns = {
        "peak_load_pct": PartColumn("Peak load", "%", 0),
        "programmed_peak_load_pct": PartColumn("At fixed feed", "%", 0),
        **finish,
        "cycle_time_s": PartColumn("Time", "s", 2),
        "time_saved_pct": PartColumn("Saved", "%", 1),
    }
    rows = []
    for at in _shown(result, most_rows):
        detail = result.part_details[at]
        figures = result.parts[at] | dict(detail.yardsticks or {})
        values = [figures.get(name) for name in columns]
        blank = _blank_text(result.blanks[at])
        rows.append(PartRow(detail.number, blank, values, detail.failed_checks))
    return list(columns.values()), rows


def _shown(result: Result, most_rows: int) -> list[int]:
    everyone = range(len(result.parts))
    heaviest = max(everyone, key=lambda at: result.parts[at]["peak_load_pct"] or 0)
    failed = [at for at in everyone if result.part_details[at].failed_checks]
    by_interest = dict.fromkeys([*everyone[:3], everyone[-1], heaviest, *failed, *everyone])
    return sorted(list(by_interest)[:most_rows])


def _blank_text(blank: BlankRow) -> str:
    depth_pct, hard_pct = 100 * (blank.depth_factor - 1), 100 * (blank.hardness - 1)
    differences = [
        f"{blank.allowance_mm:+.3g} mm" if blank.allowance_mm else "",
        f"{depth_pct:+.1f} % deep" if depth_pct else "",
        f"{hard_pct:+.1f} % hard" if hard_pct else "",
    ]
    return ", ".join(filter(None, differences)) or "as drawn"
