"""What this computer has of LinuxCNC, installed and running."""

import contextlib
import shutil
from collections.abc import Iterator
from pathlib import Path

from feedcore.errors import NoResultError
from feedcore.process.platform import SYSTEM

SYSTEM_PYTHON = "/usr/bin/python3"
CONFIG = Path(__file__).parent / "config"
SCRIPTS = Path(__file__).parent / "scripts"
HAL_FILE = CONFIG / "feedbench.hal"
LOCK_FILE = Path("/tmp/linuxcnc.lock")
TASK_SERVER = "linuxcncsvr"
PROCESS_NAMES = (TASK_SERVER, "milltask", "rtapi_app")
HAL_MEMORY_KEY = 0x48414C32


def find_launcher() -> Path:
    if found := shutil.which("linuxcnc"):
        return Path(found)
    raise NoResultError("LinuxCNC is not installed; on Debian, install linuxcnc-uspace")


def live_processes() -> dict[int, str]:
    """LinuxCNC's processes, whoever started them."""
    found = {}
    for path in Path("/proc").glob("[0-9]*/stat"):
        with contextlib.suppress(OSError):
            name, _, rest = path.read_text(errors="replace").partition("(")[2].rpartition(") ")
            if name in PROCESS_NAMES and not rest.startswith("Z"):
                found[int(path.parent.name)] = name
    return found


def is_hal_in_use() -> bool:
    rows = [line.split() for line in Path("/proc/sysvipc/shm").read_text().splitlines()[1:]]
    return any(int(row[0]) == HAL_MEMORY_KEY and int(row[6]) for row in rows)


@contextlib.contextmanager
def sole_claim() -> Iterator[None]:
    """Refuses beside a live LinuxCNC, which its launcher would end without asking."""
    # An abstract socket keeps two simulations from starting at once, and leaves no file.
    with SYSTEM.local_socket() as claim:
        signs = [f"{name}, process {pid}" for pid, name in live_processes().items()]
        try:
            claim.bind("\0feedbench-linuxcnc-simulation")
        except OSError:
            signs.append("another simulation")
        if is_hal_in_use():
            signs.append("HAL is in use")
        if signs:
            raise NoResultError(
                f"LinuxCNC is already running ({signs[0]}), and a simulation would end it; "
                "close it first, or leave out --simulate to connect to it"
            )
        if LOCK_FILE.exists():
            raise NoResultError(
                f"{LOCK_FILE} says that LinuxCNC is running; if it is not, remove that file"
            )
        yield
