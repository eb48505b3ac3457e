"""A sweep as a CSV table."""

import csv
import io

from feedcore.files.writing import as_spreadsheet_text
from hil.campaigns.sweep.result import Sweep, SweepPoint
from hil.campaigns.sweep.values import Value, show
from hil.judging.catalog import METRICS


def csv_text(sweep: Sweep) -> str:
    figures = [_figures(point) for point in sweep.points]
    measured = dict.fromkeys(name for row in figures for name in row)
    text = io.StringIO()
    writer = csv.writer(text)
    head = ["point", *sweep.vary, "verdict", "failed_checks", "problem", *measured]
    writer.writerow(map(_cell, head))
    for point, row in zip(sweep.points, figures, strict=True):
        values = [v if type(v) in (int, float) else show(v) for v in point.values.values()]
        verdict = [point.verdict, "; ".join(point.failed_checks()), point.trouble]
        writer.writerow(map(_cell, [point.point, *values, *verdict, *map(row.get, measured)]))
    return text.getvalue()


def _figures(point: SweepPoint) -> dict[str, float | None]:
    """What the checks measured, then the other metrics. A run that proves nothing has none."""
    figures = {
        f"{check.metric}@{check.at}" if check.at else check.metric: check.value
        for check in point.named_checks().values()
    }
    if point.is_judged:
        figures |= {name: point.metrics[name] for name in METRICS if name in point.metrics}
    return {name: value and round(value, 6) for name, value in figures.items()}


def _cell(value: Value) -> Value:
    return as_spreadsheet_text(value) if isinstance(value, str) else value
