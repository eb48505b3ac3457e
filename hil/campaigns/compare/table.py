"""A comparison as one table of text, for the terminal, a README and the report."""

import math
import statistics
from collections.abc import Callable
from typing import NamedTuple

from hil.campaigns.compare.compare import Comparison, Run
from hil.judging.catalog import METRICS
from hil.reporting.campaign_table import CampaignTable
from hil.reporting.page import format_number

MAX_SETTLING_ROWS = 20


class _Figure(NamedTuple):
    metric: str
    over_seeds: Callable[[list[float]], float] = statistics.median
    worst: float = math.inf
    """What a run counts as in which the metric was not measured."""
    missing: str = "not measured"


_RA_FIGURES = (
    _Figure("ra_error_pct"),
    _Figure("ra_max_error_pct", max),
    _Figure("ra_in_tolerance_pct", worst=-math.inf),
)
_SIGNAL_FIGURES = (_Figure("signal_error_pct"),)
_OTHER_FIGURES = (
    _Figure("peak_force_n", max),
    _Figure("override_activity_pct_s"),
    _Figure("cycle_time_s", missing="unfinished"),
)


def comparison_table(comparison: Comparison) -> CampaignTable:
    columns = [entry.runs for entry in comparison.laws]
    rows = [["Runs passed", *map(_passed, columns)]]
    for name in comparison.abrupt_disturbances[:MAX_SETTLING_ROWS]:
        rows.append([f"Settling after {name}, s", *(_settling(runs, name) for runs in columns)])
    quality = _RA_FIGURES if comparison.goal.target_ra_um else _SIGNAL_FIGURES
    for figure in quality + _OTHER_FIGURES:
        metric = METRICS[figure.metric]
        title = f"{metric.title}{' (worst run)' * (figure.over_seeds is max)}, {metric.unit}"
        rows.append([title, *(_summary(runs, figure) for runs in columns)])
    head = [comparison.scenario, *(entry.law for entry in comparison.laws)]
    return CampaignTable(head, rows, _notes(comparison))


def _passed(runs: list[Run]) -> str:
    verdicts = [run.verdict for run in runs]
    invalid = f" ({verdicts.count('invalid')} invalid)" if "invalid" in verdicts else ""
    return f"{verdicts.count('pass')} of {len(runs)}{invalid}"


def _settling(runs: list[Run], name: str) -> str:
    times_s = _values(runs, "settling_time_s", math.inf, name)
    never = times_s.count(math.inf)
    if never == len(runs):
        return "never"
    median, worst = (_text(pick(times_s), "never") for pick in (statistics.median, max))
    return f"{median} / {worst}" + (f" ({never})" if never else "")


def _summary(runs: list[Run], figure: _Figure) -> str:
    return _text(figure.over_seeds(_values(runs, figure.metric, figure.worst)), figure.missing)


def _values(runs: list[Run], metric: str, missing: float, at: str | None = None) -> list[float]:
    return [missing if (value := run.figure(metric, at)) is None else value for run in runs]


def _text(value: float, missing: str) -> str:
    return format_number(value, 3) if math.isfinite(value) else missing


def _notes(comparison: Comparison) -> list[str]:
    seeds = f"seeds 1 to {comparison.seeds}" if comparison.seeds > 1 else "seed 1"
    notes = [
        f"Emulated machine, lockstep, {seeds}. Figures are medians unless marked.",
        f"Settling is to within ±{comparison.goal.band_pct:.3g} % of the reference, as median / "
        "worst; runs that never settled count as the slowest, with their number in brackets.",
    ]
    if (count := len(comparison.abrupt_disturbances)) > MAX_SETTLING_ROWS:
        notes.append(f"The first {MAX_SETTLING_ROWS} of {count} abrupt disturbances are shown.")
    for entry in comparison.laws:
        if entry.code:
            notes.append(f"Your code: {entry.code.title}.")
        if failed := [run for run in entry.runs if run.code_failure]:
            first = failed[0].code_failure
            assert first
            notes.append(
                f"Runs that broke off: {len(failed)}. Seed {failed[0].seed}: {first.sentence}"
            )
    return notes + [f"Skipped {law}: {why}" for law, why in comparison.skipped.items()]
