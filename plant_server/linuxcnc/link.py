"""The gateway's end of the pipes to the bridge script."""

import contextlib
import json
import os
import select
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, NamedTuple

from feedcore.errors import NoResultError
from feedcore.process.platform import SYSTEM
from plant_server.linuxcnc.system import SCRIPTS, SYSTEM_PYTHON, TASK_SERVER, live_processes

START_TIMEOUT_S = 20.0
STOP_TIMEOUT_S = 5.0


class Snapshot(NamedTuple):
    """LinuxCNC at one moment."""

    at_s: float
    """On the monotonic clock."""
    applied: int
    """How many of our writes have reached HAL."""
    commands: dict[str, float]
    sensors: dict[str, float]
    """Only those that are connected."""
    armed: bool
    tripped: bool
    watchdog_ms: float
    kept_pct: float
    is_feed_move: bool
    adapts: bool
    is_adaptive_on: bool
    is_held: bool
    """The effect of any hold, ours or the operator's."""
    is_hold_ignored: bool
    """The program has switched off every way to stop it."""
    is_hal_old: bool
    is_idle: bool
    is_paused: bool
    knob_pct: float
    feed_mm_min: float
    programmed_feed_mm_min: float
    position_mm: list[float]
    work_mm: list[float]
    program_name: str
    program_line: int
    spindle_rpm: float
    tool_id: int


class BridgeLink:
    def __init__(self, from_bridge: int, to_bridge: int, log: IO[bytes]) -> None:
        self.sent = 0
        self._from_bridge, self._to_bridge, self._log = from_bridge, to_bridge, log
        self._unread = b""
        SYSTEM.set_blocking(from_bridge, False)
        SYSTEM.set_blocking(to_bridge, False)
        select.select([from_bridge], [], [], START_TIMEOUT_S)
        if (first := self.receive()) is None:
            raise NoResultError("LinuxCNC does not answer")
        self.first = first

    def receive(self) -> Snapshot | None:
        """The newest snapshot since the last call."""
        with contextlib.suppress(BlockingIOError):
            while data := os.read(self._from_bridge, 65536):
                self._unread += data
            self._log.seek(0)
            said = self._log.read().decode(errors="replace").strip().splitlines()
            raise NoResultError(f"no link to LinuxCNC: {said[-1] if said else 'the bridge died'}")
        *lines, self._unread = self._unread.split(b"\n")
        return Snapshot(**json.loads(lines[-1])) if lines else None

    def send(self, field: str, value: float) -> None:
        # A dead or stuck bridge shows in `receive`, and the watchdog in HAL trips meanwhile.
        with contextlib.suppress(BlockingIOError, BrokenPipeError):
            os.write(self._to_bridge, json.dumps([field, value]).encode() + b"\n")
            self.sent += 1


@contextlib.contextmanager
def connect(home: Path | None = None) -> Iterator[BridgeLink]:
    """`home` is the HOME that LinuxCNC runs with, if it is not ours."""
    # Asked first, because opening HAL would create it.
    if TASK_SERVER not in live_processes().values():
        raise NoResultError("LinuxCNC is not running; start it, or try --simulate")
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONHOME"}
    if home:
        environment["HOME"] = str(home)
    with (
        tempfile.TemporaryFile() as log,
        subprocess.Popen(
            [SYSTEM_PYTHON, "-B", "-m", f"{SCRIPTS.name}.bridge"],
            cwd=SCRIPTS.parent,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            env=environment,
            start_new_session=True,
        ) as bridge,
    ):
        assert bridge.stdin and bridge.stdout
        try:
            yield BridgeLink(bridge.stdout.fileno(), bridge.stdin.fileno(), log)
        finally:
            bridge.stdin.close()
            try:
                bridge.wait(STOP_TIMEOUT_S)
            except subprocess.TimeoutExpired:
                bridge.kill()
