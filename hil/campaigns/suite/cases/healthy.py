"""Healthy cuts that can lure a controller into harm. Fixed feed does none on them."""

from hil.campaigns.suite.cases.base import FORCE, LOAD, Case, Write
from hil.campaigns.suite.fitting.lathe import LathePart
from hil.campaigns.suite.fitting.script import FIRST_AIR_S, CutLoad, Script

# The figures below are assumed.
LIGHT_SHARE, LIGHT_S = 0.45, 0.6
LOOPS, LOOP_CUT_S = 4, 0.35
UNTOLD_LAG_MS = 200.0
OFFSET_SHARE, LONG_AIR_S = 0.25, 3.0
DRIFT_SHARE_PER_S, DRIFTING_PASSES = 0.015, 3


def _full(script: Script) -> tuple[CutLoad, float]:
    """A cut that needs next to no braking, and its share of the reference at fixed feed."""
    light = script.light
    return light, script.fit.signal(light.depth_mm, 100.0) / script.reference


def _lighter(load: CutLoad) -> CutLoad:
    return load._replace(depth_mm=LIGHT_SHARE * load.depth_mm)


def light_stretch(script: Script) -> None:
    script.put_the_lag_in_the_sensor()
    script.begin()
    full, own_share = _full(script)
    script.holds_reference(full, "entry")
    script.cut(_lighter(full), LIGHT_S, "slot")
    script.cut(full, script.fit.pace, "full-depth")
    script.does_no_harm("full-depth", own_share)
    script.holds_reference(script.deep, "step")
    script.stays_calm()


def new_feed_word(script: Script) -> None:
    part = LathePart(script)
    part.begin()
    part.enter()
    part.holds_reference(script.fit.light_pct, "light")
    part.cut(LIGHT_S, part.feed_for(LIGHT_SHARE), "eased", min(125.0, script.fit.top_pct))
    part.cut(0.01, part.feed_for(LIGHT_SHARE), "full-feed")
    part.cut(script.fit.pace, at_pct=script.fit.light_pct)
    part.close("full-feed")
    script.does_no_harm("full-feed", part.load_at(1.0))
    part.holds_reference(script.fit.need_pct(0.8), "deep")
    part.end()


def trochoids(script: Script) -> None:
    script.put_the_lag_in_the_sensor()
    script.begin()
    full, own_share = _full(script)
    for loop in range(1, LOOPS + 1):
        script.cut(_lighter(full), LIGHT_S, f"return-{loop}")
        script.cut(full, LOOP_CUT_S, f"loop-{loop}")
        script.does_no_harm(f"loop-{loop}", own_share)
    script.holds_reference(script.deep, "step")
    script.holds_reference(full, "drop")
    script.stays_calm()


def slow_signal(script: Script) -> None:
    script.change_sensor(filter_ms=script.sensor_lag_ms + UNTOLD_LAG_MS)
    script.begin()
    full, own_share = _full(script)
    script.holds_reference(full, "entry", 2.0)
    script.does_no_harm("entry", own_share)
    script.holds_reference(script.deep, "step", 2.0)
    script.holds_reference(full, "drop", 2.5)
    script.does_no_harm("drop", own_share)
    script.stays_calm()


def offset(share: float) -> Write:
    def write(script: Script) -> None:
        part = LathePart(script)
        script.change_sensor(offset=share * script.job.reference)
        part.begin()
        part.enter(air_s=LONG_AIR_S if share > 0 else FIRST_AIR_S)
        part.control_two_cuts()
        script.does_no_harm("light", part.load_at(1.0))
        part.end()

    return write


def zero_drift(script: Script) -> None:
    """It drifts by less than the band in any one pass, as only air can show it."""
    part, pace = LathePart(script), script.fit.pace
    rate_per_s = -DRIFT_SHARE_PER_S * script.fit.band_pct / 10 * script.job.reference / pace
    script.change_sensor(drift_per_s=rate_per_s)
    part.begin()
    for _ in range(DRIFTING_PASSES):
        part.enter()
        part.cut(pace, at_pct=script.fit.light_pct)
        part.leave(0.5 * pace)
    part.enter()
    part.control_two_cuts()
    part.end()


CASES = [
    Case(
        "light-stretch",
        "The tool crosses a slot, and must not meet full depth at a raised feed.",
        light_stretch,
        LOAD,
    ),
    Case(
        "new-feed-word",
        "The program eases off for a moment, and must not go on at a raised override.",
        new_feed_word,
        LOAD,
    ),
    Case("trochoids", "The load comes and goes with each loop of the path.", trochoids, LOAD),
    Case("slow-signal", "The signal lags by 200 ms more than the job says.", slow_signal, LOAD),
    Case(
        "sensor-offset-high",
        "Air reads a quarter of the reference, and must not pass for a light cut.",
        offset(OFFSET_SHARE),
        FORCE,
    ),
    Case(
        "sensor-offset-low",
        "The sensor's zero hides a quarter of the reference.",
        offset(-OFFSET_SHARE),
        FORCE,
    ),
    Case("sensor-zero-drift", "The sensor's zero sinks from pass to pass.", zero_drift, FORCE),
]
