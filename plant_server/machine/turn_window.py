"""A signal's mean or peak over the spindle's last turn. It makes a slow spindle's signal late."""

from collections import deque
from typing import Literal

from feedcore.bounds import greater
from plant_server.machine.dynamics import TICKS_PER_S

OverTurn = Literal["raw", "mean", "peak"]
# A spindle that turns slower than this, or stands, gets this speed's window.
SLOWEST_RPM = 30.0


class TurnWindow:
    def __init__(self, takes_peak: bool) -> None:
        self.value = 0.0
        self.takes_peak = takes_peak
        self._tick = 0
        self._sum = 0.0
        self._steps: deque[tuple[int, int, float]] = deque()
        """The first tick of each, the one after its last, and its value."""

    def advance(self, value: float, speed_rpm: float, ticks: int) -> None:
        steps, began = self._steps, self._tick
        self._tick += ticks
        turn_ticks = 60 * TICKS_PER_S / greater(speed_rpm, SLOWEST_RPM)
        if turn_ticks <= ticks:
            steps.clear()
        while self.takes_peak and steps and steps[-1][2] <= value:
            steps.pop()
        self._sum = (self._sum if steps else 0.0) + value * ticks
        steps.append((began, self._tick, value))
        opens = self._tick - turn_ticks
        while steps[0][1] <= opens:
            first, after, old = steps.popleft()
            self._sum -= old * (after - first)
        first, _, oldest = steps[0]
        if self.takes_peak:
            self.value = oldest
        else:
            opens = greater(opens, first)
            mean = (self._sum - oldest * (opens - first)) / (self._tick - opens)
            # Sums leave a residue where air should read 0.
            self.value = mean if abs(mean) > 1e-6 else 0.0


def turn_window(over_turn: OverTurn) -> TurnWindow | None:
    return None if over_turn == "raw" else TurnWindow(over_turn == "peak")
