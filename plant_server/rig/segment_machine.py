"""The machine on one straight cut, of segments or a trace, a millisecond at a time."""

from plant_server.machine.dynamics import TICKS_PER_S
from plant_server.machine.events import Channel
from plant_server.machine.marks import TRIP, Feature
from plant_server.machine.servo import FeedServo
from plant_server.machine.spindle import Spindle
from plant_server.rig.machine import Machine


class SegmentMachine(Machine):
    _axis: FeedServo
    _spindle: Spindle
    _skipped_mm: float

    def step(self, ticks: int = 1) -> None:
        plc, servo, spindle, process = self.plc, self._axis, self._spindle, self._process
        work, faults, window = self._workpiece, self.faults, self._window
        force, load, chip = self._force_sensor, self._load_sensor, self._chip_sensor
        # Between writes, these change only with an event, a trip or the part's end.
        due_tick = self._next_event_tick()
        command_mm_min: float | None = None
        for tick in range(self._tick, self._tick + ticks):
            self._tick = tick
            if tick >= due_tick or (work.progress >= 1.0 and self.running):
                self._meet_what_is_due()
                due_tick, command_mm_min = self._next_event_tick(), None
            if self.running:
                part_s = (tick - self._part_start_tick) / TICKS_PER_S
                if feature := work.move_to(servo.position_mm + self._channel.offset_mm, part_s):
                    self._mark(feature)
            if plc.armed:
                plc.scan()
                if plc.tripped:
                    self._mark(Feature(TRIP, TRIP, False))
                    command_mm_min = None
            if command_mm_min is None:
                command_mm_min = self._command_mm_min()
            servo.step(command_mm_min)
            spindle.step(plc.spindle_pct)
            if faults.in_force.text:
                self._cut_with_faults()
            else:
                process.step(work, servo.feed_mm_min, spindle.speed_rpm)
            if window:
                window.advance(process.force_n, spindle.speed_rpm, 1)
            if force.has_memory:
                force.step(window.value if window else process.force_n)
            if load.has_memory:
                load.step(spindle.load_pct(process.power_w))
            if chip.has_memory:
                chip.step(process.chip_size_mm2)
        self._tick += 1

    def _cut_with_faults(self) -> None:
        process = self._process
        process.load_factor = self.faults.load_factor(self.time_s)
        process.step(self._workpiece, self._axis.feed_mm_min, self._spindle.speed_rpm)
        process.load_factor = 1.0
        ripple = self.faults.ripple_factor(self.time_s)
        process.force_n *= ripple
        process.power_w *= ripple

    def _next_event_tick(self) -> float:
        injected, own = self._injected.next_tick, self._part_start_tick + self._timeline.next_tick
        return own if self.running and own < injected else injected

    def _meet_what_is_due(self) -> None:
        if self._tick >= self._injected.next_tick:
            self._advance(self._injected, self._tick)
        if self.running and self._workpiece.progress >= 1:
            self._end_part()
        part_tick = self._tick - self._part_start_tick
        if self.running and part_tick >= self._timeline.next_tick:
            self._advance(self._timeline, part_tick)

    def _apply_events(self) -> None:
        super()._apply_events()
        # The end of such an event does not take the tool back.
        self._axis.position_mm += max(0.0, self._channel.skipped_mm - self._skipped_mm)
        self._skipped_mm = self._channel.skipped_mm

    def _command_mm_min(self) -> float:
        channel = self._channel
        if not self.running or channel.interrupted or channel.feed_hold or self.plc.holds_feed:
            return 0.0
        acts = self.faults.trouble.override_acts
        override_pct = self._override_pct() if acts else channel.operator_override_pct
        return channel.programmed_feed_mm_min * override_pct / 100

    def _switch_drives_on(self) -> None:
        self._axis = FeedServo(self.spec.servo)
        self._spindle = Spindle(self.spec.spindle)

    def _rewind(self) -> None:
        self._axis.position_mm = self._skipped_mm = 0.0
        self._workpiece.load_part(self.seed, self._part_number)

    def _set_servo_lag(self, lag_s: float) -> None:
        self._axis.set_lag(lag_s)

    def _programmed_channel(self) -> Channel:
        return Channel(self.spec.programmed_feed_mm_min, self.spec.tool_id)

    def _progress(self) -> float:
        return self._workpiece.progress

    def _measure_force_n(self) -> float:
        window = self._window
        return self._force_sensor.measure(window.value if window else self._process.force_n)
