"""Hybrid learning: least squares for the consequents, gradient descent for the sets.

Inputs here are scaled to 0..1, so that one ridge and one step length suit them all.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from feedcore.models.anfis import combine, firing_strengths, memberships, with_constant
from feedcore.models.kind import Array

RIDGES = (10.0, 1.0, 0.1, 0.01, 1e-3, 1e-4)
MAX_EPOCHS = 40
_FIRST_STEP = 0.05
_LAST_STEP = 1e-3
_NARROWEST_GAP = 0.05


@dataclass(frozen=True)
class Network:
    peaks: list[Array]
    consequents: Array
    ridge: float
    loss: float
    """The sum of squared errors plus the ridge's penalty."""
    left_out_errors: Array
    """For each row, the error of consequents solved without it."""

    @property
    def left_out_mse(self) -> float:
        return float(np.mean(self.left_out_errors**2))


def solve_consequents(
    x: Array, y: Array, peaks: list[Array], ridges: Sequence[float] = RIDGES
) -> Network:
    """Least squares, with whichever ridge best predicts rows left out.

    The ridge pulls each rule towards a plane shared by all, not towards zero, so a rule that
    few rows reach follows the general trend.
    """
    terms = with_constant(x - 0.5)
    design = combine([firing_strengths(x, peaks), terms])
    to_plane = np.linalg.pinv(terms, rcond=1e-8)
    plane_leverage = np.sum(terms * to_plane.T, axis=1)
    # The plane is not penalised, so the rules solve for what it cannot explain.
    bends, rest = design - terms @ (to_plane @ design), y - terms @ (to_plane @ y)
    variances, directions = np.linalg.eigh(bends.T @ bends)
    components = bends @ directions
    squares, projections = components**2, rest @ components

    def solve(ridge: float) -> Network:
        shrink = 1 / (variances + ridge)
        offsets = directions @ (shrink * projections)
        errors = bends @ offsets - rest
        consequents = offsets.reshape(-1, terms.shape[1]) + to_plane @ (y - design @ offsets)
        consequents[:, -1] -= 0.5 * consequents[:, :-1].sum(axis=1)
        freedom = np.maximum(1 - plane_leverage - squares @ shrink, 1e-6)
        loss = float(errors @ errors + ridge * offsets @ offsets)
        return Network(peaks, consequents, ridge, loss, errors / freedom)

    return min(map(solve, ridges), key=lambda network: network.left_out_mse)


def peak_gradient(x: Array, y: Array, network: Network) -> list[Array]:
    """The derivative of the sum of squared errors by each peak, the consequents held fixed."""
    degrees = [memberships(*pair) for pair in zip(x.T, network.peaks, strict=True)]
    rule_outputs = with_constant(x) @ network.consequents.T
    errors = np.sum(combine(degrees) * rule_outputs, axis=1) - y
    gradient = []
    for index, peaks in enumerate(network.peaks):
        slopes = _membership_slopes(x[:, index], peaks)
        strength_slopes = combine([*degrees[:index], slopes, *degrees[index + 1 :]])
        output_slopes = np.sum(strength_slopes * rule_outputs, axis=1)
        # To a row, a peak moving right is its own value moving left, by its degree in that set.
        gradient.append(-2 * (errors * output_slopes) @ degrees[index])
    return gradient


def tune_sets(x: Array, y: Array, network: Network) -> Network:
    """Step the peaks down the gradient and solve the consequents again, while the loss falls."""
    step = _FIRST_STEP
    for _ in range(MAX_EPOCHS):
        gradient = peak_gradient(x, y, network)
        length = float(np.linalg.norm(np.concatenate(gradient)))
        if step < _LAST_STEP or length < 1e-12:
            break
        peaks = [
            np.clip(old - step * slope / length, 0, 1)
            for old, slope in zip(network.peaks, gradient, strict=True)
        ]
        if all(np.all(np.diff(moved) >= _NARROWEST_GAP) for moved in peaks):
            trial = solve_consequents(x, y, peaks, [network.ridge])
            if trial.loss < network.loss:
                network, step = trial, step * 1.2
                continue
        step /= 2
    return network


def _membership_slopes(values: Array, peaks: Array) -> Array:
    slopes = np.zeros((len(values), len(peaks)))
    rows = np.flatnonzero((peaks[0] < values) & (values < peaks[-1]))
    right = np.searchsorted(peaks, values[rows])
    slopes[rows, right] = 1 / (peaks[right] - peaks[right - 1])
    slopes[rows, right - 1] = -slopes[rows, right]
    return slopes
