"""Helpers for the processes that run against the clock."""

import asyncio
import contextlib
import ctypes
import gc
import signal
import time
from collections.abc import AsyncIterator, Coroutine
from typing import Any, TypeVar

CANCEL_AGAIN_AFTER_S = 5.0

Outcome = TypeVar("Outcome")


def stop_on_signals() -> asyncio.Event:
    """An event set by SIGINT, SIGTERM or SIGHUP, so that the caller can end in good order."""
    stop = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        # Under nohup, the loss of the terminal must not end the process.
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
            asyncio.get_running_loop().add_signal_handler(number, stop.set)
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
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        trim(0)


async def sleep_until(deadline_s: float) -> None:
    """Sleep to an absolute time on the monotonic clock, so that lateness never adds up."""
    await asyncio.sleep(max(0.0, deadline_s - time.monotonic()))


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
