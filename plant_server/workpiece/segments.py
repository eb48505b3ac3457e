"""A workpiece drawn as segments along the path."""

import math
from collections.abc import Sequence
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from feedcore.config import Section, key_error
from plant_server.machine.marks import Feature, Name
from plant_server.workpiece.base import Workpiece
from plant_server.workpiece.blank import Blank, BlankSpec

Depth = Annotated[float, Field(gt=0, le=1000)]
DepthOrZero = Annotated[float, Field(ge=0, le=1000)]


class _Segment(Section):
    length_mm: Annotated[float, Field(ge=0.001, le=1e7)] | None = None
    for_s: Annotated[float, Field(ge=0.001, le=1e7)] | None = None
    """In place of a length: the cut then follows time, whatever the feed."""
    name: Name | None = None

    @model_validator(mode="after")
    def _check_extent(self) -> Self:
        if self.length_mm is None and self.for_s is None:
            raise key_error("length_mm", "missing; expected a length, or for_s")
        if self.length_mm and self.for_s:
            raise key_error("for_s", "expected either length_mm or for_s")
        return self


class Air(_Segment):
    kind: Literal["air"]


class Constant(_Segment):
    kind: Literal["constant"]
    depth_mm: Depth | None = None


class Step(_Segment):
    kind: Literal["step"]
    depth_mm: Depth


class Ramp(_Segment):
    kind: Literal["ramp"]
    from_depth_mm: DepthOrZero | None = None
    to_depth_mm: DepthOrZero


class HardSegment(_Segment):
    kind: Literal["hard_spot"]
    hardness: Annotated[float, Field(gt=0, le=20)]
    depth_mm: Depth | None = None


Segment = Annotated[Air | Constant | Step | Ramp | HardSegment, Field(discriminator="kind")]


class Stretch(NamedTuple):
    """Where segments follow time, a millimetre of its start and end stands for a second."""

    start_mm: float
    end_mm: float
    start_depth_mm: float
    end_depth_mm: float
    hardness: float
    feature: Feature | None

    @property
    def is_air(self) -> bool:
        return self.start_depth_mm == self.end_depth_mm == 0


def lay_out(segments: Sequence[Segment]) -> list[Stretch]:
    """Place the segments end to end. One without a depth goes on at the depth before it."""
    stretches = []
    before = Stretch(0.0, 0.0, 0.0, 0.0, 1.0, None)
    for number, segment in enumerate(segments, start=1):
        if bool(segment.for_s) != bool(segments[0].for_s):
            raise key_error(f"segments[{number}].for_s", "expected it in all segments, or in none")
        if isinstance(segment, Air):
            start_mm = end_mm = 0.0
        elif isinstance(segment, Ramp):
            given_mm = segment.from_depth_mm
            start_mm = before.end_depth_mm if given_mm is None else given_mm
            end_mm = segment.to_depth_mm
        else:
            start_mm = end_mm = segment.depth_mm or before.end_depth_mm
            if not start_mm:
                raise key_error(
                    f"segments[{number}].depth_mm", "missing; expected a depth, as air comes before"
                )
        hardness = segment.hardness if isinstance(segment, HardSegment) else 1.0
        # Rounded, so that a sum of times falls on the tick of an event at that time.
        until = round(before.end_mm + segment.for_s, 6) if segment.for_s else None
        until = until or before.end_mm + (segment.length_mm or 0.0)
        stretch = Stretch(before.end_mm, until, start_mm, end_mm, hardness, None)
        before = stretch._replace(feature=_feature(before, stretch, segment, number))
        stretches.append(before)
    return stretches


def _feature(before: Stretch, stretch: Stretch, segment: Segment, number: int) -> Feature | None:
    if stretch.is_air and before.is_air:
        return None
    jumps = (stretch.start_depth_mm, stretch.hardness) != (before.end_depth_mm, before.hardness)
    kind: str = segment.kind
    if stretch.is_air:
        kind = "exit"
    elif before.is_air:
        kind = "entry"
    elif kind == "constant" and jumps:
        kind = "step"
    elif kind == "constant" and not segment.name:
        return None
    return Feature(kind, segment.name or f"{kind}-{number}", jumps or kind == "entry")


class SegmentWorkpiece(Workpiece):
    def __init__(self, segments: Sequence[Segment], blanks: BlankSpec | None = None) -> None:
        self._blanks, self._blank = blanks or BlankSpec(), Blank()
        self._stretches = lay_out(segments)
        self._length_mm = self._stretches[-1].end_mm
        self._follows_time = bool(segments[0].for_s)
        self.rewind()

    def load_part(self, seed: int, number: int) -> None:
        self._blank = self._blanks.blank(seed, number)
        self.rewind()

    def rewind(self) -> None:
        self._index = -1
        self._next_at_mm = 0.0
        self._start_mm = self._start_depth_mm = self._slope = 0.0
        self.depth_mm = self.progress = 0.0
        self.in_cut = False

    def move_to(self, position_mm: float, time_s: float) -> Feature | None:
        if self._follows_time:
            position_mm = time_s
        # At most one segment a tick, so that even a sliver is met and reported.
        feature = self._enter_next() if position_mm >= self._next_at_mm else None
        depth_mm = self._start_depth_mm + self._slope * (position_mm - self._start_mm)
        self.depth_mm = depth_mm if depth_mm > 0.0 else 0.0
        self.progress = position_mm / self._length_mm
        return feature

    def features(self) -> list[Feature]:
        return [stretch.feature for stretch in self._stretches if stretch.feature]

    def _enter_next(self) -> Feature | None:
        self._index += 1
        stretch = self._stretches[self._index]
        is_last = self._index == len(self._stretches) - 1
        self._next_at_mm = math.inf if is_last else stretch.end_mm
        allowance_mm, hardness, factor = Blank() if stretch.is_air else self._blank
        self._start_mm = stretch.start_mm
        self._start_depth_mm = factor * stretch.start_depth_mm + allowance_mm
        rise_mm = factor * (stretch.end_depth_mm - stretch.start_depth_mm)
        self._slope = rise_mm / (stretch.end_mm - stretch.start_mm)
        self.hardness = hardness * stretch.hardness
        self.in_cut = not stretch.is_air
        return stretch.feature
