"""What a key such as `workpiece.segments.shoulder.depth_mm` names, and what it can hold."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel

from feedcore.config import suggest
from feedcore.errors import InputError
from feedcore.models.model_file import Model
from hil.stand.setup import Scenario, Setup

Place = tuple[str | int, ...]
"""The file ("scenario", "job" or "profile"), then table keys and list indices from 0."""

_ALIASES = {"law": "job.control.law"}


@dataclass(frozen=True)
class Key:
    place: Place
    types: frozenset[type]
    """Of bool, int, float and str."""
    words: tuple[str, ...]
    """The fixed choices, where it has such."""


def split_key(name: str) -> list[str]:
    parts = re.sub(r"\[([^\]]*)\]", r".\1", _ALIASES.get(name, name)).split(".")
    return parts if parts[0] in ("job", "profile") and parts[1:] else ["scenario", *parts]


def find_key(name: str, setup: Setup, varied: Collection[str] = ()) -> Key:
    """A table whose `kind` is among the `varied` keys offers the keys of all its kinds."""
    file, *parts = split_key(name)
    open_kinds = [split_key(other)[1:-1] for other in varied if other.endswith(".kind")]
    value: Any = getattr(setup, file)
    options: list[Any] = [type(value)]
    place: list[str | int] = [file]
    for depth, part in enumerate(parts):
        if isinstance(value, BaseModel) and parts[:depth] not in open_kinds:
            options = [type(value)]
        try:
            step, value, options = _enter(part, value, options)
        except InputError as error:
            raise InputError(f"{error}{_elsewhere(parts[-1], setup)}") from None
        place.append(step)
    types = {str if kind in (Path, Model) else kind for kind in options} & {bool, int, float, str}
    choices = [word for kind in options if get_origin(kind) is Literal for word in get_args(kind)]
    types |= {type(choice) for choice in choices} - {str}
    words = tuple(dict.fromkeys(choice for choice in choices if isinstance(choice, str)))
    if not types and not words:
        inside = ", ".join(_fields(options)) or "the number of an entry"
        raise InputError(f"holds more than one value; expected it to go on with: {inside}")
    return Key(tuple(place), frozenset(types), words)


def _enter(part: str, value: Any, options: list[Any]) -> tuple[str | int, Any, list[Any]]:
    """One step down: where it leads, what is there now, and the types allowed there."""
    if fields := _fields(options):
        if part not in fields:
            extra = list(_ALIASES) if Scenario in options else []
            raise InputError(f"unknown key {part!r}; {suggest(part, [*fields, *extra])}")
        return part, getattr(value, part, None), fields[part]
    for option in options:
        if get_origin(option) is dict:
            return part, (value or {}).get(part), list(_members(get_args(option)[1]))
        if get_origin(option) in (list, tuple):
            index = _find_entry(part, value or [])
            return index, value[index], list(_members(get_args(option)[0]))
    raise InputError(f"unknown key {part!r}; the key before it holds one value, not a table")


def _find_entry(part: str, entries: list[Any]) -> int:
    if not entries:
        raise InputError(f"no entry {part!r}; the list is empty, so add the entry to the file")
    indices = {entry.name: i for i, entry in enumerate(entries) if getattr(entry, "name", None)}
    indices |= {str(index + 1): index for index in range(len(entries))}
    if part not in indices:
        raise InputError(f"no entry {part!r}; {suggest(part, list(indices))}")
    return indices[part]


def _fields(options: list[Any]) -> dict[str, list[Any]]:
    fields: dict[str, list[Any]] = {}
    for option in options:
        if isinstance(option, type) and issubclass(option, BaseModel) and option is not Model:
            for name, field in option.model_fields.items():
                fields.setdefault(name, []).extend(_members(field.annotation))
    return fields


def _members(annotation: Any) -> Iterator[Any]:
    origin = get_origin(annotation)
    if origin is Annotated:
        yield from _members(get_args(annotation)[0])
    elif origin in (Union, UnionType):
        for member in get_args(annotation):
            yield from _members(member)
    else:
        yield annotation


def _elsewhere(last: str, setup: Setup) -> str:
    """For the right word in the wrong table."""

    def names(value: Any, prefix: str) -> Iterator[str]:
        if isinstance(value, list):
            for number, entry in enumerate(value, start=1):
                yield from names(entry, f"{prefix}{number}.")
        elif isinstance(value, BaseModel) and not isinstance(value, Model):
            for name, inner in value:
                if name == last:
                    yield prefix + name
                yield from names(inner, f"{prefix}{name}.")

    roots = {"": setup.scenario, "job.": setup.job, "profile.": setup.profile}
    found = [name for prefix, root in roots.items() for name in names(root, prefix)]
    return f"\nKeys that end in {last}: {', '.join(found[:6])}" if found else ""
