"""Answers the calls of `controller.own.process`: pickles come in, and lines of JSON go out."""

import faulthandler
import json
import os
import pickle
import shutil
import signal
import sys
import threading
import time
import traceback
from pathlib import Path
from typing import Any, Protocol

from controller.core.exchange.reading import Reading
from controller.core.job import Job
from controller.own.guest.answers import Answer, Rules, as_text
from controller.own.guest.places import BrokenRule, find_place, name_beside
from controller.own.guest.python_file import PythonFile

# The stack is written shortly before the caller gives up.
DUMP_AT_SHARE = 0.8
# A call that has outlasted its limit by this much has lost its caller.
ORPHANED_AFTER_S = 10
MOST_LETTERS = 500


class Loaded(Protocol):
    def make(self, job: Job) -> None: ...

    def neighbours(self) -> list[str]: ...

    def restart(self, override_pct: float) -> None: ...

    def step(self, reading: Reading, now_s: float) -> Answer: ...

    def close(self) -> None: ...


class _Guest:
    def __init__(self) -> None:
        self.path = Path()
        self.seconds_left = -1
        self._scratch: Path | None = None
        self._loaded: Loaded

    def call(self, name: str, arguments: tuple[Any, ...]) -> dict[str, Any]:
        try:
            method = getattr(self if name in ("load", "greet") else self._loaded, name)
            return {"value": method(*arguments)}
        except BrokenRule as refusal:
            return {"problem": as_text(str(refusal))}
        except BaseException as error:
            return {"problem": as_text(self._describe(error))}

    def greet(self) -> None:
        """Our own start does not count against the user's time."""

    def load(self, files: dict[Path, bytes], rules: Rules, scratch: Path | None) -> None:
        self.path, self._scratch = next(iter(files)), scratch
        if scratch:
            from controller.own.guest.fmu import FmuFile

            self._loaded = FmuFile(self.path, files[self.path], rules, scratch)
        else:
            self._loaded = PythonFile(self.path, files, rules)

    def end_if_orphaned(self) -> None:
        while self.seconds_left:
            time.sleep(1)
            self.seconds_left -= 1
        self.end()

    def end(self) -> None:
        """Without waiting for threads that the code may have left."""
        # A caller that was killed has not tidied up.
        if self._scratch:
            shutil.rmtree(self._scratch, ignore_errors=True)
        os._exit(0)

    def _describe(self, error: BaseException) -> str:
        stack = traceback.extract_tb(error.__traceback__)
        frames = [(frame.filename, frame.lineno) for frame in reversed(stack)]
        text = traceback.format_exception_only(error)[0].strip()
        if isinstance(error, SyntaxError):
            frames.insert(0, (error.filename or "", error.lineno))
            text = f"{type(error).__name__}: {error.msg}"
        elif isinstance(error, SystemExit):
            text = f"it called sys.exit({'' if error.code is None else repr(error.code)})"
        elif isinstance(error, ImportError) and error.name == "controller":
            text += "; `controller` is Feedbench's package, so rename a neighbour of that name"
        theirs = [i for i, frame in enumerate(stack) if name_beside(self.path, frame.filename)]
        # The whole traceback only where it says more than the one line.
        if theirs and stack[theirs[0] + 1 :]:
            print("".join(traceback.format_list(stack[theirs[0] :])), end="", file=sys.stderr)
        return f"{find_place(self.path, frames)}: {text[:MOST_LETTERS]}"


def main() -> None:
    # The controller ends us, after it has disarmed.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    calls, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # What the code prints or reads must not get between the calls, nor among a command's results.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    sys.dont_write_bytecode = True
    faulthandler.enable(replies, all_threads=False)
    guest = _Guest()
    threading.Thread(target=guest.end_if_orphaned, daemon=True).start()
    try:
        while True:
            name, arguments, limit_s = pickle.load(calls)
            guest.seconds_left = round(limit_s) + ORPHANED_AFTER_S
            faulthandler.dump_traceback_later(DUMP_AT_SHARE * limit_s, file=replies)
            reply = guest.call(name, arguments)
            faulthandler.cancel_dump_traceback_later()
            guest.seconds_left = -1
            replies.write(json.dumps(reply).encode() + b"\n")
            replies.flush()
    except (EOFError, OSError):
        guest.end()
