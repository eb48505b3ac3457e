"""The report of a recording that the controller made on a machine."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import tomli_w

from feedcore import __version__
from hil.campaigns.recordings.machine_account import FIELDS, LATE_PERIODS, MachineAccount
from hil.campaigns.run.plots import SIGNAL_TITLES
from hil.reporting.page import render_page
from hil.reporting.traces import thinned_table

# From 2001 to 2096; outside that, a machine's clock was never set.
_BELIEVABLE_STAMPS_S = (1e9, 4e9)


def render_machine_report(account: MachineAccount, name: str) -> str:
    quantity = account.job.control.quantity
    return render_page(
        Path(__file__).with_name("machine.html"),
        name=name,
        account=account,
        date=_date_text(account.first_stamp_s),
        signal_title=SIGNAL_TITLES[quantity],
        unit=account.unit,
        late_periods=LATE_PERIODS,
        group=_plot_group(account),
        version=__version__,
        job_text=tomli_w.dumps(account.job.model_dump(mode="json", exclude_none=True)),
    )


def _date_text(stamp_s: float | None) -> str | None:
    earliest_s, latest_s = _BELIEVABLE_STAMPS_S
    if stamp_s is None or not earliest_s < stamp_s < latest_s:
        return None
    return f"{datetime.fromtimestamp(stamp_s, UTC):%Y-%m-%d %H:%M %Z}"


def _plot_group(account: MachineAccount) -> dict[str, Any]:
    table, quantity = thinned_table(account.table, FIELDS), account.job.control.quantity

    def plot(title: str, unit: str, *lines: tuple[str, str, str]) -> dict[str, Any]:
        series = [
            {"label": label, "table": "run", "field": field, "style": style}
            for label, field, style in lines
            if any(value is not None for value in table[field])
        ]
        return {"title": title, "unit": unit, "series": series, "heightPx": 170}

    plots = [
        plot(
            SIGNAL_TITLES[quantity],
            account.unit,
            ("Measured", "signal", "main"),
            ("Reference", "reference", "compared"),
        ),
        plot(
            "Feed override",
            "%",
            ("Would have asked" if account.is_shadow else "Asked", "asked_pct", "second"),
            ("In effect, with the knob", "in_effect_pct", "main"),
            ("Knob", "knob_pct", "compared"),
        ),
        plot(
            "Feed",
            "mm/min",
            ("Actual", "feed_mm_min", "main"),
            ("Programmed", "programmed_mm_min", "compared"),
        ),
    ]
    if not account.log:
        timing = ("Interval", "interval_ms", "main"), ("Read", "round_trip_ms", "third")
        plots.append(plot("Cycle timing", "ms", *timing))
    return {
        "axes": [{"field": "time_s", "label": "Time", "unit": "s"}],
        "tables": {"run": table},
        "plots": [each for each in plots if each["series"]],
        "marks": [],
        "strip": {
            "title": "Controller state",
            "note": "",
            "states": account.strip.states,
            "edges": {"time_s": [round(edge_s, 4) for edge_s in account.strip.edges_s]},
        },
    }
