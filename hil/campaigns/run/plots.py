"""Which plots a run gets, in the form that static/plots.js draws."""

from typing import Any

from feedcore.signals import SIGNAL_UNITS, SignalName
from hil.judging.goal import TRUE_FIELDS, Goal
from hil.judging.judge import MAX_STATE_CHANGES
from hil.judging.result import Header, Result
from hil.reporting.page import format_number
from hil.reporting.traces import Traces, positions_mm

Spec = dict[str, Any]

SIGNAL_TITLES: dict[SignalName, str] = {
    "force": "Cutting force",
    "spindle_load": "Spindle load",
    "chip_size": "Chip size",
}
_MEASURED_FIELDS: dict[SignalName, str] = {
    "force": "force_n",
    "spindle_load": "spindle_load_pct",
    "chip_size": "chip_size_mm2",
}
_TRUE_LABELS = {
    "true_peak_force_n": "True peak in a turn",
    "true_cutting_load_pct": "True, without run-ups",
}
_COMPONENTS = (
    ("Fx", "true_fx_n", "main"),
    ("Fy", "true_fy_n", "second"),
    ("Fz", "true_fz_n", "third"),
)
_FIELD_HINTS = {
    "true_ra_um": {"ra"},
    "true_force_n": {"force"},
    "feed_mm_min": {"feed", "cycle", "cut", "hold", "holds", "releases"},
    "override_pct": {"override", "excess", "rise", "trip", "trips", "rearms", "stale", "armed"},
}
"""By the words in a metric's name; the rest judge the controlled signal."""
POSITION_AXIS = {"field": "position_mm", "label": "Position", "unit": "mm"}
_AXES = [POSITION_AXIS, {"field": "time_s", "label": "Time", "unit": "s"}]


def plotted_fields(header: Header) -> list[str]:
    plots = _plots(header, is_extrapolated=True)
    shown = (series for plot in plots for series in plot["series"] if series["table"] == "run")
    return list(dict.fromkeys(series["field"] for series in shown))


def _plots(result: Header, *, is_extrapolated: bool) -> list[Spec]:
    process = result.config["scenario"]["machine"]["process"]
    override = result.config["job"]["override"]
    plots = [
        _plot("Depth of cut", "mm", "depth_mm"),
        *(_signal_plot(signal, result) for signal in _signals(result.goal)),
    ]
    if (count := len(process.get("force_models", ()))) > 1:
        series = [_series(label, "run", field, style) for label, field, style in _COMPONENTS]
        plots.append({"title": "Force components", "unit": "N", "series": series[:count]})
    plots += [_plot("Feed override", "%", "override_pct"), _plot("Feed", "mm/min", "feed_mm_min")]
    if result.stock or override.get("spindle_min_pct") != override.get("spindle_max_pct"):
        plots.append(_plot("Spindle speed", "rpm", "spindle_rpm"))
    plots.append(_roughness_plot(result))
    if result.goal.wear_limit_um:
        plots.append(_plot("Flank wear", "µm", "true_wear_um"))
    if is_extrapolated:
        plots.append(_plot("Outside the plant’s data", "1 = yes", "extrapolated"))
    return plots


def plot_group(result: Result, traces: Traces) -> Spec | None:
    """None if there is no line to draw."""
    if len(traces.run["time_s"]) < 2:
        return None
    tables = {"run": traces.run, "baseline": traces.baseline, "controller": traces.controller}
    tables["first_part"] = traces.first_part
    plots = _plots(result, is_extrapolated=bool(result.metrics.get("extrapolated_pct")))
    for plot in plots:
        plot["series"] = [
            series
            for series in plot["series"]
            if any(value is not None for value in tables[series["table"]][series["field"]])
        ]
    _mark_failures(plots, result, traces)
    return {
        "axes": _AXES,
        "tables": tables,
        "plots": plots,
        "marks": traces.marks,
        "shaded": takeover_shading(traces),
        "strip": _state_strip(result, traces),
    }


def _mark_failures(plots: list[Spec], result: Result, traces: Traces) -> None:
    """Each on the plot of what it judges; one that covers the whole run only gets a label."""
    by_field = {plot["series"][0]["field"]: plot for plot in plots if plot["series"]}
    for check in result.checks if result.verdict == "fail" else ():
        plot = by_field.get(_judged_field(check.metric, result.goal))
        if plot and not check.passed:
            failure: Spec = {"label": f"Failed: {check.name}"}
            if check.part not in (None, len(result.parts)):
                failure["label"] += f", in part {check.part}"
            elif span_s := check.span_s:
                failure["span"] = {
                    "time_s": span_s,
                    "position_mm": positions_mm(traces.run, span_s),
                }
            plot.setdefault("failures", []).append(failure)


def _judged_field(metric: str, goal: Goal) -> str:
    words = set(metric.split("_"))
    for field, hints in _FIELD_HINTS.items():
        if words & hints:
            return field
    return goal.true_field


def takeover_shading(traces: Traces) -> Spec:
    return {"label": "Operator or program has taken over", "spans": traces.takeovers}


def reference_band(goal: Goal) -> Spec:
    return _band("Reference", goal.reference, SIGNAL_UNITS[goal.signal], goal.band_pct)


def _signals(goal: Goal) -> list[SignalName]:
    return ["force"] if goal.signal == "force" else [goal.signal, "force"]


def _series(label: str, table: str, field: str, style: str) -> Spec:
    return {"label": label, "table": table, "field": field, "style": style}


def _plot(title: str, unit: str, field: str, label: str = "This run", *others: Spec) -> Spec:
    series = [
        _series(label, "run", field, "main"),
        *others,
        _series("First part", "first_part", field, "fourth"),
        _series("Fixed feed", "baseline", field, "compared"),
    ]
    return {"title": title, "unit": unit, "series": series}


def _band(name: str, centre: float, unit: str, width_pct: float) -> Spec:
    return {
        "label": f"{name} {format_number(centre)} {unit} ± {width_pct:g} %",
        "centre": centre,
        "low": centre * (1 - width_pct / 100),
        "high": centre * (1 + width_pct / 100),
    }


def _signal_plot(signal: SignalName, result: Header) -> Spec:
    unit = SIGNAL_UNITS[signal]
    measured = [_series("Measured", "run", _MEASURED_FIELDS[signal], "faint")]
    if signal == "chip_size" and result.config["job"]["control"]["signal"] == "camera":
        # The plant's own chip sensor plays no part in a camera job.
        measured = [
            _series("Mean of each frame", "controller", "frame_mean_mm2", "faint"),
            _series("Controller’s running average", "controller", "average_mm2", "claimed"),
        ]
    field = result.goal.true_field if signal == result.goal.signal else TRUE_FIELDS[signal]
    plot = _plot(SIGNAL_TITLES[signal], unit, field, _TRUE_LABELS.get(field, "True"), *measured)
    if signal == result.goal.signal and not result.goal.tool_references:
        plot["band"] = reference_band(result.goal)
    return plot


def _roughness_plot(result: Header) -> Spec:
    goal, model = result.goal, result.config["scenario"]["machine"]["process"].get("roughness")
    predicted = _series("Controller’s prediction", "controller", "predicted_ra_um", "claimed")
    plot = _plot("Roughness Ra", "µm", "true_ra_um", "True", predicted)
    if model:
        plot["valid"] = {
            "label": "Extrapolated",
            "low": model["valid_from_um"],
            "high": model["valid_to_um"],
        }
    if finish := result.config["job"].get("finish"):
        limit_um = finish["max_ra_um"]
        label = f"Within the job’s limit of {format_number(limit_um)} µm"
        plot["band"] = {"label": label, "centre": limit_um, "low": 0.0, "high": limit_um}
    if goal.target_ra_um:
        plot["band"] = _band("Target", goal.target_ra_um, "µm", goal.ra_tolerance_pct)
    return plot


def _state_strip(result: Result, traces: Traces) -> Spec | None:
    changes, start_s = result.controller_states, traces.run["time_s"][0] or 0.0
    is_whole = len(changes) < MAX_STATE_CHANGES
    if start_s:
        # Only those of the last part, with the state in which it began.
        changes = changes[max(0, sum(change.time_s <= start_s for change in changes) - 1) :]
    if not changes:
        return None
    edges_s = [max(start_s, change.time_s) for change in changes]
    note = "its own account, not judged"
    if is_whole:
        # A controller that fell silent is not shown as still at work.
        edges_s.append(max([edges_s[-1], *filter(None, traces.controller["time_s"][-1:])]))
    else:
        edges_s.append(edges_s[-1])
        note += f"; the first {MAX_STATE_CHANGES} changes"
    return {
        "title": "Controller state",
        "note": note,
        "states": [change.state for change in changes],
        "edges": {"time_s": edges_s, "position_mm": positions_mm(traces.run, edges_s)},
    }
