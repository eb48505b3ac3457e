"""The whole machine, less what moves the tool: segments or a part program add that."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Annotated, Protocol

from pydantic import Field

from feedcore.config import Section
from feedcore.errors import InputError
from feedcore.signals import ProgramStatus
from plant_server.camera.spec import CameraSpec
from plant_server.cutting import AnyProcess
from plant_server.cutting.turning import TurningSpec
from plant_server.faults.active import ActiveFaults
from plant_server.faults.base import SensorStatus, Shown
from plant_server.machine.dynamics import TICKS_PER_S, TICKS_PER_SAMPLE
from plant_server.machine.events import Channel, TimedEvent, ToolId
from plant_server.machine.marks import LIVE, PART_END, Feature, Mark
from plant_server.machine.plc import Plc, WatchdogSpec
from plant_server.machine.sensor import ForceSensorSpec, Sensor, SensorSpec
from plant_server.machine.servo import ServoSpec
from plant_server.machine.spindle import SpindleDrive, SpindleSpec
from plant_server.machine.timeline import Timeline
from plant_server.machine.turn_window import turn_window
from plant_server.motion.limits import MotionSpec
from plant_server.rig.sample import Sample
from plant_server.workpiece.base import Workpiece

# To look a member up in its class takes ten times as long.
_GOOD, _RUNNING = SensorStatus.GOOD, ProgramStatus.RUNNING
ONE_PART = range(1)
# Assumed, and short: the program stands stopped this long while the next blank is loaded.
PART_CHANGE_S = 1.0


class MachineSpec(Section):
    programmed_feed_mm_min: Annotated[float, Field(ge=0.1, le=100_000)] = 122.0
    max_override_pct: Annotated[float, Field(ge=100, le=1000)] = 150.0
    tool_id: ToolId = 1
    inhibit_signal: bool = True
    servo: ServoSpec = ServoSpec()
    motion: MotionSpec | None = None
    spindle: SpindleSpec = SpindleSpec()
    process: AnyProcess = TurningSpec()
    camera: CameraSpec | None = None
    force_sensor: ForceSensorSpec = ForceSensorSpec()
    load_sensor: SensorSpec = SensorSpec()
    chip_sensor: SensorSpec = SensorSpec()
    watchdog: WatchdogSpec = WatchdogSpec()


class FeedAxis(Protocol):
    """Both are along the path."""

    @property
    def position_mm(self) -> float: ...

    @property
    def feed_mm_min(self) -> float: ...


class Machine(ABC):
    """Commands go to `plc.write`; `step` moves time on; `sample` reads the sensors."""

    runs_program = False
    _axis: FeedAxis
    _spindle: SpindleDrive

    def __init__(
        self,
        spec: MachineSpec,
        workpiece: Workpiece,
        events: Sequence[TimedEvent] = (),
        *,
        seed: int,
        repeat: bool = False,
        parts: range = ONE_PART,
    ) -> None:
        """`parts` has their numbers, from 0. To `repeat` is to go on for ever, without a stop."""
        self.spec = spec
        self.marks: list[Mark] = []
        """Grows as things happen; whoever runs the machine takes them away."""
        self._workpiece = workpiece
        self._timeline = Timeline(events)
        self.seed = seed
        self._repeat, self._parts = repeat, parts
        self.reset()

    def reset(self) -> None:
        """Back to power-on: stopped, disarmed, a fresh part."""
        self.plc = Plc(self.spec.watchdog)
        self.running = self._has_started = False
        self.faults = ActiveFaults(self.seed)
        self._tick = 0
        self._injected, self._injected_count = Timeline(), 0
        self._part_number = self._parts[0]
        self.part = self._part_number + 1 if len(self._parts) > 1 else None
        """From 1, if it is to cut several."""
        self.next_part_s = math.inf
        """When whoever runs the machine should call `start_next_part`."""
        self._switch_drives_on()
        self._process = self.spec.process.build()
        self._force_sensor = Sensor(self.spec.force_sensor, "force")
        self._window = turn_window(self.spec.force_sensor.over_turn)
        self._load_sensor = Sensor(self.spec.load_sensor, "load")
        self._chip_sensor = Sensor(self.spec.chip_sensor, "chip")
        self._sensors = (self._force_sensor, self._load_sensor, self._chip_sensor)
        self._drifting = [sensor for sensor in self._sensors if sensor.drifts]
        self._load_part()

    def start(self) -> None:
        """Cycle start. Time and noise begin here, however long the machine stood idle."""
        self._injected.shift(-self._tick)
        self.faults.shift(-self.time_s)
        self._tick = 0
        for sensor in self._sensors:
            sensor.seed(self.seed)
        self._load_part()
        self.running = self._has_started = True
        self.next_part_s = math.inf

    def start_next_part(self) -> None:
        self._load_part()
        self.running, self.part, self.next_part_s = True, self._part_number + 1, math.inf

    @property
    def time_s(self) -> float:
        return self._tick / TICKS_PER_S

    @property
    def is_in_cut(self) -> bool:
        return self._workpiece.in_cut

    @property
    def position_mm(self) -> float:
        return self._axis.position_mm

    def ticks_short_of(self, position_mm: float) -> int:
        """A step of whole samples that is as long as can be, for a caller who skips to there."""
        return TICKS_PER_SAMPLE

    def inject(self, event: TimedEvent) -> str:
        """An event from now on, which outlasts the part. Returns its name."""
        if event.at_line is not None:
            raise InputError(f"{event.kind}: at_line: only a scenario's events take a line")
        self._injected_count += 1
        name = f"{event.name or event.kind}{LIVE}{self._injected_count}"
        self._injected.add(event, name, self._tick)
        return name

    def clear_injected(self) -> None:
        self._injected.cancel(self._tick)

    @abstractmethod
    def step(self, ticks: int = 1) -> None:
        """At least one tick."""

    def sample(self) -> Sample:
        plc, channel, process, work = self.plc, self._channel, self._process, self._workpiece
        load_pct, override_pct = self._spindle.load_pct(process.power_w), self._override_pct()
        time_s, progress, faults = self.time_s, self._progress(), self.faults
        for sensor in self._drifting:
            sensor.drift_to(time_s if self._has_started else 0.0)
        values: tuple[float, ...] = (
            self._measure_force_n(),
            self._chip_sensor.measure(process.chip_size_mm2),
            self._load_sensor.measure(load_pct),
        )
        status = _GOOD
        if faults.in_force.text:
            values, status = faults.spoil_sensors(Shown(values), time_s)
        sample = Sample.blank()
        sample.time_s = time_s
        sample.position_mm = self._axis.position_mm
        sample.progress = progress if progress < 1.0 else 1.0
        sample.depth_mm = work.depth_mm
        sample.in_cut = work.in_cut
        sample.override_pct = override_pct
        sample.feed_mm_min = self._axis.feed_mm_min
        sample.true_force_n = process.force_n
        sample.true_ra_um = process.ra_um() if work.in_cut else 0.0
        sample.true_chip_size_mm2 = process.chip_size_mm2
        sample.true_spindle_load_pct = load_pct
        sample.spindle_rpm = self._spindle.speed_rpm
        sample.programmed_feed_mm_min = channel.programmed_feed_mm_min
        sample.operator_override_pct = channel.operator_override_pct
        sample.adaptive_override_pct = plc.override_pct
        sample.commanded_override_pct = plc.commanded_override_pct
        sample.commanded_spindle_pct = plc.commanded_spindle_pct
        sample.program_status = self._program_status()
        sample.feed_hold = channel.feed_hold or plc.holds_feed
        sample.inhibit = channel.inhibit
        sample.tool_id = channel.tool_id
        sample.rearm = channel.rearm
        sample.enable = plc.enable
        sample.heartbeat = plc.heartbeat
        sample.hold_request = plc.hold_request
        sample.armed = plc.armed
        sample.tripped = plc.tripped
        sample.force_n, sample.chip_size_mm2, sample.spindle_load_pct = values
        sample.sensor_status = status
        sample.faults = faults.in_force
        sample.blind = faults.blinds(time_s)
        sample.true_wear_um = process.wear_um
        sample.true_fx_n, sample.true_fy_n, sample.true_fz_n = process.components_n
        sample.extrapolated = process.is_extrapolated
        return sample

    @abstractmethod
    def _switch_drives_on(self) -> None:
        """Make `_axis` and `_spindle`."""

    @abstractmethod
    def _rewind(self) -> None:
        """Put a fresh part in, and the tool at its start."""

    @abstractmethod
    def _set_servo_lag(self, lag_s: float) -> None: ...

    @abstractmethod
    def _programmed_channel(self) -> Channel:
        """Before any event."""

    @abstractmethod
    def _progress(self) -> float: ...

    @abstractmethod
    def _measure_force_n(self) -> float: ...

    def _end_part(self) -> None:
        self._mark(Feature(PART_END, PART_END, False))
        self.plc.end_of_part()
        self._part_number += 1
        if self._repeat:
            self._load_part()
        else:
            self.running = False
            if self._part_number in self._parts:
                self.next_part_s = self.time_s + PART_CHANGE_S

    def _load_part(self) -> None:
        self._part_start_tick = self._tick
        self._rewind()
        self._process.start_part()
        self._timeline.rewind(self._part_number + 1)
        self._apply_events()

    def _advance(self, timeline: Timeline, tick: int) -> None:
        for change in timeline.advance_to(tick):
            self._mark(change)
        self._apply_events()

    def _apply_events(self) -> None:
        # Rebuilt from the events in force, so that overlapping ones end cleanly.
        self._channel = self._programmed_channel()
        events = self._timeline.active | self._injected.active
        for event in events.values():
            event.apply(self._channel)
        self._process.select_tool(self._channel.tool_id)
        self.faults.update(events, self.time_s)
        self._set_servo_lag(self.spec.servo.lag_ms / 1000 * self.faults.trouble.servo_lag_factor)

    def _override_pct(self) -> float:
        ours_pct = 100.0 if self._channel.inhibit else self.plc.override_pct
        return ours_pct * self._channel.operator_override_pct / 100

    def _program_status(self) -> ProgramStatus:
        if not self.running:
            return ProgramStatus.STOPPED
        return ProgramStatus.INTERRUPTED if self._channel.interrupted else _RUNNING

    def _mark(self, feature: Feature) -> None:
        self.marks.append(Mark(self.time_s, self._axis.position_mm, *feature))
