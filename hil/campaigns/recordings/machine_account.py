"""What a controller recorded on a machine, summed up in one pass and in bounded memory."""

import math
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from controller.commissioning.ripple import RippleFinder, RippleFound
from controller.core.exchange.command import Command
from controller.core.exchange.notices import explain_notice
from controller.core.exchange.reading import Reading
from controller.core.exchange.states import Notice, Reason, State
from controller.core.job import Job
from controller.core.sensing.motion import REST_SHARE, rapid_factor
from controller.core.sensing.senses import LEAST_KNOB_PCT
from controller.own.code import CodeNote
from feedcore.config import validate
from feedcore.errors import InputError
from feedcore.recording.messages import CONTROLLER, Payload
from feedcore.signals import SIGNAL_UNITS
from hil.judging.recording import read_typed
from hil.judging.statistics import Histogram, Tally
from hil.reporting.decimation import Decimator
from hil.reporting.state_strip import NO_REPORT, StateStrip

MAX_INCIDENTS = 200
LATE_PERIODS = 1.5
# A silence longer than both is an outage, of which nothing is known.
OUTAGE_S, OUTAGE_PERIODS = 0.25, 3
FIELDS = (
    *("time_s", "signal", "reference", "asked_pct", "in_effect_pct", "knob_pct"),
    *("feed_mm_min", "programmed_mm_min", "interval_ms", "round_trip_ms"),
)
_INCIDENTS = (State.DEGRADED, State.TRIPPED, NO_REPORT)


class Situation(NamedTuple):
    state: str
    reason: Reason | None


@dataclass
class Stay:
    count: int = 0
    total_s: float = 0.0


@dataclass
class Incident:
    condition: Situation
    from_s: float
    for_s: float = 0.0


class Moment(NamedTuple):
    """When, and where in the program."""

    time_s: float
    program_name: str | None
    program_line: int | None
    tool_id: int | None

    @classmethod
    def of(cls, time_s: float, reading: Reading) -> "Moment":
        return cls(time_s, reading.program_name, reading.program_line, reading.tool_id)

    @property
    def text(self) -> str:
        line = self.program_line and f"line {self.program_line}"
        tool = self.tool_id is not None and f"tool {self.tool_id}"
        parts = (f"at {self.time_s:.2f} s", self.program_name, line, tool)
        return ", ".join(part for part in parts if part)


class HoldSeen(NamedTuple):
    reason: Reason | None
    moment: Moment


@dataclass
class NoticeSeen:
    text: str
    first: Moment
    count: int = 0
    total_s: float = 0.0


@dataclass(frozen=True)
class LogSource:
    """The machine's own log that a shadow run was made of."""

    name: str
    unit: str
    """Of the signal, and so of the job's setpoint."""
    taken: dict[str, str]
    """What was taken for each signal."""
    notes: list[str]


class MachineAccount:
    def __init__(self, job: Job, *, is_shadow: bool, log: LogSource | None = None) -> None:
        self.job, self.is_shadow, self.log = job, is_shadow, log
        self.code: CodeNote | None = None
        self.unit = log.unit if log else SIGNAL_UNITS[job.control.quantity]
        self.cycles = self.late_cycles = self.incident_count = self.hold_count = 0
        self.duration_s = self.feeding_s = self.saved_s = 0.0
        self.first_stamp_s: float | None = None
        self.worn_tools: set[int | None] = set()
        self.stays: defaultdict[Situation, Stay] = defaultdict(Stay)
        self.incidents: list[Incident] = []
        self.holds: list[HoldSeen] = []
        self.notices: dict[Notice, NoticeSeen] = {}
        self.signal, self.asked_in_cut_pct = Tally(), Tally()
        self.intervals_ms, self.round_trips_ms = Histogram(), Histogram()
        self.table, self.strip = Decimator[tuple[float | None, ...]](), StateStrip()
        self._period_s = job.control.period_ms / 1000
        self._followed_pct, self._is_holding = 100.0, False
        self._condition: Situation | None = None
        self._notice: Notice | None = None
        self._ripple = RippleFinder(job)

    def add(self, time_s: float, reading: Reading, command: Command) -> None:
        """A cycle accounts for the time since the one before."""
        dt_s = time_s - self.duration_s if self.cycles else 0.0
        interval_ms = 1000 * dt_s if self.cycles else None
        if interval_ms is not None:
            self.intervals_ms.add(interval_ms)
            self.late_cycles += dt_s > LATE_PERIODS * self._period_s
        # A log's long rests are passed over, and are no outage.
        is_late = dt_s > max(OUTAGE_S, OUTAGE_PERIODS * self._period_s)
        if reading.is_after_outage if self.log else is_late:
            self._stay(Situation(NO_REPORT, None), time_s - dt_s, time_s)
            self.table.add((time_s - dt_s / 2, *[None] * (len(FIELDS) - 1)))
            dt_s = 0.0
        self.cycles, self.duration_s = self.cycles + 1, time_s
        self.first_stamp_s = self.first_stamp_s or reading.stamp_s
        self.round_trips_ms.add(1000 * reading.round_trip_s)
        self._stay(Situation(command.state, command.reason), time_s - dt_s, time_s)
        self._note_hold(time_s, reading, command)
        self._note_notice(time_s, reading, command, dt_s)
        self._ripple.add(time_s, reading)
        self._add_time_saved(reading, command, dt_s)
        if command.wear_warning:
            self.worn_tools.add(reading.tool_id)
        if reading.signal is not None:
            self.signal.add(reading.signal)
        if command.state == State.CUTTING:
            self.asked_in_cut_pct.add(command.override_pct)
        self.table.add(
            (
                *(time_s, reading.signal, command.reference, command.override_pct),
                *(reading.actual_override_pct, reading.operator_override_pct),
                *(reading.actual_feed_mm_min, reading.programmed_feed_mm_min),
                *(interval_ms, 1000 * reading.round_trip_s),
            )
        )

    def _note_hold(self, time_s: float, reading: Reading, command: Command) -> None:
        if command.hold_request and not self._is_holding:
            self.hold_count += 1
            if self.hold_count <= MAX_INCIDENTS:
                self.holds.append(HoldSeen(command.reason, Moment.of(time_s, reading)))
        self._is_holding = command.hold_request

    def _note_notice(self, time_s: float, reading: Reading, command: Command, dt_s: float) -> None:
        if notice := command.notice:
            if notice not in self.notices:
                self.notices[notice] = NoticeSeen(
                    explain_notice(notice), Moment.of(time_s, reading)
                )
            self.notices[notice].count += notice != self._notice
            self.notices[notice].total_s += dt_s
        self._notice = notice

    def _stay(self, condition: Situation, from_s: float, to_s: float) -> None:
        is_new, self._condition = condition != self._condition, condition
        self.stays[condition].count += is_new
        self.stays[condition].total_s += to_s - from_s
        self.strip.add(condition.state, from_s, to_s)
        if condition.state in _INCIDENTS:
            self.incident_count += is_new
            if self.incident_count <= MAX_INCIDENTS:
                if is_new:
                    self.incidents.append(Incident(condition, from_s))
                self.incidents[-1].for_s += to_s - from_s

    def _add_time_saved(self, reading: Reading, command: Command, dt_s: float) -> None:
        """From overrides, not feeds: corners and ramps slow the programmed feed just as much."""
        is_feeding = reading.running and reading.actual_feed_mm_min != 0
        is_taken_over = reading.inhibit or reading.operator_override_pct < LEAST_KNOB_PCT
        if not is_feeding or reading.feed_hold or is_taken_over or command.hold_request:
            return
        if reading.actual_override_pct is not None:
            in_effect_pct = reading.actual_override_pct / reading.knob
        elif self.is_shadow:
            in_effect_pct = 100.0
        elif command.enable:
            in_effect_pct = command.override_pct
        else:
            return
        # Axes that stand still may show a little feed, and a rapid may come without an inhibit.
        feed_pct = in_effect_pct if reading.feed_pct is None else reading.feed_pct / reading.knob
        if not REST_SHARE * in_effect_pct <= feed_pct <= 100 * rapid_factor(self.job):
            return
        self.feeding_s += dt_s
        programmed_s = dt_s * in_effect_pct / 100
        # A brief, deep dip of the override would have slowed the servo only a little.
        approach = -math.expm1(-1000 * dt_s / self.job.adaptive.servo_lag_ms)
        self._followed_pct += (command.override_pct - self._followed_pct) * approach
        taken_s = programmed_s * 100 / self._followed_pct if self.is_shadow else dt_s
        self.saved_s += programmed_s - taken_s

    def find_ripple(self) -> RippleFound | None:
        return self._ripple.find()

    def time_in_s(self, state: State) -> float:
        return sum(stay.total_s for each, stay in self.stays.items() if each.state == state)

    @property
    def wear_text(self) -> str:
        tools = sorted("unknown" if tool is None else str(tool) for tool in self.worn_tools)
        return f"The load crept up, as with wear, on tool {', '.join(tools)}."

    @property
    def saved_text(self) -> str:
        way = "saved" if self.saved_s >= 0 else "lost"
        return f"Time that would be {way}" if self.is_shadow else f"Time {way}"

    @property
    def saved_pct(self) -> float | None:
        """Of the time at the programmed feed."""
        programmed_s = self.feeding_s + (0.0 if self.is_shadow else self.saved_s)
        return 100 * self.saved_s / programmed_s if programmed_s > 0 else None


def read_account(recording: Path, start: Payload) -> MachineAccount:
    job = validate(Job, start["job"], recording)
    log = LogSource(**start["log"]) if "log" in start else None
    account = MachineAccount(job, is_shadow=bool(start.get("shadow")), log=log)
    account.code = CodeNote.model_validate(start["code"]) if "code" in start else None
    for _, time_s, cycle in read_typed(recording, (CONTROLLER,)):
        account.add(time_s, cycle.reading, cycle.command)
    if not account.cycles:
        raise InputError(f"{recording}: holds no cycles; the controller ended before its first")
    return account
