"""The panel apart from HTTP: what a page is told, and what its commands do."""

import asyncio
import contextlib
import math
import secrets
import time
from collections.abc import AsyncIterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import BaseModel

from feedcore.errors import InputError, NoResultError
from feedcore.process.realtime import in_background
from feedcore.recording.messages import Payload
from hil.panel.alarms import AlarmLog
from hil.panel.controller_link import ControllerLink
from hil.panel.controller_view import LINK_ALARMS, ControllerView

if TYPE_CHECKING:
    from hil.panel.bench_link import BenchLink

CHECK_EVERY_S = 0.2
PICTURE_STALE_AFTER_S = 1.5
# A command that was held up on its way may no longer be what the operator wants.
COMMAND_VALID_FOR_S = 3.0


class Seen(BaseModel):
    """What a page already has. The panel keeps nothing for a page, so a slow one costs nothing."""

    panel: str = ""
    trend_s: float = -math.inf
    picture_s: float = -math.inf
    log: int = -1


class Panel:
    def __init__(self, socket: Path, bench: "BenchLink | None", *, is_judged: bool = False) -> None:
        self.opened = asyncio.Event()
        self.has_ended = False
        self._id = secrets.token_hex(4)
        self._log = AlarmLog()
        self._watch = ControllerView(self._log)
        self._controller = ControllerLink(socket, self._watch)
        self._bench, self._is_judged = bench, is_judged
        self._checked_s = self._stalled_s = -math.inf

    @contextlib.asynccontextmanager
    async def watching(self) -> AsyncIterator[None]:
        async with in_background(self._controller.follow()), in_background(self._keep_checking()):
            yield

    def snapshot(self, seen: Seen) -> dict[str, Any]:
        self.opened.set()
        now_s, watch, bench = time.monotonic(), self._watch, self._bench
        state: dict[str, Any] = {}
        if seen.panel != self._id:
            seen = Seen()
            state |= {"name": bench and bench.name, "workpiece": bench and bench.workpiece}
        self._check(now_s)
        if seen.log != self._log.revision:
            state["entries"] = self._log.entries()
        if watch.picture and watch.picture_s > seen.picture_s:
            state["picture"] = watch.picture["data"]
            state |= {"picture_s": watch.picture_s, "chips": watch.picture["found"]}
        link = watch.link(now_s)
        return state | {
            "panel": self._id,
            "now_s": now_s,
            "link": link,
            "link_alarm": LINK_ALARMS.get(link),
            "link_problem": self._controller.problem,
            "age_s": now_s - watch.cycle_s,
            "is_picture_stale": now_s - watch.picture_s > PICTURE_STALE_AFTER_S,
            "has_ended": self.has_ended,
            "is_judged": self._is_judged,
            "settings": watch.settings,
            "values": watch.values,
            "ahead": watch.ahead,
            "trend": watch.trend.since(seen.trend_s),
            "log": self._log.revision,
            "bench": bench and bench.snapshot(self._signal, now_s),
        }

    async def command(self, name: str, fields: Payload) -> None:
        """Raises an InputError or a NoResultError, whose text is for the operator."""
        fields = dict(fields)
        seen_s = fields.pop("seen_s", math.inf)
        if not isinstance(seen_s, int | float) or seen_s < time.monotonic() - COMMAND_VALID_FOR_S:
            raise NoResultError("the page's data was out of date, so nothing was sent")
        if self.has_ended:
            raise NoResultError("the panel is closing")
        if name == "order":
            await self._controller.order(fields)
        elif not self._bench:
            raise InputError("faults need a bench plant, and this panel has none")
        elif name == "fault":
            done = await self._bench.inject(fields.get("kind"), self._signal)
            self._log.note(f"Fault injected: {done}")
        else:
            await self._bench.clear()
            self._log.note("Injected faults cleared")

    @property
    def _signal(self) -> str | None:
        return self._watch.settings["signal"] if self._watch.settings else None

    def _check(self, now_s: float) -> None:
        # After a stall of its own the panel must catch up before it blames anyone else.
        if now_s - self._checked_s > 3 * CHECK_EVERY_S:
            self._stalled_s = now_s
        self._checked_s = now_s
        if now_s - self._stalled_s < CHECK_EVERY_S:
            return
        self._watch.check_link(now_s)
        is_lost = self._bench and self._bench.is_lost(now_s)
        self._log.set("plant", "warning", "The panel has lost the bench plant" if is_lost else None)

    async def _keep_checking(self) -> None:
        while True:
            await asyncio.sleep(CHECK_EVERY_S)
            self._check(time.monotonic())
