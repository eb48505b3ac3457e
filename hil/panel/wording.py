"""The controller's states, reasons and refusals in an operator's words."""

import re

from controller.core.exchange.command import Command
from controller.core.exchange.reading import Reading
from controller.core.exchange.states import Reason, State
from controller.own.unguarded import UNGUARDED
from feedcore.recording.messages import Payload
from hil.judging.interventions import SETTING_LABELS

SIGNALS = {"force": "Force", "spindle_load": "Spindle load", "chip_size": "Chip size"}

_STATES = {
    State.OFF: "about to arm",
    State.WAITING: "the tool cannot be cutting, or the signal has yet to show whether it is",
    State.AIR: "the tool is out of the cut",
    State.ENTRY: "the feed may only fall",
    State.CUTTING: "the law sets the feed",
    State.EXIT: "the signal is falling away",
    UNGUARDED: "your controller sets the feed, and nothing limits it",
}
_REASONS = {
    Reason.MANUAL: "manual, the controller has let go",
    Reason.WATCHDOG: "the machine's watchdog ran out",
    Reason.LINK_LOST: "the link to the machine was lost",
    Reason.WRITES_REFUSED: "the machine refuses commands",
    Reason.WRITES_IGNORED: "the machine ignores commands",
    Reason.NO_EFFECT: "the override has no effect on the feed",
    Reason.OVERLOAD: "overload at the lowest feed",
    Reason.BREAKAGE: "the tool may be broken",
    Reason.MISSING_TOOL: "no load where earlier parts had one: the tool may be missing",
    Reason.BLIND: "too long without a signal",
    Reason.CODE_FAILED: "your own code failed",
    Reason.STALE: "the signal is not being updated",
    Reason.FROZEN: "the signal is frozen",
    Reason.DEAD: "the sensor seems dead",
    Reason.UNUSABLE: "the signal is unusable",
    Reason.TOO_HIGH: "the signal is implausibly high",
    Reason.IMPLAUSIBLE: "a reading is implausible",
    Reason.BLACK: "the picture is black",
    Reason.GLARE: "glare in the picture",
    Reason.EMPTY: "no chips in the picture",
    Reason.CROWDED: "too few chips lie apart",
    Reason.JOINED: "the chip is continuous or serrated",
    Reason.HEAP: "the chips lie in a heap",
    Reason.LOW_CONTRAST: "the picture has too little contrast",
    Reason.BAD_IMAGE: "the picture is unreadable",
}


def explain_state(reading: Reading, command: Command) -> str:
    if reason := command.reason:
        text = _REASONS.get(reason, reason.replace("_", " "))
        return f"{text}; the feed is held" if command.hold_request else text
    if command.state == State.WAITING:
        for applies, text in (
            (not reading.running, "the program is not running"),
            (reading.feed_hold, "feed hold"),
            (reading.inhibit, "the program inhibits the override"),
            (reading.tripped, "the machine has not cleared its trip"),
            (reading.operator_override_pct < 1, "the feed knob is at zero"),
        ):
            if applies:
                return text
    return _STATES.get(command.state, "")


def explain_doubt(reading: Reading, command: Command) -> str | None:
    """Also in manual and in a pause, where the supervisor has no use for the signal."""
    if command.state == State.DEGRADED:
        return f"Degraded: {explain_state(reading, command)}"
    reason = reading.chips.not_measurable if reading.chips else None
    reason = reason or (Reason.UNUSABLE if reading.unusable else None)
    return (
        f"No signal: {_REASONS.get(reason, reason)}" if reason and reason != Reason.EMPTY else None
    )


def reword_refusal(refusal: str, settings: Payload) -> str:
    """With the page's labels in place of the job's keys, and the target in the page's unit."""
    if refusal.startswith("expected a reference from"):
        low, high = settings["target_range"]
        return f"expected a target from {low:.4g} to {high:.4g}; go further in the job file"
    keys = "|".join(SETTING_LABELS)
    return re.sub(rf"\b(?:\w+\.)?({keys}):", lambda match: f"{SETTING_LABELS[match[1]]}:", refusal)
