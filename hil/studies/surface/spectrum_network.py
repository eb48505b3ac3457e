"""Lu's method: an exact Gaussian RBF network from the settings to the profile's FFT."""

import math

import numpy as np

from hil.studies.surface.cuts import POINTS, Setting, TrialCut, input_matrix, squared_distances
from hil.studies.surface.trace import Array

SPREADS = np.arange(5, 121) / 100
_MOST_DEPTHS = 5


class SpectrumNetwork:
    def __init__(self, cuts: list[TrialCut]) -> None:
        self._settings = [cut.setting for cut in cuts]
        self._centres = input_matrix(self._settings, self._settings)
        spectra = np.fft.fft([cut.heights_um for cut in cuts])
        outputs = np.hstack([spectra.real, spectra.imag])
        # The paper scales each output to ±1. In a linear layer, only the shift has an effect.
        self._middle = (outputs.max(axis=0) + outputs.min(axis=0)) / 2
        self._targets = outputs - self._middle

    def predict(self, settings: list[Setting], spread: float) -> Array:
        def responses(x: Array) -> Array:
            # 0.5 at a distance of one spread; the last column is the bias.
            hidden = np.exp(-math.log(2) * squared_distances(x, self._centres) / spread**2)
            return np.hstack([hidden, np.ones((len(x), 1))])

        # Least squares is exact on distinct settings, and averages repeats.
        wanted = responses(input_matrix(settings, self._settings))
        shares = np.linalg.lstsq(responses(self._centres).T, wanted.T)[0].T
        outputs = shares @ self._targets + self._middle
        return np.fft.ifft(outputs[:, :POINTS] + 1j * outputs[:, POINTS:]).real


def search_spreads(cuts: list[TrialCut], folds: list[list[int]]) -> tuple[Array, Array]:
    """For each spread and each cut left out: the profile's squared error, and Ra's error."""
    squared, of_ra = np.zeros((2, len(SPREADS), len(cuts)))
    for fold in folds:
        network = SpectrumNetwork([cut for i, cut in enumerate(cuts) if i not in fold])
        settings = [cuts[i].setting for i in fold]
        heights = np.array([cuts[i].heights_um for i in fold])
        ra_um = np.array([cuts[i].ra_um for i in fold])
        for index, spread in enumerate(SPREADS):
            predicted = network.predict(settings, spread)
            squared[index, fold] = ((predicted - heights) ** 2).mean(axis=1)
            of_ra[index, fold] = np.abs(np.abs(predicted).mean(axis=1) / ra_um - 1)
    return squared, of_ra


def best_spread_by_depth(cuts: list[TrialCut], errors: Array) -> list[tuple[float, float]]:
    """Many depths are pooled in a few groups, as one cut alone says little."""
    depths = np.array([cut.setting.depth_mm for cut in cuts])
    levels = np.unique(depths)
    pairs = []
    for group in np.array_split(levels, min(len(levels), _MOST_DEPTHS)):
        best = errors[:, np.isin(depths, group)].mean(axis=1).argmin()
        pairs.append((float(group.mean()), float(SPREADS[best])))
    return pairs
