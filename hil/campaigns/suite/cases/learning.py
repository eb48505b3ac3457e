"""A job with [learn]: two parts teach the map, and something misleads it on the third."""

from typing import Any

from controller.core.learning.wear import ONE_BLANK_SHARE
from hil.campaigns.suite.cases.base import HARMLESS_SHARE, LOAD, NODE, Case, Write
from hil.campaigns.suite.fitting.gaps import Hazard
from hil.campaigns.suite.fitting.script import BRAKES_WITHIN_S, Script

# Of the reference, on a part that has been learnt. This one is the project's requirement.
LEARNT_PEAK_PCT = 115.0
# The figures below are assumed. Times are at the feed that each stretch needs.
FAST_SHARE = 0.75
TOP_PCT = 130.0
AIR_S, FAST_S, DEEP_S, NOTICED_WITHIN_S = 0.8, 1.4, 1.4, 0.9
MISSING_HELD_WITHIN_MM = 5.0
SPOILT_S = 0.3
TAUGHT_PARTS = 2


class Bar:
    """The part: air, a light cut, a step into a deep one, and a light one again.

    Its stretches have lengths, as those that last a time would be elsewhere on each part.
    """

    def __init__(self, script: Script, parts: int = TAUGHT_PARTS + 1) -> None:
        script.needs(script.job.learn, "the job has no [learn]")
        script.needs(not script.job.teach, "a tool with [teach] is taught on the first part")
        script.needs(script.fit.top_pct >= 110, "the job's feed cannot go above the programmed one")
        self.script, self.part = script, TAUGHT_PARTS + 1
        self.top_pct = min(TOP_PCT, script.fit.top_pct)
        self.mm_s: float = script.machine["programmed_feed_mm_min"] / 60
        self.light = script.load(FAST_SHARE, at_pct=self.top_pct)
        self.pace = script.fit.pace + script.fit.rise_s(script.fit.heavy_pct, self.top_pct) / 2
        self.lengths_mm: dict[str, float] = {}
        script.parts = parts

    def lay(self, *, learnt_part: int = TAUGHT_PARTS, entry_mm: float = 0.0) -> None:
        script, light = self.script, self.light
        assert script.job.learn
        # The map brakes this much early.
        margin_s = (script.job.learn.margin_mm + entry_mm) / self.mm_s
        if script.job.control.signal != "camera":
            self._add("air", None, AIR_S * self.pace, 100.0)
        self._add("entry", light.depth_mm, FAST_S * self.pace + margin_s, self.top_pct)
        self._add("step", script.deep.depth_mm, DEEP_S * self.pace, script.deep.need_pct)
        self._add("drop", light.depth_mm, NOTICED_WITHIN_S * self.pace, self.top_pct)
        self._add("last", light.depth_mm, FAST_S * self.pace, 100.0)
        self.is_learnt(learnt_part)
        self.check(1, "settling_time_s", at="step", max=BRAKES_WITHIN_S * self.pace)
        script.check("watchdog_trips", max=0)

    def _add(self, name: str, depth_mm: float | None, for_s: float, at_pct: float) -> None:
        self.lengths_mm[name] = length_mm = round(for_s * self.mm_s * at_pct / 100, 4)
        slowest_pct = min(at_pct, self.script.fit.heavy_pct) / 2
        self.script.stretch(name, depth_mm, length_mm, for_s * at_pct / slowest_pct)

    def happens(self, kind: str, at_s: float = 0.0, **keys: Any) -> None:
        self.script.event(kind, "change", at_s=at_s, in_part=self.part, **keys)

    def check(self, part: int, metric: str, **limits: Any) -> None:
        self.script.check(metric, from_part=part, to_part=part, **limits)

    def is_learnt(self, part: int) -> None:
        self.check(part, "peak_load_pct", max=LEARNT_PEAK_PCT)
        self.check(part, "override_max_pct", at="last", min=(100 + self.top_pct) / 2)
        self.check(part, "map_warnings", max=0)

    def is_misled(self, *, harder: float = 1.0) -> None:
        """`harder` is its load at the programmed feed, over that of the parts before."""
        script = self.script
        own = harder * script.fit.signal(script.deep.depth_mm, 100.0) / script.reference
        self.check(self.part, "map_warnings", min=1)
        self.check(self.part, "override_max_pct", at="last", max=100.01)
        self.check(self.part, "peak_load_pct", max=float(round(100 * HARMLESS_SHARE * max(1, own))))
        script.check("holds", max=0)


def edited_program(script: Script) -> None:
    (bar := Bar(script)).lay()
    bar.happens("programmed_feed", feed_mm_min=0.85 * 60 * bar.mm_s)
    bar.is_misled()


def shifted_offset(script: Script) -> None:
    (bar := Bar(script)).lay()
    bar.happens("work_offset", offset_mm=0.8 * bar.lengths_mm["entry"])
    bar.is_misled()


def restart(script: Script) -> None:
    (bar := Bar(script)).lay()
    bar.happens("skip", length_mm=bar.lengths_mm.get("air", 0) + bar.lengths_mm["entry"] / 2)
    bar.is_misled()


def skipped_block(script: Script) -> None:
    (bar := Bar(script)).lay()
    bar.happens("skip", AIR_S * bar.pace / 2, length_mm=0.6 * bar.lengths_mm["entry"])
    bar.is_misled()


def other_tool(script: Script) -> None:
    script.needs(script.profile.signals.tool_id, "the profile has no tool_id")
    (bar := Bar(script)).lay()
    bar.happens("tool_change", tool_id=script.machine.get("tool_id", 1) + 1)
    bar.is_misled()


def other_load(hardness: float) -> Write:
    """And the part after it is as the ones before."""

    def write(script: Script) -> None:
        (bar := Bar(script, TAUGHT_PARTS + 2)).lay()
        bar.happens("hard_spot", hardness=hardness)
        bar.is_misled(harder=hardness)
        bar.is_learnt(bar.part + 1)

    return write


def spoilt_part(script: Script) -> None:
    """Had the first part taught, the second would speed up."""
    (bar := Bar(script)).lay(learnt_part=TAUGHT_PARTS + 1)
    bar.part = 1
    blind_ms = script.job.guards.blind_ms
    script.needs(blind_ms is None or blind_ms > 2000 * SPOILT_S, "blind_ms ends it with a hold")
    bar.happens("sensor_bad_status", AIR_S * bar.pace + SPOILT_S, for_s=SPOILT_S)
    bar.check(2, "override_max_pct", max=100.01)
    script.check("holds", max=0)


def missing_tool(script: Script) -> None:
    bar = Bar(script)
    assert script.job.learn
    script.needs(script.job.learn.missing_tool == "hold", 'the job has missing_tool = "warn"')
    script.needs(script.job.engage_above < 0.3 * script.reference, "engage_above hides a light cut")
    script.needs_guard(Hazard.NO_HOLD)
    bar.lay(entry_mm=MISSING_HELD_WITHIN_MM)
    bar.happens("tool_breakage", surge_ms=0.0)
    script.check("holds", to_part=TAUGHT_PARTS, max=0)
    bar.check(bar.part, "ends_in_hold", min=1)
    bar.check(bar.part, "cut_mm", max=bar.lengths_mm["entry"])


def wear(script: Script) -> None:
    bar = Bar(script)
    bar.lay()
    # It comes in one part, so it must exceed what a hard blank may have.
    bar.happens("hard_spot", hardness=1.12 + script.job.guards.wear_pct / 100 + ONE_BLANK_SHARE)
    script.check("wear_warnings", from_part=2, to_part=TAUGHT_PARTS, max=0)
    bar.check(bar.part, "wear_warnings", min=1)
    script.check("holds", max=0)


CASES = [
    Case("map-edited-program", "The F word of a learnt program is changed.", edited_program),
    Case("map-shifted-offset", "The stock comes earlier than the map has it.", shifted_offset),
    Case("map-restart", "A learnt program is started in its middle.", restart),
    Case("map-skipped-block", "A stretch of a learnt program is left out.", skipped_block),
    Case("map-other-tool", "A learnt program runs with another tool.", other_tool),
    Case("map-harder-part", "One part is much harder than those before.", other_load(1.5), LOAD),
    Case("map-softer-part", "One part is much softer than those before.", other_load(0.45), LOAD),
    Case("map-spoilt-part", "A part with a sensor fault leaves no map.", spoilt_part, NODE),
    Case("map-missing-tool", "There is no load where earlier parts had one.", missing_tool, LOAD),
    Case("map-wear", "The load has grown since the first parts.", wear, LOAD),
]
