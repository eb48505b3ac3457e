"""How heavy the cut is, apart from the feed, and whether that is changing."""

import math

from controller.core.exchange.dynamics import Dynamics
from controller.core.job import Job
from feedcore.bounds import greater, lesser
from feedcore.filters import lag_share

# The figures below are assumed.
LEVEL_LAG_S = 0.1
USUAL_LAG_S = 1.0
NOISE_AVERAGE_CHANGES = 20
# One change of the signal adds at most this many times the usual one, and this share, to the noise.
MOST_NOISE_STEP = 3.0
LEAST_NOISE_STEP = 0.03
# The feed's exponent and lag are not known well, so this share of its effect may be wrong.
FEED_DOUBT_SHARE = 0.5
# The gain has risen or fallen by these shares, plus this many deviations of the noise.
RISE_SHARE = 0.05
FALL_SHARE = 0.12
NOISE_SIGMAS = 2.5
_LEAST_DRIVE = 1e-9


class LoadTrend:
    def __init__(self, job: Job) -> None:
        self.level = 0.0
        """The signal through a short lag."""
        self.gain = 0.0
        """The level over the feed^n that made it."""
        self.has_risen = self.has_fallen = False
        """The gain has just left its usual value, which then starts afresh."""
        self.noise = 0.0
        """The level's standard deviation, as a share."""
        self._floor = job.engage_above
        self._seen = self._slowest = self._drive = 0.0
        self._usual = self._usual_drive = 1.0
        self._signal = self._move = self._step = self._step_s = self._quiet_s = 0.0

    def update(
        self, signal: float, drive: float, dynamics: Dynamics, dt_s: float, *, in_cut: bool
    ) -> None:
        """`drive` is feed^n. It also keeps the bounds on the drive in `dynamics`."""
        self._seen += (drive - self._seen) * lag_share(dt_s, dynamics.signal_lag_s)
        slowest = lag_share(dt_s, dynamics.longest_signal_lag_s)
        self._slowest += (drive - self._slowest) * slowest
        dynamics.least_drive = lesser(self._seen, self._slowest)
        dynamics.most_drive = max(drive, self._seen, self._slowest)
        approach = lag_share(dt_s, LEVEL_LAG_S)
        self.level += (signal - self.level) * approach
        self._drive += (self._seen - self._drive) * approach
        self._note_noise(signal, dt_s)
        drive = greater(self._drive, _LEAST_DRIVE)
        self.gain = greater(self.level, self._floor / 2) / drive
        change = math.log(self.gain / self._usual)
        doubt = FEED_DOUBT_SHARE * abs(math.log(drive / self._usual_drive))
        doubt += NOISE_SIGMAS * self.noise
        self.has_risen, self.has_fallen = change > RISE_SHARE + doubt, -change > FALL_SHARE + doubt
        is_new = self.has_risen or self.has_fallen or not in_cut
        approach = 1.0 if is_new else lag_share(dt_s, USUAL_LAG_S)
        self._usual = (1 - approach) * self._usual + approach * self.gain
        self._usual_drive = (1 - approach) * self._usual_drive + approach * drive

    def _note_noise(self, signal: float, dt_s: float) -> None:
        self._quiet_s += dt_s
        move, self._signal = signal - self._signal, signal
        if not move or self.level <= self._floor:
            return
        # A signal that keeps its direction is on its way, and not noisy.
        step = abs(move) / self.level if move * self._move < 0 else 0.0
        step = lesser(step, MOST_NOISE_STEP * self._step + LEAST_NOISE_STEP)
        self._step += (step - self._step) / NOISE_AVERAGE_CHANGES
        self._step_s += (lesser(self._quiet_s, LEVEL_LAG_S) - self._step_s) / NOISE_AVERAGE_CHANGES
        self._move, self._quiet_s = move, 0.0
        # For white noise that averages about one deviation, of which a lag leaves √(dt / 2 lag).
        self.noise = self._step * math.sqrt(self._step_s / (2 * LEVEL_LAG_S))
