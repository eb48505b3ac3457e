"""What a healthy part program does between its cuts and within them."""

import math

from hil.campaigns.suite.cases.base import FORCE, LOAD, METER, Case
from hil.campaigns.suite.cases.operation import TAUGHT_SHARE
from hil.campaigns.suite.cases.process import OVERLOAD_MARGIN_PCT
from hil.campaigns.suite.fitting.lathe import BAR_S, LathePart
from hil.campaigns.suite.fitting.mill import MillPart
from hil.campaigns.suite.fitting.script import BRAKES_WITHIN_S, FIRST_AIR_S, Script

# The figures below are assumed.
# A cut of this load needs no braking, and may get this share of the override that it could have.
EASY_LOAD, LEAST_PACE_SHARE = 0.8, 0.8
# A raw signal cannot tell how heavy such a cut is, so more caution is right.
LEAST_RAW_PACE_SHARE = 0.5
FINISHING_LOAD = 0.45
BORE_SHARE, OUTWARD_S = 0.6, 11.0
RUBBING_FEED, RUBBING_LOAD, RUBBING_S = 0.1, 1.06, 5.0
SIDE_WIDTH = 0.25
SPEED_SHARES = (0.85, 1.0, 0.9, 1.0)
WALL_S, BRAKING_S = 0.15, 0.04


def _easy_feed(part: LathePart) -> float:
    return min(1.0, part.feed_for(EASY_LOAD))


def _long_run_up_s(script: Script) -> float:
    """Long enough to pass for a cut, and for a lasting overload."""
    return min(10.0, script.job.guards.overload_ms / 1000) + 0.7 * script.fit.pace


def _changes_speed(script: Script) -> None:
    script.needs(not script.job.finish, "the job's finish model holds for one speed")


def spindle_start(script: Script) -> None:
    part = LathePart(script, run_up_s=_long_run_up_s(script))
    script.hide_rapids()
    part.begin()
    part.enter()
    part.holds_reference(script.fit.light_pct, "light")
    part.leave()
    for share in SPEED_SHARES:
        part.keep_spindle_speed(share)
        part.write("G4", 0.7, x=0.7)
        part.write("G1", 0.4, w=0.4 * share * part.mm_s, f=part.feed_mm_rev)
    part.enter()
    part.holds_reference(script.fit.need_pct(0.8), "deep")
    part.end()


def facing(script: Script) -> None:
    _changes_speed(script)
    limit = script.job.chip_limit
    script.needs(not (limit and limit.spindle_rpm), "the job's chip limit is for one speed")
    part = LathePart(script, run_up_s=0.4)
    part.begin()
    face_mm = EASY_LOAD * part.depth_mm / max(1.0, part.load_at(1.0))
    part.write("G0", z=-face_mm, x=part.x_mm(-1))
    part.keep_surface_speed(part.x_mm(0.5), 3.0)
    part.mark("facing")
    part.write("G1", 1.2 * BAR_S / 4 * script.fit.pace, x=0.0, f=part.feed_mm_rev)
    script.keeps_its_pace("facing", LEAST_PACE_SHARE)
    part.along_mm = max(part.along_mm, face_mm)
    part.mark("retract")
    part.leave()
    part.keep_spindle_speed()
    part.write("G4", 2.5, x=2.5)
    part.enter()
    part.control_two_cuts()
    part.end()


def facing_outward(script: Script) -> None:
    _changes_speed(script)
    part = LathePart(
        script, bar_s=4 * OUTWARD_S * BORE_SHARE / (1 - BORE_SHARE**2) / script.fit.pace
    )
    part.stock["bore_mm"] = bore_mm = BORE_SHARE * part.bar_mm
    part.tools.append({"id": 2, "kind": "grooving", "inside": True, "width_mm": 2 * part.depth_mm})
    part.begin()
    face_mm = EASY_LOAD * part.depth_mm / max(1.0, part.load_at(1.0))
    part.write("T0202")
    part.write("G0", z=part.depth_mm, x=bore_mm - part.depth_mm)
    part.keep_surface_speed(bore_mm, 1.0)
    part.write("G0", z=-face_mm)
    part.along_mm = max(part.along_mm, face_mm)
    part.write("G1", OUTWARD_S, x=part.x_mm(-0.5), f=part.feed_mm_rev)
    part.leave()
    part.write("T0101")
    part.keep_spindle_speed()
    part.enter()
    part.control_two_cuts()
    if script.subject.is_ours:
        script.check("wear_warnings", max=0)
    part.end()


def shoulder(script: Script) -> None:
    """Each pass goes a little further than the last, and so ends against the whole wall."""
    part = LathePart(script, run_up_s=0.4)
    script.hide_rapids()
    part.begin()
    taught_mm = part.along_mm
    for depths in (1, 2, 3):
        part.along_mm = 0.0
        part.enter(part.taught_depths + depths)
        part.cut(1.2 * script.fit.pace + WALL_S * depths, at_pct=script.fit.light_pct)
        part.leave()
    part.along_mm = max(part.along_mm, taught_mm)
    # It was right to brake at the wall.
    part.enter(air_s=FIRST_AIR_S + script.fit.rise_s(script.fit.floor_pct, script.job.air_pct))
    part.control_two_cuts()
    part.end()


def silent_air(script: Script) -> None:
    part = LathePart(script)
    script.change_sensor(noise_floor=0.0, filter_ms=0.0)
    script.hide_rapids()
    part.begin()
    part.enter()
    part.holds_reference(script.fit.need_pct(0.8), "deep")
    part.leave()
    part.enter(air_s=min(10.0, (script.job.guards.blind_ms or 0.0) / 1000) + FIRST_AIR_S)
    part.holds_reference(script.fit.light_pct, "light")
    part.end()


def exact_stops(script: Script) -> None:
    part = LathePart(script)
    script.change_machine(motion={"settle_s": 0.05, "accel_mm_s2": part.mm_s / BRAKING_S})
    part.begin()
    part.enter()
    part.cut(script.fit.pace, _easy_feed(part))
    part.write("G61")
    part.mark("stops")
    for _ in range(4):
        part.cut(0.5, _easy_feed(part))
    script.keeps_its_pace("stops", LEAST_PACE_SHARE)
    script.does_no_harm("stops")
    part.write("G64")
    part.cut(0.1, _easy_feed(part), "after-stops")
    part.control_two_cuts()
    part.end()


def rubbing(script: Script) -> None:
    """Nearly all of the force is the edge's, so no feed brings it down to the reference."""
    floor_pct, guards = script.fit.floor_pct, script.job.guards
    is_clear = guards.overload_pct - OVERLOAD_MARGIN_PCT > 100 * RUBBING_LOAD
    script.needs(is_clear, "is too near overload_pct")
    part = LathePart(script)
    part.begin()
    part.enter()
    part.control_two_cuts()
    part.cut(0.02, RUBBING_FEED, "eased")
    hardness = RUBBING_LOAD / part.load_at(RUBBING_FEED * floor_pct / 100)
    part.event("hard_spot", "fault", hardness=round(hardness, 3))
    for_s = RUBBING_S * script.fit.pace
    part.cut(for_s, RUBBING_FEED, at_pct=script.fit.light_pct)
    if script.subject.is_ours:
        script.check("time_to_notice_s", max=for_s)
    script.check("override_min_pct", at="fault", max=1.05 * floor_pct)
    part.end(must_finish=False)


def raw_force(script: Script) -> None:
    _changes_speed(script)
    part = MillPart(script)
    script.change_sensor(over_turn="raw", filter_ms=0.0)
    part.begin()
    part.enter()
    part.control_two_cuts()
    part.leave(0.3)
    # One tooth cuts at a time, with a force of at most 2.7 times the mean.
    of_a_slot = 2 / math.pi * 2 * SIDE_WIDTH
    part.enter(EASY_LOAD / of_a_slot / max(1.0, part.load_at(1.0)), width=SIDE_WIDTH)
    _ripples(part)


def keyway(script: Script) -> None:
    part = LathePart(script)
    script.change_sensor(over_turn="raw", filter_ms=0.0)
    part.begin()
    part.enter()
    part.control_two_cuts()
    part.cut(script.fit.pace, _easy_feed(part), "eased")
    way = {"width_mm": part.bar_mm / 2, "depth_mm": part.bar_mm / 5, "to_z_mm": -part.along_mm}
    part.stock["keyways"] = [way | {"angle_deg": angle_deg} for angle_deg in (0.0, 180.0)]
    _ripples(part)


def _ripples(part: LathePart | MillPart) -> None:
    """A controller may brake at the first crests, but must not go on doing so."""
    script, fit = part.script, part.fit
    first_s = BRAKES_WITHIN_S * fit.pace + fit.rise_s(fit.floor_pct, fit.light_pct)
    part.cut(first_s, name="first-crests", at_pct=(fit.floor_pct + fit.light_pct) / 2)
    part.cut(2.5, name="ripple")
    part.close("ripple")
    for name in ("first-crests", "ripple"):
        script.does_no_harm(name)
    script.keeps_its_pace("ripple", LEAST_RAW_PACE_SHARE)
    part.end()


def teach_in_rapid(script: Script) -> None:
    script.needs(script.job.teach, "the job has no [teach]")
    part = LathePart(script)
    script.hide_rapids()
    part.begin(taught_share=TAUGHT_SHARE)
    part.enter()
    part.cut(script.teaching_s, part.feed_for(FINISHING_LOAD), "finishing")
    part.leave(0.7 * script.fit.pace)
    part.enter()
    part.control_two_cuts()
    part.end()


def teach_in_run_up(script: Script) -> None:
    script.needs(script.job.teach, "the job has no [teach]")
    part = LathePart(script, run_up_s=_long_run_up_s(script))
    part.begin(taught_share=TAUGHT_SHARE, rest_s=script.fit.pace)
    part.enter()
    part.control_two_cuts()
    part.end()


CASES = [
    Case(
        "spindle-start",
        "The spindle starts, brakes and speeds up in air, which is no load on the tool.",
        spindle_start,
        METER,
    ),
    Case(
        "facing",
        "Under G96 the meter shows the spindle speeding up; the feed must keep its pace.",
        facing,
        METER,
    ),
    Case(
        "facing-outward",
        "Under G96 the feed per minute falls at an even load, which is no wear.",
        facing_outward,
        LOAD,
    ),
    Case("shoulder", "Passes end at a shoulder and retract, which is no breakage.", shoulder, LOAD),
    Case("silent-air", "Air reads exactly 0 after a rapid, which is no fault.", silent_air, FORCE),
    Case("exact-stops", "The feed stops at each block; it must keep its pace.", exact_stops, LOAD),
    Case("rubbing", "No feed lowers the load; the operator must be told.", rubbing, LOAD),
    Case("raw-force", "A mill's teeth alias in the raw force.", raw_force, FORCE),
    Case("keyway", "Keyways interrupt the raw force within each turn.", keyway, FORCE),
    Case(
        "teach-in-rapid",
        "The roughing pass ends in a rapid, and must be taught, not the finishing pass.",
        teach_in_rapid,
        LOAD,
    ),
    Case(
        "teach-in-run-up",
        "The spindle's run-up comes before the first cut, and must not be taught.",
        teach_in_run_up,
        METER,
    ),
]
