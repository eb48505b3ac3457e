"""The server's socket and connections, which can go and come back while the machine runs."""

import asyncio
import socket
from typing import Any

from asyncua import Server
from asyncua.server.binary_server_asyncio import OPCUAProtocol

from plant_server.opcua.channel import SecureChannel


class Listener:
    """Holds its port from the start, and while it does not listen, so that nobody else takes it."""

    def __init__(self, server: Server, host: str, port: int) -> None:
        self._server = server
        found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        self._family: int = found[0]
        self._address: tuple[Any, ...] = found[4]
        self._socket = self._bind()
        self._address = self._socket.getsockname()
        self.port: int = self._socket.getsockname()[1]
        self._accepting: asyncio.Server | None = None
        self.connections: list[_Connection] = []
        self.closing: set[asyncio.Task[None]] = set()

    @property
    def is_listening(self) -> bool:
        return self._accepting is not None

    async def listen(self) -> None:
        self._accepting = await asyncio.get_running_loop().create_server(
            lambda: _Connection(self, self._server), sock=self._socket, start_serving=False
        )
        await self._accepting.start_serving()

    def drop_all(self) -> None:
        """Stop listening and cut every connection, as a crash would."""
        if self._accepting:
            self._accepting.close()
            self._accepting = None
            self._socket = self._bind()
        for connection in self.connections:
            connection.cut()

    async def close(self) -> None:
        self.drop_all()
        self._socket.close()
        await asyncio.sleep(0)
        await asyncio.gather(*self.closing)

    def _bind(self) -> socket.socket:
        bound = socket.socket(self._family)
        try:
            bound.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            bound.bind(self._address)
        except OSError:
            bound.close()
            raise
        return bound


class _Connection(OPCUAProtocol):
    processor: Any

    def __init__(self, listener: Listener, server: Server) -> None:
        super().__init__(server.iserver, server._policies, listener.connections, [], server.limits)
        self._listener = listener

    def connection_made(self, transport: Any) -> None:
        # asyncio sets this only on sockets that it made itself.
        transport.get_extra_info("socket").setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        super().connection_made(transport)
        if self.processor:
            self.processor = SecureChannel(self.iserver, transport, self.limits)
            self.processor.set_policies(self.policies)
        if not self._listener.is_listening:
            self.cut()

    def connection_lost(self, error: BaseException | None) -> None:
        super().connection_lost(error)
        for task in self.closing_tasks:
            self._listener.closing.add(task)
            task.add_done_callback(self._listener.closing.discard)

    def cut(self) -> None:
        if self.transport:
            self.transport.abort()
            self._task.cancel()
