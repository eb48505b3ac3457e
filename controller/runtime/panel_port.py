"""A Unix socket through which a panel watches the controller and passes on orders.

Out go JSON lines of [topic, time, fields]: the recorded topics, and those named here. In come
orders, one JSON object a line, each answered on REPLY. Only the socket's owner can connect.
"""

import asyncio
import contextlib
import json
import math
import socket
import time
from collections.abc import AsyncIterator
from pathlib import Path
from typing import TYPE_CHECKING

from controller.core.orders import REFERENCE_SHARES
from controller.own.unguarded import Unguarded
from feedcore.errors import InputError
from feedcore.process.platform import SYSTEM
from feedcore.recording.messages import CONTROLLER_PICTURE, Body, Payload, encode_line

if TYPE_CHECKING:
    from controller.runtime.order_desk import OrderDesk

STATUS = "/controller/status"
AHEAD = "/controller/ahead"
REPLY = "/controller/reply"
VALID_UNTIL = "valid_until_s"
"""An order's optional deadline on the monotonic clock: a paused controller obeys nothing old."""

SEND_EVERY_S = 0.05
STATUS_EVERY_S = 0.5
AHEAD_EVERY_S = 0.2
AHEAD_FOR_S = 5.0
MAX_PANELS = 4
MAX_ORDER_BYTES = 4096
# A panel this far behind is dropped; it must never hold the control loop up.
MAX_BACKLOG_BYTES = 1024 * 1024


class PanelPort:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._panels: set[asyncio.StreamWriter] = set()
        self._waiting = bytearray()

    def take(self, topic: str, time_s: float, payload: Body) -> None:
        """A sink. Pictures come by another way, and more often."""
        if topic != CONTROLLER_PICTURE:
            self._queue(topic, time_s, payload)

    @contextlib.asynccontextmanager
    async def serving(self, desk: "OrderDesk") -> AsyncIterator[None]:
        self._desk, self._first_reference = desk, desk.controller.job.reference
        server = await SYSTEM.serve_local(self._talk, self._bind(), MAX_ORDER_BYTES)
        sending = asyncio.create_task(self._keep_sending())
        try:
            yield
        finally:
            sending.cancel()
            server.close()
            for panel in self._panels:
                panel.transport.abort()
            await asyncio.sleep(0)
            self._path.unlink(missing_ok=True)

    def _bind(self) -> socket.socket:
        if self._path.is_socket():
            with SYSTEM.local_socket() as probe:
                if probe.connect_ex(str(self._path)) == 0:
                    raise InputError(f"{self._path}: another controller serves its panel there")
            self._path.unlink()
        listener = SYSTEM.local_socket()
        try:
            listener.bind(str(self._path))
        except OSError as error:
            listener.close()
            cause = "a file is in the way" if self._path.exists() else error.strerror or error
            raise InputError(f"{self._path}: cannot be the panel's socket: {cause}") from None
        return listener

    def _queue(self, topic: str, time_s: float, payload: Body) -> None:
        if self._panels:
            self._waiting += encode_line(topic, time_s, payload)

    def _show(self, picture: Payload) -> None:
        self._queue(CONTROLLER_PICTURE, time.monotonic(), picture)

    def _queue_status(self) -> None:
        desk, job = self._desk, self._desk.controller.job
        targets = [share * self._first_reference for share in REFERENCE_SHARES]
        if (model := job.model) and job.control.target_ra_um:
            low_um, high_um = (model.ra_um(reference) for reference in targets)
            targets = [max(low_um, model.valid_from_um), min(high_um, model.valid_to_um)]
        status = {
            "connected": desk.loop.summary.is_connected,
            "shadow": desk.loop.shadow,
            "automatic": not desk.is_manual,
            "job": job.model_dump(mode="json", exclude_none=True),
            "laws": desk.laws,
            "is_unguarded": isinstance(desk.controller, Unguarded),
            "failure": desk.loop.summary.failure,
            "target_range": targets,
            "engage_above": job.engage_above,
        }
        self._queue(STATUS, time.monotonic(), status)

    def _queue_ahead(self) -> None:
        controller = self._desk.controller
        if not isinstance(controller, Unguarded) and controller.job.learn:
            ahead = {"points": controller.load_ahead(AHEAD_FOR_S), "has_map": bool(controller.maps)}
            self._queue(AHEAD, time.monotonic(), ahead)

    async def _keep_sending(self) -> None:
        status_due_s = ahead_due_s = 0.0
        while True:
            await asyncio.sleep(SEND_EVERY_S)
            self._desk.loop.viewing.show = self._show if self._panels else None
            if self._panels and time.monotonic() >= status_due_s:
                status_due_s = time.monotonic() + STATUS_EVERY_S
                self._queue_status()
            if self._panels and time.monotonic() >= ahead_due_s:
                ahead_due_s = time.monotonic() + AHEAD_EVERY_S
                self._queue_ahead()
            lines, self._waiting = bytes(self._waiting), bytearray()
            for panel in self._panels:
                if panel.transport.get_write_buffer_size() > MAX_BACKLOG_BYTES:
                    panel.transport.abort()
                elif lines and not panel.is_closing():
                    panel.write(lines)

    async def _talk(self, reader: asyncio.StreamReader, panel: asyncio.StreamWriter) -> None:
        with contextlib.closing(panel), contextlib.suppress(OSError, ValueError):
            if len(self._panels) >= MAX_PANELS:
                return
            self._panels.add(panel)
            try:
                self._queue_status()
                while line := await reader.readline():
                    reply = {"refused": self._obey(line)}
                    panel.write(encode_line(REPLY, time.monotonic(), reply))
                    self._queue_status()
                    # However fast orders come, the control loop gets its turn.
                    await asyncio.sleep(SEND_EVERY_S)
            finally:
                self._panels.discard(panel)

    def _obey(self, line: bytes) -> str | None:
        try:
            if not isinstance(fields := json.loads(line), dict):
                return "expected a JSON object"
            until_s = fields.pop(VALID_UNTIL, math.inf)
            if not isinstance(until_s, int | float) or time.monotonic() > until_s:
                return "the order reached the controller too late"
            self._desk.obey(fields)
        except (InputError, ValueError, RecursionError) as error:
            return str(error).removeprefix("order: ")
        return None
