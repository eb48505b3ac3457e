"""What a step may answer."""

import math
import reprlib
from collections.abc import Mapping
from typing import Any, NamedTuple, SupportsFloat

from controller.core.exchange.command import Command

Answer = dict[str, Any]
"""Fields of a Command: always `override_pct`, and `enable` if the code does the handshake."""

_SWITCHES = ("hold_request", "enable", "send", "wear_warning")


class Rules(NamedTuple):
    is_law: bool
    highest_pct: float = math.inf
    """What the machine accepts. A law's proposal may be any number, as it is limited later."""


def read_answer(value: object, rules: Rules) -> Answer:
    """A ValueError says what is wrong with it."""
    if not isinstance(value, Command):
        expected = "an override in percent" + ("" if rules.is_law else ", or a Command")
        return read_fields({"override_pct": _number(value, "", expected)}, rules)
    if rules.is_law:
        raise ValueError("a Command; expected a number from a law, so use --controller for this")
    return read_fields(value._asdict(), rules)


def read_fields(fields: Mapping[str, object], rules: Rules) -> Answer:
    answer: Answer = {}
    for name, value in fields.items():
        if name in _SWITCHES:
            answer[name] = bool(value)
        elif value is None and name not in ("override_pct", "spindle_override_pct", "heartbeat"):
            continue
        elif name in ("state", "reason", "notice"):
            answer[name] = as_text(str(value))[:40]
        else:
            number = _number(value, f"{name} = ", "a finite number")
            answer[name] = int(number) if name == "heartbeat" else number
    if not rules.is_law and not 0 <= (pct := answer["override_pct"]) <= rules.highest_pct:
        raise ValueError(f"{pct:g} %; the machine takes 0 to {rules.highest_pct:g} %")
    return answer


def as_text(text: str) -> str:
    """On one line, and with nothing that could steer a terminal or fail to be stored."""
    return "".join(each if each.isprintable() else "?" for each in " ".join(text.split()))


def show(value: object) -> str:
    """Without an address, which would differ from run to run."""
    return f"<{type(value).__name__}>" if " at 0x" in repr(value) else reprlib.repr(value)


def _number(value: object, label: str, expected: str) -> float:
    try:
        is_number = isinstance(value, SupportsFloat) and type(value).__name__ != "bool"
        number = float(value) if is_number else math.nan  # type: ignore[arg-type]
    except (TypeError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        shown = "NaN" if isinstance(value, float) and math.isnan(value) else show(value)
        raise ValueError(f"{label}{shown}; expected {expected}")
    return number
