"""What goes into the controller's core each cycle, and what comes out."""

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

from controller.core.job import Job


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
    not_measurable: str | None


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
    write_problem: Literal["refused", "ignored"] | None = None
    rearm: bool = False
    """The operator's button; its rising edge counts."""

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


class Command(NamedTuple):
    override_pct: float
    heartbeat: int
    hold_request: bool
    enable: bool
    spindle_override_pct: float = 100.0
    # Not written to the machine.
    send: bool = True
    """False once a tripped controller has let go, so that it cannot fight its successor."""
    state: str = "off"
    reason: str | None = None
    """Why the state is degraded or tripped."""
    wear_warning: bool = False
    reference: float | None = None
    predicted_ra_um: float | None = None


def start_record(job: Job, *, resumes_itself: bool, shadow: bool = False) -> dict[str, Any]:
    """What a controller began with."""
    settings = job.model_dump(mode="json", exclude_none=True)
    return {"job": settings, "resumes_itself": resumes_itself, "shadow": shadow}


def cycle_record(now_s: float, reading: Reading, command: Command) -> dict[str, Any]:
    """One cycle as it is recorded: enough to run it again."""
    fields = reading._asdict()
    fields["chips"] = reading.chips and reading.chips._asdict()
    return {"now_s": now_s, "reading": fields, "command": command._asdict()}


def recorded_reading(fields: Mapping[str, Any]) -> Reading:
    chips = fields.get("chips")
    chips = chips and Chips(**{**chips, "areas_mm2": tuple(chips["areas_mm2"])})
    return Reading(**{**fields, "chips": chips, "unusable": tuple(fields["unusable"])})
