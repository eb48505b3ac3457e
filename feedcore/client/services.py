"""Requests kept within a server's operation limits, and replies with one result for each item."""

import contextlib
import dataclasses
import sys
from collections.abc import Awaitable, Callable
from typing import Any

from asyncua import ua
from asyncua.client.ua_session import UaSession
from asyncua.ua.ua_binary import struct_from_binary

from feedcore.client.channel import MalformedReplyError, WatchedChannel, decoding
from feedcore.client.prepared import PreparedRead

# By the field of a request that holds its items.
_LIMIT_NAMES = {
    "NodesToRead": "MaxNodesPerRead",
    "NodesToWrite": "MaxNodesPerWrite",
    "NodesToBrowse": "MaxNodesPerBrowse",
    "ItemsToCreate": "MaxMonitoredItemsPerCall",
}
_POINT_LOST = (ua.StatusCodes.BadNoContinuationPoints, ua.StatusCodes.BadContinuationPointInvalid)
# A server that sends continuation points for ever must not hold us for ever.
MAX_BROWSE_PAGES = 10_000


class Services(UaSession):
    def __init__(self, channel: WatchedChannel) -> None:
        super().__init__(channel)
        self.limits = dict.fromkeys(_LIMIT_NAMES, sys.maxsize)

    async def learn_limits(self) -> None:
        """They are optional, and 0 means none. The first says how to ask for the others."""
        first, *others = _LIMIT_NAMES
        with contextlib.suppress(ua.UaStatusCodeError):
            for fields in ([first], others):
                names = [
                    f"Server_ServerCapabilities_OperationLimits_{_LIMIT_NAMES[f]}" for f in fields
                ]
                answers = await self._read_values([getattr(ua.ObjectIds, name) for name in names])
                for field, limit in zip(fields, answers, strict=True):
                    if isinstance(limit, int) and limit > 0:
                        self.limits[field] = min(limit, self.limits[field])

    async def read_namespaces(self) -> list[str]:
        (uris,) = await self._read_values([ua.ObjectIds.Server_NamespaceArray])
        if not (uris and isinstance(uris, list)):
            raise ua.UaError(
                "the server gives this user no list of its namespaces; it may be starting"
            )
        return [str(uri or "") for uri in uris]

    async def _read_values(self, numbers: list[int]) -> list[object]:
        items = [ua.ReadValueId(ua.NodeId(number), ua.AttributeIds.Value) for number in numbers]
        answers = await self.read(ua.ReadParameters(NodesToRead=items))
        return [answer.Value and answer.Value.Value for answer in answers]

    async def read(self, parameters: ua.ReadParameters) -> list[ua.DataValue]:
        return await self._in_parts(super().read, parameters, "NodesToRead")

    async def read_prepared(self, request: PreparedRead) -> list[ua.DataValue]:
        return await self._in_parts(self._send_prepared, request, "NodesToRead")

    async def _send_prepared(self, request: PreparedRead) -> list[ua.DataValue]:
        # A header has the time at which it was made.
        reply = await self._send_request(PreparedRead(NodesToRead=request.NodesToRead))
        return struct_from_binary(ua.ReadResponse, reply).Results

    async def write(self, params: ua.WriteParameters) -> list[ua.StatusCode]:
        return await self._in_parts(super().write, params, "NodesToWrite")

    async def browse(self, parameters: ua.BrowseParameters) -> list[ua.BrowseResult]:
        return await self._in_parts(super().browse, parameters, "NodesToBrowse")

    async def create_monitored_items(
        self, params: ua.CreateMonitoredItemsParameters
    ) -> list[ua.MonitoredItemCreateResult]:
        return await self._in_parts(super().create_monitored_items, params, "ItemsToCreate")

    async def list_children(
        self, parents: list[ua.NodeId], reference: int = ua.ObjectIds.HierarchicalReferences
    ) -> list[ua.BrowseResult]:
        """Each with all its pages, and each child once."""
        items = [
            ua.BrowseDescription(
                parent,
                ua.BrowseDirection.Forward,
                ua.NodeId(reference),
                IncludeSubtypes=True,
                ResultMask=ua.BrowseResultMask.All,
            )
            for parent in parents
        ]
        # A view's default timestamp is the present, which some servers refuse.
        whole = ua.ViewDescription(Timestamp=ua.get_win_epoch())
        results = await self.browse(ua.BrowseParameters(whole, NodesToBrowse=items))
        for result in results:
            await self._add_later_pages(result)
        for index, result in enumerate(results):
            if result.StatusCode.value in _POINT_LOST and len(parents) > 1:
                (results[index],) = await self.list_children([parents[index]], reference)
        return results

    async def _add_later_pages(self, result: ua.BrowseResult) -> None:
        children, page = list(result.References or ()), result
        for _ in range(MAX_BROWSE_PAGES):
            if not page.ContinuationPoint:
                # A child may hang on its parent by more than one reference.
                result.References = list({child.NodeId: child for child in children}.values())
                result.StatusCode = page.StatusCode
                return
            request = ua.BrowseNextParameters(False, [page.ContinuationPoint])
            (page,) = await _one_result_each(self.browse_next, request, 1)
            children += page.References or ()
        raise MalformedReplyError("a list of nodes has no end")

    async def _in_parts(
        self, send: Callable[[Any], Awaitable[Any]], request: Any, field: str
    ) -> list[Any]:
        """One part after the other, so that writes keep their order."""
        items, results = getattr(request, field), list[Any]()
        while part := items[len(results) :][: self.limits[field]]:
            try:
                fitting = dataclasses.replace(request, **{field: part})
                results += await _one_result_each(send, fitting, len(part))
            except ua.uaerrors.BadTooManyOperations:
                # A limit that the server does not publish. None of the part was carried out.
                if len(part) == 1:
                    raise
                self.limits[field] = len(part) // 2
        return results


async def _one_result_each(
    send: Callable[[Any], Awaitable[Any]], request: Any, count: int
) -> list[Any]:
    with decoding():
        results = await send(request) or []
    if len(results) != count:
        raise MalformedReplyError(f"{len(results)} results for {count} items")
    return results
