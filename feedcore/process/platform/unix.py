"""Linux, and its relatives. asyncio is imported late throughout: --help need not pay for it."""

import contextlib
import fcntl
import os
import pwd
import resource
import shlex
import signal
import socket
import sys
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

from feedcore.process.platform.base import GroupSignal, OperatingSystem, Talk

if TYPE_CHECKING:
    from asyncio import Server, StreamReader, StreamWriter

# mypy reads no further when it checks for Windows.
assert sys.platform != "win32"


class Unix(OperatingSystem):
    linger_layout = "ii"

    def require_linux(self, what: str, instead: str = "") -> None:
        """Nothing is refused."""

    def quote(self, word: object) -> str:
        return shlex.quote(str(word))

    def usable_cores(self) -> int:
        if hasattr(os, "sched_getaffinity"):
            return len(os.sched_getaffinity(0))
        return os.cpu_count() or 1

    def lock(self, file: BinaryIO) -> bool:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
        return True

    def sharpen_clock(self) -> None:
        """It is sharp already."""

    def on_stop(self, react: Callable[[], object]) -> None:
        import asyncio

        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            # Under nohup, the loss of the terminal must not end the process.
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
                asyncio.get_running_loop().add_signal_handler(number, react)

    def on_user_signal(self, react: Callable[[], object]) -> None:
        import asyncio

        asyncio.get_running_loop().add_signal_handler(signal.SIGUSR1, react)

    @contextlib.contextmanager
    def sparing_children(self) -> Iterator[None]:
        from multiprocessing import resource_tracker

        # Started on demand, this would lift the block, which children inherit.
        resource_tracker.ensure_running()
        before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            yield
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)

    def limit_memory(self, most_bytes: int) -> None:
        if sys.platform == "linux":
            allowed = resource.getrlimit(resource.RLIMIT_DATA)[1]
            limit = most_bytes if allowed < 0 else min(allowed, most_bytes)
            resource.setrlimit(resource.RLIMIT_DATA, (limit, limit))
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))

    def give_back_memory(self) -> None:
        import ctypes

        if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
            trim(0)

    def own_group(self) -> dict[str, Any]:
        return {"process_group": 0}

    def signal_group(self, leader_pid: int, name: GroupSignal) -> None:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(leader_pid, signal.Signals[name])

    def set_blocking(self, descriptor: int, blocks: bool) -> None:
        os.set_blocking(descriptor, blocks)

    def lower_priority(self, niceness: int) -> None:
        os.nice(niceness)

    def leave_root(self, user_name: str, paths: Iterable[Path]) -> dict[str, Any]:
        if os.geteuid() != 0:
            return {}
        user = pwd.getpwnam(user_name)
        for path in paths:
            os.chown(path, user.pw_uid, user.pw_gid)
        return {"user": user.pw_uid, "group": user.pw_gid, "extra_groups": []}

    def read_at(self, descriptor: int, count: int, offset: int) -> bytes:
        return os.pread(descriptor, count, offset)

    def local_socket(self) -> socket.socket:
        local = socket.socket(socket.AF_UNIX)
        try:
            os.fchmod(local.fileno(), 0o600)
        except OSError:
            local.close()
            raise
        return local

    async def serve_local(self, talk: Talk, bound: socket.socket, limit: int) -> "Server":
        import asyncio

        return await asyncio.start_unix_server(talk, sock=bound, limit=limit)

    async def connect_local(self, path: Path, limit: int) -> tuple["StreamReader", "StreamWriter"]:
        import asyncio

        return await asyncio.open_unix_connection(path, limit=limit)
