"""What a control law is."""

from abc import ABC, abstractmethod

from controller.core.exchange import Reading


class Law(ABC):
    """A law only proposes: the supervisor decides when it is asked and limits what it says."""

    spindle_override_pct = 100.0
    """Set by a law that also moves the spindle."""

    @abstractmethod
    def restart(self) -> None:
        """Forget the cut so far. Called before the first proposal and after every pause."""

    @abstractmethod
    def propose(self, signal: float, reading: Reading, now_s: float, last_pct: float) -> float:
        """The override wanted; `last_pct` is the one last sent, after all limits."""
