"""Makes a map of one part, a station at a time."""

import math
from collections.abc import Iterable
from dataclasses import replace

from controller.core.exchange.reading import Reading
from controller.core.job import Job
from controller.core.learning.gauge import NOWHERE, Gauged, StationMeter, drive_of
from controller.core.learning.load_map import MOST_STATIONS, STATION_S, LoadMap, Origin, Point
from controller.core.learning.movement import Movement
from feedcore.errors import InputError

# Assumed: a change of the programmed feed by this share is a new F word.
NEW_FEED_SHARE = 0.05
# Of all the stations, so that a program's map and its rival both fit.
MOST_OF_ONE_PROGRAM = MOST_STATIONS // 2


class Recorder:
    def __init__(self, program: str, origin: Origin) -> None:
        self.draft = LoadMap(program, origin)
        """It grows until it is full; the rest of a longer program stays unknown."""
        self._meter = StationMeter(self._note_load)
        self._end_mm: Point | None = None
        """Where the run of feed moves has got to; None between two runs."""
        self._since_mm = 0.0

    def add(self, move: Movement, cut: Gauged | None) -> None:
        draft, point_mm = self.draft, move.point_mm
        is_full = len(draft.at_s) >= MOST_OF_ONE_PROGRAM - 2
        has_left = move.is_rapid or move.came_by_rapid or move.has_jumped or move.is_stuck
        if self._end_mm and (has_left or is_full):
            _end_run(draft, self._end_mm, self._since_mm)
            self._end_mm = None
        is_late = move.is_stuck or (move.came_by_rapid and not move.step_mm)
        if move.is_feeding and point_mm and not (is_late or is_full):
            if self._end_mm is None:
                self._add_station(point_mm, move, 0.0)
            elif move.step_mm:
                self._since_mm += move.step_mm
                feed_mm_min = draft.feed_mm_min[-1]
                is_new_feed = abs(move.feed_mm_min / feed_mm_min - 1) > NEW_FEED_SHARE
                if is_new_feed or self._since_mm >= 0.99 * STATION_S * feed_mm_min / 60:
                    self._add_station(point_mm, move, 60 * self._since_mm / feed_mm_min)
            self._end_mm = point_mm
        is_on_it = self._end_mm is not None and move.is_feeding
        self._meter.add(len(draft.at_s) - 1 if is_on_it else NOWHERE, cut, move.now_s)

    def finished(self) -> LoadMap:
        """The map so far. The part may yet go on."""
        self._meter.close()
        whole = self.draft.copy()
        if self._end_mm:
            _end_run(whole, self._end_mm, self._since_mm)
        return whole

    def _add_station(self, point_mm: Point, move: Movement, after_s: float) -> None:
        _append(self.draft, point_mm, after_s, (move.line, move.tool), move.feed_mm_min)
        self._since_mm = 0.0

    def _note_load(self, station: int, load: float, drive: float, rippled: bool) -> None:
        draft = self.draft
        draft.load[station], draft.drive[station] = load, drive
        draft.first_load[station] = math.nan if rippled else load


def _end_run(draft: LoadMap, end_mm: Point, since_mm: float) -> None:
    after_s = 60 * since_mm / draft.feed_mm_min[-1]
    _append(draft, end_mm, after_s, (draft.line[-1], draft.tool[-1]), 0.0)


def _append(
    draft: LoadMap, point_mm: Point, after_s: float, of: tuple[int, int], feed_mm_min: float
) -> None:
    draft.at_s.append(draft.at_s[-1] + after_s if draft.at_s else 0.0)
    draft.x_mm.append(point_mm[0])
    draft.y_mm.append(point_mm[1])
    draft.z_mm.append(point_mm[2])
    draft.line.append(of[0])
    draft.tool.append(of[1])
    draft.feed_mm_min.append(feed_mm_min)
    draft.load.append(math.nan)
    draft.first_load.append(math.nan)
    draft.drive.append(1.0)
    draft.spread.append(0.0)


def predicted_map(job: Job, cycles: Iterable[tuple[float, Reading]]) -> LoadMap:
    """From the times and readings of a simulated part, whose signal has no lag.

    Rapids are the readings with `inhibit`.
    """
    move, recorder = Movement(), None
    for now_s, reading in cycles:
        move.update(reading, reading.inhibit, now_s)
        if recorder is None and move.point_mm and reading.running:
            recorder = Recorder(reading.program_name or "", Origin(move.point_mm, move.line))
        if recorder:
            drive = drive_of(move.feed_pct, job.adaptive.feed_exponent)
            recorder.add(
                move, None if reading.signal is None else Gauged(reading.signal, drive, 0.0)
            )
    if recorder is None or not recorder.draft:
        raise InputError("there is nothing to map: the tool never feeds")
    return replace(recorder.finished(), parts=0)
