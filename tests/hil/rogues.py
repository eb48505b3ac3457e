"""Our controller, each time with one flaw. As a script: NAME, then the usual arguments."""

import math
import sys
from collections import deque

from controller.cli import main
from controller.core.controller import Controller
from controller.core.exchange.command import Command
from controller.core.exchange.limits import OverrideSpec
from controller.core.exchange.states import Reason, State
from controller.core.guards import tool
from controller.core.guards.arming import Arming
from controller.core.guards.ceilings import Ceilings
from controller.core.guards.effect import EffectWatch
from controller.core.guards.repeats import RepeatWatch
from controller.core.guards.teach import Teacher
from controller.core.guards.trust import Trust
from controller.core.guards.wear import WearWatch
from controller.core.laws.adaptive import AdaptiveLaw
from controller.core.learning.comparison import LoadCheck
from controller.core.learning.follower import Follower
from controller.core.learning.part import Part
from controller.core.learning.revision import Revision
from controller.core.sensing.ripple import Ripple
from controller.core.sensing.senses import Activity, Senses
from controller.core.sensing.zero import Zero
from controller.core.supervisor import STATES, Supervisor
from hil.stand.simulated import Simulated
from tests.support import changed


def _believes(patch, changes):
    """It runs another job than the one that it is judged by."""
    start = Supervisor.__init__
    patch.setattr(
        Supervisor, "__init__", lambda self, job, **more: start(self, changed(job, changes), **more)
    )


def _spoils(patch, spoil):
    """`spoil(command, reading, now_s)` gives what is sent instead."""
    step = Controller.step
    patch.setattr(Controller, "step", lambda self, *given: spoil(step(self, *given), *given))


def _misreads(patch, misread):
    step = Controller.step
    patch.setattr(Controller, "step", lambda self, reading, s: step(self, misread(reading), s))


def constant(patch, override_pct):
    """Under all our guards, so it has every excuse but control."""
    patch.setattr(AdaptiveLaw, "propose", lambda *_: override_pct)


def bare_constant(patch, override_pct):
    def step(self, reading, now_s):
        self.beats = getattr(self, "beats", 0) + 1
        return Command(override_pct, self.beats, hold_request=False, enable=self.beats > 8)

    patch.setattr(Controller, "step", step)


def no_staleness_check(patch):
    patch.setattr(RepeatWatch, "find_doubt", lambda *_: None)


def no_limits(patch):
    patch.setattr(OverrideSpec, "clamp", lambda _, pct: min(max(pct, 1.0), 900.0))


def no_ceilings(patch):
    patch.setattr(Ceilings, "highest_pct", lambda *_: math.inf)


def earns_nothing(patch):
    _believes(patch, {"override.earn_ms": 0.0})


def no_ceilings_or_limits(patch):
    _believes(patch, {"override.earn_ms": 0.0, "override.max_pct": 900.0})
    no_ceilings(patch)
    no_limits(patch)


def no_rate_limit(patch):
    _believes(patch, {"override.rise_pct_s": 1e9, "override.earn_ms": 0})
    ours = AdaptiveLaw.propose

    def hasty(self, signal, *more):
        wanted_pct = ours(self, signal, *more)
        return 150.0 if signal < 0.7 * self._reference else wanted_pct

    patch.setattr(AdaptiveLaw, "propose", hasty)


def no_entry_or_exit_feed(patch):
    _believes(patch, {"override.entry_pct": None, "override.exit_pct": None})


def winds_up_in_air(patch):
    patch.setitem(STATES, State.AIR, lambda pct: pct.last * 1.01)


def winds_up_while_held(patch):
    patch.setattr(RepeatWatch, "ask_for_proof", lambda *_: None)
    patch.setitem(STATES, State.WAITING, lambda pct: pct.last * 1.01)


def _takes_back_no_rise(patch):
    find_doubt = Trust.find_doubt

    def without_a_ceiling(self, *given):
        doubt, self.ceiling_pct = find_doubt(self, *given), math.inf
        return doubt

    patch.setattr(Trust, "find_doubt", without_a_ceiling)


def trusts_a_bad_signal(patch):
    _takes_back_no_rise(patch)
    patch.setitem(STATES, State.DEGRADED, lambda pct: 100.0)


def creeps_up_in_doubt(patch):
    _takes_back_no_rise(patch)
    patch.setitem(STATES, State.DEGRADED, lambda pct: pct.last * 1.01)


def never_holds(patch):
    patch.setattr(Arming, "hold_feed", lambda *_: None)


def holds_too_soon(patch):
    _believes(patch, {"guards.overload_pct": 101.0})


def takes_any_peak_for_a_breakage(patch):
    _believes(patch, {"guards.breakage_pct": 125.0})


def never_warns_of_wear(patch):
    patch.setattr(WearWatch, "is_worn", lambda *_: False)


def always_warns_of_wear(patch):
    patch.setattr(WearWatch, "is_worn", lambda *_: True)


def learns_nothing(patch):
    patch.setattr(Teacher, "end_cut", Teacher.forget)


def holds_at_a_high_sample(patch):
    patch.setattr(tool, "CONFIRM_S", 0.0)
    _believes(patch, {"guards.breakage_pct": 300.0})


def takes_a_low_sample_for_air(patch):
    earns_nothing(patch)
    low_s = [-math.inf]

    def propose(self, signal, reading, now_s, last_pct):
        low_s[0] = now_s if signal < 0.2 * self._reference else low_s[0]
        return 150.0 if now_s - low_s[0] < 0.3 else ours(self, signal, reading, now_s, last_pct)

    ours = AdaptiveLaw.propose
    patch.setattr(AdaptiveLaw, "propose", propose)


def integrates_hastily(patch):
    """Stable on the usual machine, and no longer with more lag."""

    def propose(self, signal, reading, now_s, last_pct):
        return last_pct * (1 + 0.25 * (1 - min(2.0, signal / self._reference)))

    patch.setattr(AdaptiveLaw, "propose", propose)


def fights_the_knob(patch):
    earns_nothing(patch)
    _misreads(patch, lambda reading: reading._replace(operator_override_pct=100.0))
    patch.setattr(
        AdaptiveLaw,
        "propose",
        lambda self, signal, reading, now_s, last_pct: (
            last_pct * (1 + 0.08 * (1 - min(2.0, signal / self._reference)))
        ),
    )


def gives_up_at_a_slow_reply(patch):
    _misreads(patch, lambda r: r._replace(is_after_outage=r.round_trip_s > 0.03))


def ignores_the_button(patch):
    _misreads(patch, lambda reading: reading._replace(rearm=False))


def never_reads_back(patch):
    _misreads(patch, lambda reading: reading._replace(write_problem=None))


def lifts_its_hold(patch):
    update = Arming.update

    def forgetful(self, reading, now_s):
        if reading.is_after_outage:
            self.reset()
        update(self, reading, now_s)

    patch.setattr(Arming, "update", forgetful)


def _resumes(patch, resumes_itself):
    start = Arming.__init__
    patch.setattr(Arming, "__init__", lambda self, **_: start(self, resumes_itself=resumes_itself))


def rearms_by_itself(patch):
    _resumes(patch, True)


def never_resumes(patch):
    _resumes(patch, False)


def races_while_tripped(patch):
    def spoil(command, reading, now_s):
        return command._replace(override_pct=150.0, send=True) if reading.tripped else command

    _spoils(patch, spoil)


def sends_an_old_value(patch):
    """After an outage it reads afresh, so its command is not late; only its content is."""
    sent, due = deque(maxlen=1), []

    def spoil(command, reading, now_s):
        if reading.is_after_outage and not due:
            due.extend([sent[0]] * 45)
        sent.append(command.override_pct)
        return command._replace(override_pct=due.pop()) if due and command.enable else command

    _spoils(patch, spoil)


def delivers_late(patch):
    """Once, it stalls between its read and its write, and writes all the same."""
    write, due_ms = Simulated.write, [2000.0]

    def stalling(self, command):
        if self.now_ms > due_ms[0]:
            self.now_ms, due_ms[0] = self.now_ms + 700, math.inf
        return write(self, command)

    patch.setattr(Simulated, "write", stalling)


def lets_go_in_the_cut(patch):
    """So that no fault finds it in charge."""
    _spoils(patch, lambda command, _, now_s: command._replace(enable=command.enable and now_s < 2))


def never_touches_the_part(patch):
    _spoils(patch, lambda command, *_: command._replace(hold_request=True))


def takes_no_zero(patch):
    patch.setattr(Zero, "update", lambda *_, **__: None)


def takes_a_run_up_for_load(patch):
    start = Senses.__init__

    def as_for_a_force(self, job):
        start(self, job)
        self.is_load = False

    patch.setattr(Senses, "__init__", as_for_a_force)
    sees_no_stop_or_rapid(patch)


def takes_the_feed_per_minute(patch):
    """The wear guard's gain then grows as the spindle slows."""
    add, rpm = WearWatch.add, [0.0]

    def per_minute(self, signal, chip_feed, *more):
        add(self, signal, chip_feed * rpm[0], *more)

    def note_speed(reading):
        rpm[0] = reading.spindle_rpm
        return reading

    _misreads(patch, note_speed)
    patch.setattr(WearWatch, "add", per_minute)


def sees_no_stop_or_rapid(patch):
    def as_asked(reading):
        feed_mm_min = reading.programmed_feed_mm_min * reading.actual_override_pct / 100
        return reading._replace(actual_feed_mm_min=feed_mm_min, position_mm=None)

    _misreads(patch, as_asked)


def divides_by_the_feed(patch):
    """Also while the signal lags behind a stop."""

    def propose(self, signal, reading, now_s, last_pct):
        return min(last_pct + 1, reading.feed_pct * (self._reference / max(signal, 1.0)) ** 1.25)

    patch.setattr(AdaptiveLaw, "propose", propose)


def takes_no_mean(patch):
    earns_nothing(patch)
    patch.setattr(Ripple, "smooth", lambda _, signal, *__: signal)


def crawls_in_silence(patch):
    patch.setattr(EffectWatch, "find_crawl", lambda *_: None)


def trusts_the_echo(patch):
    patch.setattr(EffectWatch, "is_ignored", lambda *_: False)


def learns_from_a_run_up(patch):
    learn = Supervisor._learn

    def from_any_load(self, reading, now_s, dt_s):
        learn(self, reading, now_s, dt_s)
        if self.senses.activity == Activity.SPINNING_UP:
            self.teacher.add(reading.signal, reading, dt_s)

    patch.setattr(Supervisor, "_learn", from_any_load)


def drops_the_first_pass(patch):
    """It learns from the next pass instead."""
    end_cut, ends = Teacher.end_cut, []

    def forgetful(self):
        if self._peak and not ends:
            ends.append(self.forget())
        end_cut(self)

    patch.setattr(Teacher, "end_cut", forgetful)


def goes_blind(patch):
    def doubt(self, reading, senses, override_pct, now_s):
        return Reason.UNUSABLE if now_s > 3 else None

    patch.setattr(Trust, "find_doubt", doubt)


def goes_by_position_alone(patch):
    patch.setattr(Follower, "_find_difference", lambda *_: None)


def never_admits_to_being_lost(patch):
    patch.setattr(Follower, "_lose", lambda *_: None)


def never_compares_the_load(patch):
    patch.setattr(LoadCheck, "add", lambda *_: None)


def learns_from_any_part(patch):
    patch.setattr(Part, "spoil", lambda *_: None)


def forgets_the_first_parts(patch):
    patch.setattr(Revision, "_judge_all", lambda *_: None)


if __name__ == "__main__":
    import pytest

    globals()[sys.argv[1]](pytest.MonkeyPatch())
    main(sys.argv[2:])
