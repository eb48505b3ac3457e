"""What the bench does to the machine during a soak: the faults, and the re-arm button."""

from collections.abc import Iterator

from hil.campaigns.soak.schedule import Keys, ScheduledFault
from hil.campaigns.soak.watch import SoakWatch

ANSWERS_A_HOLD_AFTER_S = 1.0
_BUTTON = {"kind": "rearm"}


class Operator:
    def __init__(self, watch: SoakWatch, schedule: Iterator[ScheduledFault]) -> None:
        self._watch, self._schedule = watch, schedule
        self._next = next(schedule)
        self._calm_s = 0.0

    def act(self) -> Keys | None:
        """What to inject now, if anything."""
        time_s, sample = self._watch.time_s, self._watch.sample
        if not sample or not sample.hold_request or sample.faults:
            self._calm_s = time_s
        if time_s >= self._next.at_s:
            keys, self._next = self._next.keys, next(self._schedule)
            return keys
        if time_s - self._calm_s > ANSWERS_A_HOLD_AFTER_S:
            self._calm_s = time_s
            return _BUTTON
        return None
