"""`python -m hil.stand.tether MODULE ARGS`: run a command that cannot outlive its parent.

The parent holds the other end of standard input, which closes however the parent ends. This
process must lead a process group of its own.
"""

import importlib
import os
import sys
import threading
import time

from feedcore.process.own_packages import prefer_own_packages
from feedcore.process.platform import SYSTEM

GRACE_S = 3.0


def _end_with_parent() -> None:
    while os.read(0, 1):
        pass
    SYSTEM.signal_group(os.getpid(), "SIGTERM")
    time.sleep(GRACE_S)
    SYSTEM.signal_group(os.getpid(), "SIGKILL")


if __name__ == "__main__":
    prefer_own_packages()
    threading.Thread(target=_end_with_parent, daemon=True).start()
    importlib.import_module(sys.argv[1]).main(sys.argv[2:])
