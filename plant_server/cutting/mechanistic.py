"""Forces tooth by tooth, from a part program's engagement; see docs/milling.md."""

import math
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from feedcore.bounds import greater, lesser
from feedcore.config import NonNegative, key_error
from plant_server.cutting.base import Process, ProcessSpec
from plant_server.cutting.teeth.materials import Coefficients, MaterialName, coefficients_of
from plant_server.cutting.teeth.tables import (
    FEEDS_MM,
    LEAST_FEED_MM,
    runout_of,
    tables_for,
    tooth_offsets_mm,
)
from plant_server.machine.dynamics import TICK_S
from plant_server.models.chip_geometry import outline_mm2
from plant_server.workpiece.base import Workpiece
from plant_server.workpiece.program import ProgramWorkpiece
from plant_server.workpiece.stock.shapes import BarSpec

# What a tooth is fed when the spindle stands: a force that breaks any tool, but a finite one.
MOST_FEED_MM = 5.0
# Of a row of shallow arcs, whose depth is spacing² / (8 × radius).
RA_PER_DEPTH = 4 / (9 * math.sqrt(3))
_LAST_INTERVAL = len(FEEDS_MM) - 2

ThreeForces = Annotated[
    list[Annotated[float, Field(ge=-1e5, le=1e5)]], Field(min_length=3, max_length=3)
]


class MechanisticSpec(ProcessSpec):
    kind: Literal["mechanistic"]
    material: MaterialName | None = None
    cutting_n_mm2: ThreeForces | None = None
    edge_n_mm: ThreeForces | None = None
    least_ra_um: NonNegative = 0.1

    cuts_programs: ClassVar[bool] = True
    cuts_segments: ClassVar[bool] = False

    @model_validator(mode="after")
    def _check_coefficients(self) -> Self:
        if self.material and self.cutting_n_mm2:
            raise key_error("material", "expected either this or cutting_n_mm2")
        if self.cutting_n_mm2 and self.cutting_n_mm2[0] <= 0:
            raise key_error("cutting_n_mm2", "expected a tangential (first) value above 0")
        if self.edge_n_mm and self.edge_n_mm[0] < 0:
            raise key_error("edge_n_mm", "expected a tangential (first) value of at least 0")
        return self

    @property
    def coefficients(self) -> Coefficients:
        """Cutting coefficients that are given alone have no edge forces."""
        cutting, edge = coefficients_of(self.material or "aluminium")
        if given := self.cutting_n_mm2:
            cutting, edge = (given[0], given[1], given[2]), (0.0, 0.0, 0.0)
        if given := self.edge_n_mm:
            edge = (given[0], given[1], given[2])
        return Coefficients(cutting, edge)

    def build(self) -> "Mechanistic":
        return Mechanistic(self)


class Mechanistic(Process):
    """`force_n` is the mean of the resultant over a turn, and the components are means too."""

    def __init__(self, spec: MechanisticSpec) -> None:
        self._spec, self._material = spec, spec.coefficients
        self._turns = self._feed_mm = self._scale = self._blend = 0.0
        self._rest()

    def mount(self, work: Workpiece) -> None:
        assert isinstance(work, ProgramWorkpiece)
        self._work, self._engagement = work, work.engagement
        self._tables = tables_for(self._engagement, self._material)
        self._stations, self._tool = (-1, -1), -1
        self._rows_at_hand = range(0)

    def step(self, work: Workpiece, feed_mm_min: float, speed_rpm: float) -> None:
        self.advance(work, feed_mm_min, speed_rpm, 1)

    def advance(self, work: Workpiece, feed_mm_min: float, speed_rpm: float, ticks: int) -> None:
        self._turns = (self._turns + speed_rpm * ticks * (TICK_S / 60)) % 1
        if not work.in_cut or feed_mm_min <= 0:
            if self._scale:
                self._rest()
            return
        part = self._work
        if self._stations != (part.behind, part.ahead):
            self._fetch(part.behind, part.ahead)
        passes_per_min = speed_rpm * self._teeth
        is_turning = feed_mm_min < MOST_FEED_MM * passes_per_min
        feed_mm = true_feed_mm = feed_mm_min / passes_per_min if is_turning else MOST_FEED_MM
        scale = work.hardness * self.load_factor
        if feed_mm < LEAST_FEED_MM:
            feed_mm, scale = LEAST_FEED_MM, scale * feed_mm / LEAST_FEED_MM
        self._feed_mm, self._scale, self._blend = true_feed_mm, scale, part.blend
        far = scale * part.blend
        near = scale - far
        a, b = self._means
        self.components_n = (
            near * (a[0] * feed_mm + a[4]) + far * (b[0] * feed_mm + b[4]),
            near * (a[1] * feed_mm + a[5]) + far * (b[1] * feed_mm + b[5]),
            near * (a[2] * feed_mm + a[6]) + far * (b[2] * feed_mm + b[6]),
        )
        torque_n_mm = near * (a[3] * feed_mm + a[7]) + far * (b[3] * feed_mm + b[7])
        self.power_w = torque_n_mm * speed_rpm * (math.tau / 60_000)
        # The tabled feeds double, so a feed's place among them is its binary exponent.
        steps = feed_mm / LEAST_FEED_MM
        interval = min(math.frexp(steps)[1] - 1, _LAST_INTERVAL)
        upper = steps / (1 << interval) - 1
        lower, k = 1 - upper, 2 * interval
        a, b = self._resultants
        w, x, y, z = near * lower, near * upper, far * lower, far * upper
        self.force_n = w * a[k] + x * a[k + 2] + y * b[k] + z * b[k + 2]
        self.peak_force_n = w * a[k + 1] + x * a[k + 3] + y * b[k + 1] + z * b[k + 3]
        self.ripple_hz = speed_rpm * self._beats / 60
        if self._is_lathe:
            self.chip_size_mm2 = work.depth_mm * true_feed_mm
        else:
            self.chip_size_mm2 = outline_mm2(part.section_mm2 * true_feed_mm)

    def instant_force_n(self) -> float:
        if not self._scale:
            return 0.0
        feed_mm = greater(self._feed_mm, LEAST_FEED_MM)
        # The shape of the nearer station's turn, at the size that the blend of both gives.
        side = self._blend >= 0.5
        row, tabled = self._rows[side], self._resultants[side]
        interval = min(math.frexp(feed_mm / LEAST_FEED_MM)[1] - 1, _LAST_INTERVAL)
        upper = feed_mm / LEAST_FEED_MM / (1 << interval) - 1
        own_peak_n: float = (1 - upper) * tabled[2 * interval + 1] + upper * tabled[
            2 * interval + 3
        ]
        if own_peak_n <= 0:
            return 0.0
        return self._sum_teeth_n(row, feed_mm) * (self.peak_force_n or 0.0) / own_peak_n

    def ra_um(self) -> float:
        if not self._scale:
            return self._spec.least_ra_um
        # Runout deepens the marks, until the tooth that stands out furthest leaves them alone.
        depth_mm = self._feed_mm**2 / (8 * self._marking_radius_mm)
        depth_mm = lesser(depth_mm + 2 * self._runout_mm, depth_mm * self._teeth**2)
        return greater(self._spec.least_ra_um, 1000 * RA_PER_DEPTH * depth_mm)

    def _rest(self) -> None:
        self.force_n = self.peak_force_n = self.power_w = self.chip_size_mm2 = self._scale = 0.0
        self.components_n = (0.0, 0.0, 0.0)

    def _fetch(self, behind: int, ahead: int) -> None:
        tables, engagement = self._tables, self._engagement
        self._stations = (behind, ahead)
        self._rows = first, second = tables.row_of.item(behind), tables.row_of.item(ahead)
        self._means = tables.means[first].ravel().tolist(), tables.means[second].ravel().tolist()
        self._resultants = (
            tables.resultants[first].ravel().tolist(),
            tables.resultants[second].ravel().tolist(),
        )
        if (place := engagement.stations.tool.item(behind)) != self._tool:
            self._tool, tool, stock = place, engagement.tools[place], engagement.stock
            self._teeth = self._beats = tool.tooth_count
            self._offsets_mm, self._runout_mm = tooth_offsets_mm(tool), runout_of(tool)
            self._marking_radius_mm = tool.marking_radius_mm
            self._is_lathe = engagement.program.is_lathe
            if self._is_lathe and isinstance(stock, BarSpec):
                self._beats = stock.flats or len(stock.keyways) or 1

    def _sum_teeth_n(self, row: int, feed_mm: float) -> float:
        if row not in self._rows_at_hand:
            self._rows_at_hand, turn = self._tables.turns_around(row)
            self._angles, self._gains = turn.force_n.shape[3], turn.runout_gain.tolist()
            self._turn = turn.force_n.ravel().data
        row -= self._rows_at_hand.start
        count, gain, turn_n, teeth = self._angles, self._gains[row], self._turn, self._teeth
        fronts = [tooth * feed_mm + gain * mm for tooth, mm in enumerate(self._offsets_mm)]
        reached = max(fronts) - teeth * feed_mm
        slot = int(self._turns * count + 1e-6)
        x = y = z = 0.0
        for front in fronts:
            own_mm = 0.0
            if front > reached:
                own_mm, reached = front - reached, front
            at = 6 * count * row + slot % count
            x += own_mm * turn_n[at] + turn_n[at + 3 * count]
            y += own_mm * turn_n[at + count] + turn_n[at + 4 * count]
            z += own_mm * turn_n[at + 2 * count] + turn_n[at + 5 * count]
            slot -= count // teeth
        return math.hypot(x, y, z)
