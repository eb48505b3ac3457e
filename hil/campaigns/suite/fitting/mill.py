"""Passes along a block."""

import math

from hil.campaigns.suite.fitting.machine import Table
from hil.campaigns.suite.fitting.part import RADIAL_SHARE, CasePart
from hil.campaigns.suite.fitting.script import FIRST_AIR_S, Script
from plant_server.cutting.teeth.materials import Coefficients

# Assumed. The teeth pass at no multiple of the samples' rate.
MILL_RPM, MILL_TEETH = 2900.0, 4


class MillPart(CasePart):
    """A full slot with four straight teeth, whose forces add up to a constant."""

    def __init__(self, script: Script) -> None:
        super().__init__(script, ["G21 G17 G90 G94", "T1 M6"])
        self.feed_mm_rev *= self.rpm / max(self.rpm, MILL_RPM)
        self.rpm, self._feed_share = max(self.rpm, MILL_RPM), 1.0
        self.diameter_mm = self.mm_s
        script.change_machine(spindle={"inertia_kg_m2": 0.0})

    def enter(self, depths: float = 1.0, air_s: float = FIRST_AIR_S, width: float = 1.0) -> None:
        """Up to where the cut is whole. A `width` under 1 takes that share of the tool's, from
        the block's edge."""
        radius_mm = self.diameter_mm / 2
        y_mm = 2 * self.diameter_mm if width == 1 else (width - 0.5) * self.diameter_mm
        self.along_mm = self.along_mm if width == 1 else 0.0
        self.write("G0", z=self.diameter_mm)
        self.write("G0", x=-radius_mm - air_s * self.mm_s, y=y_mm)
        self.write("G0", z=-depths * self.depth_mm)
        self.write("G0", x=self.along_mm - radius_mm - air_s * self.mm_s)
        self._feed_along(air_s + radius_mm / self.mm_s, 1.0)

    def _feed_along(self, for_s: float, feed: float) -> None:
        self.write("G1", for_s, x=self.along_mm, f=feed * self.feed_mm_rev * self.rpm)

    def _retract(self) -> None:
        self.write("G0", z=self.diameter_mm)

    def _setting(self) -> Table:
        size_mm = [self.script.now_s * self.mm_s, 4 * self.diameter_mm, 0.0]
        tool = {"id": 1, "kind": "flat", "diameter_mm": self.diameter_mm, "teeth": MILL_TEETH}
        return {
            "lathe": False,
            "stock": {"from_mm": [0.0, 0.0, -10 * self.depth_mm], "to_mm": size_mm},
            "tools": [tool | {"helix_deg": 0.0, "runout_mm": 0.0}],
        }

    def _coefficients(self) -> Coefficients:
        chip_mm = self.feed_mm_rev / MILL_TEETH * self.fit.light_pct / 100
        n_mm2 = self.script.reference / math.hypot(1, RADIAL_SHARE) / (self.depth_mm * chip_mm)
        return Coefficients((n_mm2, RADIAL_SHARE * n_mm2, 0.0), (0.0, 0.0, 0.0))
