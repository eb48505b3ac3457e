"""What goes into the controller each cycle."""

from typing import NamedTuple

from controller.core.exchange.states import Reason, WriteProblem


class Frame(NamedTuple):
    """As it came over the wire; nothing in it has been checked."""

    data: object
    encoding: object
    width_px: object
    height_px: object
    mm_per_px: object


class Chips(NamedTuple):
    """What the newest frame showed."""

    frame: int
    found: int
    areas_mm2: tuple[float, ...]
    """The chips that count toward the signal, largest first."""
    average_mm2: float | None
    """The running average, over earlier frames too."""
    not_measurable: Reason | None


class Reading(NamedTuple):
    """In our units. None stands for a value that the profile does not map or that was unusable."""

    signal: float | None
    actual_feed_mm_min: float | None = None
    programmed_feed_mm_min: float | None = None
    actual_override_pct: float | None = None
    operator_override_pct: float = 100.0
    running: bool = True
    feed_hold: bool = False
    inhibit: bool = False
    tripped: bool = False
    tool_id: int | None = None
    unusable: tuple[str, ...] = ()
    """The names of mapped signals that came with a bad status, or were no finite number."""
    frame_number: int | None = None
    """The camera's own count, which says when there is a frame to fetch."""
    chips: Chips | None = None
    spindle_rpm: float | None = None
    stamp_s: float | None = None
    """The signal's source timestamp, on the machine's clock."""
    round_trip_s: float = 0.0
    is_after_outage: bool = False
    write_problem: WriteProblem | None = None
    rearm: bool = False
    """The operator's button; its rising edge counts."""
    program_name: str | None = None
    program_line: int | None = None
    position_mm: tuple[float, float, float] | None = None
    """X, Y and Z; an axis that the profile does not map is 0. These three are never `unusable`."""

    def with_chips(self, chips: Chips | None) -> "Reading":
        areas_mm2 = chips.areas_mm2 if chips else ()
        signal = sum(areas_mm2) / len(areas_mm2) if areas_mm2 else None
        return self._replace(signal=signal, chips=chips)

    @property
    def knob(self) -> float:
        """The factor by which the operator multiplies our override."""
        return self.operator_override_pct / 100

    @property
    def feed_pct(self) -> float | None:
        """The actual feed, as a percentage of the programmed one."""
        if self.actual_feed_mm_min is None or not self.programmed_feed_mm_min:
            return None
        return 100 * self.actual_feed_mm_min / self.programmed_feed_mm_min
