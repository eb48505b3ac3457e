"""`feedbench-plant serve` as a child of the bench, on a free port."""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Sequence
from pathlib import Path
from typing import NamedTuple

from feedcore.errors import NoResultError
from feedcore.recording.messages import Message
from hil.stand.child import Child, start_child

START_WITHIN_S = 60.0


class ServedPlant(NamedTuple):
    url: str
    child: Child


@contextlib.asynccontextmanager
async def start_served_plant(options: Sequence[str], log: Path) -> AsyncIterator[ServedPlant]:
    url: asyncio.Future[str] = asyncio.Future()

    def take(message: Message) -> None:
        if not url.done():
            url.set_result(message.payload["text"])

    async with start_child("plant_server.cli", ["serve", *options, "--port=0"], log, take) as child:
        either: list[asyncio.Future[str] | asyncio.Task[None]] = [url, child.ended]
        await asyncio.wait(either, timeout=START_WITHIN_S, return_when=asyncio.FIRST_COMPLETED)
        if not url.done():
            cause = child.cause_of_death() if child.ended.done() else "it took too long"
            raise NoResultError(f"the plant did not start: {cause}")
        yield ServedPlant(url.result(), child)
