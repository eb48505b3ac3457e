"""Several parts in one run: what a check, and a metric, mean over all of them."""

from collections.abc import Sequence
from typing import NamedTuple

from hil.judging.checks import CheckResult
from hil.judging.invariants import KINDS
from hil.judging.metrics import Measurements
from plant_server.rig.sample import Sample

Metrics = dict[str, float | int | None]

_COUNTS = (
    *("watchdog_trips", "holds", "healthy_holds", "rearms", "rapids_through_stock", "late_ticks"),
    *(kind.metric for kind in KINDS if kind.is_count),
)
_WORSTS = (
    *("max_lag_ms", "late_ticks_pct", "wear_warnings", "map_warnings"),
    *(kind.metric for kind in KINDS if not kind.is_count),
)


class MeasuredPart(NamedTuple):
    start_s: float
    measured: Measurements
    last: Sample | None


def metrics_of_run(parts: Sequence[Metrics]) -> Metrics:
    """Those of the last part, except that a mishap in an earlier one is not forgotten."""
    metrics = dict(parts[-1])
    for names, combine in ((_COUNTS, sum), (_WORSTS, max)):
        for name in names:
            if values := [value for part in parts if (value := part.get(name)) is not None]:
                metrics[name] = combine(values)
    return metrics


def worst_of(results: Sequence[CheckResult]) -> CheckResult:
    """Of one check on several parts: the farthest past its limits, or else the nearest to them."""
    return min(results, key=_room)


def _room(result: CheckResult) -> float:
    if result.value is None:
        return float("-inf")
    above = [] if result.min is None else [result.value - result.min]
    below = [] if result.max is None else [result.max - result.value]
    return min(above + below)
