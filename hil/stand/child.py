"""A child process of the bench: started, listened to and ended."""

import asyncio
import contextlib
import re
import signal
import sys
from collections.abc import AsyncIterator, Callable, Sequence
from pathlib import Path

from feedcore.process.platform import SYSTEM
from feedcore.process.platform.base import GroupSignal
from feedcore.recording.messages import Message
from feedcore.recording.pipe import parse_line

PRINTED = "/printed"
"""The topic of a line of plain text from a child."""
FOREIGN = "hil.stand.foreign"
STOP_WITHIN_S = 3.0
LAST_LINES = 6
LAST_BYTES = 4000
# Colours and other control codes, which would act on the terminal that shows the lines.
_NOT_TEXT = re.compile(r"\x1b\[[0-9;]*[A-Za-z]|[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_STACK_FRAME = re.compile(r"\s+at \S")
_NAMES_AN_ERROR = re.compile(r"(?!\s).*(Error|Exception)\b")
MAX_LINE_BYTES = 16 * 1024 * 1024


class Child:
    def __init__(
        self, process: asyncio.subprocess.Process, log: Path, on_message: Callable[[Message], None]
    ) -> None:
        self._process = process
        self._log = log
        self.ended = asyncio.create_task(self._listen(on_message))
        """Done once the process is gone and all its messages are delivered."""

    @property
    def pid(self) -> int:
        return self._process.pid

    def send(self, name: GroupSignal) -> None:
        # To its group, as a user's command may be a script that starts the real controller.
        if self._process.returncode is None:
            SYSTEM.signal_group(self.pid, name)

    async def stop(self) -> None:
        self.send("SIGTERM")
        self.send("SIGCONT")
        await asyncio.wait([self.ended], timeout=STOP_WITHIN_S)
        self.send("SIGKILL")
        await self._process.wait()
        await self.ended

    async def death(self) -> str:
        """Waits for the end, and gives its cause."""
        await asyncio.shield(self.ended)
        return self.cause_of_death()

    def how_it_ended(self) -> str:
        code = self._process.returncode or 0
        return f"killed by {signal.Signals(-code).name}" if code < 0 else f"exit code {code}"

    def cause_of_death(self) -> str:
        if (self._process.returncode or 0) > 0 and (cause := last_word(self._log)):
            return cause
        return self.how_it_ended()

    async def _listen(self, on_message: Callable[[Message], None]) -> None:
        while self._process.stdout and (line := await self._process.stdout.readline()):
            # A killed process can leave half a line.
            if line.endswith(b"\n"):
                on_message(parse_line(line) if line[:1] == b"[" else _printed(line))
        await self._process.wait()


def last_lines(log: Path) -> list[str]:
    lines = _read_end(log)
    error, last = _error_over_stack(lines), _without_stack(lines)[-LAST_LINES:]
    return last if error is None or error in last else [error, *last[1:]]


def last_word(log: Path) -> str | None:
    """The one line that best says why the process ended."""
    lines = _read_end(log)
    return (_error_over_stack(lines) or lines[-1]).removeprefix("Error: ") if lines else None


def _error_over_stack(lines: list[str]) -> str | None:
    """Python ends with its error. Node.js, Java and .NET put theirs above the stack."""
    frames = [number for number, line in enumerate(lines) if _STACK_FRAME.match(line)]
    if not frames or len(lines) - frames[-1] > 2 * LAST_LINES:
        return None
    errors = [number for number, line in enumerate(lines) if _NAMES_AN_ERROR.match(line)]
    return lines[errors[-1]] if errors and errors[-1] < frames[-1] else None


def _without_stack(lines: list[str]) -> list[str]:
    return [line for line in lines if not _STACK_FRAME.match(line)]


def _read_end(log: Path) -> list[str]:
    with log.open("rb") as file:
        file.seek(max(0, log.stat().st_size - LAST_BYTES))
        text = _NOT_TEXT.sub("", file.read().decode(errors="replace"))
    return [line for line in text.splitlines() if line.strip()]


def _printed(line: bytes) -> Message:
    return Message(PRINTED, 0.0, {"text": line.decode(errors="replace").strip()})


@contextlib.asynccontextmanager
async def start_child(
    module: str, arguments: Sequence[str | Path], log: Path, on_message: Callable[[Message], None]
) -> AsyncIterator[Child]:
    """`module` has a `main`, whose standard output carries messages; or it is FOREIGN."""
    SYSTEM.require_linux("the bench in real time")
    with log.open("ab") as log_file:
        process = await asyncio.create_subprocess_exec(
            # -P: no file in the user's folder may shadow a library or one of our packages.
            *(sys.executable, "-P", "-m", "hil.stand.tether", module, *arguments),
            stdin=asyncio.subprocess.PIPE,
            stdout=log_file if module == FOREIGN else asyncio.subprocess.PIPE,
            stderr=log_file,
            limit=MAX_LINE_BYTES,
            # Out of reach of the terminal's Ctrl-C, so that the bench ends them in order.
            **SYSTEM.own_group(),
        )
    child = Child(process, log, on_message)
    try:
        yield child
    finally:
        await child.stop()
