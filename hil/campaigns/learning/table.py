"""The gains of learning as one table."""

import statistics
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from hil.campaigns.learning.gains import HARDER, LARGER_MM, LEARNT_FROM_PART, Gains, SeedGains
from hil.reporting.campaign_table import CampaignTable

Cut = Mapping[str, Any]


def gains_table(gains: Gains) -> CampaignTable:
    seeds, learnt = gains.seeds, slice(LEARNT_FROM_PART - 1, None)
    whole = [seed for seed in seeds if len(seed.yardsticks) == gains.parts]
    lasts = [seed.yardsticks[-1] for seed in whole]
    written = [
        {"peak_load_pct": each.programmed_peak_load_pct, "cycle_time_s": each.programmed_time_s}
        for seed in seeds
        for each in seed.yardsticks[learnt]
    ]
    rivals = [dict(last.rival) for last in lasts if last.rival]
    knob = f", {_median(rivals, 'override_pct', 0)} %" if rivals else ""
    cuts: dict[str, Sequence[Cut]] = {
        "The program as written": written,
        f"The fastest constant override with the learnt peak{knob}": rivals,
        "Feedback alone": [part for seed in seeds for part in seed.feedback[learnt]],
        "Learning, the first part": [seed.learning[0] for seed in seeds],
        f"Learnt, from part {LEARNT_FROM_PART} on": [
            part for seed in seeds for part in seed.learning[learnt]
        ],
        "The best schedule": [dict(last.best_schedule) for last in lasts if last.best_schedule],
    }
    rows = [
        [name, _median(own, "peak_load_pct", 0), _worst(own), _median(own, "cycle_time_s", 1)]
        for name, own in cuts.items()
    ]
    head = [gains.scenario, "Peak load, %", "Worst peak, %", "Time, s"]
    return CampaignTable(head, rows, list(_notes(gains, [seed.learning[-1] for seed in whole])))


def _notes(gains: Gains, lasts: Sequence[Cut]) -> Iterable[str]:
    seeds = gains.seeds
    scatter = "" if gains.scatter_pct is None else f", {gains.scatter_pct:g} % scatter"
    yield (
        f"Lockstep, {len(seeds)} seed{'s' * (len(seeds) > 1)} of {gains.parts} parts{scatter}; "
        "medians, with loads as shares of the reference."
    )
    for metric, against in (
        ("time_saved_over_rival_pct", "saves {} % (least {} %) over its constant override"),
        ("time_over_best_pct", "takes {} % (most {} %) longer than the best schedule"),
    ):
        if values := _values(lasts, metric):
            worst = min(values) if "saved" in metric else max(values)
            yield f"The last part {against.format(_median(lasts, metric, 1), f'{worst:.1f}')}."
    if values := _values([seed.learning[0] for seed in seeds], "peak_over_program_pct"):
        yield f"The first part peaks at no more than {max(values):.0f} % of the program's own peak."
    if predicted := [seed.predicted for seed in seeds if seed.predicted]:
        stock = f"{LARGER_MM:g} mm larger and {100 * (HARDER - 1):.0f} % harder"
        yield (
            f"With a predicted map, and stock {stock}, "
            f"the first part peaks at {_median(predicted, 'peak_load_pct', 0)} % "
            f"(worst {_worst(predicted)} %)."
        )
    for name, field in (("feedback alone", "feedback"), ("learning", "learning")):
        if spoilt := [seed.seed for seed in seeds if _is_spoilt(seed, field, gains.parts)]:
            listed = ", ".join(map(str, spoilt))
            yield f"With {name}, a hold, a trip or an unfinished part came in seeds {listed}."
    if unfinished := sum(cut["cycle_time_s"] is None for cut in predicted):
        yield f"With the predicted map, {unfinished} of {len(predicted)} parts were unfinished."


def _is_spoilt(seed: SeedGains, field: str, count: int) -> bool:
    parts = getattr(seed, field)
    return len(parts) < count or any(
        part["holds"] or part["watchdog_trips"] or part["cycle_time_s"] is None for part in parts
    )


def _values(cuts: Sequence[Cut], metric: str) -> list[float]:
    return [value for cut in cuts if (value := cut.get(metric)) is not None]


def _median(cuts: Sequence[Cut], metric: str, digits: int) -> str:
    values = _values(cuts, metric)
    return f"{statistics.median(values):.{digits}f}" if values else "–"


def _worst(cuts: Sequence[Cut]) -> str:
    values = _values(cuts, "peak_load_pct")
    return f"{max(values):.0f}" if values else "–"
