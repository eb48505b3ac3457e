"""What the OPC UA server needs of the machine behind it, emulated or real."""

from collections.abc import Mapping
from typing import Any, Literal, Protocol

from plant_server.rig.tags import Tag

Fate = Literal["accepted", "refused", "ignored"]


class Served(Protocol):
    """Times are in milliseconds on the server's clock, which starts at 0."""

    tags: dict[str, Tag]
    sample_ms: int

    @property
    def sample(self) -> Mapping[str, Any]:
        """The latest values by field. `sensor_status`, if there, is that of the process signals."""

    @property
    def next_sample_ms(self) -> int: ...

    def advance_to(self, now_ms: float) -> bool:
        """True if there is a new `sample`."""

    def value(self, field: str) -> Any: ...

    def note_read(self, tag: Tag) -> None: ...

    def fate_of_write(self, tag: Tag) -> Fate: ...

    def write(self, tag: Tag, value: float, now_ms: float) -> None: ...
