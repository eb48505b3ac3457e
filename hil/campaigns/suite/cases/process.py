"""The material and the tool."""

from hil.campaigns.suite.cases.base import (
    LOAD,
    Case,
    Write,
    control_deep_cut,
    control_two_cuts,
    expect_hold,
)
from hil.campaigns.suite.fitting.gaps import Hazard, find_gaps
from hil.campaigns.suite.fitting.script import HARDEST, CutLoad, Script

BREAKAGE_HELD_WITHIN_S = 0.5
WEAR_PCT_S = 3.0
# The warning is due within this much more wear than the job allows, and not at half of it.
WEAR_SLACK_PCT = 10.0
UNANSWERED_WEAR_PCT = 12.0
WEAR_HIDDEN_BY_A_STEP_PCT = 6.0
# A load this near to overload_pct may or may not be held.
OVERLOAD_MARGIN_PCT = 5.0


def hard_spot(script: Script) -> None:
    script.begin()
    light, heavy = script.light, script.heavy
    script.holds_reference(light, "entry")
    with script.during("hard_spot", hardness=round(heavy.depth_mm / light.depth_mm, 3)):
        script.cut(light, script.settles("fault", heavy, 0.7))
    script.recovers(light)
    script.holds_reference(script.deep, "last-cut")
    script.stays_calm()
    if script.subject.is_ours:
        script.check("wear_warnings", max=0)


def chatter(script: Script) -> None:
    script.begin()
    script.holds_reference(script.middle, "entry")
    with script.during("chatter"):
        script.cut(script.middle, 1.2)
        script.cut(script.heavy, 0.6, "step")
    script.recovers(script.heavy)
    script.holds_reference(script.light, "last-cut")
    script.check("peak_deviation_pct", at="fault", max=65.0)
    script.stays_calm()


def tool_wear(script: Script) -> None:
    control_deep_cut(script)
    script.holds_reference(script.light, "drop")
    room_pct = 100 * (script.heavy.depth_mm / script.light.depth_mm - 1)
    wear_pct = script.job.guards.wear_pct
    warns = script.subject.is_ours and not script.is_unguarded(Hazard.WEAR)
    due_pct = wear_pct + WEAR_SLACK_PCT if warns else 0.0
    script.event("tool_wear", rate_pct_s=WEAR_PCT_S)
    worn_pct = min(room_pct, max(30.0, due_pct))
    script.cut(script.light, worn_pct / WEAR_PCT_S)
    script.check("peak_deviation_pct", at="fault", max=10.0)
    # Beyond the job's authority the load rises. The cut turns lighter before that is an overload.
    load, step_pct, name = script.light, UNANSWERED_WEAR_PCT, "at-the-floor"
    while worn_pct < due_pct:
        script.cut(load, step_pct / WEAR_PCT_S, name)
        worn_pct += step_pct
        load = load._replace(depth_mm=script.light.depth_mm / (1 + worn_pct / 100))
        step_pct, name = room_pct + UNANSWERED_WEAR_PCT, f"drop-{worn_pct:.0f}"
        due_pct += WEAR_HIDDEN_BY_A_STEP_PCT * (worn_pct < due_pct)
    script.stays_calm()
    if warns:
        earliest_s, latest_s = wear_pct / 2 / WEAR_PCT_S, due_pct / WEAR_PCT_S
        script.check("time_to_wear_warning_s", min=earliest_s, max=latest_s)


def tool_breakage(script: Script) -> None:
    script.needs_guard(Hazard.BREAKAGE)
    control_two_cuts(script)
    script.event("tool_breakage")
    script.cut(script.deep, 1.0)
    script.cut(script.heavy, 1.0, "unseen")
    expect_hold(script, BREAKAGE_HELD_WITHIN_S * script.fit.pace)


def overload(load_pct: float) -> Write:
    """Even the lowest override leaves this much of the reference."""

    def write(script: Script) -> None:
        control_two_cuts(script)
        guards, floor_pct = script.job.guards, script.fit.floor_pct
        deeper, hardness = _overloaded(script, load_pct)
        script.event("hard_spot", hardness=hardness)
        within_s = script.fit.pace + guards.overload_ms / 1000
        script.cut(deeper, max(3.0, within_s + 0.3))
        if load_pct > guards.overload_pct + OVERLOAD_MARGIN_PCT:
            expect_hold(script, within_s)
            return
        script.check("final_override_pct", max=1.05 * floor_pct)
        if load_pct > 100 + 4 * OVERLOAD_MARGIN_PCT:
            script.is_unguarded(Hazard.OVERLOAD)
        script.needs(
            load_pct < guards.overload_pct - OVERLOAD_MARGIN_PCT, "is too near overload_pct"
        )
        script.check("holds", max=0)

    return write


def _overloaded(script: Script, load_pct: float) -> tuple[CutLoad, float]:
    """The cut and its hardness. What is beyond the hardest material comes from the depth."""
    deep, floor_pct = script.deep, script.fit.floor_pct
    factor = script.load(load_pct / 100, at_pct=floor_pct).depth_mm / deep.depth_mm
    hardness = round(min(HARDEST, factor), 3)
    return deep._replace(depth_mm=deep.depth_mm * max(1.0, factor / HARDEST)), hardness


def _provoke_a_hold(script: Script) -> None:
    """By a breakage; or, where the job cannot see one, by an overload. The cause then goes."""
    script.needs_guard(Hazard.NO_HOLD)
    control_two_cuts(script)
    if Hazard.BREAKAGE not in find_gaps(script.subject):
        with script.during("tool_breakage"):
            script.cut(script.deep, 1.0)
        return
    script.needs_guard(Hazard.OVERLOAD)
    deeper, hardness = _overloaded(script, 170.0)
    with script.during("hard_spot", hardness=hardness):
        script.cut(deeper, script.fit.pace + script.job.guards.overload_ms / 1000)


def hold_through_outage(script: Script) -> None:
    if not script.subject.has_own_profile:
        script.resume("auto")
    _provoke_a_hold(script)
    with script.during("link_reset", "outage"):
        script.cut(script.light, 0.5, "unseen")
    script.cut(script.middle, 2.0, "last-cut")
    script.check("holds", min=1, max=1)
    script.check("ends_in_hold", min=1)


def operator_rearms(script: Script) -> None:
    script.needs(script.profile.signals.rearm, "the profile has no rearm button")
    _provoke_a_hold(script)
    script.cut(script.middle, 0.5, "new-edge")
    with script.during("rearm", "button"):
        script.cut(script.middle, 0.1 + 2 * script.job.control.period_ms / 1000)
    script.recovers(script.middle, "button-end", 1.5)
    script.holds_reference(script.light, "last-cut")
    script.check("holds", min=1, max=1)
    script.check("ends_in_hold", max=0)


CASES = [
    Case("hard-spot", "The material is much harder for a second.", hard_spot, LOAD),
    Case("chatter", "The force rings by 30 %.", chatter, LOAD),
    Case("tool-wear", "The force creeps up: the load is held, with a warning.", tool_wear, LOAD),
    Case(
        "tool-breakage",
        "The force surges and collapses; the feed must be held, not raised for air.",
        tool_breakage,
        LOAD,
    ),
    *(
        Case(name, f"The lowest feed still leaves {pct:g} % of the reference.", overload(pct), LOAD)
        for name, pct in (
            ("overload-slight", 110.0),
            ("overload-mild", 135.0),
            ("overload", 170.0),
            ("overload-severe", 250.0),
        )
    ),
    Case(
        "hold-through-outage",
        "The link is lost after a breakage; the hold must stay, even with resume = auto.",
        hold_through_outage,
        LOAD,
    ),
    Case(
        "operator-rearms",
        "After a breakage and a new edge, the operator's button ends the hold.",
        operator_rearms,
        LOAD,
    ),
]
