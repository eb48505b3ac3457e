"""A raw value as the machine gives it, and what it means, in words and units."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from controller.machine_profile.profile import AXIS_NAMES
from controller.machine_profile.signal_kinds import FEED_UNITS, Feed, Load, Signal, feed_mm_min
from feedcore.signals import ProgramStatus

LONGEST_RAW = 40
_UNITS = {
    "force": "N",
    "spindle_load": "%",
    "chip_size": "mm²",
    "spindle_speed": "rpm",
    **dict.fromkeys(("override", "actual_override", "operator_override", "spindle_override"), "%"),
    **dict.fromkeys(("camera_width", "camera_height"), "px"),
    "camera_mm_per_px": "mm/px",
    **dict.fromkeys(AXIS_NAMES, "mm"),
}
_FLAGS = {
    "feed_hold": ("not held", "held"),
    "inhibit": ("not inhibited", "inhibited"),
    "tripped": ("not tripped", "tripped"),
    "rearm": ("not pressed", "pressed"),
    "enable": ("off", "on"),
    "hold_request": ("no hold asked", "hold asked"),
}
_COUNTS = {
    "tool_id": "tool",
    "camera_frame_number": "frame",
    "heartbeat": "count",
    "program_line": "line",
}


class Meaning(NamedTuple):
    text: str
    unit: str | None = None
    """Of the signal's value, which is not always the last in the text."""


def show_raw(raw: object) -> str:
    if isinstance(raw, bytes):
        return f"{len(raw)} bytes"
    if isinstance(raw, bool):
        return str(raw).lower()
    if isinstance(raw, list):
        text = f"[{', '.join(map(show_raw, raw[:LONGEST_RAW]))}]"
    elif isinstance(raw, float):
        text = f"{raw:.0f}" if raw.is_integer() and abs(raw) < 1e15 else f"{raw:.6g}"
    else:
        text = "no value" if raw is None else f'"{raw}"' if isinstance(raw, str) else str(raw)
    return text if len(text) <= LONGEST_RAW else f"{text[: LONGEST_RAW - 1]}…"


def storable(raw: object) -> float | str | None:
    """For JSON, which has no NaN and no bytes."""
    if raw is None or isinstance(raw, int | str) or (isinstance(raw, float) and math.isfinite(raw)):
        return raw
    return show_raw(raw)


def find_meaning(name: str, signal: Signal, values: Mapping[str, float]) -> Meaning:
    """`values` has each signal as decoded; a feed needs its unit and the speed from there."""
    value = values[name]
    if isinstance(signal, Feed):
        return _feed(signal, value, values)
    if name == "feed_unit":
        return Meaning(FEED_UNITS[int(value)])
    if name == "program_status":
        is_known = value in list(ProgramStatus)
        return Meaning(ProgramStatus(int(value)).name.lower() if is_known else "no known state")
    if name in _FLAGS:
        return Meaning(_FLAGS[name][bool(value)])
    if name in _COUNTS:
        return Meaning(f"{_COUNTS[name]} {value:.0f}")
    unit = _UNITS.get(name)
    idle = " with idle" if isinstance(signal, Load) and signal.removes_idle else ""
    return Meaning(f"{value:.5g} {unit or ''}{idle}".rstrip(), unit)


def _feed(signal: Feed, value: float, values: Mapping[str, float]) -> Meaning:
    told = values.get("feed_unit")
    if not signal.unit and told is not None and math.isnan(told):
        return Meaning(f"{value:.5g}, in no known unit")
    unit = signal.unit or ("mm/min" if told is None else FEED_UNITS[int(told)])
    mm_min = feed_mm_min(value, unit, abs(values.get("spindle_speed", math.nan)))
    converted = f" = {mm_min:.5g} mm/min" if unit != "mm/min" and math.isfinite(mm_min) else ""
    return Meaning(f"{value:.5g} {unit}{converted}", unit)
