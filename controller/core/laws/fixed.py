"""No control: the baseline."""

from controller.core.exchange.reading import Reading
from controller.core.laws.base import Law


class FixedLaw(Law[None]):
    name = "fixed"
    is_baseline = True

    def restart(self) -> None:
        """There is nothing to forget."""

    def propose(self, signal: float, reading: Reading, now_s: float, last_pct: float) -> float:
        return 100.0
