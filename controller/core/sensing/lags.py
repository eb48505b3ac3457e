"""Learns how late the signal and the servo are, as no job knows either for sure."""

import math
from collections import deque
from itertools import chain

import numpy as np

from controller.core.job import Job
from feedcore.bounds import greater, lesser

# The figures below are assumed.
# Until the signal has shown its lag, it may be this late, or this many times the expected.
LONGEST_LAG_S = 0.3
UNSHOWN_MARGIN = 1.5
SHOWN_MARGIN = 1.25
# A gradual entry looks like a lag, so the law follows what was shown only this far.
MOST_OVER_EXPECTED = 2.5
# A lag beyond the expected one is mostly a second filter, and two lags in a row act like one with
# a delay: this share of the excess, up to this share of the expected lag.
DELAY_SHARE = 0.7
MOST_DELAY_SHARE = 0.4
# A cut can hide a quick signal but not quicken a slow one, so a shorter lag counts for more.
SHORTER_WEIGHT = 0.7
LONGER_WEIGHT = 0.15
# Stretches of these lengths are fitted, each twice in its length, if the signal moved this much.
WINDOWS_S = (0.4, 1.2, 3.6)
LEAST_SAMPLES = 6
LEAST_SWING_SHARE = 0.2
# A fit counts if it leaves no more than the noise and this share of the swing, if the stretch is
# this many lags long, and if it rules out, by a χ² of CONTRAST, every lag that is neither short
# nor within MOST_DOUBT times the best.
MISFIT_SHARE = 0.03
LAGS_IN_WINDOW = 2.5
CONTRAST = 10.0
SHORT_LAG_S = 0.1
MOST_DOUBT = 1.7
_TRIED_S = np.geomspace(0.008, 2.048, 41)[:, None]
_LEAST_GAP_S = float(_TRIED_S[0, 0]) / 2

# The servo shows its lag while it is this share above the command.
BRAKING_SHARE = 0.05
# The stated lag counts as much as a gap of this many points, for one such lag.
STATED_GAP_PCT = 8.0
SERVO_MEMORY_S = 1.0
LONGEST_SAMPLE_S = 0.25
SERVO_FACTORS = (0.5, 6.0)
# Our own period adds to the dead time, so within this factor the stated lag stands.
SERVO_SLACK = 1.15


class SignalLag:
    def __init__(self, job: Job) -> None:
        self.likely_s = self._stated_s = job.adaptive.signal_lag_ms / 1000
        self.longest_s, self.delay_s = LONGEST_LAG_S, 0.0
        self._shown_s: float | None = None
        self._samples: deque[tuple[float, float, float]] = deque()
        self._due_s = [0.0] * len(WINDOWS_S)

    def expect(self, turn_s: float) -> None:
        """A chip takes a turn to build up, and so does a mean over one."""
        expected_s = greater(self._stated_s, turn_s / 2)
        if self._shown_s is None:
            self.likely_s = expected_s
            self.longest_s = greater(LONGEST_LAG_S, UNSHOWN_MARGIN * expected_s)
        else:
            self.likely_s = lesser(self._shown_s, MOST_OVER_EXPECTED * expected_s)
            self.longest_s = SHOWN_MARGIN * self._shown_s
            excess_s = greater(0.0, self._shown_s - expected_s)
            self.delay_s = lesser(DELAY_SHARE * excess_s, MOST_DELAY_SHARE * expected_s)

    def end_cut(self) -> None:
        self._samples.clear()

    def add(self, signal: float, drive: float, now_s: float) -> None:
        samples = self._samples
        if not samples:
            self._due_s = [now_s + 0.75 * window_s for window_s in WINDOWS_S]
        elif now_s - samples[-1][0] < _LEAST_GAP_S:
            return
        samples.append((now_s, drive, signal))
        while now_s - samples[0][0] > WINDOWS_S[-1]:
            samples.popleft()
        for index, window_s in enumerate(WINDOWS_S):
            if now_s >= self._due_s[index]:
                self._due_s[index] = now_s + window_s / 2
                self._believe(fit_lag_s([s for s in samples if now_s - s[0] <= window_s]))

    def _believe(self, lag_s: float | None) -> None:
        if lag_s:
            shown_s = self._shown_s or lag_s
            weight = SHORTER_WEIGHT if lag_s < shown_s else LONGER_WEIGHT
            self._shown_s = shown_s * math.pow(lag_s / shown_s, weight)


def fit_lag_s(samples: list[tuple[float, float, float]]) -> float | None:
    """Fits signal = start × exp(−t / lag) + gain × lag(drive) to (time, drive, signal).

    None if the stretch does not tell: too little moved, or the gain did.
    """
    if len(samples) < LEAST_SAMPLES:
        return None
    time_s, drive, signal = np.fromiter(chain.from_iterable(samples), float).reshape(-1, 3).T
    highest = signal.max()
    if (swing := highest - signal.min()) <= LEAST_SWING_SHARE * highest:
        return None
    noise = np.abs(np.diff(signal, 2)).mean() ** 2 / 4
    if swing <= 4.5 * math.sqrt(noise) or drive.min() <= 0:
        return None
    start = np.exp((time_s[0] - time_s) / _TRIED_S)
    lagged = np.zeros_like(start)
    lagged[:, 1:] = start[:, 1:] * np.cumsum(np.diff(1 / start) * (drive[1:] + drive[:-1]), axis=1)
    # Least squares for each lag: take out what the start explains, then what the drive does.
    start /= np.linalg.norm(start, axis=1, keepdims=True)
    lagged -= start * (start * lagged).sum(axis=1, keepdims=True)
    lagged /= np.linalg.norm(lagged, axis=1, keepdims=True)
    left = signal - start * (start @ signal)[:, None] - lagged * (lagged @ signal)[:, None]
    misfits = (left * left).mean(axis=1)
    best = int(misfits.argmin())
    likely = misfits <= misfits[best] * (1 + CONTRAST / len(samples)) + (0.01 * swing) ** 2
    best_s, longest_s = float(_TRIED_S[best, 0]), float(_TRIED_S[likely, 0].max())
    lag_s = max(best_s, longest_s / MOST_DOUBT)
    fits = misfits[best] <= 1.5 * noise + (MISFIT_SHARE * swing) ** 2
    tells = longest_s <= max(MOST_DOUBT * best_s, SHORT_LAG_S)
    return lag_s if fits and tells and LAGS_IN_WINDOW * lag_s <= np.ptp(time_s) else None


class ServoLag:
    """From braking alone, as the machine may speed up as slowly as it likes.

    d feed / dt = −gap / lag, so lag = Σ gap² dt / Σ gap × the fall of the feed.
    """

    def __init__(self, job: Job) -> None:
        self.likely_s = self._stated_s = job.adaptive.servo_lag_ms / 1000
        self._dead_s = job.adaptive.dead_time_ms / 1000
        self._gaps = self._falls = self._stood_s = self._asked_pct_s = 0.0
        self._commands: deque[tuple[float, float]] = deque()
        self._feed_pct: float | None = None

    def end_cut(self) -> None:
        self._commands.clear()
        self._feed_pct = None

    def add(self, feed_pct: float, asked_pct: float, now_s: float, dt_s: float) -> None:
        """`asked_pct` has stood since the last cycle."""
        commands, before_pct, self._feed_pct = self._commands, self._feed_pct, feed_pct
        commands.append((now_s, asked_pct))
        while commands[0][0] < now_s - self._dead_s - dt_s / 2:
            commands.popleft()
        if before_pct is None or self._stood_s > LONGEST_SAMPLE_S:
            self._stood_s = self._asked_pct_s = 0.0
        if before_pct is None:
            return
        self._stood_s += dt_s
        self._asked_pct_s += commands[0][1] * dt_s
        # A control that samples slowly repeats its feed, which is no slow servo.
        if feed_pct == before_pct or not self._stood_s:
            return
        dt_s, mean_asked_pct = self._stood_s, self._asked_pct_s / self._stood_s
        self._stood_s = self._asked_pct_s = 0.0
        gap_pct = (feed_pct + before_pct) / 2 - mean_asked_pct
        if gap_pct > BRAKING_SHARE * feed_pct:
            keep = math.exp(-dt_s / SERVO_MEMORY_S)
            self._gaps = keep * self._gaps + gap_pct * gap_pct * dt_s
            self._falls = keep * self._falls + gap_pct * (before_pct - feed_pct)
            stated = STATED_GAP_PCT**2
            factor = (self._gaps / self._stated_s + stated) / (max(0.0, self._falls) + stated)
            factor = min(factor * SERVO_SLACK, max(factor / SERVO_SLACK, 1.0))
            self.likely_s = self._stated_s * min(SERVO_FACTORS[1], max(SERVO_FACTORS[0], factor))
