"""The panel as a child of a judged run."""

import asyncio
import contextlib
import tempfile
from collections.abc import AsyncIterator, Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from feedcore.errors import NoResultError
from feedcore.recording.messages import Message
from hil.stand.child import Child, start_child

LINK_PREFIX = "Panel: "
OPENED = "opened"
START_WITHIN_S = 60.0


@dataclass(frozen=True)
class PanelWish:
    wait_s: float
    """The cut starts when a page is open, or after this long."""
    announce: Callable[[str], None]


@contextlib.contextmanager
def private_socket() -> Iterator[Path]:
    """Not in the run's folder, whose path may be too long for a socket."""
    with tempfile.TemporaryDirectory(prefix="feedbench-") as folder:
        yield Path(folder) / "panel"


@contextlib.asynccontextmanager
async def start_panel(
    wish: PanelWish, options: Sequence[str | Path], log: Path, interrupt: asyncio.Event
) -> AsyncIterator[Child]:
    """Enters once the operator has had the chance to open the page."""
    is_up, is_open = asyncio.Event(), asyncio.Event()

    def take(message: Message) -> None:
        if (text := message.payload["text"]).startswith(LINK_PREFIX):
            wish.announce(text)
            is_up.set()
        elif text == OPENED:
            is_open.set()

    async with start_child("hil.cli", ["panel", "--beside-run", *options], log, take) as child:
        for event, timeout_s in ((is_up, START_WITHIN_S), (is_open, wish.wait_s)):
            waits = [asyncio.create_task(each.wait()) for each in (event, interrupt)]
            either: list[asyncio.Task[object]] = [*waits, child.ended]
            await asyncio.wait(either, timeout=timeout_s, return_when=asyncio.FIRST_COMPLETED)
            for wait in waits:
                wait.cancel()
            if child.ended.done():
                raise NoResultError(f"the panel did not start: {child.cause_of_death()}")
            if not is_up.is_set() and not interrupt.is_set():
                raise NoResultError(f"the panel did not start within {START_WITHIN_S:g} s")
        yield child
