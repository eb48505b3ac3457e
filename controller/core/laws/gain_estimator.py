"""Tracks the process gain in `signal = lag(gain × drive)` from noisy samples.

A long average is too slow when the depth jumps, and a short one passes the noise on to the feed.
So three Kalman filters run side by side, believing that the gain is steady, is on a ramp, or has
just jumped, and each counts by how well it predicts (an interacting multiple model filter).
"""

import math
from typing import NamedTuple

from feedcore.bounds import greater, lesser

# The figures below are assumed. Spreads are standard deviations, as shares of the gain.
JUMPS_PER_S = 0.3
REPEAT_JUMPS_PER_S = 2.0
JUMP_ENDS_PER_S = 20.0
RAMP_STARTS_PER_S = 0.3
RAMP_ENDS_PER_S = 0.25
JUMP_SPREAD = 0.7
RAMP_SPREAD_PER_S = 0.3
DRIFT_PER_ROOT_S = 0.004
RAMP_DRIFT_PER_S_ROOT_S = 0.05
# In one sample. Each filter has two ways out, and must keep some chance of staying.
MOST_SWITCH_CHANCE = 0.45

JUMP_BELIEVED_ABOVE = 0.7
WILD_SIGMAS = 3.0
TAMED_SIGMAS = 2.0

FIRST_NOISE = 0.06
LEAST_NOISE = 0.035
MOST_NOISE = 0.5
NOISE_AVERAGE_SAMPLES = 80
# Caps what one sample, such as the first after a jump, adds to the noise estimate.
MAX_SURPRISE = 6.0
_LEAST_WEIGHT = 1e-12


class Belief(NamedTuple):
    """Signal (s), gain (g) and the gain's rate of change (r), with their covariances."""

    s: float
    g: float
    r: float = 0.0
    ss: float = 0.0
    sg: float = 0.0
    sr: float = 0.0
    gg: float = 0.0
    gr: float = 0.0
    rr: float = 0.0


_Terms = tuple[float, float, float, float, float, float, float, float, float]
"""A belief as a plain tuple. Each sample makes fifteen, and named ones take much longer."""


class _Sample(NamedTuple):
    signal: float
    drive: float
    keep: float
    dt_s: float
    weight: float


class GainEstimator:
    def __init__(self, signal_floor: float) -> None:
        """Below `signal_floor`, noise is no longer taken to shrink with the signal."""
        self._signal_floor = signal_floor
        self._noise_variance = FIRST_NOISE**2
        self.start(signal_floor, 1.0)

    def start(self, signal: float, drive: float) -> None:
        signal = max(signal, self._signal_floor)
        gain = signal / drive
        self.belief = Belief(signal, gain, ss=self._noise_variance * signal**2, gg=4 * gain**2)
        self._beliefs: list[_Terms] = [self.belief] * 3
        self._held: _Sample | None = None
        self._weights = [_LEAST_WEIGHT, _LEAST_WEIGHT, 1.0]

    def update(self, signal: float, drive: float, keep: float, dt_s: float, weight: float) -> None:
        """Over the last `dt_s`, `drive` is the mean and the lag has kept `keep` of the signal.

        `weight` is 1 for a usual sample.
        """
        sample, held, self._held = _Sample(signal, drive, keep, dt_s, weight), self._held, None
        sigmas = self._sigmas(sample)
        # One wild sample is a spike, or two chips seen as one. It counts if the next agrees.
        if held:
            held_sigmas = self._sigmas(held)
            if sigmas * math.copysign(1, held_sigmas) > WILD_SIGMAS:
                self._absorb(held)
                self._absorb(sample)
                return
            expected = self._expect(held)[2]
            tamed = expected + (held.signal - expected) * TAMED_SIGMAS / abs(held_sigmas)
            self._absorb(held._replace(signal=tamed))
        if abs(sigmas) > WILD_SIGMAS and self._weights[2] < JUMP_BELIEVED_ABOVE:
            self._held = sample
        else:
            self._absorb(sample)

    def _sigmas(self, sample: _Sample) -> float:
        _, _, expected, noise = self._expect(sample)
        return (sample.signal - expected) / math.sqrt(noise + greater(0.0, self.belief.ss))

    def _expect(self, sample: _Sample) -> tuple[float, float, float, float]:
        """The lag's two coefficients, the signal expected, and the variance of its noise."""
        keep = sample.keep
        push = (1 - keep) * sample.drive
        expected = keep * self.belief.s + push * self.belief.g
        level = greater(expected, self._signal_floor)
        return keep, push, expected, self._noise_variance * level * level / sample.weight

    def _absorb(self, sample: _Sample) -> None:
        signal, drive, _, dt_s, _ = sample
        keep, push, _, noise = self._expect(sample)
        scale = greater(self.belief.g, self._signal_floor / drive)

        beliefs, log_weights, surprises = [], [], []
        for prior, belief in self._hypotheses(scale * scale, dt_s):
            belief, surprise, variance = _observe(belief, keep, push, dt_s, signal, noise)
            beliefs.append(belief)
            surprises.append(surprise)
            log_weights.append(math.log(prior) - (surprise + math.log(variance)) / 2)
        best = max(log_weights)
        weights = [math.exp(log_weight - best) + _LEAST_WEIGHT for log_weight in log_weights]
        total, (steady, ramp, jump) = sum(weights), weights
        self._beliefs, self._weights = beliefs, [steady / total, ramp / total, jump / total]
        self.belief = Belief._make(self._conclude())
        self._learn_noise(surprises[log_weights.index(best)])

    def _hypotheses(self, gain_squared: float, dt_s: float) -> list[tuple[float, _Terms]]:
        """Steady, ramp and jump: the chance of each and its belief, before the next sample."""
        (steady, ramp, jump), (p_steady, p_ramp, p_jump) = self._beliefs, self._weights
        jumps = lesser(MOST_SWITCH_CHANCE, JUMPS_PER_S * dt_s)
        repeats = lesser(MOST_SWITCH_CHANCE, REPEAT_JUMPS_PER_S * dt_s)
        jump_ends = lesser(MOST_SWITCH_CHANCE, JUMP_ENDS_PER_S * dt_s)
        ramp_starts = lesser(MOST_SWITCH_CHANCE, RAMP_STARTS_PER_S * dt_s)
        ramp_ends = lesser(MOST_SWITCH_CHANCE, RAMP_ENDS_PER_S * dt_s)
        new_ramp = _widen(steady, 0.0, RAMP_SPREAD_PER_S**2 * gain_squared)
        new_jump = _widen(_level(self.belief), JUMP_SPREAD**2 * gain_squared, 0.0)
        drift = DRIFT_PER_ROOT_S**2 * gain_squared * dt_s
        ramp_drift = RAMP_DRIFT_PER_S_ROOT_S**2 * gain_squared * dt_s
        return [
            _blend(
                (p_steady * (1 - jumps - ramp_starts), _widen(steady, drift, 0.0)),
                (p_ramp * ramp_ends, _level(ramp)),
                (p_jump * jump_ends, jump),
            ),
            _blend(
                (p_ramp * (1 - jumps - ramp_ends), _widen(ramp, drift, ramp_drift)),
                (p_steady * ramp_starts, new_ramp),
            ),
            _blend(
                (p_jump * (1 - jump_ends - repeats), jump),
                ((1 - p_jump) * jumps + p_jump * repeats, new_jump),
            ),
        ]

    def _conclude(self) -> _Terms:
        # The mean of the filters by weight. Any outlier lends the jump filter some weight, which
        # would pass noise to the feed, so it is left out below JUMP_BELIEVED_ABOVE.
        (steady, ramp, jump), (p_steady, p_ramp, p_jump) = self._beliefs, self._weights
        if p_jump > JUMP_BELIEVED_ABOVE:
            return _blend((p_steady, steady), (p_ramp, ramp), (p_jump, jump))[1]
        return _blend((p_steady, steady), (p_ramp, ramp))[1]

    def _learn_noise(self, surprise: float) -> None:
        # surprise = error² / its variance, which averages 1 when the noise estimate is right.
        self._noise_variance *= 1 + (lesser(surprise, MAX_SURPRISE) - 1) / NOISE_AVERAGE_SAMPLES
        self._noise_variance = lesser(MOST_NOISE**2, greater(LEAST_NOISE**2, self._noise_variance))


def _widen(belief: _Terms, gain_variance: float, rate_variance: float) -> _Terms:
    s, g, r, ss, sg, sr, gg, gr, rr = belief
    return s, g, r, ss, sg, sr, gg + gain_variance, gr, rr + rate_variance


def _level(belief: _Terms) -> _Terms:
    s, g, _, ss, sg, _, gg, _, _ = belief
    return s, g, 0.0, ss, sg, 0.0, gg, 0.0, 0.0


def _blend(*parts: tuple[float, _Terms]) -> tuple[float, _Terms]:
    """The total weight, and the one Gaussian with the mixture's mean and covariance."""
    total = s = g = r = 0.0
    for weight, belief in parts:
        total += weight
        s += weight * belief[0]
        g += weight * belief[1]
        r += weight * belief[2]
    s, g, r = s / total, g / total, r / total
    ss = sg = sr = gg = gr = rr = 0.0
    for weight, (bs, bg, br, bss, bsg, bsr, bgg, bgr, brr) in parts:
        share, ds, dg, dr = weight / total, bs - s, bg - g, br - r
        ss += share * (bss + ds * ds)
        sg += share * (bsg + ds * dg)
        sr += share * (bsr + ds * dr)
        gg += share * (bgg + dg * dg)
        gr += share * (bgr + dg * dr)
        rr += share * (brr + dr * dr)
    return total, (s, g, r, ss, sg, sr, gg, gr, rr)


def _observe(
    belief: _Terms, keep: float, push: float, dt_s: float, signal: float, noise: float
) -> tuple[_Terms, float, float]:
    """One Kalman step. Also gives the squared error over its variance, and that variance.

    Written out, as numpy takes several times longer on matrices this small.
    """
    s, g, r, ss, sg, sr, gg, gr, rr = belief
    # The gain moves on: g += r·dt.
    g += r * dt_s
    gg += dt_s * (2 * gr + dt_s * rr)
    gr += dt_s * rr
    sg += dt_s * sr
    # The signal follows it: s = keep·s + push·g.
    s = keep * s + push * g
    ss = keep * keep * ss + 2 * keep * push * sg + push * push * gg
    sg = keep * sg + push * gg
    sr = keep * sr + push * gr
    # The sample corrects all three.
    error, variance = signal - s, greater(ss, 0.0) + noise
    ks, kg, kr = ss / variance, sg / variance, sr / variance
    s, g, r = s + ks * error, g + kg * error, r + kr * error
    gg, gr, rr = gg - kg * sg, gr - kg * sr, rr - kr * sr
    ss, sg, sr = ss - ks * ss, sg - ks * sg, sr - ks * sr
    return (s, g, r, ss, sg, sr, gg, gr, rr), error * error / variance, variance
