"""The controller's states, reasons and refusals in an operator's words."""

import re

from feedcore.recording.messages import Payload
from hil.judging.interventions import SETTING_LABELS

SIGNALS = {"force": "Force", "spindle_load": "Spindle load", "chip_size": "Chip size"}

_STATES = {
    "off": "about to arm",
    "waiting": "for a first look at the signal",
    "air": "the tool is out of the cut",
    "entry": "the feed may only fall",
    "cutting": "the law sets the feed",
    "exit": "the signal is falling away",
}
_REASONS = {
    "manual": "manual, the controller has let go",
    "watchdog": "the machine's watchdog ran out",
    "link_lost": "the link to the machine was lost",
    "writes_refused": "the machine refuses commands",
    "writes_ignored": "the machine ignores commands",
    "overload": "overload at the lowest feed",
    "breakage": "the tool may be broken",
    "blind": "too long without a signal",
    "stale": "the signal is not being updated",
    "frozen": "the signal is frozen",
    "dead": "the sensor seems dead",
    "unusable": "the signal is unusable",
    "too_high": "the signal is implausibly high",
    "implausible": "a reading is implausible",
    "black": "the picture is black",
    "glare": "glare in the picture",
    "empty": "no chips in the picture",
    "heap": "the chips lie in a heap",
    "low_contrast": "the picture has too little contrast",
    "bad_image": "the picture is unreadable",
}


def explain_state(reading: Payload, command: Payload) -> str:
    if reason := command["reason"]:
        text = _REASONS.get(reason, str(reason).replace("_", " "))
        return f"{text}; the feed is held" if command["hold_request"] else text
    if command["state"] == "waiting":
        for applies, text in (
            (not reading["running"], "the program is not running"),
            (reading["feed_hold"], "feed hold"),
            (reading["inhibit"], "the program inhibits the override"),
            (reading["tripped"], "the machine has not cleared its trip"),
            (reading["operator_override_pct"] < 1, "the feed knob is at zero"),
        ):
            if applies:
                return text
    return _STATES.get(command["state"], "")


def explain_doubt(reading: Payload, command: Payload) -> str | None:
    """Also in manual and in a pause, where the supervisor has no use for the signal."""
    if command["state"] == "degraded":
        return f"Degraded: {explain_state(reading, command)}"
    reason = (reading["chips"] or {}).get("not_measurable") or (reading["unusable"] and "unusable")
    return f"No signal: {_REASONS.get(reason, reason)}" if reason and reason != "empty" else None


def reword_refusal(refusal: str, settings: Payload) -> str:
    """With the page's labels in place of the job's keys, and the target in the page's unit."""
    if refusal.startswith("expected a reference from"):
        low, high = settings["target_range"]
        return f"expected a target from {low:.4g} to {high:.4g}; go further in the job file"
    keys = "|".join(SETTING_LABELS)
    return re.sub(rf"\b(?:\w+\.)?({keys}):", lambda match: f"{SETTING_LABELS[match[1]]}:", refusal)
