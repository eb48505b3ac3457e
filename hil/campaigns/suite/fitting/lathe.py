"""Passes along a bar."""

import math

from hil.campaigns.suite.fitting.machine import Table
from hil.campaigns.suite.fitting.part import RADIAL_SHARE, CasePart
from hil.campaigns.suite.fitting.script import FIRST_AIR_S, Script
from plant_server.cutting.teeth.materials import Coefficients

# The figures below are assumed.
# The bar is as thick as the path of this many seconds, and takes a quarter of them to face.
BAR_S = 12.0
# A run-up shows as this many times the reference.
RUN_UP_SHARE = 3.5
AXIAL_SHARE = 0.2


class LathePart(CasePart):
    def __init__(self, script: Script, *, bar_s: float = BAR_S, run_up_s: float = 0.0) -> None:
        super().__init__(script, ["G21 G18 G99 G97", "T0101"])
        self.bar_mm, self.run_up_s = bar_s * self.fit.pace * self.mm_s, run_up_s
        self.stock: Table = {}
        self.tools: list[Table] = [{"id": 1, "kind": "turning"}]

    def end(self, *, must_finish: bool = True) -> None:
        super().end(must_finish=must_finish)
        self.script.change_machine(spindle=self._spindle())

    def keep_surface_speed(self, of_diameter_mm: float, most: float) -> None:
        """That of this diameter at the usual spindle speed, up to `most` times that speed."""
        self.write("G50", s=most * self.rpm)
        self.write("G96", s=math.pi * of_diameter_mm * self.rpm / 1000)

    def keep_spindle_speed(self, share: float = 1.0) -> None:
        self.write("G97", s=share * self.rpm)

    def x_mm(self, depths: float) -> float:
        return self.bar_mm - 2 * depths * self.depth_mm

    def enter(self, depths: float = 1.0, air_s: float = FIRST_AIR_S) -> None:
        self.write("G0", z=air_s * self.mm_s + 0.1 * self.depth_mm - self.along_mm)
        self.write("G0", x=self.x_mm(depths))
        self.write("G1", air_s, z=-self.along_mm, f=self.feed_mm_rev)

    def _feed_along(self, for_s: float, feed: float) -> None:
        self.write("G1", for_s, z=-self.along_mm, f=feed * self.feed_mm_rev)

    def _retract(self) -> None:
        self.write("G0", u=self.depth_mm, w=self.depth_mm)
        self.write("G0", x=self.x_mm(-2))

    def _setting(self) -> Table:
        stock = {"diameter_mm": self.bar_mm, "length_mm": self.along_mm + 4 * self.depth_mm}
        return {"lathe": True, "stock": stock | self.stock, "tools": self.tools}

    def _tangential_n(self) -> float:
        """At the reference. A load meter's is that of an ordinary cut."""
        is_force = self.script.job.control.signal == "force"
        return self.script.reference / math.hypot(*_three(1.0)) if is_force else 500.0

    def _coefficients(self) -> Coefficients:
        n_mm = self._tangential_n() / self.depth_mm
        chip_mm = self.feed_mm_rev * self.fit.light_pct / 100
        cutting_n_mm2 = n_mm * self._feed_share / chip_mm
        return Coefficients(_three(cutting_n_mm2), _three(n_mm * (1 - self._feed_share)))

    def _spindle(self) -> Table:
        rad_s, reference = self.rpm * math.tau / 60, self.script.reference
        power_w = self._tangential_n() * rad_s * self.x_mm(0.5) / 2000
        rated_w = 100 * power_w / reference
        run_up_pct = min(500.0, max(10.0, RUN_UP_SHARE * reference))
        return {
            "rated_power_kw": rated_w / 1000,
            "base_speed_rpm": self.rpm / 2,
            "idle_pct_per_1000_rpm": 0.0,
            "run_up_load_pct": run_up_pct,
            # Up to half its speed the motor has only its torque, so it takes a quarter longer.
            "inertia_kg_m2": rated_w * run_up_pct / 100 * self.run_up_s / (0.625 * rad_s**2),
        }


def _three(tangential: float) -> tuple[float, float, float]:
    return tangential, RADIAL_SHARE * tangential, AXIAL_SHARE * tangential
