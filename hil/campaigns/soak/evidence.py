"""The recordings of a soak: only around failures, and its last moments."""

from collections import deque
from contextlib import closing
from itertools import chain
from pathlib import Path

import structlog
import zstandard

from feedcore.recording.mcap_file import RecordingWriter
from feedcore.recording.messages import Body, encode_line
from feedcore.recording.pipe import parse_line

BEFORE_S = 15.0
AFTER_S = 5.0
MAX_FAILURES_KEPT = 20
LAST_NAME = "last.mcap"

log = structlog.get_logger()


class Evidence:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        # Packed by the second: thousands of loose messages would fragment the heap, and grow it.
        self._seconds: deque[bytes] = deque(maxlen=round(BEFORE_S + AFTER_S))
        self._lines, self._second = bytearray(), 0
        self._packer = zstandard.ZstdCompressor(level=1)
        self._due: deque[tuple[float, str]] = deque()
        self._count = 0

    def add(self, topic: str, time_s: float, payload: Body) -> None:
        if int(time_s) != self._second:
            self._seconds.append(self._packer.compress(self._lines))
            self._lines, self._second = bytearray(), int(time_s)
        self._lines += encode_line(topic, time_s, payload)
        if self._due and time_s >= self._due[0][0]:
            self._save(self._due.popleft()[1])

    def keep_around(self, time_s: float) -> str | None:
        """The name of the file to come, if there is still room for one."""
        self._count += 1
        if self._count > MAX_FAILURES_KEPT:
            return None
        self._due.append((time_s + AFTER_S, f"failure-{self._count}.mcap"))
        return self._due[-1][1]

    def finish(self) -> None:
        for name in (*(name for _, name in self._due), LAST_NAME):
            self._save(name)

    def _save(self, name: str) -> None:
        try:
            with closing(RecordingWriter(self._folder / name)) as recording:
                for lines in chain(map(zstandard.decompress, self._seconds), [bytes(self._lines)]):
                    for line in lines.splitlines():
                        recording.write(*parse_line(line))
        except OSError as error:
            log.error("cannot keep a recording", file=name, cause=error.strerror)
