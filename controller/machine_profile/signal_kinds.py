"""One entry of a profile's [signals]: where its value is, and how to read the raw value."""

import math
from typing import Annotated, Literal, Self, get_args

from pydantic import AfterValidator, Field, model_validator

from controller.machine_profile.address import Address, parse_address, parse_path
from feedcore.config import Section, key_error
from feedcore.signals import ProgramStatus

MM_PER_INCH = 25.4
BYTE_TOP = 255

FeedUnit = Literal["mm/min", "mm/s", "mm/rev", "in/min", "in/s", "in/rev"]
FEED_UNITS: tuple[FeedUnit, ...] = get_args(FeedUnit)
Bit = Annotated[int, Field(ge=0, le=63)]
StatusName = Literal["stopped", "running", "waiting", "interrupted", "cancelled"]
_NEWTONS = {"N": 1.0, "kN": 1000.0, "lbf": 4.4482216152605}


def _check_node(node: str) -> str:
    parse_address(node)
    return node


def _check_path(path: str) -> str:
    parse_path(path)
    return path


def _check_scale(scale: float) -> float:
    if scale == 0:
        raise ValueError("expected a number other than 0")
    return scale


class Signal(Section):
    node: Annotated[str, AfterValidator(_check_node)] | None = None
    path: Annotated[str, AfterValidator(_check_path)] | None = None
    index: Annotated[int, Field(ge=0, lt=2**31)] | None = None
    encoding: Literal["plain", "integer", "inverted_byte"] = "plain"
    scale: Annotated[float, AfterValidator(_check_scale)] = 1.0
    offset: float = 0.0
    optional: bool = False
    """A machine that lacks the node is run without this signal, with a warning."""

    @model_validator(mode="after")
    def _check_place(self) -> Self:
        if (self.node is None) == (self.path is None):
            raise key_error("node", "expected either node or path")
        return self

    @property
    def address(self) -> Address | None:
        return parse_address(self.node) if self.node else None

    @property
    def place(self) -> str:
        """For messages."""
        return f"{self.node or self.path}{'' if self.index is None else f' [{self.index}]'}"

    def decode(self, raw: object) -> float:
        """NaN for a value that means nothing."""
        if not isinstance(raw, int | float):
            return math.nan
        if self.encoding == "inverted_byte":
            # All bits clear means 0, as all bits set does: a broken wire stops the feed.
            return self._scaled((BYTE_TOP - raw) % BYTE_TOP if 0 <= raw <= BYTE_TOP else math.nan)
        return self._scaled(raw)

    def encode(self, value: float) -> float:
        raw = (value - self.offset) / self.scale
        return BYTE_TOP - raw if self.encoding == "inverted_byte" else raw

    def _scaled(self, raw: float) -> float:
        return raw * self.scale + self.offset


class Output(Signal):
    read_back: bool = True
    read_back_ms: Annotated[float, Field(ge=10, le=10_000)] = 500.0


class Force(Signal):
    unit: Literal["N", "kN", "lbf"] = "N"

    def _scaled(self, raw: float) -> float:
        return (raw * self.scale + self.offset) * _NEWTONS[self.unit]


class Area(Signal):
    unit: Literal["mm2", "in2"] = "mm2"

    def _scaled(self, raw: float) -> float:
        return (raw * self.scale + self.offset) * (MM_PER_INCH**2 if self.unit == "in2" else 1)


class Length(Signal):
    unit: Literal["mm", "in"] = "mm"

    def _scaled(self, raw: float) -> float:
        return (raw * self.scale + self.offset) * (MM_PER_INCH if self.unit == "in" else 1)


class Feed(Signal):
    """`decode` leaves it in its own unit, as that may need the spindle's speed."""

    unit: FeedUnit | None = None
    """None: as the signal feed_unit says, or else mm/min."""


def feed_mm_min(feed: float, unit: FeedUnit, spindle_rpm: float) -> float:
    length, _, per = unit.partition("/")
    per_min = 1.0 if per == "min" else 60.0 if per == "s" else spindle_rpm
    return feed * per_min * (MM_PER_INCH if length == "in" else 1.0)


class Load(Signal):
    """`decode` leaves the idle share in."""

    idle_pct: Annotated[float, Field(ge=0, le=100)] = 0.0
    learn_idle_up_to_pct: Annotated[float, Field(gt=0, le=100)] | None = None

    @model_validator(mode="after")
    def _check_idle(self) -> Self:
        if (top := self.learn_idle_up_to_pct) and top < self.idle_pct:
            raise key_error(
                "learn_idle_up_to_pct", f"expected at least idle_pct ({self.idle_pct:g})"
            )
        return self

    @property
    def removes_idle(self) -> bool:
        return bool(self.idle_pct or self.learn_idle_up_to_pct)


class Coded(Signal):
    """A signal whose raw values may be looked up in a table."""

    bits: Annotated[list[Bit], Field(min_length=1, max_length=64)] | None = None
    """The raw value becomes 1 if any of these is set, and else 0."""

    @model_validator(mode="after")
    def _check_one_meaning(self) -> Self:
        is_scaled = (self.scale, self.offset, self.encoding) != (1, 0, "plain")
        if self.has_states and is_scaled:
            raise key_error("states", "expected no scale, offset or encoding beside it")
        return self

    @property
    def has_states(self) -> bool:
        return getattr(self, "states", None) is not None

    def decode(self, raw: object) -> float:
        if self.bits:
            raw = any(raw >> bit & 1 for bit in self.bits) if isinstance(raw, int) else None
        if not self.has_states:
            return super().decode(raw)
        if isinstance(raw, int) or (isinstance(raw, float) and raw.is_integer()):
            raw = str(int(raw))
        return self._look_up(raw) if isinstance(raw, str) else math.nan

    def _look_up(self, key: str) -> float:
        raise NotImplementedError


class Flag(Coded):
    states: Annotated[dict[str, bool], Field(min_length=1)] | None = None

    def _look_up(self, key: str) -> float:
        return (self.states or {}).get(key, math.nan)


class StatusSignal(Coded):
    states: dict[str, StatusName] | None = None

    @model_validator(mode="after")
    def _check_can_run(self) -> Self:
        if self.states is not None and "running" not in self.states.values():
            raise key_error("states", 'expected a value that means "running"')
        return self

    def _look_up(self, key: str) -> float:
        name = (self.states or {}).get(key)
        return ProgramStatus[name.upper()] if name else math.nan


class UnitChoice(Coded):
    """Decodes to a position in FEED_UNITS."""

    states: Annotated[dict[str, FeedUnit], Field(min_length=1)]

    def _look_up(self, key: str) -> float:
        return FEED_UNITS.index(self.states[key]) if key in self.states else math.nan
