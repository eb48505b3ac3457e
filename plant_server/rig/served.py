"""What the OPC UA server needs of the machine behind it, emulated or real."""

from typing import Any, Protocol

from plant_server.faults.base import SensorStatus, WriteFate
from plant_server.rig.tags import Tag


class Served(Protocol):
    """Times are in milliseconds on the server's clock, which starts at 0."""

    tags: dict[str, Tag]
    sample_ms: int

    @property
    def is_tripped(self) -> bool: ...

    @property
    def sensor_status(self) -> SensorStatus: ...

    @property
    def frame_number(self) -> int | None: ...

    @property
    def next_sample_ms(self) -> int: ...

    def advance_to(self, now_ms: float) -> bool:
        """True if there is a new sample."""

    def value(self, field: str) -> Any:
        """What the tag with this field shows."""

    def note_read(self, tag: Tag) -> None: ...

    def fate_of_write(self, tag: Tag) -> WriteFate: ...

    def write(self, tag: Tag, value: float, now_ms: float) -> None: ...
