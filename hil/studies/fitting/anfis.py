"""Choose an ANFIS's scale and number of sets from the training rows alone, and train it."""

import math

import numpy as np

from feedcore.models.anfis import Anfis
from feedcore.models.kind import Array
from hil.studies.fitting.anfis_learning import Network, solve_consequents, tune_sets
from hil.studies.fitting.scaling import at_most, has_logarithms, mean_by_setting

MAX_SETS = 5
MAX_COEFFICIENTS = 300
MAX_SEARCH_SETTINGS = 1000
_WORTHWHILE_RATIO = 0.97  # of the left-out squared error, with more sets and without
_NEGLIGIBLE_ERROR = 1e-9  # relative to the output: rounding, which more rules would only chase


def train_anfis(x: Array, y: Array) -> Anfis:
    if not has_logarithms(x, y):
        return _train(x, y, logarithmic=False)[0]
    fits = [_train(x, y, logarithmic=False), _train(x, y, logarithmic=True)]
    measured = mean_by_setting(x, y)[1]
    return min(fits, key=lambda fit: float(np.mean(np.abs(fit[1] / measured - 1))))[0]


def _train(x: Array, y: Array, *, logarithmic: bool) -> tuple[Anfis, Array]:
    """Also returns each setting's output, in the table's unit, as predicted when left out."""
    x, y = mean_by_setting(x, np.log(y) if logarithmic else y)
    if logarithmic:
        x = np.log(x)
    low, span = x.min(axis=0), np.ptp(x, axis=0)
    varies = span > 0
    span = np.where(varies, span, 1.0)
    # An input that never varies sits at the centre, where it gets no slope.
    low = np.where(varies, low, low - 0.5)
    scaled = (x - low) / span
    network = solve_consequents(scaled, y, _find_peaks(scaled, y))
    slopes = network.consequents[:, :-1] / span
    anfis = Anfis(
        logarithmic=logarithmic,
        peaks=[(low[i] + span[i] * peaks).tolist() for i, peaks in enumerate(network.peaks)],
        consequents=np.column_stack([slopes, network.consequents[:, -1] - slopes @ low]).tolist(),
    )
    left_out = y + network.left_out_errors
    return anfis, np.exp(np.minimum(left_out, 100)) if logarithmic else left_out


def _find_peaks(x: Array, y: Array) -> list[Array]:
    x, y = at_most(MAX_SEARCH_SETTINGS, x, y)
    grown = _grow_rules(x, y)
    return min(grown, tune_sets(x, y, grown), key=lambda tried: tried.left_out_mse).peaks


def _grow_rules(x: Array, y: Array) -> Network:
    """From one rule, keep adding sets to the input where they help most."""
    best = solve_consequents(x, y, [np.array([0.5])] * x.shape[1])
    while math.sqrt(best.left_out_mse) > _NEGLIGIBLE_ERROR * np.abs(y).max():
        # On a symmetric shape one more set may gain nothing where two gain much.
        grown = _add_sets(x, y, best, 1) or _add_sets(x, y, best, 2)
        if grown is None:
            break
        best = grown
    return best


def _add_sets(x: Array, y: Array, network: Network, count: int) -> Network | None:
    """The best network with `count` more sets on one input, if any is worth its rules."""
    rows, inputs = x.shape
    most_rules = min(rows, MAX_COEFFICIENTS) // (inputs + 1)
    trials = []
    for index, old in enumerate(network.peaks):
        peaks = network.peaks.copy()
        peaks[index] = np.linspace(0, 1, len(old) + count)
        most_sets = min(len(np.unique(x[:, index])), MAX_SETS)
        if len(peaks[index]) <= most_sets and math.prod(map(len, peaks)) <= most_rules:
            trials.append(solve_consequents(x, y, peaks))
    best = min(trials, key=lambda trial: trial.left_out_mse, default=network)
    return best if best.left_out_mse < _WORTHWHILE_RATIO * network.left_out_mse else None
