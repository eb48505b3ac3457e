"""Starts the simulated lathe, and takes it down without a trace."""

import contextlib
import os
import re
import shutil
import subprocess
import tempfile
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import IO, Any

from feedcore.errors import NoResultError
from feedcore.process.platform import SYSTEM
from plant_server.linuxcnc.cut import length_mm
from plant_server.linuxcnc.system import CONFIG, SCRIPTS, find_launcher, sole_claim
from plant_server.scenarios.scenario import PlantScenario

PROGRAM = CONFIG / "pass.ngc"
UNPRIVILEGED_USER = "nobody"
START_TIMEOUT_S = 60.0
STOP_TIMEOUT_S = 30.0
# The shell removes the folder, so that it goes even if this process is killed.
_RUN_THEN_TIDY = 'trap : TERM; "$1" -r "$2/lathe.ini"; cd /; rm -rf -- "$2"'


class Simulation:
    def __init__(self, folder: Path, launcher: Path, log: IO[bytes]) -> None:
        self.folder = folder
        self._log = log
        self.as_owner: dict[str, Any] = {
            "cwd": folder,
            "env": {"HOME": str(folder), "PATH": f"{launcher.parent}:/usr/bin:/bin"},
        }
        """Arguments of `subprocess.Popen` that run a tool as the lathe's own user."""
        # LinuxCNC refuses root.
        self.as_owner |= SYSTEM.leave_root(UNPRIVILEGED_USER, [*folder.iterdir(), folder])
        self._process = subprocess.Popen(
            ["/bin/sh", "-c", _RUN_THEN_TIDY, "sh", launcher, folder],
            stdin=subprocess.PIPE,
            stdout=log,
            stderr=log,
            start_new_session=True,
            **self.as_owner,
        )

    def wait_until_ready(self) -> None:
        deadline_s = time.monotonic() + START_TIMEOUT_S
        while not (self.folder / "ready").exists():
            if self._process.poll() is not None or time.monotonic() > deadline_s:
                raise NoResultError(self.complaint() or f"LinuxCNC did not start:\n{self._said()}")
            time.sleep(0.02)

    def complaint(self) -> str | None:
        """Why the lathe gave up its program, if it did."""
        found = re.search(r"^panel: (.*)", self._said(), re.MULTILINE)
        return f"LinuxCNC stopped the program: {found[1]}" if found else None

    def stop(self) -> None:
        assert self._process.stdin
        self._process.stdin.close()
        for name in ("SIGTERM", "SIGKILL"):
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._process.wait(STOP_TIMEOUT_S)
                return
            SYSTEM.signal_group(self._process.pid, name)
        raise NoResultError("LinuxCNC did not shut down; `halrun -U` removes what is left of it")

    def _said(self) -> str:
        size = os.fstat(self._log.fileno()).st_size
        tail = SYSTEM.read_at(self._log.fileno(), 4000, max(0, size - 4000))
        return tail.decode(errors="replace")


@contextlib.contextmanager
def simulated_lathe(
    scenario: PlantScenario, program: str | None = None, files: Mapping[str, str] | None = None
) -> Iterator[Simulation]:
    """`program` is G-code, to run in place of the pass along the scenario's workpiece.

    `files` are added to the config folder, or replace those of the same name.
    """
    launcher = find_launcher()
    with sole_claim(), tempfile.TemporaryFile() as log:
        # Not under TMPDIR: another user must reach it, and a socket's path in it must be short.
        folder = Path(tempfile.mkdtemp(prefix="feedbench-linuxcnc-", dir="/tmp"))
        try:
            config = _config(launcher, scenario, program or PROGRAM.read_text(encoding="utf-8"))
            for name, text in {**config, **(files or {})}.items():
                (folder / name).write_text(text, encoding="utf-8")
            (folder / "panel.py").chmod(0o700)
            simulation = Simulation(folder, launcher, log)
            try:
                simulation.wait_until_ready()
                yield simulation
            except NoResultError as error:
                raise NoResultError(simulation.complaint() or str(error)) from None
            finally:
                simulation.stop()
        finally:
            shutil.rmtree(folder, ignore_errors=True)


def _config(launcher: Path, scenario: PlantScenario, program: str) -> dict[str, str]:
    machine, watchdog = scenario.machine, scenario.machine.watchdog
    stock_nml = launcher.resolve().parents[1] / "share" / "linuxcnc" / "linuxcnc.nml"
    if not stock_nml.is_file():
        raise NoResultError(f"{stock_nml} is missing; the simulation needs a packaged LinuxCNC")
    files = {
        name: (CONFIG / name).read_text(encoding="utf-8") for name in ("lathe.hal", "feedbench.hal")
    }
    return files | {
        "lathe.ini": (CONFIG / "lathe.ini").read_text(encoding="utf-8")
        + f"\n[CUT]\nFEED_MM_MIN = {machine.programmed_feed_mm_min:f}\n"
        f"SPEED_RPM = {machine.spindle.speed_rpm:f}\nLENGTH_MM = {length_mm(scenario):f}\n",
        "settings.hal": f"sets feedbench-timeout-s {watchdog.timeout_ms / 1000:f}\n"
        f"sets feedbench-fallback-pct {watchdog.fallback_pct:f}\n"
        f"sets feedbench-hold-on-trip {watchdog.on_trip == 'hold':d}\n",
        # The stock file takes commands from anyone, on TCP port 5005 of every address.
        "local.nml": re.sub(r"\bTCP=\d+", "", stock_nml.read_text(encoding="utf-8")),
        "tools.tbl": "".join(f"T{number} P{number}\n" for number in range(1, 10)),
        "program.ngc": program,
        "panel.py": (SCRIPTS / "panel.py").read_text(encoding="utf-8"),
    }
