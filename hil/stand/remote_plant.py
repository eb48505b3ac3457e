"""The bench's back door to a running plant: its `Bench.*` nodes and methods, over OPC UA."""

import asyncio
import contextlib
import json
from collections.abc import AsyncIterator, Callable, Mapping
from typing import Any

from asyncua import Client, ua

from feedcore.client.connection import Connection
from feedcore.client.session import as_link_error, open_session
from feedcore.errors import InputError, LinkError, NoResultError
from feedcore.recording.messages import Message, Sink
from plant_server.rig.messages import typed_from_plant
from plant_server.rig.tags import NAMESPACE_URI

ANSWER_WITHIN_S = 3.0
POLL_EVERY_S = 0.05


class RemotePlant:
    """Outlives restarts of the server. While it is away, requests raise LinkError."""

    def __init__(self, connection: Connection) -> None:
        self.connected = asyncio.Event()
        self.gaps = 0
        """How often messages were lost."""
        self._connection = connection
        self._client: Client | None = None
        self._namespace = 0
        self._cursor = ""

    async def follow(
        self, sink: Sink, on_lost: Callable[[LinkError], None] = lambda _: None
    ) -> None:
        """Hand the plant's messages on until cancelled. The other methods need this running."""
        while True:
            try:
                async with self._session():
                    while True:
                        await self._fetch(sink)
                        self.connected.set()
                        await asyncio.sleep(POLL_EVERY_S)
            except LinkError as error:
                on_lost(error)
                await asyncio.sleep(POLL_EVERY_S)

    async def inject(self, fault: Mapping[str, Any]) -> str:
        return await self.call("Inject", json.dumps(fault))

    async def call(self, method: str, *arguments: str) -> str:
        request = ua.CallMethodRequest(
            ObjectId=self._id("Bench"),
            MethodId=self._id(f"Bench.{method}"),
            InputArguments=[ua.Variant(each, ua.VariantType.String) for each in arguments],
        )
        async with self._asking() as client:
            (answer,) = await client.uaclient.call([request])
        if answer.InputArgumentDiagnosticInfos:
            raise InputError(answer.InputArgumentDiagnosticInfos[0].AdditionalInfo)
        if not answer.StatusCode.is_good():
            raise NoResultError(
                f"{self._connection.url} refused Bench.{method} ({answer.StatusCode.name}); "
                "expected an emulated machine, and a user with the bench role"
            )
        return str(answer.OutputArguments[0].Value) if answer.OutputArguments else ""

    async def read(self, node: str) -> Any:
        """None if the status is bad."""
        async with self._asking() as client:
            data = await client.get_node(self._id(node)).read_data_value(raise_on_bad_status=False)
        if data.StatusCode.value == ua.StatusCodes.BadNodeIdUnknown:
            raise InputError(f"{node}: the machine has no such node")
        return data.Value.Value

    async def _fetch(self, sink: Sink) -> None:
        answer = json.loads(await self.call("Journal", self._cursor))
        self._cursor = answer["cursor"]
        self.gaps += not answer["is_complete"]
        for message in answer["messages"]:
            sink(*typed_from_plant(Message(*message)))

    @contextlib.asynccontextmanager
    async def _session(self) -> AsyncIterator[None]:
        async with open_session(self._connection) as client:
            self._client = client
            try:
                async with self._asking():
                    namespaces = await client.get_namespace_array()
                if NAMESPACE_URI not in namespaces:
                    raise NoResultError(f"{self._connection.url} is no Feedbench plant")
                self._namespace = namespaces.index(NAMESPACE_URI)
                yield
            finally:
                self.connected.clear()
                self._client = None

    @contextlib.asynccontextmanager
    async def _asking(self) -> AsyncIterator[Client]:
        if self._client is None:
            raise LinkError(f"not connected to {self._connection.url}")
        with as_link_error(f"lost the connection to {self._connection.url}"):
            async with asyncio.timeout(ANSWER_WITHIN_S):
                yield self._client

    def _id(self, name: str) -> ua.NodeId:
        return ua.NodeId(name, self._namespace)
