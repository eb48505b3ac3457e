"""A TCP proxy between a controller and the plant, which carries out the link faults."""

import asyncio
import contextlib
import random
import time
from collections.abc import AsyncIterator
from urllib.parse import urlsplit

from feedcore.errors import NoResultError
from feedcore.process.realtime import sleep_until
from feedcore.process.sockets import LOOPBACK, OPC_UA_PORT, reset
from plant_server.faults.base import Trouble

READ_BYTES = 256 * 1024
MAX_WAITING_CHUNKS = 256


class Proxy:
    def __init__(self, plant_url: str, seed: int) -> None:
        self.url = ""
        self._plant = urlsplit(plant_url).hostname, urlsplit(plant_url).port or OPC_UA_PORT
        self._random = random.Random(f"{seed}/link")
        self._trouble = Trouble()
        self._flows = asyncio.Event()
        self._flows.set()
        self._connections: set[asyncio.Task[None]] = set()

    @contextlib.asynccontextmanager
    async def listening(self, port: int, host: str = LOOPBACK) -> AsyncIterator[None]:
        try:
            server = await asyncio.start_server(self._accept, host, port)
        except OSError:
            raise NoResultError(f"cannot listen on {host}:{port}; choose another port") from None
        self.url = f"opc.tcp://{host}:{server.sockets[0].getsockname()[1]}"
        try:
            yield
        finally:
            server.close()
            self._reset_all()
            await asyncio.gather(*self._connections, return_exceptions=True)

    def set_trouble(self, trouble: Trouble) -> None:
        self._trouble = trouble
        (self._flows.clear if trouble.link_hangs else self._flows.set)()
        if trouble.link_down:
            self._reset_all()

    def _reset_all(self) -> None:
        for connection in self._connections:
            connection.cancel()

    def _accept(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        connection = asyncio.create_task(self._connect(reader, writer))
        self._connections.add(connection)
        connection.add_done_callback(self._connections.discard)

    async def _connect(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        ends = [writer]
        try:
            if not self._trouble.link_down:
                from_plant, to_plant = await asyncio.open_connection(*self._plant)
                ends.append(to_plant)
                async with asyncio.TaskGroup() as group:
                    for source, target in ((reader, to_plant), (from_plant, writer)):
                        waiting = asyncio.Queue[tuple[float, bytes]](MAX_WAITING_CHUNKS)
                        group.create_task(self._take(source, waiting))
                        group.create_task(self._deliver(waiting, target))
        # As on a real network, a sender that resets takes back what has not arrived, while what
        # came before an orderly close is still delivered.
        except* OSError:
            pass
        finally:
            for end in ends:
                reset(end.transport)

    async def _take(
        self, source: asyncio.StreamReader, waiting: asyncio.Queue[tuple[float, bytes]]
    ) -> None:
        chunk = b"-"
        while chunk:
            chunk = await source.read(READ_BYTES)
            jitter_ms = self._random.uniform(0, self._trouble.link_jitter_ms)
            delay_s = (self._trouble.link_delay_ms + jitter_ms) / 1000
            await waiting.put((time.monotonic() + delay_s, chunk))

    async def _deliver(
        self, waiting: asyncio.Queue[tuple[float, bytes]], target: asyncio.StreamWriter
    ) -> None:
        while True:
            due_s, chunk = await waiting.get()
            if due_s > time.monotonic():
                await sleep_until(due_s)
            await self._flows.wait()
            if not chunk:
                target.write_eof()
                return
            target.write(chunk)
            await target.drain()
