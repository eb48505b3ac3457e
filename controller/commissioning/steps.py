"""The step test as pure code: readings and the time go in, commands come out."""

import math
import statistics
from collections.abc import Sequence
from typing import NamedTuple

from controller.core.exchange.command import Command
from controller.core.exchange.reading import Reading
from controller.core.exchange.states import WRITE_REASONS, Reason
from controller.core.guards.arming import Arming
from controller.core.guards.ceilings import Ceilings
from controller.core.job import Job
from controller.core.sensing.senses import LEAST_KNOB_PCT
from feedcore.errors import NoResultError
from feedcore.filters import lag_share

LEAST_STEP_PCT = 3.0
# Long enough for the machine to arm, and to show the feed from which the first step starts.
LEAD_IN_S = 0.6
KNOB_MOVED_PCT = 0.5
STEADY_WITHIN_SHARE = 0.05
# The feed stays down while the upper level would overload the tool. A load that was past the job's
# overload before the steps began may grow by this factor. Both figures are assumed.
MOST_LOAD_GROWTH, LOAD_SMOOTHING_S = 1.25, 0.3
_ROUNDING_PCT = 0.05
_OFF_OUR_STEPS_PCT = 1.5
_TRIPS = {
    Reason.WATCHDOG: "the machine's watchdog tripped",
    Reason.WRITES_REFUSED: "the machine refused the writes",
    Reason.WRITES_IGNORED: "the machine ignored the writes",
}


class StepPlan(NamedTuple):
    step_pct: float
    steps: int
    hold_s: float
    in_cut_pct: float | None = None
    """The size of all steps but the first, if they begin in a cut: its noise hides small ones."""

    @property
    def duration_s(self) -> float:
        return LEAD_IN_S + 2 * self.steps * self.hold_s


class NotReadyError(NoResultError):
    def __init__(self, cause: str) -> None:
        super().__init__(f"{cause}. Nothing was written.")


def find_takeover(reading: Reading) -> str | None:
    """Why the feed does not follow our override now, or cannot be seen to."""
    causes = {
        "the program is not running": not reading.running,
        "the feed is held": reading.feed_hold,
        "the override is inhibited, as in a rapid": reading.inhibit,
        "the operator's knob is at zero": reading.operator_override_pct < LEAST_KNOB_PCT,
        f"the machine gives no usable {', '.join(reading.unusable)}": reading.unusable,
        "there is no programmed feed": reading.feed_pct is None,
    }
    return next((cause for cause, applies in causes.items() if applies), None)


class StepTest:
    def __init__(self, job: Job, plan: StepPlan, watched: Sequence[Reading]) -> None:
        """`watched` shows the machine before anything is written."""
        self._limits, self._plan, self._first = job.override, plan, watched[-1]
        # Whole percents, which no control rounds upward.
        highest_pct = min(_in_effect_pct(watched), self._limits.max_pct, 100.0)
        highest_pct = min(highest_pct, Ceilings(job).highest_pct(self._first, highest_pct))
        self.high_pct = float(math.floor(highest_pct))
        self.low_pct = float(math.ceil(self._limits.clamp(self.high_pct - plan.step_pct)))
        if self.high_pct - self.low_pct < LEAST_STEP_PCT:
            raise NotReadyError(
                f"no room for a step between {self.high_pct:g} % and the job's min_pct "
                f"({self._limits.min_pct:g} %); lower min_pct, or start from a higher override"
            )
        self.abort: str | None = None
        self.is_over = False
        self.override_pct = self.high_pct
        self._arming = Arming(resumes_itself=False)
        self._heartbeat = 0
        self._armed_s = self._last_s = math.inf
        self._load = statistics.fmean(reading.signal or 0.0 for reading in watched)
        overload = job.guards.overload_pct / 100 * job.reference
        self._most_load = max(overload, MOST_LOAD_GROWTH * self._load)
        self._drive, self._exponent = 1.0, job.adaptive.feed_exponent
        self._overloaded_s = -math.inf
        later_pct = (plan.in_cut_pct if self._load > job.engage_above else None) or plan.step_pct
        # Never by more than half, as the tool would rub.
        later_pct = max(plan.step_pct, min(later_pct, self.high_pct / 2))
        self.lowest_pct = float(math.ceil(self._limits.clamp(self.high_pct - later_pct)))

    def step(self, reading: Reading, now_s: float) -> Command:
        """The command with which `is_over` turns true disarms."""
        self._arming.update(reading, now_s)
        if self._arming.enable:
            self._armed_s = min(self._armed_s, now_s)
        self.abort = self._find_abort(reading)
        since_s = now_s - self._armed_s
        if self.abort or since_s >= self._plan.duration_s:
            return self.disarm()
        dt_s, self._last_s = max(0.0, now_s - self._last_s), now_s
        holds = (since_s - LEAD_IN_S) // self._plan.hold_s
        if holds >= 2:
            self.low_pct = self.lowest_pct
        if self._load_at_high(reading, dt_s) > self._most_load:
            self._overloaded_s = now_s
        is_low = (holds >= 0 and holds % 2 == 0) or now_s - self._overloaded_s < self._plan.hold_s
        if is_low:
            lowest_pct = self.override_pct - self._limits.fall_pct_s * dt_s
            self.override_pct = max(self.low_pct, lowest_pct)
        else:
            highest_pct = self.override_pct + self._limits.rise_pct_s * dt_s
            self.override_pct = min(self.high_pct, highest_pct)
        return self._command(self._arming.enable)

    def _load_at_high(self, reading: Reading, dt_s: float) -> float:
        """What the signal would be at the upper level."""
        approach = lag_share(dt_s, LOAD_SMOOTHING_S)
        feed_share = min(1.0, (reading.feed_pct or 0.0) / reading.knob / self.high_pct)
        self._load += ((reading.signal or 0.0) - self._load) * approach
        self._drive += (math.pow(feed_share, self._exponent) - self._drive) * approach
        return self._load / self._drive

    def disarm(self) -> Command:
        """The override stays where it is: whatever ended the test is no reason to speed up."""
        self.is_over = True
        return self._command(False)

    def _command(self, enable: bool) -> Command:
        self._heartbeat += 1
        return Command(self.override_pct, self._heartbeat, hold_request=False, enable=enable)

    def _find_abort(self, reading: Reading) -> str | None:
        if trip := self._arming.trip:
            return _TRIPS.get(trip, trip)
        if reading.write_problem and not self._arming.enable:
            return _TRIPS[WRITE_REASONS[reading.write_problem]]
        if abs(reading.operator_override_pct - self._first.operator_override_pct) > KNOB_MOVED_PCT:
            return "the operator's knob was turned"
        if reading.tool_id != self._first.tool_id:
            return "the tool was changed"
        return find_takeover(reading) or self._find_unmapped_takeover(reading)

    def _find_unmapped_takeover(self, reading: Reading) -> str | None:
        """Not every profile has the knob, the hold and the program's status."""
        shown_pct, first_pct = reading.actual_override_pct, self._first.actual_override_pct
        if shown_pct is not None and first_pct is not None:
            lowest_pct = self.low_pct * reading.knob - _OFF_OUR_STEPS_PCT
            if not lowest_pct <= shown_pct <= first_pct + _OFF_OUR_STEPS_PCT:
                return f"something else took the override to {shown_pct:.0f} %, as a knob would"
        if (reading.feed_pct or 0.0) < self.low_pct * reading.knob / 2:
            return "the feed fell far below the step, as at a hold or the end of a move"
        return None


def _in_effect_pct(watched: Sequence[Reading]) -> float:
    advice = "start a long, straight feed move first"
    if cause := next(filter(None, map(find_takeover, watched)), None):
        raise NotReadyError(f"{cause}; {advice}")
    feeds_pct = [(reading.feed_pct or 0.0) / reading.knob for reading in watched]
    half = len(feeds_pct) // 2
    early_pct, late_pct = statistics.median(feeds_pct[:half]), statistics.median(feeds_pct[half:])
    if late_pct < 1:
        raise NotReadyError(f"the axes stand still; {advice}")
    if abs(late_pct - early_pct) > STEADY_WITHIN_SHARE * late_pct:
        raise NotReadyError(f"the feed is not steady; {advice}")
    shown_pct = [r.actual_override_pct / r.knob for r in watched if r.actual_override_pct]
    # The feed counts only if it shows something that the override leaves out.
    if not shown_pct or late_pct < (1 - STEADY_WITHIN_SHARE) * min(shown_pct):
        shown_pct.append(late_pct)
    return min(shown_pct) + _ROUNDING_PCT
