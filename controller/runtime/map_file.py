"""The file that keeps load maps from one start of the controller to the next.

It is a zip archive: `maps.json` lists the maps, and `N/COLUMN` holds a column of map N as
little-endian numbers.
"""

import io
import json
import zipfile
import zlib
from array import array
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from controller.core.job import Job
from controller.core.learning.load_map import (
    COLUMNS,
    MOST_MAPS,
    MOST_STATIONS,
    LoadMap,
    Origin,
)
from feedcore.config import MAX_CONFIG_BYTES, Document, Section, validate
from feedcore.errors import InputError
from feedcore.files.text import read_bytes
from feedcore.files.writing import write_whole

MAX_MAP_FILE_BYTES = 32 * 1024 * 1024
_CONTENTS = "maps.json"
_MAY_BE_UNKNOWN = ("load", "first_load")
_NEVER_NEGATIVE = ("at_s", "feed_mm_min", "load", "spread", "first_load")
_UNREADABLE = (zipfile.BadZipFile, zlib.error, KeyError, ValueError, EOFError, RuntimeError)


class MapEntry(Section):
    program: str
    parts: Annotated[int, Field(ge=0)]
    is_rival: bool
    origin_mm: Annotated[list[float], Field(min_length=3, max_length=3)]
    origin_line: int
    stations: Annotated[int, Field(ge=2, le=MOST_STATIONS)]


class MapContents(Document):
    signal: str
    maps: Annotated[list[MapEntry], Field(max_length=MOST_MAPS)]


def load_maps(path: Path, job: Job) -> tuple[LoadMap, ...]:
    """None, if there is no such file yet."""
    if job.learn is None:
        raise InputError("--map: expected a job with a [learn] table")
    if not path.exists() or not (content := read_bytes(path, MAX_MAP_FILE_BYTES)):
        return ()
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            listed = json.loads(_member(archive, _CONTENTS, MAX_CONFIG_BYTES))
            contents = validate(MapContents, listed, path)
            if contents.signal != job.control.quantity:
                raise InputError(
                    f"{path}: is a map of {contents.signal}, but the job controls "
                    f"{job.control.quantity}; choose another file"
                )
            if sum(entry.stations for entry in contents.maps) > MOST_STATIONS:
                raise ValueError(f"it has more than {MOST_STATIONS} stations")
            return tuple(_read_map(archive, *each) for each in enumerate(contents.maps))
    except _UNREADABLE as error:
        cause = error.args[0] if error.args else "it ends too soon"
        raise InputError(
            f"{path}: is no load map, or is damaged ({cause}); name a new file to learn afresh"
        ) from None


def save_maps(path: Path, job: Job, maps: tuple[LoadMap, ...]) -> None:
    entries = [
        MapEntry(
            program=each.program,
            parts=each.parts,
            is_rival=each.is_rival,
            origin_mm=[float(at_mm) for at_mm in each.origin.point_mm],
            origin_line=each.origin.line,
            stations=len(each),
        )
        for each in maps
    ]
    listed = MapContents(signal=job.control.quantity, maps=entries).model_dump()
    members = {_CONTENTS: json.dumps(listed, indent=1).encode()}
    for number, each in enumerate(maps):
        for name, kind in COLUMNS.items():
            members[f"{number}/{name}"] = np.asarray(getattr(each, name), f"<{kind}").tobytes()
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name, data in members.items():
            # With no date, so that the same maps give the same file.
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED, compresslevel=1)
    write_whole(path, content.getvalue())


def _member(archive: zipfile.ZipFile, name: str, most_bytes: int) -> bytes:
    with archive.open(name) as member:
        data = member.read(most_bytes + 1)
    if len(data) > most_bytes:
        raise ValueError(f"{name} is too long")
    return data


def _read_map(archive: zipfile.ZipFile, number: int, entry: MapEntry) -> LoadMap:
    columns: dict[str, Any] = {}
    for name, kind in COLUMNS.items():
        stored = np.dtype(f"<{kind}")
        data = _member(archive, f"{number}/{name}", entry.stations * stored.itemsize)
        values = np.frombuffer(data, stored)
        known = values[~np.isnan(values)] if name in _MAY_BE_UNKNOWN else values
        is_sound = len(values) == entry.stations and np.isfinite(known).all()
        if not is_sound or (name in _NEVER_NEGATIVE and (known < 0).any()):
            raise ValueError(f"{number}/{name} has wrong values")
        columns[name] = array(kind, values.astype(kind).tobytes())
    if columns["feed_mm_min"][-1] or (np.diff(columns["at_s"]) < 0).any():
        raise ValueError(f"the stations of map {number} are out of order")
    x_mm, y_mm, z_mm = entry.origin_mm
    origin = Origin((x_mm, y_mm, z_mm), entry.origin_line)
    return LoadMap(entry.program, origin, entry.parts, entry.is_rival, **columns)
