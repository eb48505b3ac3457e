"""The panel's end of the controller's socket."""

import asyncio
import contextlib
import json
import time
from collections import deque
from pathlib import Path

import structlog

from controller.runtime.panel_port import MAX_BACKLOG_BYTES, MAX_ORDER_BYTES, REPLY, VALID_UNTIL
from feedcore.errors import InputError, NoResultError
from feedcore.process.platform import SYSTEM
from feedcore.recording.messages import Payload
from feedcore.recording.pipe import parse_line
from hil.panel.controller_view import ControllerView
from hil.panel.wording import reword_refusal

RETRY_EVERY_S = 0.25
ORDER_VALID_FOR_S = 1.0
REPLY_WITHIN_S = 2.0
MAX_WAITING_ORDERS = 8

log = structlog.get_logger()


class ControllerLink:
    def __init__(self, path: Path, watch: ControllerView) -> None:
        self.problem: str | None = None
        """Why there is no connection."""
        self._path, self._watch = path, watch
        self._writer: asyncio.StreamWriter | None = None
        self._replies: deque[asyncio.Future[Payload | None]] = deque()

    async def follow(self) -> None:
        """Until cancelled, through restarts of the controller."""
        while True:
            try:
                await self._listen()
                problem = "it closed the connection"
            except (FileNotFoundError, ConnectionRefusedError):
                problem = "no controller is listening"
            except OSError as error:
                problem = error.strerror or str(error)
            except (ValueError, LookupError, TypeError, AttributeError):
                problem = "what answers is no controller of this version"
            if problem != self.problem:
                log.info("waiting for the controller", socket=str(self._path), cause=problem)
            self.problem = problem
            await asyncio.sleep(RETRY_EVERY_S)

    async def order(self, fields: Payload) -> None:
        """An InputError is the controller's refusal."""
        now_s = time.monotonic()
        if not self._writer or self._watch.link(now_s) == "controller_paused":
            raise NoResultError("the controller does not answer, so nothing was sent")
        if len(self._replies) >= MAX_WAITING_ORDERS:
            raise NoResultError("too many orders are waiting, so this one was not sent")
        # Not our own encoder, which would turn an infinite value into "no change".
        line = json.dumps({**fields, VALID_UNTIL: now_s + ORDER_VALID_FOR_S}).encode() + b"\n"
        if len(line) > MAX_ORDER_BYTES:
            raise InputError("the order is too long")
        answer: asyncio.Future[Payload | None] = asyncio.Future()
        self._replies.append(answer)
        self._writer.write(line)
        await asyncio.wait([answer], timeout=REPLY_WITHIN_S)
        if not answer.done() or (reply := answer.result()) is None:
            raise NoResultError("the controller did not answer; check the settings once it does")
        if reply["refused"]:
            raise InputError(reword_refusal(reply["refused"], self._watch.settings or {}))

    async def _listen(self) -> None:
        reader, writer = await SYSTEM.connect_local(self._path, MAX_BACKLOG_BYTES)
        with contextlib.closing(writer):
            try:
                while (line := await reader.readline()).endswith(b"\n"):
                    topic, time_s, payload = parse_line(line)
                    if topic == REPLY:
                        self._replies.popleft().set_result(payload)
                        continue
                    self._watch.take(topic, time_s, payload)
                    if not self._writer and self._watch.settings:
                        self._writer, self.problem = writer, None
                        self._watch.set_attached(True, time.monotonic())
            finally:
                self._writer = None
                self._watch.set_attached(False, time.monotonic())
                while self._replies:
                    self._replies.popleft().set_result(None)
