"""Multigene genetic programming: evolution finds the terms, least squares their coefficients.

Cross-validation repeats the whole search up to 30 times. That is affordable because no generation
is spent on finding coefficients, and a generation's formulas are solved in one batch.
"""

import random

import numpy as np

from feedcore.models.kind import Array
from feedcore.models.symbolic import Symbolic
from hil.studies.fitting.scaling import at_most, mean_by_setting
from hil.studies.fitting.symbolic_trees import Forest, Tree, postfix

POPULATION = 100
GENERATIONS = 30
MAX_TERMS = 4
MAX_SEARCH_SETTINGS = 300
_ELITE = 5
_COMPLETE_EVERY = 4  # generations
_TOURNAMENT = 3
_NODE_COST = 0.05  # a node must lower the left-out squared error by about this share
_NEGLIGIBLE_ERROR = 1e-9  # squared and relative: rounding, which more terms would only chase

Formula = tuple[Tree, ...]


def train_symbolic(x: Array, y: Array) -> Symbolic:
    x, y = mean_by_setting(x, y)
    # Errors count relative to the output, unless it comes so near 0 that a few rows would rule.
    scale = y if y.min() > 0.01 * y.max() > 0 else np.full(len(y), y.std() or 1.0)
    some_x, some_y = at_most(MAX_SEARCH_SETTINGS, x, np.column_stack([y, scale]))
    search = _Search(some_x, some_y[:, 0], some_y[:, 1])
    terms = [postfix(tree) for tree in search.run()]
    variables = search.forest.variables
    columns = [Symbolic(variables=variables, steps=term).predict(x) for term in terms]
    design = np.column_stack([np.ones(len(y)), *columns]) / scale[:, None]
    lengths = np.linalg.norm(design, axis=0)
    constant, *factors = (np.linalg.lstsq(design / lengths, y / scale)[0] / lengths).tolist()
    steps: list[float | str] = [constant]
    for factor, term in zip(factors, terms, strict=True):
        steps += [abs(factor), *term, "*", "-" if factor < 0 else "+"]
    return Symbolic(variables=variables, steps=steps)


class _Search:
    def __init__(self, x: Array, y: Array, scale: Array) -> None:
        self._rng = random.Random(0)
        self.forest = Forest(x, self._rng)
        self._weights = 1 / scale
        self._constant = self._weights / np.linalg.norm(self._weights)
        self._target = self._beyond_constant(y / scale)
        self._most_terms = max(1, min(MAX_TERMS, len(y) // 3))
        self._columns: dict[Tree, tuple[Array, int] | None] = {}
        self._costs: dict[Formula, float] = {}

    def run(self) -> Formula:
        sizes = (self._rng.randint(1, self._most_terms) for _ in range(3 * POPULATION))
        first = (tuple(self.forest.grow() for _ in range(size)) for size in sizes)
        ranked = self._rank([(), *map(self._usable, first)])
        for generation in range(GENERATIONS):
            children = [self._usable(self._breed(ranked)) for _ in range(POPULATION)]
            if generation % _COMPLETE_EVERY == 0:
                children += self._completions(ranked[0])
            ranked = self._rank([*ranked[:_ELITE], *children])
        return ranked[0]

    def _completions(self, best: Formula) -> list[Formula]:
        """`best` with each of the terms seen so far that follow its errors most closely.

        Without these, one short formula takes over the population before a second term is found.
        """
        base = best[: self._most_terms - 1]
        known = {tree: found[0] for tree, found in self._columns.items() if found}
        if not known:
            return []
        columns = np.array(list(known.values()))
        if base:
            basis = np.linalg.qr(np.column_stack([known[tree] for tree in base]))[0]
            columns = columns - columns @ basis @ basis.T
        gains = (columns @ self._target) ** 2 / (np.sum(columns**2, axis=1) + 1e-9)
        trees = list(known)
        return [self._usable((*base, trees[i])) for i in np.argsort(-gains)[: POPULATION // 4]]

    def _breed(self, ranked: list[Formula]) -> Formula:
        rng, forest = self._rng, self.forest
        terms = list(self._select(ranked) or (forest.grow(),))
        index, draw = rng.randrange(len(terms)), rng.random()
        if draw < 0.2:
            terms.append(forest.grow())
        elif draw < 0.45:
            donor = rng.choice(self._select(ranked) or terms)
            if draw < 0.3:
                terms.append(donor)
            else:
                terms[index] = forest.cross(terms[index], donor)
        elif draw < 0.75:
            terms[index] = forest.mutate(terms[index])
        elif draw < 0.9:
            terms[index] = forest.nudge(terms[index])
        else:
            del terms[index]
        if len(terms) > self._most_terms:
            del terms[index]
        return tuple(terms)

    def _select(self, ranked: list[Formula]) -> Formula:
        """The best of a few drawn at random; the least of n even draws follows this law."""
        return ranked[int(len(ranked) * (1 - (1 - self._rng.random()) ** (1 / _TOURNAMENT)))]

    def _usable(self, formula: Formula) -> Formula:
        for tree in formula:
            if tree not in self._columns:
                self._columns[tree] = self._column(tree)
        return tuple(tree for tree in dict.fromkeys(formula) if self._columns[tree])

    def _column(self, tree: Tree) -> tuple[Array, int] | None:
        if (found := self.forest.evaluate(tree)) is None:
            return None
        weighted = found.values * self._weights
        column = self._beyond_constant(weighted)
        square = column @ column
        return (column / square**0.5, found.nodes) if square > 1e-10 * weighted @ weighted else None

    def _beyond_constant(self, values: Array) -> Array:
        rest: Array = values - self._constant * (self._constant @ values)
        return rest

    def _rank(self, formulas: list[Formula]) -> list[Formula]:
        """Best first, by leave-one-out error and size."""
        formulas = list(dict.fromkeys(formulas))
        new = [formula for formula in formulas if formula not in self._costs]
        designs = np.zeros((len(new), self._most_terms, len(self._target)))
        nodes = np.zeros(len(new))
        for number, formula in enumerate(new):
            for index, (column, size) in enumerate(filter(None, map(self._columns.get, formula))):
                designs[number, index] = column
                nodes[number] += size + 2
        grams = designs @ designs.transpose(0, 2, 1) + 1e-9 * np.eye(self._most_terms)
        solvers = np.linalg.inv(grams) @ designs
        errors = self._target - np.einsum("ft,ftr->fr", solvers @ self._target, designs)
        freedom = 1 - self._constant**2 - np.sum(solvers * designs, axis=1)
        left_out = np.mean((errors / np.maximum(freedom, 1e-6)) ** 2, axis=1)
        costs = np.log(left_out + _NEGLIGIBLE_ERROR) + _NODE_COST * nodes
        self._costs.update(zip(new, costs.tolist(), strict=True))
        return sorted(formulas, key=self._costs.__getitem__)
