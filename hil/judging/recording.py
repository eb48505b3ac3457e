"""Reads a recording's messages back into the types that they had."""

from collections.abc import Collection, Iterator
from pathlib import Path

from controller.core.exchange.cycle import typed_from_controller
from feedcore.recording.mcap_file import read_messages
from feedcore.recording.messages import Message
from plant_server.rig.messages import typed_from_plant


def read_typed(path: Path, topics: Collection[str] | None = None) -> Iterator[Message]:
    return (typed_from_controller(typed_from_plant(each)) for each in read_messages(path, topics))
