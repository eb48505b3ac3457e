"""What Feedbench asks of an operating system."""

import socket
import sys
from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable, Iterable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, Literal

if TYPE_CHECKING:
    from asyncio import Server, StreamReader, StreamWriter

GroupSignal = Literal["SIGTERM", "SIGKILL", "SIGSTOP", "SIGCONT"]
Talk = Callable[["StreamReader", "StreamWriter"], Awaitable[None]]


class OperatingSystem(ABC):
    linger_layout: str
    """Of the two fields of SO_LINGER, for `struct`."""

    @abstractmethod
    def require_linux(self, what: str, instead: str = "") -> None:
        """Refuses, in one line, what Windows cannot do. Call it before any work."""

    @abstractmethod
    def quote(self, word: object) -> str:
        """For a command that the user may paste into this system's shell."""

    def command_line(self, words: Iterable[object]) -> str:
        return " ".join(map(self.quote, words))

    @abstractmethod
    def usable_cores(self) -> int: ...

    @abstractmethod
    def lock(self, file: BinaryIO) -> bool:
        """Until it is closed; others may still read it. False if another has the lock."""

    @abstractmethod
    def sharpen_clock(self) -> None:
        """Makes `time.monotonic` and timers good to a millisecond, in this whole process."""

    @abstractmethod
    def on_stop(self, react: Callable[[], object]) -> None:
        """Has the running event loop react to Ctrl-C, and to any other request to end."""

    @abstractmethod
    def on_user_signal(self, react: Callable[[], object]) -> None:
        """Likewise to SIGUSR1, where there is one."""

    @abstractmethod
    def sparing_children(self) -> AbstractContextManager[None]:
        """Ctrl-C never reaches a child that is started within, even while it starts."""

    @abstractmethod
    def limit_memory(self, most_bytes: int) -> None:
        """Of this process, where the system can."""

    @abstractmethod
    def give_back_memory(self) -> None:
        """Returns free pages of the heap, where the allocator keeps them."""

    def allow_rebinding(self, listener: socket.socket) -> None:
        """To a port that has just been closed, but never to one that is in use."""
        # Windows allows it anyway, and there this option would let two servers share the port.
        if sys.platform != "win32":
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)

    # The rest is for what `require_linux` guards.

    @abstractmethod
    def own_group(self) -> dict[str, Any]:
        """The arguments of `subprocess.Popen` for a child that leads a new process group."""

    @abstractmethod
    def signal_group(self, leader_pid: int, name: GroupSignal) -> None:
        """A group that is gone is no error."""

    @abstractmethod
    def set_blocking(self, descriptor: int, blocks: bool) -> None: ...

    @abstractmethod
    def lower_priority(self, niceness: int) -> None: ...

    @abstractmethod
    def leave_root(self, user_name: str, paths: Iterable[Path]) -> dict[str, Any]:
        """If we are root: gives the paths to that user, and returns the arguments of
        `subprocess.Popen` that run a child as them."""

    @abstractmethod
    def read_at(self, descriptor: int, count: int, offset: int) -> bytes:
        """Without moving the position, which a child shares."""

    @abstractmethod
    def local_socket(self) -> socket.socket:
        """A Unix socket. Once it is bound to a path, only its owner can connect."""

    @abstractmethod
    async def serve_local(self, talk: Talk, bound: socket.socket, limit: int) -> "Server": ...

    @abstractmethod
    async def connect_local(self, path: Path, limit: int) -> tuple["StreamReader", "StreamWriter"]:
        """`limit` is the longest line, in bytes."""
