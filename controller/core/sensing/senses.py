"""The one account of what the machine is doing, which every guard goes by."""

import math
from enum import Enum, auto

from controller.core.exchange.dynamics import Dynamics
from controller.core.exchange.reading import Reading
from controller.core.job import Job
from controller.core.sensing.engagement import Engagement
from controller.core.sensing.heading import Heading
from controller.core.sensing.lags import ServoLag, SignalLag
from controller.core.sensing.load import LoadTrend
from controller.core.sensing.motion import Motion
from controller.core.sensing.ripple import Ripple
from controller.core.sensing.zero import Zero
from feedcore.bounds import greater

# The figures below are assumed.
LEAST_KNOB_PCT = 1.0
# A feed may be misread, so a rapid has ended the cut only once the signal is this much lower.
LEFT_SHARE = 0.75
# A load meter shows a run-up for this long after it, and then for as long as it falls.
RUN_UP_LINGERS_S = 0.3
# After this many of its lags, the signal has got over a stop or the end of a cut.
SETTLES_IN_LAGS = 2.0
# Where the feed is not read, the time it gets to come back after a pause.
RESUME_S = 0.6
STEADY_SPEED_SHARE = 0.02


class Activity(Enum):
    AT_REST = auto()
    SPINNING_UP = auto()
    """The spindle changes its speed, and the signal is its load."""
    RAPID = auto()
    """Or any other move that ignores the override, such as a thread."""
    FEEDING = auto()
    """In air, as far as the signal has shown."""
    CUTTING = auto()


class Senses:
    def __init__(self, job: Job) -> None:
        self.activity = Activity.AT_REST
        self.signal = self.sample = 0.0
        """The last that was believed, less its zero. While it ripples, `signal` is its mean."""
        self.is_loaded = False
        """The signal is above the threshold, for whatever cause."""
        self.is_clear = False
        """No cut has been seen since a rapid."""
        self.even_s = 0.0
        """For how long the machine has fed without a stop, a corner or a new F word."""
        self.motion, self.engagement, self.load = Motion(job), Engagement(job), LoadTrend(job)
        self.zero, self.ripple = Zero(job), Ripple(job)
        self._signal_lag, self._servo_lag = SignalLag(job), ServoLag(job)
        lag_s = self._signal_lag.likely_s
        self.dynamics = Dynamics(lag_s, lag_s, self._servo_lag.likely_s)
        self._exponent = job.adaptive.feed_exponent
        self.is_load = job.control.signal == "spindle_load"
        self._is_camera = job.control.signal == "camera"
        self._heading, self._clear_below = Heading(), math.inf
        self._paused_s = self._slowed_s = self._cut_s = self._spun_s = -math.inf

    @property
    def is_feeding(self) -> bool:
        """The tool may be cutting, and the signal would show it."""
        return self.activity in (Activity.FEEDING, Activity.CUTTING)

    @property
    def is_steady(self) -> bool:
        """The tool is cutting, and nothing is changing but what we do to the feed."""
        load = self.load
        return (
            self.activity == Activity.CUTTING
            and self.even_s > 0
            and load.level > self.engagement.threshold
            and not (load.has_risen or load.has_fallen or self.ripple.is_rippling)
            and not (self.is_load and abs(self.motion.speed_change) > STEADY_SPEED_SHARE)
        )

    def feel_motion(
        self, reading: Reading, override_pct: float, is_obeyed: bool, now_s: float, dt_s: float
    ) -> None:
        """The first half of a cycle, before the signal is judged."""
        motion = self.motion
        is_number = reading.signal is not None and math.isfinite(reading.signal)
        signal = (reading.signal or 0.0) - self.zero.offset if is_number else self.signal
        self.is_loaded = signal > self.engagement.threshold
        may_cut = self.is_loaded and not (self.is_load and motion.is_spindle_busy)
        motion.update(reading, override_pct, dt_s, is_obeyed=is_obeyed, is_loaded=may_cut)
        if not motion.is_rapid:
            self._clear_below = greater(self.zero.most, LEFT_SHARE * self.load.level)
        elif not may_cut or signal <= self._clear_below:
            self.is_clear = True
            self.engagement.leave()
        self.activity = self._find_activity(reading, now_s)
        if is_paused(reading):
            self._paused_s = now_s
        if motion.is_slowed or not self.is_feeding:
            self._slowed_s = now_s
        has_turned = self._heading.has_turned(reading.position_mm)
        is_uneven = self._slowed_s == now_s or motion.has_new_feed or has_turned
        self.even_s = 0.0 if is_uneven else self.even_s + dt_s

    def _find_activity(self, reading: Reading, now_s: float) -> Activity:
        motion, engagement = self.motion, self.engagement
        is_rapid = motion.is_rapid or reading.inhibit
        is_at_rest = motion.is_at_rest or is_paused(reading)
        if self.is_load:
            # Where the speed is not read, a load without a cut tells of a run-up.
            is_unexplained = self.is_loaded and (is_rapid or is_at_rest) and not engagement.in_cut
            lingers = self.activity == Activity.SPINNING_UP and self.is_loaded
            lingers &= now_s - self._spun_s < RUN_UP_LINGERS_S or self.zero.is_falling
            # A spindle that slows down in the cut may be stalling.
            may_stall = motion.speed_change < 0 and self.activity == Activity.CUTTING
            if is_unexplained or (motion.is_spindle_busy and (is_at_rest or not may_stall)):
                self._spun_s = now_s
            if self._spun_s == now_s or lingers:
                return Activity.SPINNING_UP
        if is_rapid:
            return Activity.RAPID
        if is_at_rest:
            return Activity.AT_REST
        return Activity.CUTTING if engagement.in_cut else Activity.FEEDING

    def feel_signal(
        self, signal: float | None, reading: Reading, override_pct: float, now_s: float, dt_s: float
    ) -> None:
        """The second half. None stands for a signal that is in doubt."""
        motion, engagement, dynamics = self.motion, self.engagement, self.dynamics
        if signal is not None:
            self.signal = signal if self._is_camera else self._clean(signal, now_s, dt_s)
            self.sample = signal - self.zero.offset
        if signal is None or not self.is_feeding:
            engagement.pause()
        else:
            is_back = reading.feed_pct is not None or now_s - self._paused_s >= RESUME_S
            engagement.update(self.signal, motion.feed_pct * is_back, override_pct, now_s, dt_s)
            self.activity = Activity.CUTTING if engagement.in_cut else Activity.FEEDING
        if engagement.in_cut:
            self._cut_s, self.is_clear = now_s, False
        # A rapid's feed makes no load.
        dynamics.chip_feed = 0.0 if motion.is_rapid else motion.chip_feed
        drive = math.pow(dynamics.chip_feed, self._exponent)
        self._learn_lags(signal, drive, motion.knob * override_pct, now_s, dt_s)
        dynamics.is_slowed = now_s - self._slowed_s <= SETTLES_IN_LAGS * dynamics.signal_lag_s
        self.load.update(self.signal, drive, dynamics, dt_s, in_cut=bool(engagement.in_cut))

    def _clean(self, signal: float, now_s: float, dt_s: float) -> float:
        motion, zero = self.motion, self.zero
        is_out = (motion.is_rapid or motion.is_at_rest) and not self.engagement.in_cut
        is_out &= now_s - self._cut_s > SETTLES_IN_LAGS * self.dynamics.signal_lag_s
        is_calm = not (self.is_load and motion.is_spindle_busy)
        zero.update(signal, dt_s, is_calm=is_calm, is_out=is_out, is_sure=self.is_clear)
        self.engagement.expect(zero.idle, motion.turn_s)
        if self.is_feeding and not motion.is_slowed:
            return self.ripple.smooth(signal - zero.offset, motion.turn_s, now_s, dt_s)
        self.ripple.pause()
        return signal - zero.offset

    def _learn_lags(
        self, signal: float | None, drive: float, asked_pct: float, now_s: float, dt_s: float
    ) -> None:
        signal_lag, servo_lag, dynamics = self._signal_lag, self._servo_lag, self.dynamics
        is_cutting = self.activity == Activity.CUTTING
        is_feed_read = self.motion.asked_pct < math.inf
        if is_cutting and is_feed_read and self.even_s > SETTLES_IN_LAGS * servo_lag.likely_s:
            servo_lag.add(self.motion.feed_pct, asked_pct, now_s, dt_s)
        else:
            servo_lag.end_cut()
        dynamics.servo_lag_s = servo_lag.likely_s
        if self._is_camera:
            return
        # From the first touch, as a quick signal has arrived by the time that it counts as a cut.
        is_touching = is_cutting or (self.is_feeding and self.engagement.is_loaded)
        if is_touching and signal is not None and not self.ripple.is_rippling:
            signal_lag.add(self.signal, drive, now_s)
        else:
            signal_lag.end_cut()
        signal_lag.expect(self.motion.turn_s)
        dynamics.added_delay_s = signal_lag.delay_s
        dynamics.signal_lag_s = signal_lag.likely_s + self.ripple.lag_s
        dynamics.longest_signal_lag_s = signal_lag.longest_s + self.ripple.lag_s


def is_paused(reading: Reading) -> bool:
    """By the operator or the program."""
    return (
        not reading.running or reading.feed_hold or reading.operator_override_pct < LEAST_KNOB_PCT
    )
