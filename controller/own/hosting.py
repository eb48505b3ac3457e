"""From the user's file to a controller that can step."""

import contextlib
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from controller.core.exchange.reading import Reading
from controller.core.job import Job
from controller.core.laws.own import OwnLaw
from controller.own.code import OwnCode, Role, read_code
from controller.own.process import GuestProcess, running
from feedcore.errors import CodeError, InputError
from feedcore.recording.messages import CONTROLLER_START, Body, Sink


class GuestLaw(OwnLaw):
    """It talks to the process only within a cycle, where the loop answers a failure."""

    def __init__(self, guest: GuestProcess, job: Job) -> None:
        self._guest, self._job = guest, job
        self._is_new_cut = True

    def restart(self) -> None:
        self._is_new_cut = True

    def propose(self, signal: float, reading: Reading, now_s: float, last_pct: float) -> float:
        if self._is_new_cut:
            self._guest.aim_at(self._job)
            self._guest.restart(last_pct)
            self._is_new_cut = False
        answer = self._guest.step(reading._replace(signal=signal), now_s)
        self.spindle_override_pct = answer.get("spindle_override_pct", 100.0)
        return float(answer["override_pct"])


@contextlib.contextmanager
def with_own_law(code: OwnCode | None, job: Job, *, is_real_time: bool) -> Iterator[Job]:
    """The job for our controller; without code, as it is."""
    if code is None:
        yield job
        return
    with running(code, job, is_real_time=is_real_time) as guest:
        yield job.with_own_law(partial(GuestLaw, guest))


def load_code(path: Path, role: Role, job: Job, digest: str | None = None) -> OwnCode:
    """Tries it as far as `make`, so that a file that cannot start is refused as bad input."""
    code = read_code(path, role)
    try:
        with running(code, job) as guest:
            code = code.with_neighbours(guest.neighbours())
    except CodeError as error:
        raise InputError(str(error)) from None
    if digest and digest != code.digest():
        raise InputError(f"{path.name}: it or a neighbour has changed since the command started")
    return code


def naming(code: OwnCode | None, sink: Sink) -> Sink:
    """The recording of a controller's start says which code ran."""
    if code is None:
        return sink
    note = {"code": code.note().model_dump()}

    def take(topic: str, time_s: float, body: Body) -> None:
        sink(topic, time_s, body | note if topic == CONTROLLER_START else body)

    return take
