"""The plant's topics that have a type of their own."""

from collections.abc import Callable

from feedcore.recording import messages
from feedcore.recording.messages import Body, Message, Payload
from plant_server.faults.base import Trouble
from plant_server.machine.marks import Mark
from plant_server.rig.sample import Sample

_READERS: dict[str, Callable[[Payload], Body]] = {
    messages.PLANT: Sample.from_stored,
    messages.BASELINE: Sample.from_stored,
    messages.MARK: Mark.from_stored,
    messages.BASELINE_MARK: Mark.from_stored,
    messages.PLANT_TROUBLE: Trouble.from_stored,
}


def typed_from_plant(message: Message) -> Message:
    """A stored message as the rig gave it out."""
    topic, time_s, payload = message
    read = _READERS.get(topic)
    return Message(topic, time_s, read(payload)) if read else message
