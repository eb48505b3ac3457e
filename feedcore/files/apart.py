"""Run a binary format's parser in a process of its own.

Such parsers trust the sizes that a file states, so a damaged one can make them take all memory or
crash. On Linux the process is held to a limit; everywhere, its end is only an error message.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar, cast

from feedcore.errors import InputError
from feedcore.process.platform import SYSTEM

MAX_PARSER_BYTES = 700 * 2**20
_LONGEST_PARSE_S = 300

ParsedT = TypeVar("ParsedT")


def parse_apart(
    parse: Callable[[Path, bytes, str | None], ParsedT],
    what: str,
    path: Path,
    data: bytes,
    part: str | None,
) -> ParsedT:
    """`what` names the format, and `part` a sheet, group or variable."""
    folders = os.pathsep.join(filter(None, [str(Path(__file__).parents[2]), *sys.path]))
    try:
        done = subprocess.run(
            [sys.executable, "-P", "-m", __name__],
            input=pickle.dumps((parse, path, data, part)),
            capture_output=True,
            env={**os.environ, "PYTHONPATH": folders, "OPENBLAS_NUM_THREADS": "1"},
            timeout=_LONGEST_PARSE_S,
            check=True,
        )
    except subprocess.SubprocessError:
        raise InputError(
            f"{path}: is a damaged {what}, or needs more than the limit of "
            f"{MAX_PARSER_BYTES // 2**20} MB to open; save it again, or export it as CSV"
        ) from None
    result = pickle.loads(done.stdout)
    if isinstance(result, InputError):
        raise result
    return cast(ParsedT, result)


def _serve() -> None:
    SYSTEM.limit_memory(MAX_PARSER_BYTES)
    answer, sys.stdout = sys.stdout.buffer, sys.stderr
    parse, *arguments = pickle.load(sys.stdin.buffer)
    try:
        result = parse(*arguments)
    except InputError as error:
        result = error
    pickle.dump(result, answer, pickle.HIGHEST_PROTOCOL)
    answer.flush()


if __name__ == "__main__":
    _serve()
