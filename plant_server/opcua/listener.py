"""The server's socket and connections, which can go and come back while the machine runs."""

import asyncio
import socket
from collections.abc import Callable, Collection
from typing import Any

from feedcore.process.platform import SYSTEM
from plant_server.opcua.channel import SecureChannel
from plant_server.opcua.subscriptions.values import status

MAX_CONNECTIONS = 200
UNUSED_FOR_AT_MOST_MS = 30_000


class Listener:
    """Holds its port from the start, and while it does not listen, so that nobody else takes it."""

    def __init__(
        self, make_channel: Callable[[asyncio.StreamWriter], SecureChannel], host: str, port: int
    ) -> None:
        self._make_channel = make_channel
        found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        self._family: int = found[0]
        self._address: tuple[Any, ...] = found[4]
        self._socket = self._bind()
        self._address = self._socket.getsockname()
        self.port: int = self._socket.getsockname()[1]
        self._accepting: asyncio.Server | None = None
        self._serving: dict[SecureChannel, asyncio.Task[None]] = {}

    @property
    def is_listening(self) -> bool:
        return self._accepting is not None

    async def listen(self) -> None:
        self._accepting = await asyncio.start_server(
            self._accept, sock=self._socket, start_serving=False
        )
        await self._accepting.start_serving()

    def drop_all(self) -> None:
        """Stop listening and cut every connection, as a crash would."""
        if self._accepting:
            self._accepting.close()
            self._accepting = None
            self._socket = self._bind()
        for channel in self._serving:
            channel.cut()

    def drop_unused(self, in_use: Collection[object], now_ms: int) -> None:
        """A connection without a session goes in time, and at once if it does not even read."""
        for channel in self._serving:
            if channel in in_use:
                channel.used_ms = now_ms
            elif channel.is_congested or now_ms - channel.used_ms > UNUSED_FOR_AT_MOST_MS:
                channel.cut()

    async def close(self) -> None:
        self.drop_all()
        self._socket.close()
        await asyncio.gather(*self._serving.values())

    def _accept(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        # asyncio sets this only on sockets that it made itself.
        writer.get_extra_info("socket").setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        channel = self._make_channel(writer)
        if not self.is_listening:
            channel.cut()
        elif len(self._serving) >= MAX_CONNECTIONS:
            channel.refuse(status("BadTcpServerTooBusy"))
        else:
            task = self._serving[channel] = asyncio.create_task(channel.serve(reader))
            task.add_done_callback(lambda _: self._serving.pop(channel))

    def _bind(self) -> socket.socket:
        bound = socket.socket(self._family)
        try:
            SYSTEM.allow_rebinding(bound)
            bound.bind(self._address)
        except OSError:
            bound.close()
            raise
        return bound
