"""What the controller says of itself. The values are stored, and compare equal to strings."""

from enum import StrEnum
from typing import Self


class _Words(StrEnum):
    @classmethod
    def _missing_(cls, value: object) -> Self | None:
        """Another controller may have words of its own, which are shown as they are."""
        if not isinstance(value, str):
            return None
        word = str.__new__(cls, value)
        word._name_ = word._value_ = value
        return word


class State(_Words):
    OFF = "off"
    WAITING = "waiting"
    AIR = "air"
    ENTRY = "entry"
    CUTTING = "cutting"
    EXIT = "exit"
    DEGRADED = "degraded"
    TRIPPED = "tripped"


class Reason(_Words):
    """Why the controller is off, in doubt or tripped."""

    MANUAL = "manual"
    # Control was given up. Failing writes are a doubt at first, and then a trip.
    WATCHDOG = "watchdog"
    LINK_LOST = "link_lost"
    WRITES_REFUSED = "writes_refused"
    WRITES_IGNORED = "writes_ignored"
    NO_EFFECT = "no_effect"
    # The feed is held.
    OVERLOAD = "overload"
    BREAKAGE = "breakage"
    MISSING_TOOL = "missing_tool"
    BLIND = "blind"
    CODE_FAILED = "code_failed"
    # The signal is in doubt.
    STALE = "stale"
    FROZEN = "frozen"
    DEAD = "dead"
    UNUSABLE = "unusable"
    TOO_HIGH = "too_high"
    IMPLAUSIBLE = "implausible"
    # A picture is not measurable; it can be frozen too.
    BLACK = "black"
    GLARE = "glare"
    EMPTY = "empty"
    HEAP = "heap"
    CROWDED = "crowded"
    JOINED = "joined"
    LOW_CONTRAST = "low_contrast"
    BAD_IMAGE = "bad_image"


class Notice(_Words):
    """A warning that stops nothing."""

    AT_LOWEST = "at_lowest"
    TAUGHT_TOO_LOW = "taught_too_low"
    RIPPLING = "rippling"
    UNANSWERED = "unanswered"
    UNWATCHED = "unwatched"
    # The map is not trusted for the rest of this part, so the feed stays at or below the program's.
    OTHER_START = "other_start"
    OFF_PATH = "off_path"
    OTHER_PROGRAM = "other_program"
    OTHER_TOOL = "other_tool"
    OTHER_LOAD = "other_load"
    NO_POSITION = "no_position"


class WriteProblem(StrEnum):
    REFUSED = "refused"
    IGNORED = "ignored"


WRITE_REASONS = {
    WriteProblem.REFUSED: Reason.WRITES_REFUSED,
    WriteProblem.IGNORED: Reason.WRITES_IGNORED,
}
