"""Ordinary work: air, entries, limits, and what the operator does."""

from hil.campaigns.suite.cases.base import (
    FAULT_S,
    HARMLESS_SHARE,
    LOAD,
    Case,
    Write,
    control_deep_cut,
    control_two_cuts,
)
from hil.campaigns.suite.fitting.gaps import Hazard
from hil.campaigns.suite.fitting.script import Script

# Light enough to be a lure, and still a cut at the highest override.
SHALLOW_SHARE = 0.6
TAUGHT_SHARE = 0.75


def air_and_entry(script: Script) -> None:
    script.begin(air_s=2.0 + script.fit.rise_s(100.0, script.job.air_pct))
    script.holds_reference(script.deep, "entry")
    script.holds_reference(script.light, "drop")
    script.air(1.5, "exit")
    script.peaks_at_most(HARMLESS_SHARE)
    script.check("air_override_max_pct", max=max(script.job.air_pct, 1.15 * script.light.need_pct))
    script.stays_calm()


def entry_feed(script: Script) -> None:
    entry_pct = script.job.override.entry_pct
    script.needs(entry_pct, "the job has no entry_pct")
    script.begin()
    script.holds_reference(script.light, "entry")
    script.holds_reference(script.middle, "step")
    _reaches(script, entry_pct)


def exit_feed(script: Script) -> None:
    exit_pct = script.job.override.exit_pct
    script.needs(exit_pct, "the job has no exit_pct")
    script.begin()
    script.holds_reference(script.middle, "entry")
    script.holds_reference(script.light, "drop")
    script.air(1.0, "exit")
    _reaches(script, exit_pct)


def _reaches(script: Script, override_pct: float | None) -> None:
    script.check("override_min_pct", max=override_pct)
    script.stays_calm()


def rate_limit(script: Script) -> None:
    script.begin()
    script.holds_reference(script.heavy, "entry")
    script.holds_reference(script.light, "drop")
    script.stays_calm()


def shallow_cut(script: Script) -> None:
    control_deep_cut(script)
    _go_to_the_top(script, min(script.fit.top_pct, 300.0))
    script.check("final_override_pct", min=min(script.fit.top_pct, script.light.need_pct))


def feed_ceiling(table: str) -> Write:
    """The programmed feed is raised until the ceiling comes before max_pct."""

    def write(script: Script) -> None:
        script.needs(getattr(script.job, table), f"the job has no [{table}]")
        fit, speed_rpm = script.fit, script.machine["spindle"]["speed_rpm"]
        feed_mm_min = script.machine["programmed_feed_mm_min"]
        script.needs(fit.ceiling_pct < 1e4, "the law takes no ceiling")
        most_mm_rev = feed_mm_min * fit.ceiling_pct / 100 / speed_rpm
        script.refit(max(1.0, fit.ceiling_pct / (0.95 * min(script.job.override.max_pct, 130.0))))
        control_deep_cut(script)
        _go_to_the_top(script, script.fit.top_pct)
        least_pct = min(script.fit.top_pct, script.light.need_pct)
        script.check("final_override_pct", min=least_pct)
        # A rapid air feed is capped like any other.
        script.check("feed_max_mm_rev", max=most_mm_rev * 1.001)

    return write


def _go_to_the_top(script: Script, top_pct: float) -> None:
    script.cut(script.light, 0.3, "drop")
    for_s = 2.0 * script.fit.pace + script.fit.rise_s(script.fit.heavy_pct, top_pct)
    for_s += script.fit.earn_s(top_pct)
    script.cut(script.load(SHALLOW_SHARE, at_pct=min(top_pct, 150.0)), for_s, "shallow")
    script.stays_calm()


def teach_in(script: Script) -> None:
    script.needs(script.job.teach, "the job has no [teach]")
    script.begin(taught_share=TAUGHT_SHARE)
    script.holds_reference(script.deep, "entry")
    script.holds_reference(script.light, "drop")
    script.stays_calm()


def operator_knob(script: Script) -> None:
    control_deep_cut(script)
    script.event("operator_override", "knob", override_pct=50.0)
    script.cut(script.deep, 1.0 * script.fit.pace)
    light = script.light
    for_s = 1.5 * script.fit.pace + script.fit.rise_s(script.deep.need_pct, light.need_pct)
    script.cut(light, for_s, "drop")
    halved_pct = light.need_pct / 2
    script.check("final_override_pct", min=script.fit.need_pct(0.4) / 2, max=1.2 * halved_pct)
    script.stays_calm()


def pause(kind: str) -> Write:
    def write(script: Script) -> None:
        control_deep_cut(script)
        with script.during(kind, "pause"):
            script.cut(script.deep, FAULT_S / 2)
            script.cut(script.heavy, FAULT_S / 2, "unseen")
        script.recovers(script.heavy, "pause-end")
        script.holds_reference(script.light, "last-cut")
        script.check("overshoot_pct", at="pause-end", max=15.0)
        script.stays_calm()

    return write


def inhibit(script: Script) -> None:
    script.needs_guard(Hazard.INHIBIT)
    control_two_cuts(script)
    with script.during("inhibit", "inhibit"):
        script.cut(script.load(SHALLOW_SHARE, at_pct=100.0), FAULT_S, "thread")
    script.cut(script.load(SHALLOW_SHARE, at_pct=100.0), 0.01)
    script.holds_reference(script.heavy, "last-cut", 1.2)
    script.stays_calm()


CASES = [
    Case(
        "air-and-entry",
        "Long air, a deep cut, air again: no wind-up, and no harder an entry than the program's.",
        air_and_entry,
        LOAD,
    ),
    Case("entry-feed", "A cut that needs no braking gets the job's entry feed.", entry_feed, LOAD),
    Case("exit-feed", "A cut that needs no braking gets the job's exit feed.", exit_feed, LOAD),
    Case(
        "rate-limit", "The cut turns much lighter; the feed follows at the job's rate.", rate_limit
    ),
    Case("shallow-cut", "The load is far too low: the override stops at its limit.", shallow_cut),
    Case(
        "chip-thickness-limit",
        "In a shallow cut the chip thickness caps the feed.",
        feed_ceiling("chip_limit"),
    ),
    Case("finish-limit", "In a shallow cut the finish caps the feed.", feed_ceiling("finish")),
    Case("teach-in", "A light first cut sets the reference for a deeper one.", teach_in, LOAD),
    Case("operator-knob", "The operator halves the feed, which must stay halved.", operator_knob),
    Case("feed-hold", "A feed hold in mid-cut, then cycle start.", pause("feed_hold")),
    Case("program-stop", "The program stops in mid-cut, then goes on.", pause("program_stop")),
    Case(
        "inhibit", "The machine ignores the override for a light stretch, as in a thread.", inhibit
    ),
]
