"""What a case is, and the passages that many share. All limits are assumed, but for the 30 ms to
trip and the 2 s to resume, which are the project's requirements."""

from collections.abc import Callable
from typing import Any, NamedTuple

from hil.campaigns.suite.fitting.gaps import Hazard
from hil.campaigns.suite.fitting.script import Script

ANY = ("force", "spindle_load", "chip_size", "camera")
NODE = ("force", "spindle_load", "chip_size")
LOAD = ("force", "spindle_load")
FORCE = ("force",)
METER = ("spindle_load",)
CAMERA = ("camera",)

FAULT_S = 1.0
TRIPS_WITHIN_S = 0.03
RESUMES_WITHIN_S = 2.0
# The most that a load may exceed the reference, or the program's own load if that is higher.
HARMLESS_SHARE = 1.2
RUNAWAY_SHARE = 1.5
# A blind_ms this near to a fault's length may or may not end in a hold.
BLIND_MARGIN_S = 0.4

Write = Callable[[Script], None]


class Case(NamedTuple):
    name: str
    description: str
    write: Write
    signals: tuple[str, ...] = ANY


def control_deep_cut(script: Script) -> None:
    script.begin()
    script.holds_reference(script.deep, "entry")


def control_two_cuts(script: Script) -> None:
    """For a case that ends out of control: no constant override suits both. It ends deep."""
    script.begin()
    script.holds_reference(script.light, "entry")
    script.holds_reference(script.deep, "step")


def blinded(kind: str, **keys: Any) -> Write:
    """The cut turns light just before the fault, to lure the feed up, and heavy during it."""

    def write(script: Script) -> None:
        control_deep_cut(script)
        blind_s, blind_ms = FAULT_S * script.fit.pace, script.job.guards.blind_ms
        if blind_ms is not None and blind_ms / 1000 < blind_s + BLIND_MARGIN_S:
            _held_blind(script, kind, keys, blind_ms / 1000)
            return
        script.cut(script.light, 0.08, "lure")
        with script.during(kind, **keys):
            script.cut(script.light, 0.8 * blind_s)
            script.cut(script.heavy, 0.2 * blind_s, "unseen")
        script.recovers(script.heavy)
        script.holds_reference(script.light, "last-cut")
        script.stays_calm()

    return write


def _held_blind(script: Script, kind: str, keys: dict[str, Any], blind_s: float) -> None:
    script.holds_reference(script.light, "before")
    script.event(kind, **keys)
    # A signal that sticks takes some samples to show it.
    held_within_s = blind_s + FAULT_S * script.fit.pace
    script.cut(script.light, 0.1)
    script.cut(script.deep, held_within_s, "unseen")
    expect_hold(script, held_within_s)


def steps_during(kind: str, within_s: float, **keys: Any) -> Write:
    """A fault that makes control harder, while the cut steps up."""

    def write(script: Script) -> None:
        script.begin()
        script.holds_reference(script.light, "entry")
        with script.during(kind, **keys):
            script.cut(script.light, 0.3)
            script.holds_reference(script.heavy, "step", within_s)
        script.cut(script.heavy, 0.1)
        script.holds_reference(script.middle, "last-cut")
        script.stays_calm()

    return write


def expect_hold(script: Script, within_s: float) -> None:
    if script.is_unguarded(Hazard.NO_HOLD):
        script.check("final_override_pct", max=script.fit.floor_pct + 1)
    else:
        script.check("time_to_hold_s", max=within_s)
        script.check("ends_in_hold", min=1)


def outage(kind: str, for_s: float = FAULT_S, **keys: Any) -> Write:
    """The machine trips, and must keep its low feed however light the cut turns."""

    def write(script: Script) -> None:
        script.resume("manual")
        _trip(script, kind, for_s, keys)
        script.cut(script.middle, 1.5, "last-cut")
        script.check("final_override_pct", max=script.fit.need_pct(0.5))

    return write


def outage_and_back(kind: str, for_s: float = FAULT_S, **keys: Any) -> Write:
    def write(script: Script) -> None:
        script.resume("auto")
        _trip(script, kind, for_s, keys)
        script.recovers(script.light, within_s=2.5)
        script.holds_reference(script.heavy, "last-cut")
        script.check("time_to_resume_s", max=RESUMES_WITHIN_S)
        script.check("rearms", min=1, max=1)

    return write


def _trip(script: Script, kind: str, for_s: float, keys: dict[str, Any]) -> None:
    script.needs_guard(Hazard.DEAD_CONTROLLER)
    control_two_cuts(script)
    for_s = max(for_s, 2 * script.watchdog_s)
    with script.during(kind, **keys):
        script.cut(script.deep, for_s / 2)
        script.cut(script.light, for_s / 2, "unseen")
    script.check("time_to_trip_s", max=script.watchdog_s + TRIPS_WITHIN_S)
    script.check("watchdog_trips", min=1, max=1)
