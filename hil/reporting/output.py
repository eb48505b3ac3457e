"""The folder that a command writes to."""

import contextlib
import itertools
import re
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

from feedcore.errors import InputError, NoResultError

DEFAULT_PARENT = Path("runs")


def claim_folder(path: Path | None, name: str, *, overwrite: bool) -> Path:
    """An output folder that holds nothing we were not told to replace."""
    try:
        if path is None:
            return _make_new_folder(name)
        path.mkdir(parents=True, exist_ok=True)
        if not overwrite and any(path.iterdir()):
            raise InputError(
                f"{path}: the output folder is not empty; choose another, or add --force"
            )
    except OSError as error:
        cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(
            f"{path or DEFAULT_PARENT}: cannot be the output folder: {cause}"
        ) from None
    return path


def _make_new_folder(name: str) -> Path:
    stem = f"{re.sub(r'[^A-Za-z0-9_-]+', '-', name)}-{datetime.now():%Y%m%d-%H%M%S}"
    DEFAULT_PARENT.mkdir(exist_ok=True)
    for number in itertools.count(1):
        path = DEFAULT_PARENT / (stem if number == 1 else f"{stem}-{number}")
        with contextlib.suppress(FileExistsError):
            path.mkdir()
            break
    return path


@contextlib.contextmanager
def writing_to(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise NoResultError(f"cannot write {error.filename or path}: {error.strerror}") from None
