"""Where the chips of one frame land, and which of them touch."""

import math
from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import NDArray

from plant_server.camera.pose import Box, Patch, Pose
from plant_server.camera.shapes import Floats, Image, Point

# Most chips find a place by their bounding box alone; the rest are fitted in by their outline.
BOX_TRIES = 10
OUTLINE_TRIES = (24, 100)
CLEARANCE_PX = 4
# How much of its length a chip on the edge has outside.
SHARES_OUTSIDE = (0.15, 0.7)
SLIDE_STEPS = 100
_NEIGHBOURS = np.ones((3, 3), np.uint8)


@dataclass
class PlacedChip:
    """The pixels that a chip covers by more than half."""

    centre_px: Point
    box: Box
    mask: Image
    touches_edge: bool
    touches_other: bool = False

    def touches(self, other: "PlacedChip") -> bool:
        """Whether the two overlap or have neighbouring pixels, diagonals included."""
        a, b = self.box, other.box
        shared = Box(*map(max, a[:2], b[:2]), *map(min, a[2:], b[2:]))
        grown = cv2.dilate(shared.cut(self.mask, a.left, a.top), _NEIGHBOURS)
        return cv2.countNonZero(cv2.bitwise_and(grown, shared.cut(other.mask, b.left, b.top))) > 0


class ChipLayout:
    def __init__(self, size_px: tuple[int, int], rng: np.random.Generator) -> None:
        self._rng = rng
        self._width_px, self._height_px = size_px
        self._taken = np.zeros(size_px[::-1], np.uint8)
        self.bodies: list[PlacedChip] = []

    def find_place(self, pose: Pose, *, on_edge: bool, touching: bool) -> Point:
        """A centre for the chip. With no room left it lies on others: it is never left out."""
        centre_px = self._freest_place(pose, *self._centre_limits(pose.extent, on_edge))
        return self._slide_to_nearest(pose, centre_px) if touching and self.bodies else centre_px

    def add(self, patch: Patch, centre_px: Point) -> bool:
        """Note what the chip touches, from its pixels. False if it covers none."""
        box = patch.box
        mask = np.asarray(cv2.threshold(patch.cover, 127, 255, cv2.THRESH_BINARY)[1], np.uint8)
        if not cv2.countNonZero(mask):
            return False
        touches_edge = bool(
            (box.left == 0 and mask[:, 0].any())
            or (box.top == 0 and mask[0].any())
            or (box.right == self._width_px and mask[:, -1].any())
            or (box.bottom == self._height_px and mask[-1].any())
        )
        body = PlacedChip(centre_px, box, mask, touches_edge)
        for other in self._bodies_within(*box):
            if body.touches(other):
                body.touches_other = other.touches_other = True
        self.bodies.append(body)
        taken = box.cut(self._taken)
        cv2.bitwise_or(taken, mask, taken)
        return True

    def _bodies_within(
        self, left: float, top: float, right: float, bottom: float
    ) -> list[PlacedChip]:
        return [
            body
            for body in self.bodies
            if (box := body.box).left < right
            and left < box.right
            and box.top < bottom
            and top < box.bottom
        ]

    def _centre_limits(self, extent: Box, on_edge: bool) -> tuple[list[float], list[float]]:
        """The lowest and the highest (x, y) for a chip's centre."""
        low: list[float] = [CLEARANCE_PX - extent.left, CLEARANCE_PX - extent.top]
        high: list[float] = [
            self._width_px - CLEARANCE_PX - extent.right,
            self._height_px - CLEARANCE_PX - extent.bottom,
        ]
        if on_edge:
            axis, far_side = divmod(int(4 * self._rng.random()), 2)
            length_px = extent[axis + 2] - extent[axis]
            start, way = (high[axis], 1) if far_side else (low[axis], -1)
            low[axis], high[axis] = sorted(
                start + way * (CLEARANCE_PX + share * length_px) for share in SHARES_OUTSIDE
            )
        return low, high

    def _freest_place(self, pose: Pose, low: list[float], high: list[float]) -> Point:
        left, top, right, bottom = pose.extent
        for across, down in self._rng.random((BOX_TRIES, 2)).tolist():
            x, y = low[0] + across * (high[0] - low[0]), low[1] + down * (high[1] - low[1])
            if not self._bodies_within(x + left, y + top, x + right, y + bottom):
                return x, y
        probes = pose.shape.wide_probes_px @ pose.matrix.T
        for tries in OUTLINE_TRIES:
            centres = low + self._rng.random((tries, 2)) * np.subtract(high, low)
            hits = self._count_hits(probes, centres)
            best = hits.argmin()
            if not hits[best]:
                break
        x, y = centres[best].tolist()
        return x, y

    def _slide_to_nearest(self, pose: Pose, start: Point) -> Point:
        goal = min((body.centre_px for body in self.bodies), key=lambda at: math.dist(at, start))
        steps = np.arange(SLIDE_STEPS)[:, None] / SLIDE_STEPS
        path = start + steps * np.subtract(goal, start)
        hits = self._count_hits(pose.shape.probes_px @ pose.matrix.T, path)
        x, y = path[(hits > 1).argmax()].tolist()
        return x, y

    def _count_hits(self, probes: Floats, centres: Floats) -> NDArray[np.intp]:
        """For each centre, how many of the probes around it fall on a chip."""
        a, b = centres.astype(np.float32), probes.astype(np.float32)
        x, y = a[:, :1] + b[:, 0], a[:, 1:] + b[:, 1]
        return np.asarray(np.count_nonzero(cv2.remap(self._taken, x, y, cv2.INTER_NEAREST), axis=1))
