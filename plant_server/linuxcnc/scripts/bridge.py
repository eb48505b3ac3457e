"""Runs under the Python that LinuxCNC's modules belong to, and so imports only its own folder.

In come lines of `[field, value]`; out go lines of what LinuxCNC shows, in millimetres and minutes.
It ends with its input. It sends LinuxCNC no command, and leaves every signal as it found it until
told otherwise.
"""

import contextlib
import json
import math
import os
import select
import signal
import socket
import sys
import time
from pathlib import Path
from typing import Any

import hal  # type: ignore[import-not-found]
import linuxcnc  # type: ignore[import-not-found]

from .joins import join, signal_from, signal_of
from .moves import RAPID, MoveOnLine, MoveWatch

assert sys.platform != "win32"

PERIOD_S = 0.004
EDGE_WAIT_S = 0.25
INCH_CODE, PER_REVOLUTION_CODE = 200, 950
NO_LINE = -1

COMMANDS = {
    "commanded_override_pct": "command-pct",
    "heartbeat": "heartbeat",
    "enable": "enable",
    "hold_request": "hold-request",
}
SENSORS = {
    "force_n": "force-n",
    "spindle_load_pct": "spindle-load-pct",
    "chip_size_mm2": "chip-size-mm2",
}
# Written through I/O pins: those of a killed bridge, unlike outputs, do not bar the next one.
WRITTEN = {
    hal.HAL_FLOAT: ["command-pct", "heartbeat", "synced-line"],
    hal.HAL_BIT: ["enable", "hold-request", "program-idle", "tick"],
}
# The feedbench.hal of the first release lacks these.
MARKS = ["plain-line", "thread-line"]
READ = {
    hal.HAL_FLOAT: ["kept-pct", "velocity", "requested-velocity", "periods", "timeout-s"],
    hal.HAL_BIT: ["armed", "tripped", "last-enable", "adapts", "holds", "feed-move"],
}
# LinuxCNC's own pins, read through whichever signal is on them.
WATCHED = {
    "adaptive-feed": (hal.HAL_FLOAT, "motion.adaptive-feed"),
    "feed-hold": (hal.HAL_BIT, "motion.feed-hold"),
    "feed-inhibit": (hal.HAL_BIT, "motion.feed-inhibit"),
    "awaits-index": (hal.HAL_BIT, "spindle.0.index-enable"),
}
# One look may fall on the exact stop between a thread and the rapid out of it.
STANDS_AFTER_LOOKS = 2


class Bridge:
    """Uses pins of its own: HAL's look-up by name takes a lock that a kill would leave taken."""

    def __init__(self, component: Any) -> None:
        self._pins = component
        self._applied = 0
        self._periods = -1.0
        self._program_name = ""
        self._modal_mm_min = self._requested_mm_min = 0.0
        self._looks_at_rest = 0
        if signal_of("motion.adaptive-feed") != "feedbench-adaptive-feed":
            sys.exit("this LinuxCNC has not loaded feedbench.hal; --print-hal gives the file")
        self._status = linuxcnc.stat()
        try:
            # It looks for the tool table in HOME, and without it fails from the second poll on.
            self._status.poll()
            self._status.poll()
        except (SystemError, linuxcnc.error):
            sys.exit("cannot read its status; run as the user who runs LinuxCNC, with that HOME")
        for direction, table in ((hal.HAL_IO, WRITTEN), (hal.HAL_IN, READ)):
            for kind, names in table.items():
                for name in names:
                    self._link(name, kind, direction, f"feedbench-{name}")
        self._is_hal_old = signal_of("feedbench.stops.out") is None
        for name in MARKS:
            signal_name = None if self._is_hal_old else f"feedbench-{name}"
            self._link(name, hal.HAL_FLOAT, hal.HAL_IO, signal_name)
        if not self._is_hal_old:
            join("motion.feed-hold", "feed-hold")
            join("spindle.0.at-speed", "at-speed")
        self._sensors = {
            field: name
            for field, name in SENSORS.items()
            if hal.pin_has_writer(f"feedbench.{name}.in0")
        }
        for name in self._sensors.values():
            self._link(name, hal.HAL_FLOAT, hal.HAL_IN, f"feedbench-{name}")
        for name, (kind, pin) in WATCHED.items():
            self._link(name, kind, hal.HAL_IN, signal_of(pin))
        # Measured if it can be. The status has only the S word, or under G96 the D word.
        speed_pin = "speed-in" if hal.pin_has_writer("spindle.0.speed-in") else "speed-out-rps"
        speed_signal = signal_from(f"spindle.0.{speed_pin}", "feedbench-spindle-rps")
        self._link("spindle-rps", hal.HAL_FLOAT, hal.HAL_IN, speed_signal)
        component.ready()
        can_thread = hal.pin_has_writer("spindle.0.revs")
        # No pin says so. This parameter of LinuxCNC 2.9 is the planner's own flag.
        self._moves = MoveWatch(
            self._status, lambda: can_thread and hal.get_value("motion.debug-float-1") == 1
        )

    def apply(self, field: str, value: float) -> None:
        pins = self._pins
        pins[COMMANDS[field]] = value
        self._applied += 1
        # An edge must last a servo period, or the trip latch would miss it.
        deadline_s = time.monotonic() + EDGE_WAIT_S
        while pins["last-enable"] != pins["enable"] and time.monotonic() < deadline_s:
            time.sleep(0.0005)

    def look(self) -> dict[str, Any] | None:
        """None while the servo thread stands still: old values must not pass for new."""
        pins, status = self._pins, self._status
        if pins["periods"] == self._periods:
            return None
        self._periods = pins["periods"]
        status.poll()
        is_idle = status.interp_state == linuxcnc.INTERP_IDLE
        move = self._moves.look()
        pins["program-idle"] = is_idle
        self._mark(move)
        # In a subroutine's own file, the status names that.
        if is_idle or not self._program_name or status.call_level == 0:
            self._program_name = self._open_file_name()
        mm_per_unit = 1 / (status.linear_units or 1)
        self._follow_modal_feed(mm_per_unit)
        self._looks_at_rest = 0 if pins["velocity"] else self._looks_at_rest + 1
        heeds_knob = status.feed_override_enabled and not move.is_locked
        return {
            "at_s": time.monotonic(),
            "applied": self._applied,
            "commands": {field: pins[name] for field, name in COMMANDS.items()},
            "sensors": {field: pins[name] for field, name in self._sensors.items()},
            "armed": pins["armed"],
            "tripped": pins["tripped"],
            "watchdog_ms": pins["timeout-s"] * 1000,
            "kept_pct": pins["kept-pct"],
            "is_feed_move": pins["feed-move"],
            "adapts": pins["adapts"] and not move.is_locked,
            "is_adaptive_on": bool(status.adaptive_feed_enabled),
            "is_held": self._is_held(move),
            "is_hold_ignored": pins["holds"] and move.is_plain and not self._is_feed_cut_off(),
            "is_hal_old": self._is_hal_old,
            "is_idle": is_idle,
            "is_paused": bool(status.paused),
            "knob_pct": status.feedrate * 100 if heeds_knob else 100.0,
            "feed_mm_min": pins["velocity"] * 60 * mm_per_unit,
            "programmed_feed_mm_min": self._modal_mm_min,
            "position_mm": [value * mm_per_unit for value in status.actual_position[:3]],
            "work_mm": [value * mm_per_unit for value in self._work_position()],
            "program_name": self._program_name,
            "program_line": 0 if is_idle else max(0, move.line),
            "spindle_rpm": self._spindle_rpm(),
            "tool_id": max(0, status.tool_in_spindle),
        }

    def _mark(self, move: MoveOnLine) -> None:
        pins, is_tap = self._pins, move.is_tap
        if self._is_hal_old:
            # There the mark lifts a hold, so only a stroke that is under way may have it.
            has_begun = pins["synced-line"] == move.line or not pins["holds"]
            is_tap = is_tap and has_begun and self._status.motion_type != RAPID
        pins["synced-line"] = move.line if is_tap else NO_LINE
        pins["plain-line"] = move.line if move.is_plain else NO_LINE
        pins["thread-line"] = move.line if move.is_locked else NO_LINE
        pins["tick"] = not pins["tick"]

    def _is_feed_cut_off(self) -> bool:
        """By a pin that the program has not switched off."""
        pins, status = self._pins, self._status
        return bool(
            (pins["feed-inhibit"] and status.spindle[0]["override_enabled"])
            or (pins["feed-hold"] and status.feed_hold_enabled)
            or (pins["holds"] and pins["adaptive-feed"] == 0 and status.adaptive_feed_enabled)
        )

    def _is_held(self, move: MoveOnLine) -> bool:
        pins = self._pins
        if move.is_locked or (pins["awaits-index"] and pins["spindle-rps"]):
            return False
        # Our own hold shows once the axes stand; the operator's, as soon as they brake.
        is_under_way = pins["holds"] and self._looks_at_rest < STANDS_AFTER_LOOKS
        return bool(self._status.paused) or (self._is_feed_cut_off() and not is_under_way)

    def _open_file_name(self) -> str:
        try:
            return Path(self._status.file).name
        except UnicodeDecodeError as error:
            return Path(error.object.decode(errors="replace")).name

    def _work_position(self) -> tuple[float, float, float]:
        """As the program counts it, in the machine's unit. On a lathe X is a radius."""
        status = self._status
        x, y, z = (
            status.actual_position[axis] - status.g5x_offset[axis] - status.tool_offset[axis]
            for axis in range(3)
        )
        cos, sin = (turn(math.radians(status.rotation_xy)) for turn in (math.cos, math.sin))
        shift = status.g92_offset
        return x * cos + y * sin - shift[0], y * cos - x * sin - shift[1], z - shift[2]

    def _follow_modal_feed(self, mm_per_unit: float) -> None:
        """A rapid leaves it as it was, or a feed ceiling would slow the move that follows.

        LinuxCNC shows a rapid's speed before its type, so a value counts only at the next look.
        """
        if self._pins["feed-move"]:
            self._modal_mm_min = self._requested_mm_min
            self._requested_mm_min = self._programmed_feed_mm_min(mm_per_unit)
        else:
            self._requested_mm_min = self._modal_mm_min

    def _programmed_feed_mm_min(self, mm_per_unit: float) -> float:
        codes = self._status.gcodes[1:]
        if PER_REVOLUTION_CODE in codes and self._pins["adapts"]:
            # Under G95, motion.requested-vel knows nothing of the spindle.
            feed_mm_rev = self._status.settings[1] * (25.4 if INCH_CODE in codes else 1)
            return float(feed_mm_rev * self._spindle_rpm())
        return float(self._pins["requested-velocity"] * 60 * mm_per_unit)

    def _spindle_rpm(self) -> float:
        return float(abs(self._pins["spindle-rps"]) * 60)

    def _link(self, name: str, kind: int, direction: int, signal_name: str | None) -> None:
        self._pins.newpin(name, kind, direction)
        if signal_name is None:
            return
        if direction == hal.HAL_IO:
            # Connecting copies the pin's value to the signal: 0 would lift a hold, and make the
            # next write of Enable an edge.
            self._pins[name] = hal.get_value(signal_name)
        if hal.connect(f"{self._pins.getprefix()}.{name}", signal_name):
            sys.exit(f"cannot connect to the HAL signal {signal_name}; compare with --print-hal")


def relay(bridge: Bridge, out: int) -> None:
    unread, due_s = b"", 0.0
    while True:
        if time.monotonic() >= due_s:
            due_s = time.monotonic() + PERIOD_S
            if seen := bridge.look():
                # A line is short enough to be written whole or not at all.
                with contextlib.suppress(BlockingIOError):
                    os.write(out, json.dumps(seen).encode() + b"\n")
        if select.select([0], [], [], max(0.0, due_s - time.monotonic()))[0]:
            if not (data := os.read(0, 65536)):
                return
            *lines, unread = (unread + data).split(b"\n")
            for line in lines:
                bridge.apply(*json.loads(line))


def main() -> None:
    # LinuxCNC's libraries print, which must not mix with the lines.
    out = os.dup(1)
    os.dup2(2, 1)
    os.set_blocking(out, False)
    with socket.socket(socket.AF_UNIX) as lock:
        try:
            lock.bind("\0feedbench-linuxcnc-gateway")
        except OSError:
            sys.exit("another gateway is connected to this LinuxCNC; stop it first")
        component = hal.component(f"gateway-{os.getpid()}")
        signal.signal(signal.SIGTERM, lambda *_: sys.exit("LinuxCNC has shut down"))
        try:
            with contextlib.suppress(BrokenPipeError):
                relay(Bridge(component), out)
        finally:
            component.exit()


if __name__ == "__main__":
    main()
