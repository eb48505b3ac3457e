"""What a plan must keep to: limits on the models' predictions, and the range of their data."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from feedcore.errors import InputError
from feedcore.models.conditions import MM_MIN, Condition, CutModel, MappingError, Predicted, Tool
from feedcore.models.kind import Array
from feedcore.models.model_file import load_model
from plant_server.cutting.turning import Kienzle

Span = tuple[float, float]

UNITS: dict[Predicted, str] = {"Ra": "µm", "force": "N", "wear": "µm"}
# The columns of an array of conditions.
SETTINGS: dict[Condition, str] = {"speed": "rpm", "feed": "mm/rev", "depth": "mm"}
_OPTIONS = {"speed": "--speed-rpm", "feed": "--max-feed-mm-min", "depth": "--depth-mm"}
# The bench's machine takes no less.
_LEAST = {"speed": 1.0, "feed": 1e-4, "depth": 1e-3}


def load_cut_model(path: Path, output: Predicted, tool: Tool) -> CutModel:
    needs: dict[Predicted, tuple[Condition, ...]] = {"Ra": ("feed",), "force": ("feed", "depth")}
    try:
        return CutModel(load_model(path), output, tool, needs.get(output, ()))
    except MappingError as error:
        raise InputError(f"{path}: {str(error).replace('needs teeth', 'needs --teeth')}") from None


@dataclass(frozen=True)
class Problem:
    diameter_mm: float
    teeth: int | None
    ra: CutModel
    forces: list[CutModel]
    wear: CutModel | None
    limits: dict[Predicted, float]
    margin_pct: float
    speed_rpm: Span | None = None
    depth_mm: Span | None = None
    max_feed_mm_min: float | None = None

    @property
    def models(self) -> list[CutModel]:
        return [self.ra, *self.forces, *filter(None, [self.wear])]

    def aim(self, output: Predicted) -> float:
        """The limit, less the margin."""
        return self.limits[output] * (1 - self.margin_pct / 100)

    def predict(self, conditions: Array) -> dict[Predicted, Array]:
        """Without a force model, the force is an assumption: Kienzle's, for Ck45."""
        columns = speed_rpm, feed_mm_rev, depth_mm = tuple(conditions.T)
        if self.forces:
            force_n = np.linalg.norm([model.predict(*columns) for model in self.forces], axis=0)
        else:
            per_mm = np.vectorize(Kienzle().force_n_per_mm)
            force_n = depth_mm * per_mm(feed_mm_rev / (self.teeth or 1))
        predicted: dict[Predicted, Array] = {"Ra": self.ra.predict(*columns), "force": force_n}
        if self.wear:
            predicted["wear"] = self.wear.predict(speed_rpm, feed_mm_rev, depth_mm)
        return predicted

    def excesses(self, conditions: Array) -> dict[str, Array]:
        """Each constraint as a share, which is above 0 where it is broken."""
        predicted = self.predict(conditions)
        low_mm_min, high_mm_min = self._feed_span_mm_min()
        feed_mm_min = conditions[:, 0] * conditions[:, 1]
        # A polynomial may promise less than nothing in a corner that no trial visited.
        sense = [-predicted[name] / self.limits[name] for name in self.limits]
        span = [feed_mm_min / high_mm_min - 1, low_mm_min / feed_mm_min - 1]
        return {name: predicted[name] / self.aim(name) - 1 for name in self.limits} | {
            "range": np.max([*sense, *span], axis=0) - 1e-12
        }

    def bounds(self) -> Array:
        """The lowest and the highest conditions at which every model holds."""
        speed = self._common("speed", [self.speed_rpm] if self.speed_rpm else [])
        depth = self._common("depth", [self.depth_mm] if self.depth_mm else [])
        low_mm_min, high_mm_min = self._feed_span_mm_min()
        feed = self._common("feed", [(low_mm_min / speed[1], high_mm_min / speed[0])])
        return np.array([speed, feed, depth]).T

    def _feed_span_mm_min(self) -> Span:
        axes = [model.axes["feed"] for model in self.models if "feed" in model.axes]
        spans = [(axis.low, axis.high) for axis in axes if axis.basis == MM_MIN]
        lows, highs = zip((0.0, self.max_feed_mm_min or math.inf), *spans, strict=True)
        return max(lows), min(highs)

    def _common(self, role: Condition, given: list[Span]) -> Span:
        axes = [model.axes[role] for model in self.models if role in model.axes]
        spans = [(axis.low, axis.high) for axis in axes if axis.basis != MM_MIN] + given
        if not spans:
            raise InputError(f"{_OPTIONS[role]}: missing; no model has the {role} as an input")
        low, high = max(_LEAST[role], *(s[0] for s in spans)), min(s[1] for s in spans)
        if low > high * (1 + 1e-9):
            listed = "; ".join(dict.fromkeys(f"{a:.5g} to {b:.5g}" for a, b in spans))
            raise InputError(
                f"no {role} suits both the models' data and {_OPTIONS[role]}: "
                f"the ranges are {listed} {SETTINGS[role]}"
            )
        return min(low, high), high
