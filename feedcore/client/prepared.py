"""A read whose items are encoded once, as a control cycle always asks for the same."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from types import SimpleNamespace
from typing import Self

from asyncua import ua
from asyncua.ua import ua_binary


class Encoded(bytes):
    """A structure as it goes on the wire."""


# asyncua looks a field's encoder up here, by the name of its type.
ua_binary.Primitives.Encoded = SimpleNamespace(pack=bytes)


@dataclass
class PreparedRead:
    """On the wire, a ReadRequest for values with their source's timestamps."""

    TypeId: ua.NodeId = ua.ReadRequest().TypeId
    RequestHeader: ua.RequestHeader = field(default_factory=ua.RequestHeader)
    MaxAge: ua.Double = 0.0
    TimestampsToReturn: ua.TimestampsToReturn = ua.TimestampsToReturn.Source
    NodesToRead: list[Encoded] = field(default_factory=list)

    @classmethod
    def of(cls, items: Iterable[ua.ReadValueId]) -> Self:
        return cls(NodesToRead=[Encoded(ua_binary.struct_to_binary(item)) for item in items])
