"""The file from which a sweep resumes: its settings, then a line for each finished point."""

import contextlib
import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

from pydantic import BaseModel, ValidationError

from controller.own.code import CodeNote, OwnCode
from feedcore.errors import InputError
from feedcore.process.platform import SYSTEM
from hil.campaigns.sweep.plan import SweepPlan
from hil.campaigns.sweep.result import Outcome
from hil.campaigns.sweep.source import Source
from hil.reporting.output import writing_to

JOURNAL_NAME = "sweep.jsonl"
FORMAT = 1
START_OVER = "choose another folder, or add --force to start over"
_OPENING = b'{"format":%d,"plan":' % FORMAT


class Settings(BaseModel):
    format: int = FORMAT
    plan: SweepPlan
    source: Source
    versions: dict[str, str]
    code: CodeNote | None = None

    # Private, so that no journal can hold code.
    _loaded: OwnCode | None = None

    @property
    def loaded(self) -> OwnCode | None:
        return self._loaded

    def with_code(self, code: OwnCode | None) -> "Settings":
        settings = self.model_copy(update={"code": code and code.note()})
        settings._loaded = code
        return settings

    def essentials(self) -> dict[str, Any]:
        """What must stay the same to resume; comments in the files and their folder need not."""
        return {
            "--vary": " ".join(f"{axis.key}={axis.text}" for axis in self.plan.axes),
            "--samples": self.plan.samples,
            "code": self.code and self.code.model_dump(),
            **self.source.config,
            "versions": self.versions,
        }


class Entry(BaseModel):
    point: int
    digest: str
    """Of the point's settings in full, and of the files that they name."""
    outcome: Outcome


class SweepJournal:
    def __init__(self, path: Path, file: BinaryIO, entries: dict[int, Entry]) -> None:
        self.path, self._file, self.entries = path, file, entries

    def add(self, entry: Entry) -> None:
        with writing_to(self.path):
            _append(self._file, entry)
        self.entries[entry.point] = entry


@contextlib.contextmanager
def open_journal(folder: Path, settings: Settings, *, start_over: bool) -> Iterator[SweepJournal]:
    path = folder / JOURNAL_NAME
    with writing_to(path):
        file = path.open("a+b", buffering=0)
    with file:
        with writing_to(path):
            if not SYSTEM.lock(file):
                raise InputError(f"{folder}: another sweep is running in this folder")
            content = b"" if start_over else path.read_bytes()
            # A last line without its end was torn.
            whole = content[: content.rfind(b"\n") + 1]
            entries: dict[int, Entry] = {}
            if whole or not _OPENING.startswith(content[: len(_OPENING)]):
                earlier, entries = _parse(path, whole)
                if change := next(_changes(earlier.essentials(), settings.essentials()), None):
                    raise InputError(
                        f"{folder}: holds a sweep with other settings ({change}); {START_OVER}"
                    )
            file.truncate(len(whole))
            if not whole:
                _append(file, settings)
        yield SweepJournal(path, file, entries)


def read_journal(folder: Path) -> tuple[Settings, dict[int, Entry]]:
    path = folder / JOURNAL_NAME
    try:
        return _parse(path, path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; expected the folder of a sweep") from None


def _append(file: BinaryIO, model: BaseModel) -> None:
    line = model.model_dump_json().encode() + b"\n"
    while line:
        line = line[file.write(line) :]
    os.fsync(file.fileno())


def _parse(path: Path, content: bytes) -> tuple[Settings, dict[int, Entry]]:
    first, *lines = content.split(b"\n")
    try:
        head = json.loads(first)
        if head["format"] != FORMAT:
            raise InputError(
                f"{path}: format: expected {FORMAT}, got {head['format']!r}; "
                "a newer Feedbench may read it"
            )
        settings = Settings.model_validate(head)
    except (ValueError, LookupError, TypeError, RecursionError):
        raise InputError(
            f"{path}: line 1: expected the settings of a sweep, as UTF-8 JSON; {START_OVER}"
        ) from None
    entries = {}
    for line in lines:
        # The point of a damaged line is run again.
        with contextlib.suppress(ValidationError):
            entry = Entry.model_validate_json(line)
            entries[entry.point] = entry
    return settings, entries


def _changes(old: Any, new: Any, name: str = "") -> Iterator[str]:
    if isinstance(old, list) and isinstance(new, list):
        old, new = dict(enumerate(old, start=1)), dict(enumerate(new, start=1))
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old | new:
            yield from _changes(old.get(key), new.get(key), f"{name}.{key}" if name else key)
    elif old != new:
        yield f"{name} was {old!s:.200} and is now {new!s:.200}"
