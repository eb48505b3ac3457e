"""One cycle as it is recorded: enough to run it again."""

from collections.abc import Mapping
from operator import itemgetter
from typing import Any, NamedTuple, Self

from controller.core.exchange.command import Command
from controller.core.exchange.reading import Chips, Reading
from controller.core.exchange.states import Notice, Reason, State, WriteProblem
from feedcore.recording.messages import CONTROLLER, Message

# By position, as keywords take several times longer, and a report reads every cycle.
_of_reading, _of_command = itemgetter(*Reading._fields), itemgetter(*Command._fields)


class Cycle(NamedTuple):
    now_s: float
    reading: Reading
    command: Command

    def stored(self) -> dict[str, Any]:
        reading = self.reading._asdict()
        reading["chips"] = self.reading.chips and self.reading.chips._asdict()
        return {"now_s": self.now_s, "reading": reading, "command": self.command._asdict()}

    @classmethod
    def from_stored(cls, fields: Mapping[str, Any]) -> Self:
        reading = Reading._field_defaults | fields["reading"]
        command = Command._field_defaults | fields["command"]
        reading["unusable"] = tuple(reading["unusable"])
        reading["position_mm"] = reading["position_mm"] and tuple(reading["position_mm"])
        if problem := reading["write_problem"]:
            reading["write_problem"] = WriteProblem(problem)
        if chips := reading["chips"]:
            reason = chips["not_measurable"] and Reason(chips["not_measurable"])
            typed = {"areas_mm2": tuple(chips["areas_mm2"]), "not_measurable": reason}
            reading["chips"] = Chips(**chips | typed)
        command["state"] = State(command["state"])
        command["reason"] = command["reason"] and Reason(command["reason"])
        command["notice"] = command["notice"] and Notice(command["notice"])
        return cls(fields["now_s"], Reading(*_of_reading(reading)), Command(*_of_command(command)))


def typed_from_controller(message: Message) -> Message:
    """A stored message as the control loop gave it out."""
    topic, time_s, payload = message
    return Message(topic, time_s, Cycle.from_stored(payload)) if topic == CONTROLLER else message
