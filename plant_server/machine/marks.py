"""Moments of note in a cut."""

from typing import Annotated, NamedTuple

from pydantic import Field

PART_END = "part_end"
TRIP = "trip"

Name = Annotated[str, Field(min_length=1, max_length=80)]


class Feature(NamedTuple):
    """A change that the tool has just reached."""

    kind: str
    name: str
    is_abrupt: bool


class Mark(NamedTuple):
    """A moment of note: a feature of the workpiece, an event, a trip, the end of the part."""

    time_s: float
    position_mm: float
    kind: str
    name: str
    is_abrupt: bool
