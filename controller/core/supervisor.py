"""Stands between every law and the wire. Doubt never raises the feed."""

import math
from collections.abc import Callable
from typing import NamedTuple

from controller.core.exchange.reading import Reading
from controller.core.exchange.states import Notice, Reason, State
from controller.core.guards.arming import Arming
from controller.core.guards.ceilings import Ceilings
from controller.core.guards.effect import EffectWatch
from controller.core.guards.foresight import Foresight
from controller.core.guards.headroom import Headroom
from controller.core.guards.teach import Teacher
from controller.core.guards.tool import ToolWatch
from controller.core.guards.trust import Trust
from controller.core.guards.wear import WearWatch
from controller.core.job import Job
from controller.core.learning.load_map import LoadMap
from controller.core.sensing.senses import LEAST_KNOB_PCT, Activity, Senses, is_paused
from feedcore.bounds import greater, lesser

# Assumed. Through a doubt this short, the law keeps its estimate and the override stays.
BRIEF_GAP_S = 0.1


class Overrides(NamedTuple):
    """What a state can choose from, in percent."""

    last: float
    safe: float
    """The last, but at most the programmed feed and the feed in air."""
    in_effect: float
    waiting: float
    """Safe; or as programmed once a rapid has ended the cut."""
    air: float
    entry: float
    """No more than when the tool came in."""
    exit: float
    law: float


STATES: dict[State, Callable[[Overrides], float]] = {
    State.OFF: lambda pct: min(pct.in_effect, pct.air),  # About to arm, without a bump.
    State.WAITING: lambda pct: pct.waiting,  # The tool cannot be cutting, or is not ours to feed.
    State.AIR: lambda pct: pct.air,
    State.ENTRY: lambda pct: min(pct.law, pct.entry),
    State.CUTTING: lambda pct: pct.law,
    State.EXIT: lambda pct: min(pct.law, max(pct.last, pct.air), pct.exit),
    State.DEGRADED: lambda pct: pct.safe,  # The signal or the link is in doubt.
    State.TRIPPED: lambda pct: min(pct.safe, pct.in_effect),  # Until armed again.
}
_UNDER_THE_LAW = (State.ENTRY, State.CUTTING, State.EXIT)


class Supervisor:
    def __init__(
        self,
        job: Job,
        *,
        resumes_itself: bool = False,
        shadow: bool = False,
        maps: tuple[LoadMap, ...] = (),
    ) -> None:
        self.state = State.OFF
        self.reason: Reason | None = None
        self.notice: Notice | None = None
        self.override_pct = job.air_pct
        self.spindle_override_pct = self._in_effect_pct = 100.0
        self.senses = Senses(job)
        self.arming = Arming(resumes_itself=resumes_itself)
        self.teacher = Teacher(job)
        self.wear = WearWatch(job)
        self.foresight = Foresight(job, maps, is_obeyed=not shadow)
        self._trust = Trust(job, is_obeyed=not shadow)
        self._ceilings, self._effect = Ceilings(job), EffectWatch(job)
        self._shadow = shadow
        self._last_s = self._trusted_s = -math.inf
        self._aim_at(job)

    def retune(self, job: Job) -> None:
        """Take a changed job. The law starts afresh from the present override: no bump."""
        self.teacher.cap_at(job.reference)
        self._aim_at(job.with_reference(self.teacher.reference))

    def _aim_at(self, job: Job) -> None:
        self.job, self.reference, self.law = job, job.reference, job.build_law()
        self.law.dynamics = self.senses.dynamics
        self.senses.zero.aim_at(job.reference)
        self._entered_pct = job.air_pct
        self._tool, self._headroom = ToolWatch(job), Headroom(job, is_obeyed=not self._shadow)
        self._entered_s: float | None = None

    def step(self, reading: Reading, now_s: float) -> None:
        # After a stall the override makes one ordinary move, not all that the gap would allow.
        dt_s = lesser(greater(0.0, now_s - self._last_s), 2 * self.job.control.period_ms / 1000)
        self._last_s = now_s
        self.teacher.select(reading.tool_id)
        if self.teacher.reference != self.reference:
            self._aim_at(self.job.with_reference(self.teacher.reference))
        self.arming.update(reading, now_s)
        self._in_effect_pct = _in_effect_pct(reading, self._in_effect_pct)
        doubt = self._sense(reading, now_s, dt_s)
        is_tripped = self.state == State.TRIPPED
        self.foresight.update(reading, self.senses, doubt, is_tripped, self.reference, now_s)
        self.state, self.reason = self._next_state(reading, doubt, now_s, dt_s)
        self._learn(reading, now_s, dt_s)
        limits, last_pct = self.job.override, self.override_pct
        wanted_pct = STATES[self.state](self._overrides(reading, now_s))
        wanted_pct = limits.clamp(lesser(wanted_pct, self._ceiling_pct(reading)))
        if self.arming.enable:
            lowest_pct = last_pct - limits.fall_pct_s * dt_s
            highest_pct = last_pct + limits.rise_pct_s * dt_s
            wanted_pct = lesser(highest_pct, greater(lowest_pct, wanted_pct))
        self.override_pct = wanted_pct
        self.notice = self._find_notice(reading, now_s)
        if self.state == State.CUTTING and math.isfinite(self.law.spindle_override_pct):
            self._move_spindle(self.law.spindle_override_pct, dt_s)

    def is_worn(self, tool_id: int | None) -> bool:
        """By earlier parts where there are any, as within one part a taper looks the same."""
        learner = self.foresight.learner
        return (learner if learner and learner.has_earlier_parts else self.wear).is_worn(tool_id)

    def _move_spindle(self, wanted_pct: float, dt_s: float) -> None:
        limits, last_pct = self.job.override, self.spindle_override_pct
        step_pct = limits.spindle_rate_pct_s * dt_s
        lowest_pct = greater(limits.spindle_min_pct, last_pct - step_pct)
        highest_pct = lesser(limits.spindle_max_pct, last_pct + step_pct)
        self.spindle_override_pct = lesser(highest_pct, greater(lowest_pct, wanted_pct))

    def _sense(self, reading: Reading, now_s: float, dt_s: float) -> Reason | None:
        """Gives the reason, if any, for which the signal is not believed."""
        senses, acting_pct = self.senses, 100.0 if self._shadow else self.override_pct
        is_obeyed = self.arming.enable and not (self._shadow or reading.inhibit)
        senses.feel_motion(reading, acting_pct, is_obeyed, now_s, dt_s)
        doubt = self._trust.find_doubt(reading, senses, self.override_pct, now_s)
        senses.feel_signal(None if doubt else reading.signal, reading, acting_pct, now_s, dt_s)
        return doubt

    def _next_state(
        self, reading: Reading, doubt: Reason | None, now_s: float, dt_s: float
    ) -> tuple[State, Reason | None]:
        arming, senses, engagement = self.arming, self.senses, self.senses.engagement
        is_in_charge = arming.enable and not (arming.hold or reading.tripped)
        if not (is_in_charge and senses.is_feeding):
            self._stand_by(reading, is_in_charge, now_s)
        if is_in_charge and not (is_paused(reading) or reading.inhibit):
            self._look_for_danger(reading, doubt, now_s, dt_s)
        else:
            self._tool.pause()
        if reason := arming.hold or arming.trip:
            return State.TRIPPED, reason
        if not arming.enable:
            return State.OFF, Reason.MANUAL if arming.is_manual else None
        if not (is_in_charge and senses.is_feeding):
            return State.WAITING, None
        if doubt:
            if now_s - self._trusted_s > BRIEF_GAP_S:
                self._entered_s = None
            return State.DEGRADED, doubt
        self._trusted_s = now_s
        if senses.activity != Activity.CUTTING:
            if self._entered_s is not None:
                self._entered_s = None
                self._trust.repeats.forget_noise()
            return State.WAITING if engagement.in_cut is None else State.AIR, None
        if self._entered_s is None:
            self._entered_s, self._entered_pct = now_s, self.override_pct
            self.law.restart()
        if now_s - self._entered_s < self.job.control.entry_ms / 1000:
            return State.ENTRY, None
        is_leaving = engagement.is_collapsing or not engagement.is_loaded
        return State.EXIT if is_leaving else State.CUTTING, None

    def _stand_by(self, reading: Reading, is_in_charge: bool, now_s: float) -> None:
        self._entered_s, self._trusted_s = None, now_s
        self._trust.repeats.forget_noise()
        is_unwatched = is_paused(reading) or (self.arming.has_armed and not is_in_charge)
        # What looked like air before a hold may have been a broken tool.
        has_failed = reading.tripped or self.arming.hold
        if has_failed or (is_unwatched and self.senses.engagement.in_cut):
            self._trust.repeats.ask_for_proof()

    def _look_for_danger(
        self, reading: Reading, doubt: Reason | None, now_s: float, dt_s: float
    ) -> None:
        arming, senses, blind_ms = self.arming, self.senses, self.job.guards.blind_ms
        # A signal in doubt is still reason enough to stop.
        signal = reading.signal if doubt else senses.signal
        if doubt and blind_ms is not None and now_s - self._trusted_s > blind_ms / 1000:
            arming.hold_feed(Reason.BLIND)
        elif self.foresight.must_hold and senses.is_feeding:
            arming.hold_feed(Reason.MISSING_TOOL)
        elif self._effect.is_ignored(senses, dt_s):
            arming.give_up(Reason.NO_EFFECT, holds_feed=self._tool.is_overloaded)
        elif (
            signal is not None
            and math.isfinite(signal)
            and (danger := self._tool.find_danger(signal, senses, self.override_pct, now_s, dt_s))
        ):
            if danger == Reason.BREAKAGE and self.foresight.is_as_before(signal):
                self._tool.forget_surge()
            else:
                arming.hold_feed(danger)

    def _learn(self, reading: Reading, now_s: float, dt_s: float) -> None:
        state, senses, teacher = self.state, self.senses, self.teacher
        is_out = senses.engagement.in_cut is False
        self._tool.note_cutting(state in _UNDER_THE_LAW, senses, now_s)
        if not self.foresight.is_steering:
            self._headroom.update(senses, self._entered_s is not None, self.override_pct, dt_s)
        if senses.motion.is_rapid or (state == State.AIR and not senses.engagement.is_loaded):
            self._trust.repeats.note_air(is_sure=senses.motion.is_rapid)
        if not senses.is_steady:
            self.wear.interrupt(ends_cut=is_out)
        elif state == State.CUTTING and reading.actual_feed_mm_min:
            motion = senses.motion
            self.wear.add(senses.signal, motion.chip_feed, motion.speed, reading.tool_id, dt_s)
        if state == State.CUTTING:
            teacher.add(senses.signal, reading, dt_s)
        elif state == State.TRIPPED:
            teacher.forget()
        elif state == State.DEGRADED and self._entered_s is None and not is_out:
            teacher.distrust()
        elif is_out or not reading.running:
            teacher.end_cut()

    def _overrides(self, reading: Reading, now_s: float) -> Overrides:
        limits, senses, last_pct = self.job.override, self.senses, self.override_pct
        air_pct = self.foresight.air_pct
        is_loaded, programmed_pct = senses.engagement.is_loaded, lesser(air_pct, 100.0)
        safe_pct = law_pct = lesser(last_pct, programmed_pct)
        if self.state in _UNDER_THE_LAW:
            proposal_pct = self.law.propose(senses.signal, reading, now_s, last_pct)
            if math.isfinite(proposal_pct):
                most_pct = math.inf if is_loaded else lesser(last_pct, air_pct)
                # A map takes the place of headroom that is earned.
                earned_pct = math.inf if self.foresight.is_steering else self._headroom.ceiling_pct
                law_pct = min(proposal_pct, most_pct, earned_pct)
        is_brief_doubt = self.state == State.DEGRADED and self._entered_s is not None
        is_touching = self.state == State.AIR and is_loaded
        is_clear = senses.is_clear and not (
            is_paused(reading) or reading.inhibit or reading.tripped
        )
        return Overrides(
            last=last_pct,
            safe=last_pct if is_brief_doubt else safe_pct,
            in_effect=self._in_effect_pct,
            waiting=programmed_pct if is_clear else safe_pct,
            air=safe_pct if is_touching else air_pct,
            entry=lesser(self._entered_pct, limits.entry_pct or math.inf),
            exit=limits.exit_pct or math.inf,
            law=law_pct,
        )

    def _ceiling_pct(self, reading: Reading) -> float:
        """What holds in every state."""
        senses, last_pct = self.senses, self.override_pct
        is_wildly_high = self.reason == Reason.TOO_HIGH and self._entered_s is None
        if self.arming.hold or is_wildly_high:
            return 0.0
        may_be_broken = self._tool.has_surged and self.state != State.CUTTING
        highest_pct = self._ceilings.highest_pct(reading, last_pct)
        if senses.activity != Activity.CUTTING and senses.motion.is_off_speed:
            highest_pct = greater(highest_pct, last_pct)
        return min(
            highest_pct,
            self.foresight.ceiling_pct,
            self._trust.ceiling_pct if self.arming.enable else math.inf,
            last_pct if may_be_broken else math.inf,
            100.0 if self.teacher.is_teaching or self.arming.is_manual else math.inf,
        )

    def _find_notice(self, reading: Reading, now_s: float) -> Notice | None:
        is_cutting, is_taught = self.state in _UNDER_THE_LAW, self.teacher.is_taught
        is_waiting = self.state == State.WAITING and not (is_paused(reading) or reading.inhibit)
        is_unwatched = self._effect.is_unwatched(self.senses, is_waiting, now_s)
        if crawl := self._effect.find_crawl(is_cutting, self.override_pct, is_taught, now_s):
            return crawl
        if is_unwatched:
            return Notice.UNWATCHED
        if self.foresight.notice:
            return self.foresight.notice
        if is_cutting and self.senses.ripple.is_rippling:
            return Notice.RIPPLING
        return Notice.UNANSWERED if self._headroom.is_unanswered else None


def _in_effect_pct(reading: Reading, before_pct: float) -> float:
    """The override that the machine has now: taking over from there makes no bump."""
    if reading.inhibit:
        # It shows 100 % meanwhile, whatever it will go back to.
        return 0.0 if reading.tripped else before_pct
    for seen_pct in (reading.actual_override_pct, reading.feed_pct):
        if seen_pct is not None:
            return seen_pct / greater(reading.knob, LEAST_KNOB_PCT / 100)
    return 0.0 if reading.unusable else 100.0
