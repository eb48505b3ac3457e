"""What an operator did to a run. Its checks were written for the run without that."""

import re

from pydantic import BaseModel

from feedcore.recording.messages import CONTROLLER_ORDER, MARK, Body, Payload

PANEL_EVENT = "panel"
"""The name under which the panel injects; the plant numbers it."""
_PANEL_MARK = re.compile(rf"{PANEL_EVENT}-live-\d+")
SETTING_LABELS = {
    "setpoint": "target",
    "target_ra_um": "target Ra",
    "band_pct": "band",
    "average_samples": "averaging",
    "law": "law",
}
_UNITS = {"target_ra_um": " µm", "band_pct": " %"}


class Intervention(BaseModel):
    time_s: float
    what: str


def find_intervention(topic: str, time_s: float, payload: Body) -> Intervention | None:
    if topic == CONTROLLER_ORDER:
        what = describe_order(payload)
    elif topic == MARK and _PANEL_MARK.fullmatch(payload.name):
        what = f"injected {payload.kind}"
    else:
        return None
    return Intervention(time_s=round(max(0.0, time_s), 3), what=what)


def describe_order(order: Payload) -> str:
    parts = ["automatic" if order["automatic"] else "manual"] if "automatic" in order else []
    parts += ["re-arm"] if order.get("rearm") else []
    for key, name in SETTING_LABELS.items():
        if (value := order.get(key)) is not None:
            text = value if isinstance(value, str) else f"{value:g}"
            parts.append(f"{name} {text}{_UNITS.get(key, '')}")
    return ", ".join(parts) or "no change"


def explain(interventions: list[Intervention]) -> str:
    told = [f"{each.what} at {each.time_s:.1f} s" for each in interventions[:3]]
    more = "; and more" if len(interventions) > len(told) else ""
    return f"the operator changed the run ({'; '.join(told)}{more}), so its checks do not apply"
