"""Expression trees: growing, crossing and mutating them, and ruling out those with poles."""

import math
import random
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeAlias

from feedcore.models.kind import Array
from feedcore.models.symbolic import ON_ARRAYS, ON_NUMBERS

Tree: TypeAlias = "str | float | tuple[Tree, ...]"
"""An input's name, a number, or an operation followed by its operands."""

MAX_NODES = 11
_EXPONENTS = (-1.0, -0.5, 0.25, 0.5, 0.75, 1.5, 3.0)
_LARGEST = 1e30


def postfix(tree: Tree) -> list[float | str]:
    if not isinstance(tree, tuple):
        return [tree]
    return [step for part in (*tree[1:], tree[0]) for step in postfix(part)]


@dataclass(frozen=True)
class Evaluated:
    values: Array | float
    low: float
    high: float
    nodes: int


class Forest:
    """The trees over one table's inputs."""

    def __init__(self, x: Array, rng: random.Random) -> None:
        self.variables = [f"x{number}" for number in range(1, x.shape[1] + 1)]
        self._rng = rng
        self._ranges: dict[str, tuple[float, float]] = {}
        self._known: dict[Tree, Evaluated | None] = {}
        for name, values in zip(self.variables, x.T, strict=True):
            low, high = float(values.min()), float(values.max())
            if margin := (high - low) / 2:
                self._ranges[name] = (low, high)
                floor = max(low - margin, low / 2) if low > 0 else low - margin
                self._known[name] = Evaluated(values, floor, high + margin, 1)
        self._varying = list(self._ranges) or self.variables

    def evaluate(self, tree: Tree) -> Evaluated | None:
        """None if it is too large, or may be undefined in or near the range of the inputs."""
        if isinstance(tree, float):
            return Evaluated(tree, tree, tree, 1)
        if tree not in self._known:
            self._known[tree] = self._apply(tree) if isinstance(tree, tuple) else None
        return self._known[tree]

    def grow(self, depth: int = 2) -> Tree:
        rng = self._rng
        if depth == 0 or rng.random() < 0.3:
            name = rng.choice(self._varying)
            if name in self._ranges and rng.random() < 0.25:
                shifted = ("-", name, _rounded(rng.uniform(*self._ranges[name])))
                return ("square", shifted) if rng.random() < 0.6 else shifted
            return name
        operation = rng.choice(("*", "*", "*", "/", "/", "+", "-", "^", "^", "ln", "square"))
        if operation in ("ln", "square"):
            return (operation, self.grow(depth - 1))
        right = rng.choice(_EXPONENTS) if operation == "^" else self.grow(depth - 1)
        return (operation, self.grow(depth - 1), right)

    def cross(self, tree: Tree, donor: Tree) -> Tree:
        """A branch of `tree` gives way to one of `donor`."""
        return self._change(tree, self._rng.choice(list(_branches(donor))))

    def mutate(self, tree: Tree) -> Tree:
        if self._rng.random() < 0.3:
            return (self._rng.choice("**/"), tree, self.grow(1))
        return self._change(tree, self.grow(1))

    def nudge(self, tree: Tree) -> Tree:
        """Moves its numbers a little."""
        if isinstance(tree, float):
            return _rounded(tree * math.exp(self._rng.gauss(0, 0.1)))
        return tuple(map(self.nudge, tree)) if isinstance(tree, tuple) else tree

    def _change(self, tree: Tree, branch: Tree) -> Tree:
        if not isinstance(tree, tuple) or _is_shifted_input(tree) or self._rng.random() < 0.25:
            return branch
        index = self._rng.choice([i for i in range(1, len(tree)) if not isinstance(tree[i], float)])
        return (*tree[:index], self._change(tree[index], branch), *tree[index + 1 :])

    def _apply(self, tree: tuple[Tree, ...]) -> Evaluated | None:
        operation = str(tree[0])
        operands = [found for part in tree[1:] if (found := self.evaluate(part))]
        nodes = 1 + sum(operand.nodes for operand in operands)
        if len(operands) < len(tree) - 1 or nodes > MAX_NODES:
            return None
        first, last = operands[0], operands[-1]
        if operation in ("ln", "^") and first.low <= 0:
            return None
        if operation == "/" and last.low <= 0 <= last.high:
            return None
        # Each operation is monotonic in each operand, but for a square across zero.
        apply = ON_NUMBERS[operation]
        if len(operands) == 2:
            ends = [apply(a, b) for a in (first.low, first.high) for b in (last.low, last.high)]
        else:
            ends = [
                apply(first.low),
                apply(first.high),
                *([0] if first.low < 0 < first.high else []),
            ]
        if max(map(abs, ends)) > _LARGEST:
            return None
        values = ON_ARRAYS[operation](*(operand.values for operand in operands))
        return Evaluated(values, min(ends), max(ends), nodes)


def _is_shifted_input(tree: tuple[Tree, ...]) -> bool:
    return tree[0] == "-" and isinstance(tree[2], float)


def _branches(tree: Tree) -> Iterator[Tree]:
    if not isinstance(tree, float):
        yield tree
    if isinstance(tree, tuple):
        for part in tree[1:]:
            yield from _branches(part)


def _rounded(value: float) -> float:
    return float(f"{value:.3g}")
