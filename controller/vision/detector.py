"""From an image to its chips: prepare, threshold, filter, outline, measure and sort."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from controller.core.exchange.states import Reason
from controller.core.job.vision import MAX_MM_PER_PX, MIN_MM_PER_PX, MIN_SIDE_PX, VisionSpec
from controller.vision.annotate import annotate
from controller.vision.edges import edge_corrections_px, grown_px
from controller.vision.measurement import Chip, Exclusion, Measurement
from controller.vision.scene import Scene
from controller.vision.touching import Neck, find_neck, find_notches
from feedcore.files.images import ImageError, Pixels, to_grey

__all__ = ["Chip", "Detector", "Measurement", "annotate"]

# All assumed. Without min_area_mm2, specks are told by their pixels, so that any scale works.
SPECK_PX = 40
SPECK_ALONE_PX = 110
SPECK_BESIDE_CHIPS_PX = 300
SPECK_SHARE_OF_IMAGE = 0.001
SPECK_SHARE_OF_CHIP = 0.1
WIDEST_NECK_TO_SPLIT = 0.6
MOST_CUTS = 8
MOST_OBJECTS = 5000
HEAP_CLUMP_SHARE = 0.25


@dataclass(slots=True)
class _Shape:
    outline: Pixels
    area_px: float
    excluded: Exclusion | None = None
    split: bool = False


class Detector:
    """Keeps nothing between images, so threads may share one."""

    def __init__(self, spec: VisionSpec) -> None:
        self._spec = spec
        self._tones = _tone_curve(spec)

    def measure(self, image: Pixels, mm_per_px: float | None = None) -> Measurement:
        """`mm_per_px` is the camera's scale; one set in the spec comes first."""
        spec = self._spec
        scale = spec.scale_mm_per_px or mm_per_px
        if scale is None or not MIN_MM_PER_PX <= scale <= MAX_MM_PER_PX:
            raise ImageError(
                f"image has no usable scale (mm per pixel: {scale}); "
                "set mm_per_px or calibration under [vision]"
            )
        prepared = self._prepare(image)
        smoothed = cv2.medianBlur(prepared, spec.median_px)
        scene = Scene(smoothed)
        if refusal := scene.refusal(spec):
            return refusal
        mask = self._mask(smoothed, scene)
        speck_px = min(SPECK_PX, (spec.min_area_mm2 or math.inf) / scale**2)
        shapes = self._objects(mask, scene, speck_px)
        if len(shapes) > MOST_OBJECTS:
            return Measurement.refused(Reason.HEAP, f"more than {MOST_OBJECTS} objects")
        shapes = self._separate(shapes, mask)
        if spec.threshold == "auto":  # a cut may free a chip from a stain
            shapes = [s for s in shapes if not (s.split and scene.is_faint(s.outline))]
        self._refine(shapes, prepared, mask)
        self._limit_sizes(shapes, scale, mask.size)
        return self._conclude(shapes, scale, mask.size)

    def _prepare(self, image: Pixels) -> Pixels:
        """The region of interest, adjusted, with bright chips."""
        grey = to_grey(image)
        height_px, width_px = grey.shape
        size = f"image is {width_px}×{height_px} pixels"
        if min(grey.shape) < MIN_SIDE_PX:
            raise ImageError(f"{size}; expected at least {MIN_SIDE_PX} each way")
        if region := self._spec.region:
            right, bottom = region.x_px + region.width_px, region.y_px + region.height_px
            if right > width_px or bottom > height_px:
                raise ImageError(f"{size}, but the region reaches x = {right}, y = {bottom}")
            grey = grey[region.y_px : bottom, region.x_px : right]
        if self._tones is not None:
            grey = cv2.LUT(grey, self._tones)
        if self._spec.polarity == "dark":
            grey = cv2.bitwise_not(grey)
        return grey

    def _mask(self, prepared: Pixels, scene: Scene) -> Pixels:
        spec, dark = self._spec, self._spec.polarity == "dark"
        if spec.threshold == "auto":
            mask = cv2.compare(prepared, scene.edge_levels(), cv2.CMP_GT)
        else:
            if isinstance(spec.threshold, list):
                low, high = spec.threshold
            else:
                low, high = (0, spec.threshold) if dark else (spec.threshold, 255)
            if dark:
                low, high = 255 - high, 255 - low
            mask = cv2.inRange(prepared, np.array(low), np.array(high))
        for operation, size in ((cv2.MORPH_CLOSE, spec.close_px), (cv2.MORPH_OPEN, spec.open_px)):
            if size > 1:
                disc = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (size, size))
                mask = cv2.morphologyEx(mask, operation, disc)
        return mask

    def _objects(self, mask: Pixels, scene: Scene, speck_px: float) -> list[_Shape]:
        """Everything outlined but specks and stains."""
        shapes = []
        for contour in _outlines(mask):
            if (area_px := _pixels_within(contour)) < speck_px:
                continue
            if self._spec.threshold == "auto" and scene.is_faint(contour):
                continue
            x, y, width, height = cv2.boundingRect(contour)
            inside = 0 < x < mask.shape[1] - width and 0 < y < mask.shape[0] - height
            shapes.append(
                _Shape(contour.reshape(-1, 2), area_px, None if inside else Exclusion.EDGE)
            )
        return shapes

    def _separate(self, shapes: list[_Shape], mask: Pixels) -> list[_Shape]:
        """Cut each clump at its narrowest neck, then look at the parts again."""
        done = [shape for shape in shapes if shape.excluded]
        pending = [shape for shape in shapes if not shape.excluded]
        cuts_left = MOST_CUTS if self._spec.touching == "split" else 0
        while pending:
            notches = find_notches([s.outline for s in pending], [s.area_px for s in pending])
            parts = []
            for shape, its_notches in zip(pending, notches, strict=True):
                neck = find_neck(shape.outline, shape.area_px, its_notches)
                if neck and cuts_left and _is_clean(neck, mask):
                    parts += [_Shape(lobe, _pixels_within(lobe), split=True) for lobe in neck.lobes]
                else:
                    shape.excluded = Exclusion.TOUCHING if neck else None
                    done.append(shape)
            pending, cuts_left = parts, cuts_left - 1
        return done

    def _refine(self, shapes: list[_Shape], prepared: Pixels, mask: Pixels) -> None:
        spec, whole = self._spec, [shape for shape in shapes if not shape.excluded]
        if spec.threshold == "auto":
            corrections_px = edge_corrections_px(prepared, [shape.outline for shape in whole])
            for shape, correction_px in zip(whole, corrections_px, strict=True):
                shape.area_px = cv2.contourArea(shape.outline) + correction_px
        if not spec.fill_holes:
            for shape in whole:
                holes = _holes(shape.outline, mask)
                if spec.threshold == "auto":
                    rims_px = edge_corrections_px(prepared, holes)
                else:
                    rims_px = [len(hole) / 2 - 1 for hole in holes]
                shape.area_px -= sum(map(cv2.contourArea, holes)) - sum(rims_px)

    def _limit_sizes(self, shapes: list[_Shape], mm_per_px: float, region_px: int) -> None:
        whole = [shape for shape in shapes if not shape.excluded]
        if self._spec.min_area_mm2:
            least_px = self._spec.min_area_mm2 / mm_per_px**2
        elif all(shape.area_px < SPECK_ALONE_PX for shape in whole):
            least_px = SPECK_ALONE_PX  # coolant taken for tiny chips would raise the feed
        else:
            largest_speck_px = max(SPECK_BESIDE_CHIPS_PX, SPECK_SHARE_OF_IMAGE * region_px)
            least_px = min(largest_speck_px, SPECK_SHARE_OF_CHIP * _typical_area_px(shapes))
        most_px = (self._spec.max_area_mm2 or math.inf) / mm_per_px**2
        for shape in shapes:
            if shape.area_px < least_px and shape.excluded != Exclusion.EDGE:
                shape.excluded = Exclusion.TOO_SMALL
            elif shape.area_px > most_px and not shape.excluded:
                shape.excluded = Exclusion.TOO_LARGE

    def _conclude(self, shapes: list[_Shape], mm_per_px: float, region_px: int) -> Measurement:
        clumps = (Exclusion.EDGE, Exclusion.TOUCHING)
        clumped = max((s.area_px for s in shapes if s.excluded in clumps), default=0) / region_px
        if clumped > HEAP_CLUMP_SHARE:
            return Measurement.refused(Reason.HEAP, f"one clump covers {clumped:.0%} of the image")
        shapes.sort(key=lambda shape: -shape.area_px)
        found = [self._chip(shape, mm_per_px) for shape in shapes]
        chips = tuple(chip for chip in found if not chip.excluded)
        left_out = tuple(chip for chip in found if chip.excluded)
        if not chips:
            return Measurement(
                (), left_out, Reason.EMPTY, "no whole, separate chip within the size limits"
            )
        return Measurement(chips, left_out)

    def _chip(self, shape: _Shape, mm_per_px: float) -> Chip:
        region, outline = self._spec.region, shape.outline
        if region:
            outline = outline + np.array([region.x_px, region.y_px], np.int32)
        moments = cv2.moments(outline[:: 1 + len(outline) // 100].copy())
        if mass := moments["m00"]:
            x, y = moments["m10"] / mass, moments["m01"] / mass
        else:  # a line one pixel wide
            x, y = outline.mean(axis=0).tolist()
        grow_px = self._spec.grow_px
        area_px = max(1.0, shape.area_px + (grown_px(outline, grow_px) if grow_px else 0))
        return Chip(area_px * mm_per_px**2, (x, y), outline, shape.split, shape.excluded)


def _tone_curve(spec: VisionSpec) -> Pixels | None:
    if (spec.brightness, spec.contrast, spec.gamma) == (0, 1, 1):
        return None
    levels = ((np.arange(256) - 128) * spec.contrast + 128 + spec.brightness).clip(0, 255)
    return np.asarray((255 * (levels / 255) ** (1 / spec.gamma)).round(), np.uint8)


def _outlines(mask: Pixels) -> Sequence[Pixels]:
    outlines = cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0]
    if len(outlines) == 1 and cv2.contourArea(outlines[0]) > 0.9 * mask.size:
        # A border drawn round the picture would swallow every chip as a hole.
        cv2.floodFill(mask, None, outlines[0][0, 0].tolist(), (0,), flags=8)
        return cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0]
    return outlines


def _pixels_within(outline: Pixels) -> float:
    """Pick's theorem: the outline runs through the centres of the outermost pixels."""
    return cv2.contourArea(outline) + len(outline) / 2 + 1


def _holes(outline: Pixels, mask: Pixels) -> list[Pixels]:
    """Outlines through the chip's pixels that border each hole."""
    x, y, width, height = cv2.boundingRect(outline)
    body = np.zeros((height, width), np.uint8)
    cv2.fillPoly(body, [outline], (255,), offset=(-x, -y))
    body &= mask[y : y + height, x : x + width]
    contours = cv2.findContours(body, cv2.RETR_LIST, cv2.CHAIN_APPROX_NONE, offset=(x, y))[0]
    return [line.reshape(-1, 2) for line in contours if cv2.contourArea(line, oriented=True) > 0]


def _is_clean(neck: Neck, mask: Pixels) -> bool:
    """A wide neck means that one chip hides part of the other; a gap, that they enclose ground."""
    if neck.narrowness > WIDEST_NECK_TO_SPLIT:
        return False
    (x0, y0), (x1, y1) = neck.ends
    return all(mask[round(y0 + t * (y1 - y0)), round(x0 + t * (x1 - x0))] for t in (0.3, 0.5, 0.7))


def _typical_area_px(shapes: list[_Shape]) -> float:
    """The median by area, which many specks do not move."""
    areas = sorted(shape.area_px for shape in shapes)
    remaining = sum(areas) / 2
    for area in areas:
        remaining -= area
        if remaining <= 0:
            return area
    return 0.0
