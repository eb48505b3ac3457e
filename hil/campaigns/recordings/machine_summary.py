"""The account of a machine's recording or log, for a terminal and as JSON."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from controller.core.exchange.states import State
from hil.campaigns.recordings.machine_account import MachineAccount

SUMMARY_FORMAT = 1
MAX_HOLDS_SHOWN = 10


def summary_lines(account: MachineAccount) -> Iterator[str]:
    if log := account.log:
        yield f"Taken from {log.name}:"
        width = max(map(len, log.taken))
        yield from (f"  {role:<{width}}  {what}" for role, what in log.taken.items())
        yield from (note if note.startswith("Warning") else f"Note: {note}" for note in log.notes)
        yield "No verdict: a log holds no ground truth, and its machine never got the overrides."
        yield (
            f"{account.cycles} cycles in {account.duration_s:.1f} s, as in shadow. "
            f"Incidents: {account.incident_count}."
        )
    else:
        mode = "in shadow" if account.is_shadow else "in command"
        yield "No verdict: the controller made this recording, so it holds no ground truth."
        yield (
            f"{account.cycles} cycles in {account.duration_s:.1f} s, {mode}; "
            f"{account.late_cycles} late. Incidents: {account.incident_count}."
        )
    if (asked := account.asked_in_cut_pct).count:
        yield (
            f"In {account.time_in_s(State.CUTTING):.1f} s of cutting it asked for "
            f"{asked.lowest:.0f} to {asked.highest:.0f} %, {asked.mean:.0f} % on average."
        )
    if account.saved_pct is not None:
        yield (
            f"{account.saved_text} against the programmed feed: {abs(account.saved_s):.1f} s "
            f"({abs(account.saved_pct):.1f} %)."
        )
    if account.worn_tools:
        yield account.wear_text
    if ripple := account.find_ripple():
        yield f"Warning: the signal {ripple.text}."
    for seen in account.notices.values():
        yield f"Notice for {seen.total_s:.1f} s, first {seen.first.text}: {seen.text}."
    yield f"Feed holds: {account.hold_count}."
    for hold in account.holds[:MAX_HOLDS_SHOWN]:
        yield f"  {hold.moment.text}: {hold.reason}"


def summary_fields(account: MachineAccount) -> dict[str, Any]:
    asked, ripple = account.asked_in_cut_pct, account.find_ripple()
    return {
        "format": SUMMARY_FORMAT,
        "log": account.log and asdict(account.log),
        "cycles": account.cycles,
        "duration_s": account.duration_s,
        "reference": account.job.reference,
        "highest_signal": account.signal.highest,
        "cutting_s": account.time_in_s(State.CUTTING),
        "asked_in_cut_pct": {"lowest": asked.lowest, "mean": asked.mean, "highest": asked.highest},
        "saved_s": account.saved_s,
        "saved_pct": account.saved_pct,
        "hold_count": account.hold_count,
        "holds": [{"reason": hold.reason, **hold.moment._asdict()} for hold in account.holds],
        "notices": [
            {"notice": notice, **asdict(seen), "first": seen.first._asdict()}
            for notice, seen in account.notices.items()
        ],
        "worn_tools": sorted(account.worn_tools, key=str),
        "ripple": ripple and ripple._asdict(),
        "states": [situation._asdict() | asdict(stay) for situation, stay in account.stays.items()],
        "incident_count": account.incident_count,
        "incidents": [
            each.condition._asdict() | {"from_s": each.from_s, "for_s": each.for_s}
            for each in account.incidents
        ],
    }
