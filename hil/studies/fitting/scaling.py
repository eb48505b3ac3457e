"""What trainers do to their rows first."""

import numpy as np

from feedcore.models.kind import SMALLEST_INPUT, Array
from hil.studies.fitting.samples import setting_numbers


def mean_by_setting(x: Array, y: Array) -> tuple[Array, Array]:
    """A row left out would otherwise be predicted from its own repeats."""
    settings = setting_numbers(x)
    return np.unique(x, axis=0), np.bincount(settings, y) / np.bincount(settings)


def coding(x: Array) -> tuple[Array, Array]:
    """The centres and half ranges that map each input onto −1 to 1, and a constant one onto 0."""
    low, high = x.min(axis=0), x.max(axis=0)
    return (low + high) / 2, np.where(high > low, (high - low) / 2, 1.0)


def has_logarithms(x: Array, y: Array) -> bool:
    return bool(x.min() >= SMALLEST_INPUT and y.min() > 0)


def at_most(count: int, x: Array, y: Array) -> tuple[Array, Array]:
    """A search solves many models, so a large table lends it only a sample."""
    sample = np.random.default_rng(0).permutation(len(y))[:count]
    return x[sample], y[sample]


def spread_out(x: Array, count: int) -> list[int]:
    """Up to `count` rows: the most central, then always the one farthest from those chosen."""
    chosen = [int(np.argmin(np.sum((x - x.mean(axis=0)) ** 2, axis=1)))]
    gaps = np.full(len(x), np.inf)
    while len(chosen) < min(count, len(x)):
        gaps = np.minimum(gaps, np.sum((x - x[chosen[-1]]) ** 2, axis=1))
        chosen.append(int(np.argmax(gaps)))
    return chosen
