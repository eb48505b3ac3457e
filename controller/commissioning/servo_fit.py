"""Fits feed = gain × override, through a dead time and a first-order lag."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.signal import lfilter

from controller.commissioning.response import Floats, ResponseWindow
from controller.commissioning.steps import LEAST_STEP_PCT
from feedcore.errors import NoResultError

GRID_S = 0.001
# A little below zero, so that a machine without dead time does not sit on a bound.
DEAD_TIME_RANGE_S = (-0.05, 1.0)
LAG_RANGE_S = (0.001, 5.0)
LEAST_SAMPLES = 20
# Residuals this close in time share their cause, so the uncertainty counts them as one.
BLOCK_S = 0.3
# A write that was held up came at an unknown time. The answer to it counts half at this doubt, and
# the doubt fades as the feed settles.
WRITE_DOUBT_S, WRITE_DOUBT_FADES_S = 0.002, 0.4
# What a result must meet. Assumed.
LEAST_EXPLAINED_PCT = 90.0
GAIN_RANGE = (0.8, 1.25)
MOST_LAG_DOUBT_PCT = 20.0
MOST_DEAD_TIME_DOUBT_MS = 20.0
_MORE_DATA = "take larger or more steps (--step-pct, --steps)"


class ServoFit(NamedTuple):
    dead_time_ms: float
    dead_time_doubt_ms: float
    """Two standard errors, as is the lag's."""
    lag_ms: float
    lag_doubt_ms: float
    gain: float
    explained_pct: float
    residual_pct: float
    """Root mean square, in points of the programmed feed."""
    samples: int
    update_ms: float
    round_trip_ms: float
    timing_doubt_ms: float
    """How much of the dead time may be the unknown age of the samples, or slow writes."""


class CannotTellError(NoResultError):
    def __init__(self, cause: str) -> None:
        super().__init__(f"the data cannot tell dead time and lag: {cause}")


class _Model:
    """One stretch. Its start is unknown, so a decaying term of any size is allowed for."""

    def __init__(self, stretch: ResponseWindow, skip_s: float) -> None:
        written_s = stretch.written_s - stretch.written_s[0]
        sampled_s = stretch.sampled_s - stretch.written_s[0]
        # The first samples answer commands from before the stretch.
        self.times_s = sampled_s[sampled_s > skip_s]
        self.feed_pct = stretch.feed_pct[sampled_s > skip_s]
        self._grid_s = np.arange(0, written_s[-1] + GRID_S, GRID_S)
        area = np.r_[0, np.cumsum(stretch.override_pct[:-1] * np.diff(written_s))]
        self._start_pct = stretch.override_pct[0]
        self._moves_pct = np.diff(np.interp(self._grid_s[:-1], written_s, area)) / GRID_S
        self._moves_pct -= self._start_pct
        self.write_doubt_s = _write_doubt_s(stretch, stretch.sampled_s[sampled_s > skip_s])
        self.weights = 1 / np.hypot(1, self.write_doubt_s / WRITE_DOUBT_S)

    @property
    def variation(self) -> float:
        swings = self.feed_pct - np.average(self.feed_pct, weights=self.weights**2)
        return float(np.sum((self.weights * swings) ** 2))

    def residuals(self, dead_time_s: float, lag_s: float, gain: float) -> Floats:
        stays = math.exp(-GRID_S / lag_s)
        lagged_pct = self._start_pct + lfilter([1 - stays], [1, -stays], self._moves_pct)
        model_pct = np.interp(self.times_s - dead_time_s, self._grid_s[1:-1], lagged_pct)
        misses: Floats = self.weights * (self.feed_pct - gain * model_pct)
        decay = self.weights * np.exp((self.times_s[0] - self.times_s) / lag_s)
        misses -= decay * float(decay @ misses / (decay @ decay))
        return misses


def _write_doubt_s(stretch: ResponseWindow, sampled_s: Floats) -> Floats:
    """For each sample, how unsure the time is of the step that it answers."""
    moves = np.abs(np.diff(stretch.override_pct, prepend=stretch.override_pct[0]))
    doubts_s = stretch.write_doubt_s * moves / max(float(np.ptp(stretch.override_pct)), 1e-9)
    (held_up,) = np.nonzero(doubts_s)
    since_s = sampled_s[:, None] - stretch.written_s[held_up]
    fading = np.exp(-np.abs(since_s) / WRITE_DOUBT_FADES_S)
    return np.asarray((fading * (since_s > -stretch.write_doubt_s[held_up])) @ doubts_s[held_up])


def fit_servo(stretches: Sequence[ResponseWindow]) -> ServoFit:
    if not stretches:
        raise CannotTellError(
            "there is no second in which the machine was armed, ran and showed its feed"
        )
    if max(np.ptp(stretch.override_pct) for stretch in stretches) < LEAST_STEP_PCT:
        raise CannotTellError(f"the override never moved by {LEAST_STEP_PCT:g} points")
    skip_s = 0.2
    fit = _fit(stretches, skip_s)
    if fit.dead_time_ms / 1000 > skip_s:
        fit = _fit(stretches, fit.dead_time_ms / 1000 + skip_s)
    if cause := _find_doubt(fit):
        raise CannotTellError(cause)
    return fit


def _fit(stretches: Sequence[ResponseWindow], skip_s: float) -> ServoFit:
    models = [model for s in stretches if len((model := _Model(s, skip_s)).times_s) > 1]
    variation = sum(model.variation for model in models)
    if models and not variation > 1e-9:
        raise CannotTellError("the feed did not move; check signals.override and actual_feed")
    if sum(len(model.times_s) for model in models) < LEAST_SAMPLES:
        raise CannotTellError(f"there are fewer than {LEAST_SAMPLES} samples; {_MORE_DATA}")

    def residuals(values: Sequence[float] | Floats) -> Floats:
        return np.concatenate([model.residuals(*values) for model in models])

    starts = itertools.product((0.02, 0.1, 0.25, 0.6), (0.03, 0.13, 0.5), (1.0,))
    lowest, highest = zip(DEAD_TIME_RANGE_S, LAG_RANGE_S, (0.0, np.inf), strict=True)
    found = least_squares(
        residuals,
        min(starts, key=lambda start: float(np.var(residuals(start)))),
        bounds=(lowest, highest),
        x_scale=(0.01, 0.01, 0.01),
    )
    dead_time_s, lag_s, gain = map(float, found.x)
    slopes = np.asarray(found.jac)
    doubts = standard_errors([model.times_s for model in models], slopes, found.fun)
    write_doubts_s = np.concatenate([model.write_doubt_s for model in models])
    timing_doubt_s = np.median([stretch.age_doubt_s for stretch in stretches])
    timing_doubt_s += np.average(write_doubts_s, weights=slopes[:, 0] ** 2 + 1e-12)
    return ServoFit(
        dead_time_ms=max(0.0, 1000 * dead_time_s),
        dead_time_doubt_ms=2000 * float(doubts[0]),
        lag_ms=1000 * lag_s,
        lag_doubt_ms=2000 * float(doubts[1]),
        gain=gain,
        explained_pct=100 * max(0.0, 1 - float(found.fun @ found.fun) / variation),
        residual_pct=float(np.sqrt(np.mean(found.fun**2))),
        samples=len(found.fun),
        update_ms=1000 * stretches[0].update_s,
        round_trip_ms=1000 * float(np.median([stretch.round_trip_s for stretch in stretches])),
        timing_doubt_ms=1000 * float(timing_doubt_s),
    )


def standard_errors(times_s: Sequence[Floats], slopes: Floats, residuals: Floats) -> Floats:
    """`times_s` has those of the residuals, stretch by stretch."""
    blocks = np.concatenate(times_s) // BLOCK_S
    firsts = np.r_[0, np.flatnonzero(np.diff(blocks)) + 1]
    scores = np.add.reduceat(slopes * residuals[:, None], firsts)
    try:
        inverse = np.linalg.inv(slopes.T @ slopes)
    except np.linalg.LinAlgError:
        return np.full(slopes.shape[1], np.inf)
    by_block = np.diag(inverse @ scores.T @ scores @ inverse)
    by_sample = np.diag(inverse) * np.mean(residuals**2)
    errors: Floats = np.sqrt(np.abs(np.maximum(by_block, by_sample)))
    return errors


def _find_doubt(fit: ServoFit) -> str | None:
    if fit.explained_pct < LEAST_EXPLAINED_PCT:
        return (
            f"they explain only {fit.explained_pct:.0f} % of the feed's movement; "
            f"use one long, straight move, and {_MORE_DATA}"
        )
    if not GAIN_RANGE[0] <= fit.gain <= GAIN_RANGE[1]:
        return (
            f"the feed is {fit.gain:.3g} times what the override asks for; "
            "check the knob, and the scales of override, actual_feed and programmed_feed"
        )
    if fit.lag_ms < fit.update_ms / 3:
        return (
            f"the feed arrives within one update of its value ({fit.update_ms:.0f} ms). "
            f"Together they are about {fit.dead_time_ms + fit.lag_ms:.0f} ms; "
            "to part them, shorten the job's period or the server's sampling"
        )
    if fit.dead_time_ms > 990 * DEAD_TIME_RANGE_S[1] or fit.lag_ms > 990 * LAG_RANGE_S[1]:
        return (
            f"the dead time is over {DEAD_TIME_RANGE_S[1]:g} s or the lag over {LAG_RANGE_S[1]:g} s"
        )
    is_sure = (
        fit.lag_doubt_ms <= MOST_LAG_DOUBT_PCT / 100 * fit.lag_ms
        and fit.dead_time_doubt_ms <= MOST_DEAD_TIME_DOUBT_MS
    )
    if not is_sure:
        return (
            f"{fit.dead_time_ms:.0f} ± {fit.dead_time_doubt_ms:.0f} ms and "
            f"{fit.lag_ms:.0f} ± {fit.lag_doubt_ms:.0f} ms are too uncertain; {_MORE_DATA}"
        )
    return None
