"""Runs a user's own controller under the tether. Signals reach it through the process group."""

import signal
import subprocess
import sys


def main(arguments: list[str]) -> None:
    signal.signal(signal.SIGTERM, lambda *_: None)
    try:
        sys.exit(subprocess.call(arguments, stdin=subprocess.DEVNULL))
    except OSError as error:
        sys.exit(f"cannot start {arguments[0]}: {error.strerror}")
