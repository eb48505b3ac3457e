"""Windows. This has been type-checked for it and run on Linux, but has not run there."""

import contextlib
import importlib
import os
import re
import signal
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any, BinaryIO, NoReturn

from feedcore.errors import InputError
from feedcore.process.platform.base import OperatingSystem

# One wait takes at most 63 handles.
MOST_WORKERS = 60
# A locked byte cannot be read, so it lies far past the end of the file.
LOCKED_BYTE = 2**31 - 2
# What neither cmd nor PowerShell takes for its own.
_PLAIN_WORD = re.compile(r"[\w+=:./\\-]+")


class Windows(OperatingSystem):
    linger_layout = "HH"

    def require_linux(self, what: str, instead: str = "") -> NoReturn:
        otherwise = f"{instead}, or " if instead else ""
        raise InputError(f"{what} needs Linux; {otherwise}use WSL or the containers")

    def quote(self, word: object) -> str:
        if _PLAIN_WORD.fullmatch(text := str(word)):
            return text
        # Backslashes count double only before a quote.
        escaped = re.sub(r'(\\*)("|\Z)', lambda found: 2 * (found[1] + found[2]), text)
        return f'"{escaped}"'

    def usable_cores(self) -> int:
        return min(os.cpu_count() or 1, MOST_WORKERS)

    def lock(self, file: BinaryIO) -> bool:
        position = file.tell()
        file.seek(LOCKED_BYTE)
        try:
            with contextlib.suppress(ImportError):
                runtime = importlib.import_module("msvcrt")
                runtime.locking(file.fileno(), runtime.LK_NBLCK, 1)
        except PermissionError:
            return False
        finally:
            file.seek(position)
        return True

    def sharpen_clock(self) -> None:
        # Timers and, before Python 3.13, the clock move in steps of 15.6 ms: most of a period.
        _call("winmm", "timeBeginPeriod", 1)
        if time.get_clock_info("monotonic").resolution > 0.001:
            time.monotonic = time.perf_counter

    def on_stop(self, react: Callable[[], object]) -> None:
        import asyncio

        loop = asyncio.get_running_loop()

        def pass_on(*_: object) -> None:
            if loop.is_closed():
                raise KeyboardInterrupt
            loop.call_soon_threadsafe(react)

        for name in ("SIGINT", "SIGTERM", "SIGBREAK"):
            if hasattr(signal, name):
                signal.signal(getattr(signal, name), pass_on)

    def on_user_signal(self, react: Callable[[], object]) -> None:
        """There is none."""

    @contextlib.contextmanager
    def sparing_children(self) -> Iterator[None]:
        # Without a handler, this sets whether Ctrl-C is ignored, which children inherit.
        _call("kernel32", "SetConsoleCtrlHandler", None, True)
        try:
            yield
        finally:
            _call("kernel32", "SetConsoleCtrlHandler", None, False)

    def limit_memory(self, most_bytes: int) -> None:
        """There is no limit."""

    def give_back_memory(self) -> None:
        """Its heap does so by itself."""

    def _refuse(self, *_: object, **__: object) -> Any:
        self.require_linux("this")

    own_group = signal_group = set_blocking = lower_priority = leave_root = read_at = _refuse
    local_socket = serve_local = connect_local = _refuse


def _call(library: str, function: str, *arguments: object) -> None:
    """For comforts, which a system may lack."""
    if sys.platform == "win32":
        import ctypes

        with contextlib.suppress(OSError, AttributeError):
            getattr(ctypes.WinDLL(library), function)(*arguments)
