"""Messages as JSON lines, from a real-time process to the one that records it."""

import contextlib
import os

from pydantic_core import from_json

from feedcore.process.platform import SYSTEM
from feedcore.recording.messages import Body, Message, encode_line

MAX_BACKLOG_BYTES = 32 * 1024 * 1024


class PipeWriter:
    """Never blocks: a slow reader must not stall a control loop. Past the backlog, lines drop."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor
        self._backlog = bytearray()
        SYSTEM.set_blocking(descriptor, False)

    def write(self, topic: str, time_s: float, payload: Body) -> None:
        if len(self._backlog) < MAX_BACKLOG_BYTES:
            self._backlog += encode_line(topic, time_s, payload)
        with contextlib.suppress(OSError):
            self._send()

    def close(self) -> None:
        SYSTEM.set_blocking(self._descriptor, True)
        with contextlib.suppress(OSError):
            while self._backlog:
                self._send()

    def _send(self) -> None:
        del self._backlog[: os.write(self._descriptor, self._backlog)]


def parse_line(line: bytes) -> Message:
    return Message(*from_json(line))
