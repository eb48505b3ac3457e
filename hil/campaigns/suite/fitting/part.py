"""A case on a part program: passes along a bar or a block, with feeds that suit the job.

A *load* is a share of the reference, at the programmed feed. The unit depth reaches the reference
at the fit's light override, so a pass's F word sets the override that it needs.
"""

from abc import ABC, abstractmethod
from typing import Any

from hil.campaigns.suite.fitting.machine import Table
from hil.campaigns.suite.fitting.program_file import write_program
from hil.campaigns.suite.fitting.script import FIRST_AIR_S, HARDEST, CutLoad, Script
from plant_server.cutting.teeth.materials import Coefficients

# The figures below are assumed.
RADIAL_SHARE = 0.35
# So that a cut always has some edge force, and still answers the feed.
FEED_SHARE_RANGE = (0.3, 0.85)
# A controller that brakes late covers a pass sooner.
SPARE_S = 0.3
SLOWEST_SHARE = 1.5
MOST_COEFFICIENT = 5e4
# Sizes follow the feed: the unit depth is the path of this many seconds.
DEPTH_S = 0.5


class CasePart(ABC):
    """Each pass goes on where the last one ended, so none should be deeper than the one before."""

    def __init__(self, script: Script, heading: list[str]) -> None:
        self.script, self.fit = script, script.fit
        self.rpm: float = script.machine["spindle"]["speed_rpm"]
        self.feed_mm_rev: float = script.machine["programmed_feed_mm_min"] / self.rpm
        self.run_up_s = self.along_mm = self.taught_depths = 0.0
        self._blocks = heading
        least, most = FEED_SHARE_RANGE
        self._feed_share = min(most, max(least, script.job.adaptive.feed_exponent))
        script.put_the_lag_in_the_sensor()

    @property
    def mm_s(self) -> float:
        return self.feed_mm_rev * self.rpm / 60

    @property
    def depth_mm(self) -> float:
        return DEPTH_S * self.mm_s

    def write(self, code: str, for_s: float = 0.0, **words: float) -> None:
        """`for_s` is how long the block should take."""
        self._blocks.append(" ".join([code, *(f"{k.upper()}{v:.6f}" for k, v in words.items())]))
        self.script.now_s += for_s

    def event(self, kind: str, name: str, **keys: Any) -> None:
        """At the next block, which must move."""
        self.script.event(kind, name, at_s=0.0, at_line=len(self._blocks) + 1, **keys)

    def mark(self, name: str) -> None:
        """Checks can name the stretch from the next block on. The event changes nothing."""
        self.event("tool_change", name, tool_id=self.script.machine.get("tool_id", 1))

    def begin(self, *, taught_share: float | None = None, rest_s: float = 0.0) -> None:
        """Up to the first pass. A job with [teach] gets a teach-in pass, or a tool it knows."""
        script = self.script
        teaches = script.choose_tool(to_teach=taught_share is not None)
        script.event("tool_change", "tool", tool_id=script.machine.get("tool_id", 1))
        self.write(f"S{self.rpm:.3f} M3", self.run_up_s)
        if rest_s:
            self.write("G4", rest_s, x=self.run_up_s + rest_s)
        if teaches:
            taught = (taught_share or 1.0) * script.reference
            script.learn(taught_share or 1.0)
            self.taught_depths = taught / script.reference / self.load_at(script.teaching_pct / 100)
            self.enter(self.taught_depths)
            self.cut(script.teaching_s, name="teach")
            self.leave(0.7 * self.fit.pace)

    def load_at(self, feed: float) -> float:
        """Of the unit depth, at this multiple of the usual feed."""
        return 1 - self._feed_share + self._feed_share * feed * 100 / self.fit.light_pct

    def feed_for(self, load: float) -> float:
        return max(0.1, (load - 1 + self._feed_share) / self._feed_share * self.fit.light_pct / 100)

    def cut(
        self, for_s: float, feed: float = 1.0, name: str | None = None, at_pct: float = 100.0
    ) -> None:
        """It lasts this long at this override. `feed` is a multiple of the usual one."""
        if name:
            self.mark(name)
        self.along_mm += for_s * self.mm_s * feed * at_pct / 100
        self._feed_along(for_s, feed)

    def leave(self, rest_s: float = 0.0) -> None:
        """By a rapid, straight out of the cut."""
        self._retract()
        if rest_s:
            self.write("G4", rest_s, x=rest_s)

    def holds_reference(self, need_pct: float, name: str) -> None:
        for_s = self.script.settles(name, CutLoad(self.depth_mm, need_pct))
        feed = self.fit.light_pct / need_pct
        self.cut(for_s + SPARE_S * self.fit.pace, feed, name, need_pct)
        self.close(name, feed)

    def close(self, name: str, feed: float = 1.0) -> None:
        """Ends a stretch before the tool brakes or speeds up for the next block."""
        self.cut(0.05, feed, f"after-{name}", min(100.0, self.fit.light_pct / feed))

    def control_two_cuts(self) -> None:
        """No constant override suits both."""
        self.holds_reference(self.fit.light_pct, "light")
        self.holds_reference(self.fit.need_pct(0.8), "deep")

    def end(self, *, must_finish: bool = True) -> None:
        script = self.script
        script.stays_calm()
        script.check("rapids_through_stock", max=0)
        if must_finish:
            script.now_s = SLOWEST_SHARE * script.now_s + 1.0
            script.check("cycle_time_s", max=round(script.now_s, 1))
        file = write_program([*self._blocks, "M30"])
        script.program = {"file": str(file), "control": "fanuc", "inches": False} | self._setting()
        cutting, edge = self._coefficients()
        # What is beyond the plant's coefficients comes from the stock's hardness.
        script.program["hardness"] = hardness = max(
            1.0, cutting[0] / MOST_COEFFICIENT, edge[0] / MOST_COEFFICIENT
        )
        script.needs(hardness <= HARDEST, "no material gives the job's reference at its feed")
        process = {
            "kind": "mechanistic",
            "cutting_n_mm2": [each / hardness for each in cutting],
            "edge_n_mm": [each / hardness for each in edge],
        }
        script.machine = script.machine | {"process": process}
        script.change_machine(motion={"tool_change_s": 0.0})

    @abstractmethod
    def enter(self, depths: float = 1.0, air_s: float = FIRST_AIR_S) -> None:
        """Through air at the usual feed, to where the last pass ended."""

    @abstractmethod
    def _retract(self) -> None: ...

    @abstractmethod
    def _feed_along(self, for_s: float, feed: float) -> None:
        """To `along_mm`."""

    @abstractmethod
    def _setting(self) -> Table:
        """The stock and the tools."""

    @abstractmethod
    def _coefficients(self) -> Coefficients:
        """With which the unit depth gives the reference."""
