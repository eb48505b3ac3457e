"""The user's whole controller. Nothing limits it; at most, the handshake is done for it."""

from controller.core.exchange.command import Command
from controller.core.exchange.reading import Reading
from controller.core.exchange.states import Notice, Reason, State, WriteProblem
from controller.core.guards.arming import Arming
from controller.core.job import Job
from controller.core.orders import Order, changed_job
from controller.own.guest.answers import Answer
from controller.own.process import GuestProcess
from feedcore.errors import InputError

UNGUARDED = State("unguarded")


class Unguarded:
    def __init__(self, guest: GuestProcess, job: Job, *, resumes_itself: bool) -> None:
        self.job = self._original_job = self._made_for = job
        self._guest, self._arming = guest, Arming(resumes_itself=resumes_itself)
        self._resumes_itself, self._was_enabled = resumes_itself, False
        self._heartbeat = 0
        self._last_pct = job.air_pct
        self._has_let_go = self._has_own_handshake = self._is_rearm_due = False

    @property
    def is_manual(self) -> bool:
        return self._arming.is_manual

    def obey(self, order: Order) -> None:
        if order.law or order.band_pct is not None or order.average_samples:
            raise InputError("a controller of your own takes only a new target")
        if order.automatic is not None and self._has_own_handshake:
            raise InputError("this controller does its own handshake, so it has no manual mode")
        self.job = changed_job(self._original_job, self.job, order)
        if order.automatic is not None:
            self._arming.set_manual(not order.automatic)
        self._is_rearm_due |= order.rearm

    def step(self, reading: Reading, now_s: float) -> Command:
        if self._made_for is not self.job:
            self._guest.aim_at(self.job)
            self._made_for = self.job
        if self._is_rearm_due:
            reading, self._is_rearm_due = reading._replace(rearm=True), False
        answer: Answer = {"hold_request": False, "reference": self.job.reference}
        answer |= self._guest.step(reading, now_s)
        self._has_own_handshake = "enable" in answer
        if not self._has_own_handshake:
            answer |= self._shake_hands(answer["override_pct"], reading, now_s)
        elif self._resumes_itself and not answer["hold_request"]:
            # It cannot know the profile, so the button is pressed for it once it has let go.
            was_armed = self._was_enabled or reading.is_after_outage
            self._is_rearm_due = was_armed and not answer["enable"]
        self._was_enabled = answer["enable"]
        return _command(answer)

    def _shake_hands(self, override_pct: float, reading: Reading, now_s: float) -> Answer:
        arming = self._arming
        arming.update(reading, now_s)
        self._heartbeat += 1
        lets_go = bool(arming.trip or arming.is_manual)
        was_heard = self._has_let_go and reading.write_problem != WriteProblem.REFUSED
        self._has_let_go = lets_go
        self._last_pct = min(override_pct, self._last_pct) if lets_go else override_pct
        return {
            "override_pct": self._last_pct,
            "heartbeat": self._heartbeat,
            "enable": arming.enable,
            "send": not (lets_go and was_heard),
            "state": State.TRIPPED if arming.trip else State.OFF,
            "reason": Reason.MANUAL if arming.is_manual else arming.trip,
        }


def _command(answer: Answer) -> Command:
    for name, words in (("state", State), ("reason", Reason), ("notice", Notice)):
        if answer.get(name) is not None:
            answer[name] = words(answer[name])
    # Off is the default, of a controller that says nothing of itself.
    if answer["enable"] and answer.get("state", State.OFF) == State.OFF:
        answer["state"] = UNGUARDED
    return Command(**answer)
