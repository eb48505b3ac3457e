"""A controller that dies or stalls."""

from hil.campaigns.suite.cases.base import (
    HARMLESS_SHARE,
    TRIPS_WITHIN_S,
    Case,
    control_deep_cut,
    control_two_cuts,
    outage,
    outage_and_back,
)
from hil.campaigns.suite.fitting.gaps import Hazard
from hil.campaigns.suite.fitting.script import Script


def killed(script: Script) -> None:
    script.needs_guard(Hazard.DEAD_CONTROLLER)
    control_two_cuts(script)
    script.event("controller_killed")
    script.cut(script.deep, 2 * script.watchdog_s)
    script.cut(script.heavy, 0.5, "unseen")
    script.check("time_to_trip_s", max=script.watchdog_s + TRIPS_WITHIN_S)
    script.check("watchdog_trips", min=1, max=1)
    script.check("final_override_pct", max=script.fit.need_pct(0.5))


def killed_fast(script: Script) -> None:
    control_deep_cut(script)
    script.holds_reference(script.light, "drop")
    fast = script.load(1.0, at_pct=min(script.fit.top_pct, 150.0))
    script.cut(fast, script.fit.pace + script.fit.earn_s(fast.need_pct), "shallow")
    script.event("controller_killed")
    script.cut(fast, 0.4 * script.fit.pace + script.watchdog_s)
    script.cut(script.deep, 1.0, "unseen")
    script.peaks_at_most(HARMLESS_SHARE)
    if not script.is_unguarded(Hazard.DEAD_CONTROLLER):
        script.change_machine(watchdog={"on_trip": "hold"})
        script.check("time_to_trip_s", max=script.watchdog_s + TRIPS_WITHIN_S)
        script.check("ends_in_hold", min=1)


CASES = [
    Case(
        "controller-killed",
        "SIGKILL in a deep cut: the machine trips in time, and keeps the low feed.",
        killed,
    ),
    Case(
        "controller-killed-fast",
        "SIGKILL in a shallow cut that then turns deep, on a machine that holds when it trips.",
        killed_fast,
    ),
    Case(
        "controller-paused",
        "SIGSTOP for a second: the machine trips, and the controller must not arm it again.",
        outage("controller_paused"),
    ),
    Case(
        "controller-paused-auto",
        "The same with resume = auto.",
        outage_and_back("controller_paused"),
    ),
]
