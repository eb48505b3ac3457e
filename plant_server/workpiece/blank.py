"""How one blank differs from the drawing, and from the next."""

import random
from typing import Annotated, NamedTuple

from pydantic import Field

from feedcore.config import Section

# Each size of a program's stock is cut once, so there are few. These are shares of the scatter.
SIZES = (-1.0, -0.5, 0.0, 0.5, 1.0)


class Blank(NamedTuple):
    allowance_mm: float = 0.0
    hardness: float = 1.0
    depth_factor: float = 1.0
    """On segments, it multiplies each depth before the allowance is added."""


class BlankSpec(Section):
    allowance_mm: Annotated[float, Field(ge=-100, le=100)] = 0.0
    allowance_scatter_mm: Annotated[float, Field(ge=0, le=100)] = 0.0
    hardness: Annotated[float, Field(gt=0, le=20)] = 1.0
    hardness_scatter_pct: Annotated[float, Field(ge=0, le=90)] = 0.0

    def blank(self, seed: int, number: int) -> Blank:
        """It depends on these two alone. The first part's number is 0."""
        draw = random.Random(f"{seed}/part/{number}")
        size = SIZES[int(draw.random() * len(SIZES))]
        hardness = self.hardness * (1 + draw.uniform(-1, 1) * self.hardness_scatter_pct / 100)
        allowance_mm = self.allowance_mm + size * self.allowance_scatter_mm
        return Blank(allowance_mm, hardness, self._depth_factor(size))

    def _depth_factor(self, size: float) -> float:
        return 1.0


class SegmentBlankSpec(BlankSpec):
    allowance_scatter_pct: Annotated[float, Field(ge=0, le=90)] = 0.0
    """Of each depth."""

    def _depth_factor(self, size: float) -> float:
        return 1 + size * self.allowance_scatter_pct / 100
