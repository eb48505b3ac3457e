"""What a fault is: a timed event that overrides one of these hooks."""

import random
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Literal, NamedTuple

from plant_server.machine.events import TimedEvent

if TYPE_CHECKING:
    from feedcore.files.images import Pixels

Status = Literal["good", "uncertain", "bad", "stale"]
"""Of the process sensors. Stale values keep their last source timestamp."""


class Shown(NamedTuple):
    """What the process sensors show."""

    values: tuple[float, ...]
    status: Status = "good"


@dataclass(slots=True)
class Trouble:
    """The faults in force, as switches for whoever carries them out."""

    servo_lag_factor: float = 1.0
    writes: Literal["accepted", "refused", "ignored"] = "accepted"
    only_override_writes: bool = False
    server_down: bool = False
    # The rest lies outside the machine, so the bench does it.
    link_delay_ms: float = 0.0
    link_jitter_ms: float = 0.0
    link_hangs: bool = False
    link_down: bool = False
    controller: Literal["running", "paused", "killed"] = "running"


@dataclass(slots=True)
class Onset:
    """One occurrence of a fault."""

    start_s: float
    random: random.Random
    elapsed_s: float = 0.0
    memory: Any = None


class Fault(TimedEvent):
    blinds: ClassVar[bool] = False
    """It leaves a controller without a signal that it could trust."""
    needs_bench: ClassVar[bool] = False
    needs_camera: ClassVar[bool] = False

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

    def spoil_frame(self, pixels: "Pixels", onset: Onset) -> "Pixels":
        return pixels


class CameraFault(Fault):
    blinds: ClassVar[bool] = True
    needs_camera: ClassVar[bool] = True


class BenchFault(Fault):
    needs_bench: ClassVar[bool] = True
