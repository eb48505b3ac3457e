"""The topics of a recording. docs/results.md describes their fields."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from pydantic_core import to_json

RECORDING_FORMAT = 1

RUN = "/run"
PLANT = "/plant"
MARK = "/plant/mark"
PLANT_PICTURE = "/plant/picture"
CONTROLLER = "/controller"
CONTROLLER_START = "/controller/start"
CONTROLLER_ORDER = "/controller/order"
CONTROLLER_FAILURE = "/controller/failure"
CONTROLLER_PICTURE = "/controller/picture"
BASELINE = "/baseline"
BASELINE_MARK = "/baseline/mark"
YARDSTICKS = "/yardsticks"
END = "/end"
PICTURE_TOPICS = (PLANT_PICTURE, CONTROLLER_PICTURE)
# From the plant to its runner; not recorded.
PLANT_READY = "/plant/ready"
PLANT_STARTED = "/plant/started"
PLANT_TROUBLE = "/plant/trouble"

Payload = Mapping[str, Any]
"""A message's fields, as they are stored."""
Body = Any
"""A Payload; or, where the topic has a type of its own, that type, whose `stored()` gives one."""
Sink = Callable[[str, float, Body], None]
"""Takes a topic, a time in seconds and the body of one message."""
TopicTypes = Mapping[str, type]
"""For each topic, the class whose annotations name its fields, for the recording's schemas."""


class Message(NamedTuple):
    topic: str
    time_s: float
    payload: Body


def stored(body: Body) -> Payload:
    fields: Payload = body if isinstance(body, dict) else body.stored()
    return fields


def encode(value: object) -> bytes:
    # JSON has no NaN, and other MCAP readers refuse it.
    return to_json(value, inf_nan_mode="null")


def encode_line(topic: str, time_s: float, body: Body) -> bytes:
    return encode((topic, time_s, stored(body))) + b"\n"


def discard(topic: str, time_s: float, payload: Body) -> None:
    """The sink of a process that nobody records."""


def to_all(sinks: Sequence[Sink]) -> Sink:
    def take(topic: str, time_s: float, payload: Body) -> None:
        for sink in sinks:
            sink(topic, time_s, payload)

    return take
