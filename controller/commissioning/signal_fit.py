"""Fits signal = gain × feed^n, through a delay and a first-order lag, to steps made in a cut.

The feed is the measured one, read together with the signal, so neither the servo nor the link
enters. The gain may drift evenly, as on a taper; any other change of the cut spoils the fit.
"""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.signal import lfilter

from controller.commissioning.response import CutWindow, Floats
from controller.commissioning.servo_fit import GRID_S, standard_errors

EXPONENT_RANGE = (0.2, 2.0)
"""What a job takes."""
_LOWEST, _HIGHEST = (-1.0, 0.0005, -0.05), (4.0, 5.0, 2.0)
LEAST_SAMPLES = 40
# What a result must meet. Assumed: the law bears a lag that is off by half.
MOST_EXPONENT_DOUBT = 0.12
MOST_LAG_DOUBT_MS, MOST_LAG_DOUBT_SHARE = 30.0, 0.3
# A delay is kept apart from the lag only if it is this long, and twice its own doubt.
LEAST_DELAY_MS = 15.0
# The cut has changed if means over this long miss the fit by this share of the steps' effect,
# and by this many times what the noise explains.
DRIFT_BLOCK_S, MOST_DRIFT_SHARE, DRIFT_SIGMAS = 0.4, 0.06, 2.0
LARGEST_STEP_SHARE = 0.5


class SignalFit(NamedTuple):
    feed_exponent: float
    feed_exponent_doubt: float
    """Two standard errors, and what a coarse signal's last digit may hide; so is the next."""
    lag_ms: float
    delay_ms: float
    lag_doubt_ms: float
    """Of lag and delay together."""
    level: float
    noise_pct: float


class UnfitCutError(Exception):
    """Its text says why, and what to do."""


class _CutModel:
    def __init__(self, cut: CutWindow) -> None:
        self.times_s, self.signal = cut.read_s - cut.read_s[0], cut.signal
        self._grid_s = np.arange(0, self.times_s[-1] + GRID_S, GRID_S)
        self._feed = np.interp(self._grid_s, self.times_s, cut.feed_pct / cut.feed_pct.max())
        self._feed = self._feed.clip(0.01)

    def residuals(self, exponent: float, lag_s: float, delay_s: float = 0.0) -> Floats:
        drive, stays = self._feed**exponent, math.exp(-GRID_S / lag_s)
        lagged = drive[0] + lfilter([1 - stays], [1, -stays], drive - drive[0])
        shape = np.interp(self.times_s - delay_s, self._grid_s + GRID_S / 2, lagged)
        # The last term is for a signal that had not settled when the steps began.
        terms = np.c_[shape, shape * self.times_s, np.exp(-self.times_s / lag_s)]
        misses: Floats = self.signal - terms @ np.linalg.lstsq(terms, self.signal)[0]
        return misses


def fit_signal(cuts: Sequence[CutWindow], air_below: float) -> SignalFit:
    cuts = [cut for cut in cuts if np.ptp(cut.feed_pct) > 0]
    if not cuts or sum(len(cut.signal) for cut in cuts) < LEAST_SAMPLES:
        raise UnfitCutError("there are too few samples of it; take more steps (--steps)")
    signal = np.concatenate([cut.signal for cut in cuts])
    if np.isnan(signal).any():
        raise UnfitCutError("the steps do not read it, as with a camera")
    _refuse_air(cuts, air_below)
    models, level = [_CutModel(cut) for cut in cuts], float(signal.mean())
    values, doubts, misses = _fit(models, with_delay=True)
    if 1000 * values[2] < max(LEAST_DELAY_MS, 2000 * doubts[2]):
        values, doubts, misses = _fit(models, with_delay=False)
    step_share = max(1 - np.divide(*np.percentile(cut.feed_pct, [10, 90])) for cut in cuts)
    swing = level * float(step_share) * max(values[0], EXPONENT_RANGE[0])
    noise, digit = _noise(misses, signal), _last_digit(signal)
    # Noise of half a digit shows what lies between the digits.
    hidden_share = digit / swing * max(0.0, 1 - (2 * noise / digit) ** 2) if digit else 0.0
    _refuse_changing_cut(models, misses, noise, swing, digit)
    lag_s = values[1] + values[2]
    fit = SignalFit(
        feed_exponent=values[0],
        feed_exponent_doubt=math.hypot(doubts[0], abs(values[0]) * hidden_share),
        lag_ms=1000 * values[1],
        delay_ms=1000 * values[2],
        lag_doubt_ms=1000 * math.hypot(doubts[1], (lag_s + 0.1) * hidden_share),
        level=level,
        noise_pct=100 * noise / level,
    )
    _refuse_doubt(fit, float(step_share), digit if hidden_share else 0.0)
    return fit


def _fit(models: Sequence[_CutModel], *, with_delay: bool) -> tuple[list[float], Floats, Floats]:
    """Exponent, lag and delay; the doubts of exponent, lag plus delay, and delay; the misses."""
    count = 2 + with_delay

    def residuals(values: Sequence[float] | Floats) -> Floats:
        return np.concatenate([model.residuals(*values) for model in models])

    starts = itertools.product((0.8,), (0.03, 0.15, 0.6), *[(0.0, 0.1, 0.3)] * with_delay)
    found = least_squares(
        residuals,
        min(starts, key=lambda start: float(np.var(residuals(start)))),
        bounds=(_LOWEST[:count], _HIGHEST[:count]),
        x_scale=(0.1, 0.02, 0.02)[:count],
    )
    slopes = np.array(found.jac)
    if with_delay:
        slopes[:, 2] -= slopes[:, 1]
    errors = standard_errors([model.times_s for model in models], slopes, found.fun)
    return [*map(float, found.x), 0.0][:3], 2 * errors, found.fun


def _noise(misses: Floats, signal: Floats) -> float:
    """From one new sample to the next, which a slow change of the cut hardly enters."""
    is_new = np.r_[True, np.diff(signal) != 0]
    # A coarse signal is new only as it steps by a digit, which is no noise.
    is_coarse = len(np.unique(signal)) < is_new.sum() / 2 or is_new.sum() < LEAST_SAMPLES
    return float(np.diff(misses if is_coarse else misses[is_new]).std()) / math.sqrt(2)


def _last_digit(signal: Floats) -> float:
    """0 for a signal that shows none."""
    gaps = np.diff(np.unique(signal))
    is_even = len(gaps) and np.allclose(gaps / gaps.min(), np.round(gaps / gaps.min()), atol=0.02)
    return float(gaps.min()) if is_even else 0.0


def _refuse_air(cuts: Sequence[CutWindow], air_below: float) -> None:
    levels = np.concatenate([_block_means(cut.read_s, cut.signal) for cut in cuts])
    if levels.max() <= air_below:
        raise UnfitCutError(
            f"the tool was in air, with the signal under engage_above ({air_below:g}); "
            "step again in a uniform cut"
        )
    if levels.min() <= min(air_below, levels.max() / 2):
        raise UnfitCutError("the tool was in air for part of the time; use a longer, uniform cut")


def _block_means(times_s: Floats, values: Floats) -> Floats:
    count = max(1, int(np.ptp(times_s) / DRIFT_BLOCK_S))
    return np.array([block.mean() for block in np.array_split(values, min(count, len(values)))])


def _refuse_changing_cut(
    models: Sequence[_CutModel], misses: Floats, noise: float, swing: float, digit: float
) -> None:
    parts = np.split(misses, np.cumsum([len(model.times_s) for model in models])[:-1])
    drifts = np.concatenate(
        [_block_means(m.times_s, p) for m, p in zip(models, parts, strict=True)]
    )
    new_samples = sum(np.count_nonzero(np.diff(model.signal)) for model in models)
    by_noise = DRIFT_SIGMAS * noise / math.sqrt(max(1.0, new_samples / len(drifts)))
    if drifts.std() > max(math.hypot(MOST_DRIFT_SHARE * swing, by_noise), digit / 2):
        raise UnfitCutError(
            "the load changed by itself during the steps; use a cut of even depth and width"
        )


def _refuse_doubt(fit: SignalFit, step_share: float, digit: float) -> None:
    exponent, doubt = fit.feed_exponent, fit.feed_exponent_doubt
    lag_ms = fit.lag_ms + fit.delay_ms
    if fit.feed_exponent + doubt < EXPONENT_RANGE[0] and not digit:
        raise UnfitCutError(
            "it does not answer the feed; see that it is the right signal, that a load's idling "
            "is taken off, and that the tool cuts"
        )
    allowed_ms = max(MOST_LAG_DOUBT_MS, MOST_LAG_DOUBT_SHARE * lag_ms)
    excess = max(doubt / MOST_EXPONENT_DOUBT, fit.lag_doubt_ms / allowed_ms)
    if not excess <= 1 or (digit and exponent < EXPONENT_RANGE[0]):
        cause = f"moves in steps of {digit:.3g}" if digit else f"has {fit.noise_pct:.0f} % of noise"
        needed_pct = 5 * math.ceil(20 * min(1.0, 1.2 * max(excess, 1.2) * step_share))
        rough = f"{lag_ms:.0f} ± {fit.lag_doubt_ms:.0f} ms and {exponent:.2f} ± {doubt:.2f}"
        way = (
            f"take larger steps, as with --step-pct {needed_pct}"
            if needed_pct <= 100 * LARGEST_STEP_SHARE
            else "take a heavier cut, and larger or more steps (--step-pct, --steps)"
        )
        raise UnfitCutError(f"it {cause}, so {rough} are too uncertain; {way}")
    if not EXPONENT_RANGE[0] <= exponent <= EXPONENT_RANGE[1]:
        raise UnfitCutError(
            f"it goes with the feed to the power of {exponent:.2f}, and a job takes "
            f"{EXPONENT_RANGE[0]:g} to {EXPONENT_RANGE[1]:g}; check the signal's offset"
        )
