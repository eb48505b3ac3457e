"""Our method: size, mark shape and scatter are predicted apart, so that none averages away."""

import itertools

import numpy as np
from numpy.typing import NDArray

from hil.studies.surface.cuts import POINTS, Setting, TrialCut, input_matrix, squared_distances
from hil.studies.surface.parameters import mean_deviation
from hil.studies.surface.trace import Array

Harmonics = NDArray[np.complex128]

_ORDERS = np.arange(1, 17)
_FEED_TOLERANCE = 0.03
_LENGTH_SCALES = (0.5, 1.0, 2.0, 4.0)
_SHARES = (0.0, 0.1, 1.0, 10.0, 100.0)
_TREND_SHARE = 1e4


class AlignedModel:
    def __init__(self, cuts: list[TrialCut], step_mm: float) -> None:
        self._settings = [cut.setting for cut in cuts]
        self._x = input_matrix(self._settings, self._settings, in_logs=True)
        self._log_ra = np.log([cut.ra_um for cut in cuts])
        self._x_mm = np.arange(POINTS) * step_mm
        self._cycles_per_mm = np.fft.rfftfreq(POINTS, step_mm)
        self._parts = [self._take_apart(cut) for cut in cuts]

    def predict(self, setting: Setting, seed: int, known: list[int] | None = None) -> Array:
        """One likely profile. `known` limits the cuts drawn on, for cross-validation."""
        known = known or list(range(len(self._x)))
        at = input_matrix([setting], self._settings, in_logs=True)
        # Positive weights, since a blend that extrapolates could give negative power.
        weights = 1 / (squared_distances(at, self._x[known])[0] + 1e-6) ** 2
        weights /= weights.sum()
        cycles_per_mark = self._cycles_per_mm * setting.feed_mm_rev
        harmonics, power = np.zeros(len(_ORDERS), complex), np.zeros(len(cycles_per_mark))
        for weight, index in zip(weights, known, strict=True):
            own_harmonics, own_power = self._parts[index]
            own_feed = self._settings[index].feed_mm_rev
            harmonics += weight * own_harmonics
            stretched = np.interp(
                cycles_per_mark, self._cycles_per_mm * own_feed, own_power, right=0
            )
            power += weight * stretched * setting.feed_mm_rev / own_feed
        phases = np.exp(2j * np.pi * np.random.default_rng(seed).random(len(power)))
        heights = (self._waves(setting.feed_mm_rev) @ harmonics).real
        heights += np.fft.irfft(np.sqrt(power) * phases)
        heights -= heights.mean()
        ra_um = np.exp(_regress(self._x[known], self._log_ra[known], at))
        scaled: Array = heights * (ra_um / (mean_deviation(heights) or 1.0))
        return scaled

    def _take_apart(self, cut: TrialCut) -> tuple[Harmonics, Array]:
        """At Ra 1: the mean mark, shifted to start at its crest, and the power of the rest."""
        heights = np.array(cut.heights_um) / cut.ra_um
        # The true pitch differs a little from the programmed feed, which adds up over a trace.
        pitches_mm = cut.setting.feed_mm_rev * (1 + _FEED_TOLERANCE * np.linspace(-1, 1, 121))
        strengths = np.abs(np.exp(-2j * np.pi * self._x_mm / pitches_mm[:, None]) @ heights)
        waves = self._waves(pitches_mm[strengths.argmax()])
        weights = np.linalg.lstsq(np.hstack([waves.real, -waves.imag]), heights, rcond=1e-2)[0]
        harmonics = weights[: len(_ORDERS)] + 1j * weights[len(_ORDERS) :]
        rest = heights - (waves @ harmonics).real
        aligned = harmonics * np.exp(-1j * _ORDERS * np.angle(harmonics[0]))
        return aligned, np.abs(np.fft.rfft(rest)) ** 2

    def _waves(self, pitch_mm: float) -> Harmonics:
        is_resolved = _ORDERS / pitch_mm < self._cycles_per_mm[-1]
        waves: Harmonics = np.exp(2j * np.pi * np.outer(self._x_mm / pitch_mm, _ORDERS))
        waves[:, ~is_resolved] = 0
        return waves


def _regress(x: Array, y: Array, at: Array) -> float:
    """In logs: a power law, plus a Gaussian process as strong and as smooth as is likeliest."""

    def covariance(a: Array, length: float, share: float) -> Array:
        local = share * np.exp(-squared_distances(a, x) / (2 * length**2))
        total: Array = _TREND_SHARE * (1 + a @ x.T) + local
        return total

    def attempt(length: float, share: float) -> tuple[float, float]:
        matrix = covariance(x, length, share) + np.eye(len(x))
        weights = np.linalg.solve(matrix, centred)
        misfit = len(x) * np.log(centred @ weights + 1e-12) + np.linalg.slogdet(matrix)[1]
        return misfit, covariance(at, length, share)[0] @ weights

    centred = y - y.mean()
    attempts = itertools.starmap(attempt, itertools.product(_LENGTH_SCALES, _SHARES))
    return float(y.mean() + min(attempts)[1])
