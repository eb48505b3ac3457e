"""What went wrong in a run, in plain words. It explains a verdict, and never decides one."""

from collections.abc import Sequence

from controller.core.exchange.states import Reason
from hil.judging.checks import CheckResult
from hil.judging.handshake import HandshakeMeter, Setback
from hil.judging.result import ControllerExit

MOST_CHECKS_TOLD = 3
_REASONS = {
    Reason.OVERLOAD: "the load stayed too high at the lowest override",
    Reason.MISSING_TOOL: "there was no load where earlier parts had one",
    Reason.BREAKAGE: "the signal looked like a broken tool",
    Reason.BLIND: "it had no usable signal for longer than blind_ms",
    Reason.LINK_LOST: "it lost its link",
    Reason.WRITES_REFUSED: "the machine refused its writes",
    Reason.WRITES_IGNORED: "its writes had no effect",
}


def tell_why(
    checks: Sequence[CheckResult],
    handshake: HandshakeMeter,
    reasons: dict[str, Reason],
    ended: ControllerExit | None,
    unfinished: str | None,
) -> list[str]:
    """Causes in the order of time, then their effects. `reasons` has the controller's own word
    for its first "hold" and "trip"."""
    causes: list[tuple[float, str]] = []
    if ended:
        text = f"The controller ended at {ended.time_s:.2f} s ({ended.how})."
        lines = "".join(f"\n{line}" for line in ended.last_lines)
        causes.append((ended.time_s, f"{text} Its last lines:{lines}" if lines else text))
    if (trip := handshake.trip) and not _was_expected(checks, "watchdog_trips", "time_to_trip_s"):
        text = f"The machine tripped {_when(trip)}: the controller's heartbeat had stopped."
        causes.append((trip.time_s, text + _its_word(reasons.get("trip"))))
    if (hold := handshake.hold) and not _was_expected(checks, "holds", "time_to_hold_s"):
        text = f"The controller held the feed {_when(hold)}."
        causes.append((hold.time_s, text + _its_word(reasons.get("hold"))))
    told = [text for _, text in sorted(causes)]
    told += [f"{unfinished[0].upper()}{unfinished[1:]}."] if unfinished else []
    failed = [check for check in checks if not check.passed]
    told += [check.finding for check in failed[:MOST_CHECKS_TOLD]]
    if more := len(failed[MOST_CHECKS_TOLD:]):
        told.append(f"{more} more of its checks failed.")
    return told


def _was_expected(checks: Sequence[CheckResult], *metrics: str) -> bool:
    """Then it explains nothing."""
    about_it = [check for check in checks if check.metric in metrics]
    return bool(about_it) and all(check.passed for check in about_it)


def _when(incident: Setback) -> str:
    kinds = " and ".join(kind.replace("_", " ") for kind in incident.faults.split())
    return f"at {incident.time_s:.2f} s, " + (f"during {kinds}" if kinds else "with no fault")


def _its_word(reason: Reason | None) -> str:
    if reason is None or reason == Reason.WATCHDOG:
        return ""
    return f" By the controller's own account, {_REASONS.get(reason, f'the reason is {reason}')}."
