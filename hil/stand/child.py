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
        if (self._process.returncode or 0) > 0 and (lines := last_lines(self._log)):
            return lines[-1].removeprefix("Error: ")
        return self.how_it_ended()

    async def _listen(self, on_message: Callable[[Message], None]) -> None:
        while self._process.stdout and (line := await self._process.stdout.readline()):
            # A killed process can leave half a line.
            if line.endswith(b"\n"):
                on_message(parse_line(line) if line[:1] == b"[" else _printed(line))
        await self._process.wait()


def last_lines(log: Path) -> list[str]:
    with log.open("rb") as file:
        file.seek(max(0, log.stat().st_size - LAST_BYTES))
        text = _NOT_TEXT.sub("", file.read().decode(errors="replace"))
    return [line for line in text.splitlines() if line.strip()][-LAST_LINES:]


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
