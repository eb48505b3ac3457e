"""The machine on a part program. It steps from one sample, write or event to the next."""

from bisect import bisect_left
from collections.abc import Sequence

from feedcore.bounds import lesser
from plant_server.machine.dynamics import TICK_S, TICKS_PER_SAMPLE
from plant_server.machine.events import Channel, TimedEvent
from plant_server.machine.marks import RAPID_THROUGH_STOCK, TRIP, Feature
from plant_server.machine.spindle import SpindleDrive
from plant_server.motion.interpolator import Interpolator, spindle_for
from plant_server.motion.limits import MotionLimits
from plant_server.motion.look_ahead import PathShape
from plant_server.motion.override_lag import OverrideLag
from plant_server.program.moves import Move, MoveKind
from plant_server.rig.machine import ONE_PART, Machine, MachineSpec
from plant_server.rig.sample import Sample
from plant_server.workpiece.program import ProgramWorkpiece

# A dwell or a tool change may follow the last move.
_NEARLY_DONE = 0.9999
_STRIDE_TICKS = 10 * TICKS_PER_SAMPLE


class ProgramMachine(Machine):
    runs_program = True
    _axis: Interpolator
    _workpiece: ProgramWorkpiece

    def __init__(
        self,
        spec: MachineSpec,
        workpiece: ProgramWorkpiece,
        events: Sequence[TimedEvent] = (),
        *,
        seed: int,
        repeat: bool = False,
        parts: range = ONE_PART,
    ) -> None:
        self._shape = PathShape(workpiece.program)
        self._limits = spec.motion or MotionLimits()
        super().__init__(spec, workpiece, events, seed=seed, repeat=repeat, parts=parts)
        if repeat:
            for _ in workpiece.every_size():
                self._process.mount(workpiece)
            self._process.mount(workpiece)
        elif len(parts) > 1:
            # Real time cannot wait for a new size of stock between two parts.
            by_size = {workpiece.spec.blank(seed, number).allowance_mm: number for number in parts}
            for number in (*by_size.values(), parts[0]):
                workpiece.load_part(seed, number)
                self._process.mount(workpiece)

    def step(self, ticks: int = 1) -> None:
        end = self._tick + ticks
        while (tick := self._tick) < end:
            if tick >= self._injected.next_tick:
                self._advance(self._injected, tick)
            until = end if end < self._injected.next_tick else self._injected.next_tick
            if self.running:
                if tick - self._part_start_tick >= self._timeline.next_tick:
                    self._advance(self._timeline, tick - self._part_start_tick)
                if (due := self._part_start_tick + self._timeline.next_tick) < until:
                    until = due
            self._run(int(until) - tick)

    def ticks_short_of(self, position_mm: float) -> int:
        path, stride_s = self._axis, _STRIDE_TICKS * TICK_S
        reach_mm = (path.speed_mm_s + self._limits.accel_mm_s2 * stride_s / 2) * stride_s
        # A run-up or the part's end may follow a rest, and a long step would mistime those.
        rests_mm = self._shape.rests_mm
        rest_mm = rests_mm[min(bisect_left(rests_mm, path.position_mm), len(rests_mm) - 1)]
        is_far = path.position_mm + reach_mm < min(position_mm, rest_mm)
        return _STRIDE_TICKS if is_far and path.is_steady else TICKS_PER_SAMPLE

    def sample(self) -> Sample:
        path = self._axis
        self._channel.programmed_feed_mm_min = path.programmed_feed_mm_min
        sample = super().sample()
        sample.program_name, sample.program_line = self._shape.program.name, path.move.line
        sample.x_mm, sample.y_mm, sample.z_mm = path.point_mm
        sample.true_motion = path.activity if self.running else "wait"
        sample.true_peak_force_n = self._peak_force_n()
        sample.true_cutting_load_pct = self._spindle.cutting_load_pct(self._process.power_w)
        sample.true_removed_mm3 = self._workpiece.removed_mm3
        return sample

    def _run(self, ticks: int) -> None:
        plc, path = self.plc, self._axis
        was_armed = plc.armed
        plc.scan(ticks)
        self._tick += ticks
        if was_armed and plc.tripped:
            self._mark(Feature(TRIP, TRIP, False))
        self._pass_overrides_on(ticks)
        if self.running:
            self._move(ticks * TICK_S)
        else:
            self._spindle.follow(0.0, ticks * TICK_S)
        self._cut(ticks)
        if self.running and path.is_done:
            self._end_part()

    def _pass_overrides_on(self, ticks: int) -> None:
        plc, path, channel = self.plc, self._axis, self._channel
        # A rapid ignores the override and leaves it standing, so the next cut begins with it.
        acts = self.faults.trouble.override_acts and not self._is_inhibited_by_event
        ours_pct = plc.override_pct if acts else 100.0
        path.feed_factor = self._feed_lag.advance(
            ours_pct * channel.operator_override_pct / 10_000, ticks
        )
        is_held = self._is_stopped_by_event or channel.feed_hold or plc.holds_feed
        path.go_factor = self._hold_lag.advance(0.0 if is_held else 1.0, ticks)
        path.spindle_factor = self._spindle_lag.advance(plc.spindle_pct / 100, ticks)

    def _move(self, seconds: float) -> None:
        path = self._axis
        while seconds > 0 and not path.is_done:
            index = path.index
            seconds = path.run(seconds)
            if path.index != index:
                self._begin(path.move)
        position_mm = path.position_mm
        self._workpiece.move_to(position_mm, 0.0)
        while self._crashes and position_mm > self._crashes[-1].position_mm:
            self._mark(Feature(RAPID_THROUGH_STOCK, f"line {self._crashes.pop().line}", False))

    def _begin(self, move: Move) -> None:
        self._timeline.reach_line(move.line, self._tick - self._part_start_tick)
        if _channel_of(move) != self._program_channel:
            self._apply_events()

    def _cut(self, ticks: int) -> None:
        process, path, speed_rpm = self._process, self._axis, self._spindle.speed_rpm
        feed_mm_min = path.feed_mm_min if path.move.is_cutting else 0.0
        has_faults = self.faults.in_force.text != ""
        process.load_factor = self.faults.load_factor(self.time_s) if has_faults else 1.0
        process.advance(self._workpiece, feed_mm_min, speed_rpm, ticks)
        if has_faults:
            ripple = self.faults.ripple_factor(self.time_s)
            process.force_n *= ripple
            process.power_w *= ripple
            process.peak_force_n = process.peak_force_n and process.peak_force_n * ripple
        force_n = process.force_n
        if window := self._window:
            window.advance(self._peak_force_n() if window.takes_peak else force_n, speed_rpm, ticks)
            force_n = window.value
        if self._force_sensor.has_memory:
            self._force_sensor.step(force_n, ticks)
        if self._load_sensor.has_memory:
            self._load_sensor.step(self._spindle.load_pct(process.power_w), ticks)
        if self._chip_sensor.has_memory:
            self._chip_sensor.step(process.chip_size_mm2, ticks)

    def _peak_force_n(self) -> float:
        return self._process.peak_force_n or self._process.force_n

    def _measure_force_n(self) -> float:
        sensor, process = self._force_sensor, self._process
        if self._window:
            return sensor.measure(self._window.value)
        ripple_n = process.instant_force_n() - process.force_n
        return sensor.measure(process.force_n, ripple_n * sensor.passes(process.ripple_hz))

    def _apply_events(self) -> None:
        super()._apply_events()
        channel = self._channel
        self._is_inhibited_by_event = channel.inhibit
        self._is_stopped_by_event = channel.interrupted
        self._axis.forced_feed_mm_min = channel.programmed_feed_mm_min
        self._program_channel = _, ignores_override, is_stop = _channel_of(self._axis.move)
        channel.inhibit |= ignores_override
        channel.interrupted |= is_stop

    def _programmed_channel(self) -> Channel:
        # Without a feed, so that one in it is an event's.
        return Channel(0.0, self._axis.move.tool_id)

    def _switch_drives_on(self) -> None:
        spec = self.spec
        self._spindle = SpindleDrive(spindle_for(self._shape.program, spec.spindle), 0.0)
        self._axis = Interpolator(self._shape, self._limits, self._spindle)
        dead_ticks, lag_s = round(spec.servo.dead_time_ms), spec.servo.lag_ms / 1000
        self._feed_lag = OverrideLag(dead_ticks, lag_s)
        self._hold_lag = OverrideLag(dead_ticks, lag_s)
        self._spindle_lag = OverrideLag(0, spec.spindle.lag_ms / 1000)

    def _set_servo_lag(self, lag_s: float) -> None:
        self._feed_lag.lag_s = self._hold_lag.lag_s = lag_s

    def _rewind(self) -> None:
        self._axis.rewind()
        self._workpiece.load_part(self.seed, self._part_number)
        self._process.mount(self._workpiece)
        self._crashes = self._workpiece.crashes[::-1]

    def _load_part(self) -> None:
        super()._load_part()
        self._begin(self._axis.move)

    def _progress(self) -> float:
        path = self._axis
        return 1.0 if path.is_done else lesser(path.position_mm / path.length_mm, _NEARLY_DONE)


def _channel_of(move: Move) -> tuple[int, bool, bool]:
    """The tool, whether the override is ignored, and whether the program has stopped itself."""
    ignores_override = move.length_mm > 0 and not move.takes_override
    return move.tool_id, ignores_override, move.kind is MoveKind.STOP
