"""The light behind the chips, as a smooth surface fitted to what the chips leave uncovered."""

from dataclasses import dataclass

import cv2
import numpy as np

from feedcore.files.images import Pixels

_GRID = 16
_DEGREE = 4
_QUADRATIC_TERMS = 6
# The spread is judged on the best-fitting share of the samples, so chips may cover the rest.
_TRUSTED_SHARE = 0.35
_SIGMAS_AT_TRUSTED_SHARE = 0.454
_POWERS = [(x, total - x) for total in range(_DEGREE + 1) for x in range(total + 1)]


def _terms() -> Pixels:
    axis = (np.arange(_GRID) + 0.5) * 2 / _GRID - 1
    powers = np.polynomial.legendre.legvander(axis, _DEGREE).T
    return np.array([np.outer(powers[y], powers[x]).ravel() for x, y in _POWERS])


_TERMS = _terms()
_RIDGE = np.diag([1e-6 if x + y < 2 else 0.05 for x, y in _POWERS])
_ROUNDS = [(_TERMS[:n], _RIDGE[:n, :n]) for n in (_QUADRATIC_TERMS, _QUADRATIC_TERMS, len(_POWERS))]
_BORDER = np.pad(np.zeros((_GRID - 2, _GRID - 2), bool), 1, constant_values=True).ravel()


@dataclass(frozen=True, slots=True)
class Background:
    level: Pixels
    """Grey levels, the size of the image it was fitted to."""
    spread: float
    """The standard deviation about it, of noise and texture together."""


def fit_background(image: Pixels) -> Background:
    samples = cv2.resize(image, (_GRID, _GRID), interpolation=cv2.INTER_NEAREST_EXACT)
    values = samples.ravel().astype(float)
    # The border is the likeliest place for background; each round takes in what fits.
    fitted = np.full_like(values, np.sort(values[_BORDER])[2 * (_GRID - 1)])
    for terms, ridge in _ROUNDS:
        misfit = np.abs(values - fitted)
        fits = misfit <= max(2.5 * _spread(misfit), 2.0)
        kept = terms * fits.astype(float)
        weights = cv2.solve(kept.dot(terms.T) + ridge, kept.dot(values)[:, None])[1]
        fitted = weights.ravel().dot(terms)
    level = cv2.resize(fitted.reshape(_GRID, _GRID).astype(np.float32), image.shape[::-1])
    return Background(level, _spread(np.abs(values - fitted)))


def _spread(misfit: Pixels) -> float:
    ranked = np.sort(misfit)
    return float(ranked[int(_TRUSTED_SHARE * misfit.size)]) / _SIGMAS_AT_TRUSTED_SHARE
