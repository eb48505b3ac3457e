"""Which line of the user's code to blame."""

import re
from collections.abc import Iterable
from pathlib import Path

from feedcore.process.own_packages import PACKAGES, ROOT

_DUMPED_FRAME = re.compile(r'File "(.+)", line (\d+) in ')
_ESCAPE = re.compile(r"\\x([0-9a-f]{2})|\\u([0-9a-f]{4})|\\U([0-9a-f]{8})")


class BrokenRule(Exception):
    """The code broke a rule. The message says which, and where."""


def name_beside(main: Path, file: str) -> str | None:
    """Its path from the folder of the user's file, if it is theirs too."""
    path = Path(file)
    if not path.is_relative_to(main.parent):
        return None
    name = path.relative_to(main.parent)
    is_ours = any(path.is_relative_to(ROOT / package) for package in PACKAGES)
    is_installed = any(re.match(r"site-packages$|python3\.\d+$|Lib$", p) for p in name.parts[:-1])
    return name.as_posix() if path == main or not (is_ours or is_installed) else None


def find_place(main: Path, frames: Iterable[tuple[str, int | None]]) -> str:
    """`frames` begin with the innermost."""
    for file, line in frames:
        if name := name_beside(main, file):
            return f"{name}, line {line}"
    return main.name


def place_in_dump(main: Path, dump: str) -> str:
    """In what `faulthandler` wrote, which has the main thread last and escapes all but ASCII."""
    found = _DUMPED_FRAME.findall(dump.rpartition("most recent call first")[2])
    return find_place(
        main, ((name, int(line)) for file, line in found for name in (file, _unescape(file)))
    )


def _unescape(text: str) -> str:
    return _ESCAPE.sub(lambda match: chr(int(match[0][2:], 16)), text)
