"""What the controller tells Prometheus."""

import time
from collections.abc import Iterator

from controller.core.exchange.states import State
from controller.runtime.loop import Summary
from feedcore.process.monitoring import Exported, Monitored

STALLED_AFTER_S = 2.0


def monitor_controller(summary: Summary) -> Monitored:
    def figures() -> Iterator[Exported]:
        last = summary.last
        yield Exported("connected", "1 while it has a session", summary.is_connected)
        yield Exported("cycles_total", "Control cycles", summary.cycles)
        yield Exported("missed_cycles_total", "Cycles skipped for lateness", summary.missed_cycles)
        yield Exported("late_cycles_total", "Cycles late or skipped", summary.late_cycles)
        yield Exported("cycle_seconds_total", "Time spent in cycles", summary.cycle_s)
        yield Exported("outages_total", "Connections lost", summary.outages)
        yield Exported("trips_total", "Trips and feed holds", summary.trips)
        yield Exported("override_ratio", "Feed override asked for", last.override_pct / 100)
        yield Exported("wear_warning", "1 if the tool may be worn", last.wear_warning)
        for state in State:
            yield Exported(
                "state", "The supervisor's state", last.state == state, (("state", state),)
            )

    def find_problem() -> str | None:
        if not summary.is_connected:
            return "not connected"
        if time.monotonic() - summary.last_s > STALLED_AFTER_S:
            return "stalled"
        return f"tripped: {summary.last.reason}" if summary.last.state == State.TRIPPED else None

    return Monitored(figures, find_problem)
