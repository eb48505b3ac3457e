"""All that differs between Unix and Windows. No other module may ask which one it runs on."""

import contextlib
import sys

from feedcore.process.platform.base import OperatingSystem
from feedcore.process.platform.windows import Windows

__all__ = ["SYSTEM"]


def _find_system() -> OperatingSystem:
    if sys.platform != "win32":
        # By what is there, so that a test can hide it.
        with contextlib.suppress(ImportError):
            from feedcore.process.platform.unix import Unix

            return Unix()
    return Windows()


SYSTEM = _find_system()
