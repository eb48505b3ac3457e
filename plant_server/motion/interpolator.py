"""Runs a program's moves, as a control does: the overrides act at once, within the limits."""

import math
from typing import Literal

from feedcore.bounds import greater, lesser
from plant_server.machine.spindle import SpindleDrive, SpindleSpec
from plant_server.motion.limits import MotionLimits
from plant_server.motion.look_ahead import PathShape, speed_limits
from plant_server.motion.profile import travel
from plant_server.program.geometry import Point
from plant_server.program.moves import Move, MoveKind, PartProgram

Activity = Literal["rapid", "feed", "locked", "wait"]
"""A thread or a tap is locked to the spindle. A dwell, a tool change or a run-up is a wait."""

AT_SPEED_WITHIN = 0.05
_RAPID = MoveKind.RAPID
_LOCKED = (MoveKind.THREAD, MoveKind.TAP)
_ACTIVITIES: dict[MoveKind, Activity] = {
    MoveKind.RAPID: "rapid",
    MoveKind.FEED: "feed",
    MoveKind.THREAD: "locked",
    MoveKind.TAP: "locked",
}
# Assumed: a small machining centre, and a lathe with a chuck.
_MILL_SPINDLE = {"inertia_kg_m2": 0.02, "base_speed_rpm": 1500.0}
_LATHE_SPINDLE = {"inertia_kg_m2": 0.25, "base_speed_rpm": 500.0}
_LEAST_TOP_RPM = 4000.0


def spindle_for(program: PartProgram, spec: SpindleSpec) -> SpindleSpec:
    """Fills in what `spec` leaves open. The top speed is one that the program can run on."""
    orders = {move.spindle for move in program.moves}
    stated = (each.speed_rpm if each.surface_m_min is None else each.limit_rpm for each in orders)
    top_rpm = max([_LEAST_TOP_RPM, *(1.5 * rpm for rpm in stated if math.isfinite(rpm))])
    usual = (_LATHE_SPINDLE if program.is_lathe else _MILL_SPINDLE) | {"max_speed_rpm": top_rpm}
    return spec.model_copy(update={k: v for k, v in usual.items() if getattr(spec, k) is None})


class Interpolator:
    """Set the inputs, call `run`, and read the rest."""

    def __init__(self, shape: PathShape, limits: MotionLimits, spindle: SpindleDrive) -> None:
        # Inputs; 1 is as programmed.
        self.feed_factor = 1.0
        self.spindle_factor = 1.0
        self.go_factor = 1.0
        """0 in a feed hold, which also stops a rapid, but no thread or tap that has begun."""
        self.forced_feed_mm_min = 0.0
        """If not 0, it takes the place of the F words."""
        self.spindle = spindle
        self._left_mm = 0.0
        self._is_locked = self._awaits_spindle = False
        self.length_mm = shape.starts_mm[-1]
        self._shape, self._limits, self._moves = shape, limits, shape.program.moves
        self._top_speeds, self._end_speeds2 = speed_limits(shape, limits)
        self.rewind()

    def rewind(self) -> None:
        self.is_done = False
        self.speed_mm_s = 0.0
        self._wait_s = 0.0
        self._last_cut: Move | None = None
        self._enter(0)

    @property
    def position_mm(self) -> float:
        """Along the path."""
        return self._shape.starts_mm[self.index + 1] - self._left_mm

    @property
    def feed_mm_min(self) -> float:
        return 60 * self.speed_mm_s

    @property
    def point_mm(self) -> Point:
        path = self.move.path
        return path.point_at(path.length_mm - self._left_mm)

    @property
    def activity(self) -> Activity:
        if self._awaits_spindle or self.is_done:
            return "wait"
        return _ACTIVITIES.get(self.move.kind, "wait")

    @property
    def programmed_feed_mm_min(self) -> float:
        """The modal F, which a rapid leaves as it was."""
        return self._feed_mm_min(self._last_cut) if self._last_cut else 0.0

    @property
    def is_steady(self) -> bool:
        """The spindle's speed will stay as it is for the rest of this move."""
        return not self._follows_radius and self.spindle.signed_rpm == self._wanted_rpm()

    def run(self, seconds: float) -> float:
        """Go on for this long, but not past the end of the move. Returns the time left over."""
        wanted_rpm, spindle = self._wanted_rpm(), self.spindle
        if self._awaits_spindle:
            gap_rpm = abs(spindle.signed_rpm - wanted_rpm)
            self._awaits_spindle = gap_rpm > AT_SPEED_WITHIN * abs(wanted_rpm)
        if self._awaits_spindle or self.is_done:
            spare_s = 0.0
        else:
            spare_s = self._travel(seconds) if self._left_mm else seconds
            if not self._left_mm:
                waited_s = lesser(self._wait_s, spare_s)
                self._wait_s -= waited_s
                spare_s -= waited_s
                if not self._wait_s:
                    self._leave()
        if spare_s < seconds:
            spindle.follow(wanted_rpm, seconds - spare_s)
        return spare_s

    def _travel(self, seconds: float) -> float:
        index, speed, accel = self.index, self.speed_mm_s, self._limits.accel_mm_s2
        wanted = lesser(self._wanted_mm_s(self.move), self._top_speeds[index])
        if not (self._is_locked and self._has_begun()):
            wanted = 0.0 if self._is_locked and self.go_factor < 1 else wanted * self.go_factor
        fastest = greater(speed, wanted)
        end_speed2 = lesser(self._end_speeds2[index], fastest * fastest)
        if end_speed2 and (self._left_mm - fastest * seconds) * 2 * accel < fastest * fastest:
            end_speed2 = self._in_time_for_lower_feeds(end_speed2)
        self._left_mm, self.speed_mm_s, spare_s = travel(
            self._left_mm, speed, wanted, end_speed2, accel, seconds
        )
        if not self._left_mm and not self._end_speeds2[index]:
            self.speed_mm_s = 0.0
        return spare_s

    def _in_time_for_lower_feeds(self, end_speed2: float) -> float:
        """These depend on the override, so they cannot be planned beforehand."""
        starts_mm, following = self._shape.starts_mm, self._shape.next_new_feed
        end_mm, index = starts_mm[self.index + 1], following[self.index]
        while index < len(following):
            braking2 = 2 * self._limits.accel_mm_s2 * (starts_mm[index] - end_mm)
            if braking2 >= end_speed2:
                break
            end_speed2 = min(end_speed2, self._wanted_mm_s(self._moves[index]) ** 2 + braking2)
            index = following[index]
        return end_speed2

    def _wanted_mm_s(self, move: Move) -> float:
        if move.kind is _RAPID:
            return self._limits.rapid_mm_min / 60
        speed = self._feed_mm_min(move) / 60
        return speed * self.feed_factor if move.takes_override else speed

    def _feed_mm_min(self, move: Move) -> float:
        if self.forced_feed_mm_min and move.kind is MoveKind.FEED:
            return self.forced_feed_mm_min
        return move.feed_mm_min(self.spindle.speed_rpm)

    def _wanted_rpm(self) -> float:
        if self.is_done:
            return 0.0
        order = self.move.spindle
        rpm = order.rpm_at(self.point_mm[0]) if self._follows_radius else self._ordered_rpm
        if self.spindle_factor != 1 and self.move.spindle_override_on and not self._is_locked:
            rpm *= self.spindle_factor
            rpm = rpm if order.surface_m_min is None else min(rpm, order.limit_rpm)
        return order.direction * lesser(rpm, self.spindle.top_rpm)

    def _has_begun(self) -> bool:
        is_under_way = self._left_mm < self.move.length_mm
        return is_under_way or (self.index > 0 and self._moves[self.index - 1].kind in _LOCKED)

    def _leave(self) -> None:
        if self.index + 1 < len(self._moves):
            self._enter(self.index + 1)
        else:
            self.is_done = True

    def _enter(self, index: int) -> None:
        self.index = index
        move = self.move = self._moves[index]
        before = self._moves[index - 1] if index else None
        self._left_mm = move.length_mm
        self._is_locked = move.kind in _LOCKED
        self._wait_s = self._wait_at_end_s(move)
        # Under G96 a rapid takes the speed of its end point, and a cut that of the tool's place.
        self._follows_radius = move.is_cutting and move.spindle.surface_m_min is not None
        is_stopped = move.kind is MoveKind.TOOL_CHANGE
        self._ordered_rpm = 0.0 if is_stopped else move.spindle.rpm_at(move.path.end_mm[0])
        self._awaits_spindle = (
            move.is_cutting
            and move.spindle.direction != 0
            and not (before and before.is_cutting and before.spindle == move.spindle)
        )
        if move.is_cutting:
            self._last_cut = move

    def _wait_at_end_s(self, move: Move) -> float:
        if move.kind is MoveKind.TOOL_CHANGE:
            return self._limits.tool_change_s
        if move.kind is MoveKind.STOP:
            return self._limits.program_stop_s
        settles = move.exact_stop or move.kind is MoveKind.RAPID
        return move.dwell_s + (self._limits.settle_s if settles else 0.0)
