"""The fastest conditions within the limits, by particle swarm; or the limits in the way."""

import itertools
import math
from collections.abc import Callable, Collection

import numpy as np

from feedcore.errors import InputError
from feedcore.models.conditions import Predicted
from feedcore.models.kind import Array
from hil.studies.planning.problem import UNITS, Problem

PARTICLES, GENERATIONS = 40, 80
GRID_STEPS = 17
DIGITS = 4


def fastest(problem: Problem, seed: int) -> Array | None:
    """Speed in rpm, feed in mm/rev and depth in mm, with the highest removal rate."""
    kept = [*problem.limits, "range"]
    found = _minimise(problem, lambda rows: -rows.prod(axis=1), kept, seed)
    return None if found is None else _rounded(problem, found)


def obstacles(problem: Problem, seed: int) -> dict[Predicted, str]:
    """For a problem without a solution: each limit in the way, and how far off it is."""

    def least(name: Predicted, kept: Collection[str]) -> float | None:
        found = _minimise(problem, lambda rows: problem.predict(rows)[name], kept, seed)
        return None if found is None else float(problem.predict(found[None])[name][0])

    def describe(name: Predicted, value: float, where: str) -> str:
        needed = _round(value / (1 - problem.margin_pct / 100) * 1.001, math.ceil)
        return (
            f"The {name} limit of {problem.limits[name]:g} {UNITS[name]} is in the way: the least "
            f"{name} {where} is {value:.4g} {UNITS[name]}, which with the margin of "
            f"{problem.margin_pct:g} % needs a limit of {needed:g} {UNITS[name]}."
        )

    alone = {name: least(name, ["range"]) for name in problem.limits}
    if None in alone.values():
        raise InputError("the models' data and the options leave no conditions to choose from")
    found = {
        name: describe(name, value, "in the range")
        for name, value in alone.items()
        if value is not None and value > problem.aim(name)
    }
    if found:
        return found
    for name in problem.limits:
        value = least(name, {*problem.limits, "range"} - {name})
        if value is not None:
            found[name] = describe(name, value, "within the other limits")
    return found or {
        name: f"The {name} limit can be kept alone, but with neither of the others."
        for name in problem.limits
    }


def _excess(problem: Problem, rows: Array, kept: Collection[str]) -> Array:
    worst: Array = np.max([e for name, e in problem.excesses(rows).items() if name in kept], axis=0)
    return np.nan_to_num(worst, nan=1e9)


def _minimise(
    problem: Problem, cost: Callable[[Array], Array], kept: Collection[str], seed: int
) -> Array | None:
    try:
        from pymoo.algorithms.soo.nonconvex.pso import PSO
        from pymoo.config import Config
        from pymoo.core.problem import Problem as SwarmProblem
        from pymoo.optimize import minimize
    except ImportError:
        raise InputError("planning needs pymoo: pip install 'feedbench[models]'") from None
    Config.warnings["not_compiled"] = False  # It would go to standard output.
    low, high = problem.bounds()

    # The swarm flies in the unit cube, where a setting that is fixed does no harm.
    def conditions(shares: Array) -> Array:
        return np.asarray(np.clip(low + shares * (high - low), low, high))

    def evaluate(shares: Array, out: dict[str, Array], *_: object, **__: object) -> None:
        rows = conditions(shares)
        out["F"], out["G"] = cost(rows), _excess(problem, rows, kept)

    # One particle starts at the best point of a grid, so that a small island is not missed.
    grid = np.array(list(itertools.product(np.linspace(0, 1, GRID_STEPS), repeat=3)))
    excess = np.maximum(0, _excess(problem, conditions(grid), kept))
    swarm = np.random.default_rng(seed).random((PARTICLES, 3))
    swarm[0] = grid[np.lexsort((cost(conditions(grid)), excess))[0]]
    cube = SwarmProblem(n_var=3, n_obj=1, n_ieq_constr=1, xl=0.0, xu=1.0)
    cube._evaluate = evaluate
    result = minimize(cube, PSO(PARTICLES, sampling=swarm), ("n_gen", GENERATIONS), seed=seed)
    return None if result.X is None else conditions(result.X)


def _round(value: float, direction: Callable[[float], int]) -> float:
    step = 10.0 ** (math.floor(math.log10(value)) - DIGITS + 1)
    return float(f"{direction(round(value / step, 6)) * step:.{DIGITS}g}")


def _rounded(problem: Problem, found: Array) -> Array:
    """The fastest neighbour that can be typed into a program and still keeps to everything."""
    low, high = problem.bounds()
    choices = [
        [r for way in (math.floor, math.ceil) if least <= (r := _round(value, way)) <= most]
        or [value]
        for value, least, most in zip(found, low, high, strict=True)
    ]
    rows = np.array(list(itertools.product(*choices)))
    rows = rows[_excess(problem, rows, [*problem.limits, "range"]) <= 0]
    return np.asarray(rows[rows.prod(axis=1).argmax()]) if len(rows) else found
