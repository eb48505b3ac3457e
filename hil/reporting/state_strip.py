"""The controller's states over a run of any length, in bounded memory."""

import itertools

from controller.core.exchange.states import State

NO_REPORT = "no report"
MAX_CHANGES = 4000
_FIRST_RESOLUTION_S = 0.05
_BY_CONCERN = (
    State.OFF,
    State.WAITING,
    State.AIR,
    State.EXIT,
    State.ENTRY,
    State.CUTTING,
    State.DEGRADED,
    NO_REPORT,
    State.TRIPPED,
)


class StateStrip:
    """When there are too many changes, each short stretch shows its most alarming state."""

    def __init__(self) -> None:
        self.states: list[str] = []
        self.edges_s: list[float] = []
        """One more than states."""
        self.resolution_s = 0.0

    def add(self, state: str, from_s: float, to_s: float) -> None:
        self._extend(state, from_s, to_s)
        while len(self.states) > MAX_CHANGES:
            states, edges_s, self.states, self.edges_s = self.states, self.edges_s, [], []
            self.resolution_s = 2 * self.resolution_s or _FIRST_RESOLUTION_S
            for earlier, span_s in zip(states, itertools.pairwise(edges_s), strict=True):
                self._extend(earlier, *span_s)

    def _extend(self, state: str, from_s: float, to_s: float) -> None:
        if not self.states:
            self.states, self.edges_s = [state], [from_s, to_s]
            return
        free_from_s = self.edges_s[-2] + self.resolution_s
        if from_s < free_from_s:
            self.states[-1] = max(self.states[-1], state, key=_BY_CONCERN.index)
            from_s = free_from_s
        if state != self.states[-1] and to_s > from_s:
            self.edges_s[-1] = from_s
            self.states.append(state)
            self.edges_s.append(to_s)
        self.edges_s[-1] = to_s
