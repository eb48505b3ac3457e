"""What a fault is: a timed event that overrides one of these hooks."""

import random
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from enum import StrEnum
from typing import TYPE_CHECKING, Any, ClassVar, Literal, NamedTuple, Self

from plant_server.machine.events import Site, TimedEvent

if TYPE_CHECKING:
    from feedcore.files.images import Pixels

ChipForm = Literal["ribbon", "serrated"]


class SensorStatus(StrEnum):
    GOOD = "good"
    UNCERTAIN = "uncertain"
    BAD = "bad"
    STALE = "stale"
    """The values keep their last source timestamp."""


class WriteFate(StrEnum):
    ACCEPTED = "accepted"
    REFUSED = "refused"
    IGNORED = "ignored"


class ProcessState(StrEnum):
    RUNNING = "running"
    PAUSED = "paused"
    KILLED = "killed"


class Shown(NamedTuple):
    """What the process sensors show."""

    values: tuple[float, ...]
    status: SensorStatus = SensorStatus.GOOD


@dataclass(slots=True)
class Trouble:
    """The faults in force, as switches for whoever carries them out."""

    servo_lag_factor: float = 1.0
    writes: WriteFate = WriteFate.ACCEPTED
    only_override_writes: bool = False
    override_acts: bool = True
    server_down: bool = False
    # The rest lies outside the machine, so the bench does it.
    link_delay_ms: float = 0.0
    link_jitter_ms: float = 0.0
    link_hangs: bool = False
    link_down: bool = False
    controller: ProcessState = ProcessState.RUNNING

    def stored(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_stored(cls, fields: Mapping[str, Any]) -> Self:
        trouble = cls(**fields)
        trouble.writes = WriteFate(trouble.writes)
        trouble.controller = ProcessState(trouble.controller)
        return trouble


@dataclass(slots=True)
class Onset:
    """One occurrence of a fault."""

    start_s: float
    random: random.Random
    elapsed_s: float = 0.0
    memory: Any = None


class Fault(TimedEvent):
    blinds: ClassVar[bool] = False
    """It leaves a controller without a signal that it could trust, from `blind_after_s` on."""
    spoils_writes: ClassVar[bool] = False
    """Commands may not reach the machine."""
    kills_controller: ClassVar[bool] = False
    """At its end the operator starts a new one."""

    def blind_after_s(self) -> float:
        return 0.0

    def switch(self, trouble: Trouble) -> None:
        """Set what lasts as long as the fault."""

    def load_factor(self, onset: Onset) -> float:
        """On the cutting resistance, ahead of the force's lag."""
        return 1.0

    def ripple_factor(self, onset: Onset) -> float:
        """On force and power themselves."""
        return 1.0

    def spoil_sensors(self, shown: Shown, onset: Onset) -> Shown:
        return shown

    def chip_form(self) -> ChipForm | None:
        """None while the chips break as they should."""
        return None

    def spoil_frame(self, pixels: "Pixels", onset: Onset) -> "Pixels":
        return pixels


class SensorFault(Fault):
    signals = ("force", "spindle_load", "chip_size")


class CameraFault(Fault):
    signals = ("camera",)
    blinds = True
    needs_camera = True


class LoadFault(Fault):
    signals = ("force", "spindle_load")


class LinkFault(Fault):
    site = Site.LINK


class ControllerFault(Fault):
    site = Site.CONTROLLER
