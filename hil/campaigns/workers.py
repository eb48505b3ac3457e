"""One function over many items, on local worker processes that never outlive their parent."""

import contextlib
import multiprocessing
import os
import signal
import threading
import traceback
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, islice
from multiprocessing.connection import Connection, wait
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from feedcore.errors import NoResultError
from feedcore.process.cli import print_any_character
from feedcore.process.logs import configure_logging
from feedcore.process.platform import SYSTEM

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

# A forked worker would inherit the parent's threads' locks, and its siblings' pipes.
_CONTEXT = multiprocessing.get_context("spawn")


def map_in_workers(
    function: Callable[[Item], Outcome],
    items: Sequence[Item],
    *,
    workers: int | None = None,
    on_done: Callable[[], None] = lambda: None,
) -> list[Outcome]:
    """The outcomes in the order of the items; the first error ends all work and is raised here.

    The function, the items and the outcomes must pickle. `workers` defaults to the usable cores.
    """
    outcomes: dict[int, Outcome] = {}

    def keep(index: int, outcome: Outcome) -> None:
        outcomes[index] = outcome
        on_done()

    stream_in_workers(function, items, keep, workers=workers)
    return [outcomes[index] for index in range(len(items))]


def stream_in_workers(
    function: Callable[[Item], Outcome],
    items: Iterable[Item],
    take: Callable[[int, Outcome], None],
    *,
    workers: int | None = None,
) -> None:
    """As `map_in_workers`, but an item is drawn only when a worker is free for it, and `take`
    gets its index and outcome as soon as it is done."""
    items = iter(items)
    first = list(islice(items, workers or SYSTEM.usable_cores()))
    waiting = enumerate(chain(first, items))
    with _start_workers(function, len(first)) as idle:
        busy: dict[Connection, int] = {}
        while True:
            for pipe, (index, item) in zip(idle, waiting, strict=False):
                with _worker_alive():
                    pipe.send(item)
                busy[pipe] = index
            if not busy:
                return
            ready = wait(list(busy))
            idle = [pipe for pipe in busy if pipe in ready]
            for pipe in idle:
                with _worker_alive():
                    outcome, error = pipe.recv()
                if error is not None:
                    raise error
                take(busy.pop(pipe), outcome)


@contextlib.contextmanager
def _worker_alive() -> Iterator[None]:
    try:
        yield
    except (EOFError, OSError):
        raise NoResultError("a worker process died; the computer may be out of memory") from None


@contextlib.contextmanager
def _start_workers(function: Callable[[Any], Any], count: int) -> Iterator[list[Connection]]:
    """The standard pools cannot stop a busy worker, or wait for ever on a dead one."""
    with contextlib.ExitStack() as stack:
        pipes: list[Any] = []  # of another class on Windows
        with SYSTEM.sparing_children():
            for _ in range(count):
                ours, theirs = _CONTEXT.Pipe()
                stack.enter_context(ours)
                process = _CONTEXT.Process(target=_serve, args=(function, theirs), daemon=True)
                with theirs:
                    process.start()
                stack.callback(process.join)
                stack.callback(process.kill)
                pipes.append(ours)
        yield pipes


def _serve(function: Callable[[Any], Any], pipe: Connection) -> None:
    threading.Thread(target=_end_with_parent, daemon=True).start()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    print_any_character()
    configure_logging()
    # One thread each: the workers fill the cores, and sums do not depend on the core count.
    with threadpool_limits(1), contextlib.suppress(EOFError, ConnectionError):
        while True:
            item = pipe.recv()
            try:
                reply = function(item), None
            except Exception as error:
                error.add_note(f"In the worker:\n{traceback.format_exc()}")
                pipe.send((None, error))
            else:
                pipe.send(reply)


def _end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent
    parent.join()
    os._exit(1)
