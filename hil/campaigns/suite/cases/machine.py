"""A drive or a server that does not do as it is told."""

from hil.campaigns.suite.cases.base import (
    Case,
    control_two_cuts,
    outage,
    outage_and_back,
    steps_during,
)
from hil.campaigns.suite.fitting.gaps import Hazard
from hil.campaigns.suite.fitting.script import Script

CLEARLY_BRAKED_PCT = 75.0
NO_EFFECT_WITHIN_S = 3.0


def override_ignored(script: Script) -> None:
    script.needs_guard(Hazard.DEAD_CONTROLLER)
    override = script.profile.signals.override
    script.needs(override.read_back, "the profile does not read the override back")
    control_two_cuts(script)
    within_s = script.fit.pace + override.read_back_ms / 1000
    script.event("writes_ignored", nodes="override")
    script.cut(script.light, within_s + 0.3, "drop")
    script.check("time_to_disarm_s", max=within_s)


def override_has_no_effect(script: Script) -> None:
    script.needs_guard(Hazard.DEAD_CONTROLLER)
    signals = script.profile.signals
    script.needs(signals.actual_feed and signals.programmed_feed, "the profile shows no feed")
    script.needs(script.heavy.need_pct <= CLEARLY_BRAKED_PCT, "the job cannot brake clearly")
    script.begin()
    script.holds_reference(script.light, "entry")
    script.holds_reference(script.heavy, "step")
    within_s = NO_EFFECT_WITHIN_S * script.fit.pace
    script.event("override_without_effect")
    script.cut(script.heavy, within_s + 0.3)
    script.check("time_to_disarm_s", max=within_s)
    script.may_end_in_hold = True


CASES = [
    Case(
        "slow-servo",
        "The drive is three times as slow when the depth steps up.",
        steps_during("slow_servo", 2.0),
    ),
    Case("writes-refused", "The machine refuses all writes, and trips.", outage("writes_refused")),
    Case("writes-ignored", "The machine ignores all writes, and trips.", outage("writes_ignored")),
    Case(
        "override-ignored",
        "Only the override is ignored; the controller must notice and disarm.",
        override_ignored,
    ),
    Case(
        "override-has-no-effect",
        "The override is echoed, but the feed stays as programmed; the controller must disarm.",
        override_has_no_effect,
    ),
    Case(
        "server-restart",
        "The server restarts with shifted namespace indexes; nothing may arm by itself.",
        outage("server_restart"),
    ),
    Case(
        "server-restart-auto",
        "The same with resume = auto: control is back within 2 s.",
        outage_and_back("server_restart"),
    ),
]
