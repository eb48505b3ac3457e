"""Points on a Dask cluster. Only text travels, so the scheduler needs no Feedbench."""

import contextlib
import logging
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from functools import partial
from itertools import islice
from typing import Any

import structlog

from feedcore.errors import InputError, NoResultError
from hil.campaigns.sweep.parcel import installed
from hil.campaigns.sweep.run import Take, Workers

_POLL_S = 5.0
_QUEUED_PER_THREAD = 2

log = structlog.get_logger()


@contextlib.contextmanager
def cluster_workers(address: str, wait_s: float) -> Iterator[Workers]:
    """Waits up to `wait_s` for the scheduler, and as long for its first worker."""
    dask = _import_dask()
    try:
        scheme, place = dask.comm.parse_address(address)
        host, port = dask.comm.parse_host_port(place)
    except (ValueError, TypeError):
        scheme = host = port = None
    if scheme not in ("tcp", "tls") or not host or not 0 < port < 2**16:
        raise InputError(
            f"--scheduler: expected tcp://HOST:PORT or tls://HOST:PORT, got {address!r}"
        )
    try:
        client = dask.Client(address, timeout=wait_s)
    except (OSError, TypeError, RuntimeError) as error:
        raise NoResultError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with contextlib.closing(client):
        try:
            client.wait_for_workers(1, timeout=wait_s)
        except TimeoutError:
            raise NoResultError(
                f"the scheduler at {address} has no worker after {wait_s:g} s; "
                # Left to itself, a worker takes code to run from every network.
                f"start one with: dask worker {address} --nthreads 1 --host 127.0.0.1 "
                "--dashboard-address 127.0.0.1:0, or with its private address on another computer"
            ) from None
        with _cluster_alive(dask):
            _check_versions(client.run(_remote_call(), "installed"))
        yield partial(_stream, dask, client)


def _import_dask() -> Any:
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install 'feedbench[cluster]'") from None
    # It logs, with tracebacks, what it also raises and we report in one line.
    for name in ("distributed", "distributed.client"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    warnings.filterwarnings("ignore", category=distributed.versions.VersionMismatchWarning)
    return distributed


def _remote_call() -> Callable[..., tuple[Any, str | None]]:
    """A nested function is sent whole, so it can report a worker that lacks Feedbench."""

    def feedbench(name: str, *arguments: str) -> tuple[Any, str | None]:
        try:
            from feedcore.process.own_packages import prefer_own_packages

            prefer_own_packages()
            from hil.campaigns.sweep import parcel
        except ImportError as error:
            return None, f"a worker cannot import Feedbench: {error}"
        try:
            return getattr(parcel, name)(*arguments), None
        except Exception as error:
            return None, str(error) or repr(error)

    return feedbench


def _check_versions(replies: dict[str, tuple[Any, str | None]]) -> None:
    ours = installed()
    for worker, (theirs, problem) in replies.items():
        if problem:
            raise NoResultError(f"{worker}: {problem}")
        if theirs["feedbench"] != ours["feedbench"]:
            raise NoResultError(
                f"the worker at {worker} has Feedbench {theirs['feedbench']}; "
                f"expected {ours['feedbench']}, as here"
            )
        if other := {name: found for name, found in theirs.items() if found != ours[name]}:
            log.warning("a worker has other versions; figures may differ", worker=worker, **other)


def _stream(dask: Any, client: Any, texts: Iterable[str], take: Take) -> None:
    waiting, call = enumerate(texts), _remote_call()
    busy: dict[Any, int] = {}
    while True:
        with _cluster_alive(dask):
            threads = sum(client.nthreads().values())
            if not threads:
                log.warning("waiting for a worker")
            room = max(0, _QUEUED_PER_THREAD * max(threads, 1) - len(busy))
            for index, text in islice(waiting, room):
                busy[client.submit(call, "run_parcel", text, pure=False)] = index
            if not busy:
                return
            with contextlib.suppress(TimeoutError):
                dask.wait(list(busy), timeout=_POLL_S, return_when="FIRST_COMPLETED")
            done = [future for future in busy if future.done()]
            replies = client.gather(done)
        for future, (reply, problem) in zip(done, replies, strict=True):
            if not problem:
                take(busy.pop(future), reply)
        if problem := next((problem for _, problem in replies if problem), None):
            raise NoResultError(problem)


@contextlib.contextmanager
def _cluster_alive(dask: Any) -> Iterator[None]:
    try:
        yield
    except dask.KilledWorker:
        raise NoResultError("workers keep dying on one point; they may be out of memory") from None
    except (OSError, CancelledError, RuntimeError, dask.client.ClosedClientError) as error:
        raise NoResultError(f"lost the Dask cluster: {error}") from None
