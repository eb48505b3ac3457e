"""The points of a sweep: every combination of the grid, each with the same draws."""

import math
from collections.abc import Sequence
from itertools import product

from pydantic import BaseModel

from feedcore.errors import InputError
from hil.campaigns.sweep.keys import Place, find_key
from hil.campaigns.sweep.values import (
    MAX_POINTS,
    Value,
    drawn_values,
    form_of,
    grid_values,
    is_drawn,
)
from hil.stand.setup import Setup

MAX_KEYS = 32
DEFAULT_SAMPLES = 100


class VariedKey(BaseModel):
    key: str
    """As the user wrote it."""
    text: str
    place: Place
    values: list[Value]
    """The steps of the grid, or one draw for each sample."""

    @property
    def is_drawn(self) -> bool:
        return is_drawn(self.text)

    @property
    def is_logarithmic(self) -> bool:
        return form_of(self.text).startswith("log")


class SweepPlan(BaseModel):
    axes: list[VariedKey]
    samples: int | None
    """None if nothing is drawn."""

    @property
    def size(self) -> int:
        steps = (len(axis.values) for axis in self.axes if not axis.is_drawn)
        return math.prod(steps) * (self.samples or 1)

    def points(self) -> dict[int, dict[str, Value]]:
        """By number, from 1. The last key of the grid moves fastest, and the draws faster still."""
        grid = [axis for axis in self.axes if not axis.is_drawn]
        points = []
        for steps in product(*(axis.values for axis in grid)):
            fixed = {axis.key: step for axis, step in zip(grid, steps, strict=True)}
            points += [
                {a.key: a.values[sample] if a.is_drawn else fixed[a.key] for a in self.axes}
                for sample in range(self.samples or 1)
            ]
        return dict(enumerate(points, start=1))


def make_plan(variations: Sequence[str], setup: Setup, samples: int | None = None) -> SweepPlan:
    """`variations` are KEY=VALUES. The scenario's seed seeds the draws."""
    if len(variations) > MAX_KEYS:
        raise InputError(f"--vary: expected at most {MAX_KEYS} keys, got {len(variations)}")
    pairs = [_split(variation) for variation in variations]
    if any(is_drawn(text) for _, text in pairs):
        samples = samples or DEFAULT_SAMPLES
    elif samples:
        raise InputError(
            "--samples: nothing is drawn; expected a key such as KEY=uniform:LOW:HIGH, "
            f"or --vary seed=1..{samples} to repeat each point"
        )
    axes: list[VariedKey] = []
    for name, text in pairs:
        try:
            key = find_key(name, setup, [other for other, _ in pairs])
            if same := [axis.key for axis in axes if axis.place == key.place]:
                raise InputError(f"is already varied, as {same[0]}")
            if samples and is_drawn(text):
                values = drawn_values(text, key, samples, setup.scenario.seed)
            else:
                values = grid_values(text, key)
        except InputError as error:
            raise InputError(f"--vary {name}: {error}") from None
        axes.append(VariedKey(key=name, text=text, place=key.place, values=values))
    plan = SweepPlan(axes=axes, samples=samples)
    if plan.size > MAX_POINTS:
        raise InputError(
            f"the sweep has {plan.size} points; expected at most {MAX_POINTS}. "
            "Take fewer steps, or draw the keys with uniform:LOW:HIGH"
        )
    return plan


def _split(variation: str) -> tuple[str, str]:
    name, _, text = map(str.strip, variation.partition("="))
    if not name or not text:
        raise InputError(
            f"--vary: expected KEY=VALUES, such as machine.servo.lag_ms=50,100, got {variation!r}"
        )
    return name, text
