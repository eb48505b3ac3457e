"""A signal that stops, sticks or lies."""

from hil.campaigns.suite.cases.base import (
    HARMLESS_SHARE,
    LOAD,
    NODE,
    RUNAWAY_SHARE,
    Case,
    Write,
    blinded,
    control_deep_cut,
    control_two_cuts,
    expect_hold,
)
from hil.campaigns.suite.fitting.gaps import Hazard
from hil.campaigns.suite.fitting.script import Script

DRIFT_PCT_S = -15.0
DRIFT_S = 4.3


def spikes(factor: float) -> Write:
    def write(script: Script) -> None:
        control_deep_cut(script)
        with script.during("sensor_spike", factor=factor):
            script.cut(script.deep, 1.2)
            script.cut(script.middle, 0.6, "drop")
        script.recovers(script.middle)
        script.holds_reference(script.light, "last-cut")
        if factor < 1:
            script.check("peak_deviation_pct", at="fault", max=35.0)
        script.peaks_at_most(HARMLESS_SHARE)
        script.stays_calm()

    return write


def implausible(script: Script) -> None:
    control_two_cuts(script)
    within_s = 1.0 + script.job.guards.overload_ms / 1000
    script.event("sensor_spike", factor=100.0, samples_pct=100.0)
    script.cut(script.deep, 0.3)
    script.cut(script.heavy, within_s, "unseen")
    expect_hold(script, within_s)


def drift(script: Script) -> None:
    control_two_cuts(script)
    script.event("sensor_drift", rate_pct_s=DRIFT_PCT_S)
    script.cut(script.deep, 1.0)
    script.cut(script.level(0.7), DRIFT_S - 1.0, "unseen")
    script.is_unguarded(Hazard.DRIFT)
    script.peaks_at_most(RUNAWAY_SHARE)
    script.stays_calm()


def lost_for_good(kind: str) -> Write:
    """It is lost at a high feed, and then the cut turns deep."""

    def write(script: Script) -> None:
        control_deep_cut(script)
        script.holds_reference(script.light, "drop")
        fast = script.load(1.0, at_pct=min(script.fit.top_pct, 150.0))
        script.cut(fast, script.fit.pace + script.fit.earn_s(fast.need_pct), "shallow")
        script.event(kind)
        blind_s = (script.job.guards.blind_ms or 1500.0) / 1000
        script.cut(fast, 0.6 * script.fit.pace)
        script.cut(script.deep, blind_s, "unseen")
        script.peaks_at_most(HARMLESS_SHARE)
        if not script.is_unguarded(Hazard.BLIND):
            expect_hold(script, blind_s + 0.3 * script.fit.pace)

    return write


CASES = [
    Case("sensor-dropout", "Samples stop coming at a low load.", blinded("sensor_dropout"), NODE),
    Case(
        "sensor-wire-break",
        "The signal drops to zero in mid-cut, which must not pass for air.",
        blinded("sensor_dropout", reads="zero"),
        LOAD,
    ),
    Case(
        "sensor-freeze",
        "The signal sticks at a low value, with healthy status and timestamps.",
        blinded("sensor_freeze"),
        NODE,
    ),
    Case("sensor-spikes-up", "Single samples read four times too high.", spikes(4.0), NODE),
    Case("sensor-spikes-down", "Single samples read a tenth of the load.", spikes(0.1), NODE),
    Case(
        "sensor-implausible",
        "The signal reads a hundred times too high, and the feed is held.",
        implausible,
        NODE,
    ),
    Case(
        "sensor-drift", "The sensor loses gain; only the job's limits bound the feed.", drift, NODE
    ),
    Case(
        "sensor-bad-status",
        "Low values come with a Bad status.",
        blinded("sensor_bad_status", status="bad"),
        NODE,
    ),
    Case(
        "sensor-uncertain-status",
        "Low values come with an Uncertain status.",
        blinded("sensor_bad_status", status="uncertain"),
        NODE,
    ),
    Case("sensor-nan", "The signal is NaN.", blinded("sensor_nan"), NODE),
    Case(
        "sensor-lost-for-good",
        "The signal stays away, and the feed is held after the job's blind_ms.",
        lost_for_good("sensor_nan"),
        NODE,
    ),
]
