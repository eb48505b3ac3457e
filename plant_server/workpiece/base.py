"""What the tool meets along its path."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from plant_server.machine.marks import Feature


class Workpiece(ABC):
    depth_mm = 0.0
    hardness = 1.0
    in_cut = False
    is_measured = False
    progress = 0.0
    """The share that has been cut; 1 is the end of the part."""
    notes: Sequence[str] = ()
    """What a reader took for what in the workpiece's file, and what it left out."""

    def load_part(self, seed: int, number: int) -> None:
        """A fresh part, whose size and hardness depend on these two alone."""
        self.rewind()

    @abstractmethod
    def rewind(self) -> None:
        """Put the same part in again, uncut."""

    @abstractmethod
    def move_to(self, position_mm: float, time_s: float) -> Feature | None:
        """Update the attributes for a point further on; both count from the part's start."""

    @abstractmethod
    def features(self) -> list[Feature]:
        """All that `move_to` reports over one part."""
