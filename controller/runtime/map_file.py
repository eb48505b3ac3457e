"""The file that keeps load maps from one start of the controller to the next.

It is a zip archive: `maps.json` lists the maps, and `N/COLUMN` holds a column of map N as
little-endian numbers.
"""

import asyncio
import io
import json
import zipfile
import zlib
from array import array
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import structlog
from pydantic import Field

from controller.core.controller import Controller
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
# Beside a recording, the maps with which its controller started.
START_MAP_NAME = "start.map"
LOOK_EVERY_S = 0.5
MOST_BLUR_S = 60.0
_CONTENTS = "maps.json"
_MAY_BE_UNKNOWN = ("load", "first_load")
_NEVER_NEGATIVE = ("at_s", "feed_mm_min", "load", "spread", "first_load")
_UNREADABLE = (zipfile.BadZipFile, zlib.error, KeyError, ValueError, EOFError, RuntimeError)

log = structlog.get_logger()


class MapEntry(Section):
    program: str
    parts: Annotated[int, Field(ge=0)]
    is_rival: bool
    blur_s: Annotated[float, Field(ge=0, le=MOST_BLUR_S)]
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
            blur_s=min(each.blur_s, MOST_BLUR_S),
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


def open_maps(path: Path, job: Job) -> tuple[LoadMap, ...]:
    """For a controller that will keep its maps there. It is written, to show that it can be."""
    maps = load_maps(path, job)
    save_maps(path, job, maps)
    return maps


class MapKeeper:
    """Writes the controller's maps whenever a part has taught, on a thread."""

    def __init__(self, path: Path, controller: Controller) -> None:
        self.problem: str | None = None
        """Why the file lacks the newest maps."""
        self._path, self._controller, self._saved = path, controller, controller.maps

    async def keep_until(self, running: "asyncio.Task[None]") -> None:
        while not running.done():
            await asyncio.wait([running], timeout=LOOK_EVERY_S)
            if running.done():
                self._controller.end_part()
            maps = self._controller.maps
            if maps is not self._saved or (self.problem and running.done()):
                self._saved = maps
                await asyncio.to_thread(self._save, maps)

    def _save(self, maps: tuple[LoadMap, ...]) -> None:
        try:
            save_maps(self._path, self._controller.job, maps)
        except InputError as error:
            self.problem = str(error)
            log.error("cannot save the map", cause=self.problem)
        else:
            self.problem = None
            log.info("saved the map", parts=maps[0].parts if maps else 0)


def _member(archive: zipfile.ZipFile, name: str, most_bytes: int) -> bytes:
    # The other methods' libraries each raise errors of their own on damaged data.
    if archive.getinfo(name).compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError(f"{name} is packed by another method than deflate")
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
    if np.min(columns["drive"]) <= 0:
        raise ValueError(f"{number}/drive has wrong values")
    x_mm, y_mm, z_mm = entry.origin_mm
    origin = Origin((x_mm, y_mm, z_mm), entry.origin_line)
    return LoadMap(entry.program, origin, entry.parts, entry.is_rival, entry.blur_s, **columns)
