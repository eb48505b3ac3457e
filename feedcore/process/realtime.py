"""Helpers for the processes that run against the clock."""

import asyncio
import contextlib
import gc
import time
from collections.abc import AsyncIterator, Coroutine
from typing import Any, TypeVar

from feedcore.process.platform import SYSTEM

CANCEL_AGAIN_AFTER_S = 5.0

Outcome = TypeVar("Outcome")


def stop_on_signals() -> asyncio.Event:
    """An event set by Ctrl-C, SIGTERM or SIGHUP, so that the caller can end in good order."""
    stop = asyncio.Event()
    SYSTEM.on_stop(stop.set)
    return stop


def freeze_heap() -> None:
    """Call once set up: a full collection over asyncua's objects would stall the loop."""
    gc.collect()
    gc.freeze()
    # The collector waits for a quarter as many new objects as it last saw survive. Unless it counts
    # again, the remains of closed sessions would pile up for hours.
    gc.collect()


def tidy_heap() -> None:
    """For a process that runs for days; after `freeze_heap` it takes a few milliseconds.

    A steady loop seldom triggers a full collection, so closed sessions pile up, and glibc keeps
    the pages that they leave.
    """
    gc.collect()
    SYSTEM.give_back_memory()


async def sleep_until(deadline_s: float) -> None:
    """Sleep to an absolute time on the monotonic clock, so that lateness never adds up."""
    await asyncio.sleep(max(0.0, deadline_s - time.monotonic()))
    # An event loop that takes its clock for a coarse one wakes early.
    while (left_s := deadline_s - time.monotonic()) > 0:  # noqa: ASYNC110
        await asyncio.sleep(left_s)


@contextlib.asynccontextmanager
async def in_background(work: Coroutine[Any, Any, Outcome]) -> AsyncIterator[asyncio.Task[Outcome]]:
    """A task that is cancelled, and waited for, at the end of the block."""
    task = asyncio.create_task(work)
    try:
        yield task
    finally:
        # A request that is answered just then can swallow a cancellation.
        while task.cancel():
            await asyncio.wait([task], timeout=CANCEL_AGAIN_AFTER_S)
