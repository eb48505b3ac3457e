"""Our half of the handshake: arming, tripping, holding the feed, and arming again."""

from controller.core.exchange.reading import Reading
from controller.core.exchange.states import WRITE_REASONS, Reason

# The figures below are assumed.
# Enable stays low this long, so that even a slow PLC sees the rising edge.
DISARMED_FOR_S = 0.15
# The time a machine gets to clear an old trip after that edge.
TRIP_CLEARS_WITHIN_S = 0.5
WRITES_MAY_FAIL_FOR_S = 0.1


class Arming:
    def __init__(self, *, resumes_itself: bool) -> None:
        self.enable = False
        self.trip: Reason | None = None
        """Why control was given up."""
        self.hold: Reason | None = None
        """Why the feed is held. Only the operator ends this."""
        self.is_manual = self.has_armed = False
        self._resumes_itself = resumes_itself
        self._since_s: float | None = None
        self._writes_worked_s = 0.0
        self._has_seen_clear = False
        self._button = True

    def reset(self) -> None:
        """The operator's word that the cause is gone."""
        if self.trip or self.hold:
            self._since_s = None

    def set_manual(self, is_manual: bool) -> None:
        self.is_manual = is_manual

    def hold_feed(self, reason: Reason) -> None:
        self.hold = reason

    def give_up(self, reason: Reason, *, holds_feed: bool) -> None:
        self.enable, self.trip, self.hold = False, reason, reason if holds_feed else None

    def update(self, reading: Reading, now_s: float) -> None:
        # One bad read of a button that is held down is no new press.
        button = self._button if "rearm" in reading.unusable else reading.rearm
        is_pressed, self._button = button and not self._button, button
        may_resume = self.trip and self._resumes_itself and not self.hold
        if self._since_s is None or may_resume or (is_pressed and (self.trip or self.hold)):
            self.enable, self.trip, self.hold, self._since_s = False, None, None, now_s
        if not reading.write_problem:
            self._writes_worked_s = now_s
        if self.is_manual:
            self.enable, self.trip, self._since_s = False, None, now_s
        elif reading.is_after_outage:
            self.enable, self.trip = False, self.trip or Reason.LINK_LOST
        elif self.enable:
            self.trip = self._find_trip(reading, now_s, now_s - self._since_s)
            self.enable = not self.trip
        elif self.trip or reading.write_problem:
            self._since_s = now_s
        elif now_s - self._since_s >= DISARMED_FOR_S:
            self.enable, self._has_seen_clear, self._since_s = True, False, now_s
            self.has_armed = True

    def _find_trip(self, reading: Reading, now_s: float, armed_for_s: float) -> Reason | None:
        if not reading.tripped:
            self._has_seen_clear = True
        elif self._has_seen_clear or armed_for_s > TRIP_CLEARS_WITHIN_S:
            return Reason.WATCHDOG
        if reading.write_problem and now_s - self._writes_worked_s > WRITES_MAY_FAIL_FOR_S:
            return WRITE_REASONS[reading.write_problem]
        return None
