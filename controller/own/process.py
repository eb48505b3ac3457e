"""The user's code behind a pipe, where its hang, crash or exit cannot stop the controller."""

import atexit
import contextlib
import json
import math
import pickle
import queue
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from controller.core.exchange.reading import Reading
from controller.core.job import Job
from controller.core.laws import DEFAULT_LAW, LAWS
from controller.own.code import OwnCode
from controller.own.guest.answers import Answer, Rules
from controller.own.guest.places import place_in_dump
from feedcore.errors import CodeError, NoResultError
from feedcore.process.platform import SYSTEM

# All assumed. In real time the answer must come before a machine's usual watchdog runs out.
START_WITHIN_S = 20.0
LOCKSTEP_STEP_WITHIN_S = 3.0
REAL_TIME_STEP_WITHIN_S = 0.2
_PYTHON_STARTS_WITHIN_S = 120.0
_SLICE_S = 0.02
# -P: no file in the user's folder may shadow a library or one of our packages.
_START = (
    *(sys.executable, "-P", "-c"),
    "from feedcore.process.own_packages import prefer_own_packages; prefer_own_packages(); "
    "from controller.own.guest.serve import main; main()",
)


class GuestProcess:
    """Any call may raise CodeError, which ends the process."""

    def __init__(self, code: OwnCode) -> None:
        self.code = code
        self._step_within_s = LOCKSTEP_STEP_WITHIN_S
        self._job: Job | None = None
        self._scratch = (
            tempfile.TemporaryDirectory(ignore_cleanup_errors=True) if code.is_fmu else None
        )
        with SYSTEM.sparing_children():
            self._process = subprocess.Popen(_START, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self._lines = queue.SimpleQueue[bytes]()
        # Only a thread can wait for a pipe with a time limit on every system.
        threading.Thread(target=self._listen, daemon=True).start()

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def start(self, job: Job, highest_pct: float, step_within_s: float) -> None:
        """Runs the file from its top, as a new process would."""
        code, self._step_within_s = self.code, step_within_s
        try:
            self._call("greet", "", _PYTHON_STARTS_WITHIN_S)
        except CodeError as error:
            raise NoResultError(f"cannot start Python for {error}") from None
        neighbours = {code.path.parent / name: text for name, text in code.neighbours.items()}
        rules = Rules(code.role == "law", highest_pct)
        scratch = Path(self._scratch.name) if self._scratch else None
        files = {code.path: code.content} | neighbours
        self._call("load", "loading", START_WITHIN_S, files, rules, scratch)
        self._make(job, START_WITHIN_S)

    def aim_at(self, job: Job) -> None:
        """A changed job gets a new object, and there is only a step's time for that."""
        if _plain(job) != self._job:
            self._make(job, self._step_within_s)

    def neighbours(self) -> list[str]:
        return list(self._call("neighbours", "loading", START_WITHIN_S))

    def restart(self, override_pct: float) -> None:
        self._call("restart", "restart", self._step_within_s, override_pct)

    def step(self, reading: Reading, now_s: float) -> Answer:
        answer: Answer = self._call("step", "step", self._step_within_s, reading, now_s)
        return answer

    def finish(self) -> None:
        self._call("close", "ending", LOCKSTEP_STEP_WITHIN_S)

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()
        with contextlib.suppress(OSError):
            assert self._process.stdin
            self._process.stdin.close()
        if self._scratch:
            self._scratch.cleanup()

    def _make(self, job: Job, within_s: float) -> None:
        self._job = _plain(job)
        self._call("make", "starting" if self.code.is_fmu else "make", within_s, self._job)

    def _call(self, name: str, doing: str, within_s: float, *arguments: object) -> Any:
        assert self._process.stdin
        try:
            with contextlib.suppress(OSError, ValueError):
                self._process.stdin.write(pickle.dumps((name, arguments, within_s)))
                self._process.stdin.flush()
            reply = self._wait_for_reply(doing, within_s)
            if "problem" in reply:
                raise CodeError(reply["problem"])
        except BaseException:
            self.kill()
            raise
        return reply["value"]

    def _wait_for_reply(self, doing: str, within_s: float) -> Any:
        # Slices are counted, not seconds: time in which we were paused ourselves is not its fault.
        slices, dump = math.ceil(within_s / _SLICE_S), b""
        problem = f"{doing} hangs; it gave no answer within {within_s:g} s"
        while slices:
            try:
                line = self._lines.get(timeout=_SLICE_S)
            except queue.Empty:
                slices -= 1
                continue
            if line.startswith(b"{"):
                return json.loads(line)
            if not line:
                problem = f"{doing} {self._how_it_ended()}"
                break
            dump += line
        place = place_in_dump(self.code.path, dump.decode(errors="replace"))
        raise CodeError(f"{place}: {problem}", is_hang=not slices)

    def _how_it_ended(self) -> str:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(1)
        status = self._process.returncode or 0
        if status < 0:
            return f"crashed ({signal.strsignal(-status)})"
        return f"ended its process, with exit code {status}"

    def _listen(self) -> None:
        assert self._process.stdout
        with self._process.stdout as replies:
            for line in replies:
                self._lines.put(line)
        self._lines.put(b"")


def _plain(job: Job) -> Job:
    """Without our side of the pipe, and with a law that `Controller(job)` can build."""
    law = job.control.law if job.control.law in LAWS else DEFAULT_LAW
    control = job.control.model_copy(update={"law": law})
    tables: dict[str, Any] = dict(job) | {"control": control}
    return Job.model_construct(**tables)


# A process takes longer to start than many a run, so one is kept for the next.
_idle: list[GuestProcess] = []


@atexit.register
def _end_idle() -> None:
    while _idle:
        _idle.pop().kill()


@contextlib.contextmanager
def running(
    code: OwnCode, job: Job, *, is_real_time: bool = False, highest_pct: float = math.inf
) -> Iterator[GuestProcess]:
    """Loaded, and with its object made."""
    guest = _take_idle(code) or GuestProcess(code)
    guest.start(
        job, highest_pct, REAL_TIME_STEP_WITHIN_S if is_real_time else LOCKSTEP_STEP_WITHIN_S
    )
    try:
        yield guest
    finally:
        if guest.is_alive:
            with contextlib.suppress(CodeError):
                guest.finish()
                _idle.append(guest)


def _take_idle(code: OwnCode) -> GuestProcess | None:
    with contextlib.suppress(IndexError):
        guest = _idle.pop()
        if guest.is_alive and (guest.code.path, guest.code.content) == (code.path, code.content):
            guest.code = code
            return guest
        guest.kill()
    return None
