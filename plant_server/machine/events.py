"""Timed events: what the operator and the part program do during a run."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field, model_validator

from feedcore.config import Positive, Section
from plant_server.machine.marks import Name

MAX_OPERATOR_OVERRIDE_PCT = 200.0
ToolId = Annotated[int, Field(ge=0, lt=2**32)]


@dataclass(slots=True)
class Channel:
    """The part of the CNC's state that events change."""

    programmed_feed_mm_min: float
    tool_id: int
    operator_override_pct: float = 100.0
    feed_hold: bool = False
    inhibit: bool = False
    interrupted: bool = False
    rearm: bool = False
    skipped_mm: float = 0.0
    offset_mm: float = 0.0


class Site(StrEnum):
    """Where an event happens. The plant only announces those outside it, for a bench to do."""

    PLANT = "plant"
    LINK = "link"
    CONTROLLER = "controller"


class TimedEvent(Section):
    is_abrupt: ClassVar[bool] = True
    site: ClassVar[Site] = Site.PLANT
    signals: ClassVar[tuple[str, ...]] = ("force", "spindle_load", "chip_size", "camera")
    """It matters to a job that controls one of these."""
    needs_camera: ClassVar[bool] = False
    needs_segments: ClassVar[bool] = False

    kind: str
    at_s: Annotated[float, Field(ge=0, le=1e7)]
    at_line: Annotated[int, Field(ge=1)] | None = None
    """If given, `at_s` counts from when the program first reaches this line."""
    in_part: Annotated[int, Field(ge=1)] | None = None
    """If given, it happens in this part alone; otherwise in each."""
    for_s: Annotated[float, Field(ge=0.001, le=1e7)] | None = None
    name: Name | None = None

    @model_validator(mode="before")
    @classmethod
    def _begin_with_the_line(cls, data: Any) -> Any:
        return {"at_s": 0.0} | data if isinstance(data, dict) and "at_line" in data else data

    def apply(self, channel: Channel) -> None:
        """Change the channel, for as long as the event is in force."""


class OperatorOverride(TimedEvent):
    kind: Literal["operator_override"]
    override_pct: Annotated[float, Field(ge=0, le=MAX_OPERATOR_OVERRIDE_PCT)]

    def apply(self, channel: Channel) -> None:
        channel.operator_override_pct = self.override_pct


class FeedHold(TimedEvent):
    kind: Literal["feed_hold"]

    def apply(self, channel: Channel) -> None:
        channel.feed_hold = True


class Inhibit(TimedEvent):
    kind: Literal["inhibit"]

    def apply(self, channel: Channel) -> None:
        channel.inhibit = True


class ProgramStop(TimedEvent):
    kind: Literal["program_stop"]

    def apply(self, channel: Channel) -> None:
        channel.interrupted = True


class ProgrammedFeed(TimedEvent):
    kind: Literal["programmed_feed"]
    feed_mm_min: Positive

    def apply(self, channel: Channel) -> None:
        channel.programmed_feed_mm_min = self.feed_mm_min


class ToolChange(TimedEvent):
    is_abrupt: ClassVar[bool] = False

    kind: Literal["tool_change"]
    tool_id: ToolId

    def apply(self, channel: Channel) -> None:
        channel.tool_id = self.tool_id


class Rearm(TimedEvent):
    is_abrupt: ClassVar[bool] = False

    kind: Literal["rearm"]
    for_s: Annotated[float, Field(ge=0.001, le=1e7)] = 0.2

    def apply(self, channel: Channel) -> None:
        channel.rearm = True


class Skip(TimedEvent):
    """The program goes on from further along: after a skipped block, or at a restart."""

    needs_segments: ClassVar[bool] = True

    kind: Literal["skip"]
    length_mm: Positive

    def apply(self, channel: Channel) -> None:
        channel.skipped_mm += self.length_mm


class WorkOffset(TimedEvent):
    """The stock comes this much earlier along the axis than the program expects."""

    needs_segments: ClassVar[bool] = True

    kind: Literal["work_offset"]
    offset_mm: Positive

    def apply(self, channel: Channel) -> None:
        channel.offset_mm += self.offset_mm


OPERATOR_EVENTS: tuple[type[TimedEvent], ...] = (
    OperatorOverride,
    FeedHold,
    Inhibit,
    ProgramStop,
    ProgrammedFeed,
    ToolChange,
    Rearm,
    Skip,
    WorkOffset,
)
