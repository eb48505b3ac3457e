"""Learning as the supervisor sees it: it tells what it knows, and gets a proposal."""

import math
from bisect import bisect_right

from controller.core.exchange.reading import Reading
from controller.core.exchange.states import Notice
from controller.core.job import Job
from controller.core.learning.gauge import Gauge, drive_of
from controller.core.learning.load_map import LoadMap, Origin, as_stored, with_program
from controller.core.learning.look_ahead import with_lead
from controller.core.learning.movement import Movement
from controller.core.learning.part import Part
from controller.core.learning.seam import Known, Proposal
from controller.core.learning.wear import WearOverParts
from feedcore.bounds import greater, lesser

# Assumed. When the place is lost the tool may be just short of a load, so braking lasts this long.
KEEPS_BRAKING_FOR_S = 1.0
# Nearby loads this far apart are the end of a cut, or a shoulder.
EDGE_SHARE = 0.35


class Learner:
    def __init__(self, job: Job, maps: tuple[LoadMap, ...] = ()) -> None:
        self.maps = maps
        """Replaced whole, when a part has taught."""
        self._job, self._move = job, Movement()
        self._exponent = job.adaptive.feed_exponent
        self._gauge = Gauge(job.adaptive.signal_delay_ms / 1000)
        self._part: Part | None = None
        self._has_stopped = self._has_jumped = self._load_differed = False
        self._maps_before = maps
        self._wear = WearOverParts(job)
        self._last_pct, self._last_s = 100.0, -math.inf

    def step(self, reading: Reading, known: Known, now_s: float) -> Proposal:
        move = self._move
        if move.is_rapid and not known.is_rapid:
            self._gauge.begin_run()
        move.update(reading, known.is_rapid, now_s)
        self._has_jumped = move.has_jumped or (self._has_jumped and self._has_stopped)
        drive = 0.0 if known.is_rapid else drive_of(move.feed_pct, self._exponent)
        cut = self._gauge.measure(known, drive, now_s, move.dt_s)
        if not reading.running:
            self.end_part()
            return Proposal(notice=self._part.notice if self._part else None)
        part = self._part_in_hand(reading.program_name)
        if part is None:
            return Proposal(notice=Notice.NO_POSITION)
        if known.is_spoilt:
            part.spoil()
        part.add(move, cut, known)
        return self._propose(part, reading, known, now_s)

    def end_part(self) -> None:
        """Take its lesson. If the program only paused, that is undone when it goes on."""
        part = self._part
        if part is None or self._has_stopped:
            return
        self._has_stopped = True
        if lesson := part.lesson(load_differed_before=self._load_differed):
            self.maps = with_program(self._maps_before, *lesson)

    @property
    def has_earlier_parts(self) -> bool:
        return bool(self._part and self._part.guides and self._part.guides[0].map.parts)

    def is_worn(self, tool_id: int | None) -> bool:
        return self._wear.is_worn(as_stored(tool_id), self._part.growth if self._part else {})

    def load_ahead(self, for_s: float) -> list[tuple[float, float | None]]:
        """Pairs of the time from now and the load, both at the programmed feed."""
        if not (self._part and self._part.following):
            return []
        guide = self._part.following[0]
        load_map, at_s = guide.map, guide.follower.at_s
        return [
            (max(0.0, load_map.at_s[station] - at_s), load_map.known_load(station))
            for station in range(guide.follower.station, bisect_right(load_map.at_s, at_s + for_s))
            if load_map.feed_mm_min[station]
        ]

    def _part_in_hand(self, program: str | None) -> Part | None:
        move, part = self._move, self._part
        if part and program in (None, part.program):
            if not part.has_started_again(move, self._has_stopped, self._has_jumped):
                if self._has_stopped:
                    self._has_stopped, self.maps = False, self._maps_before
                return part
            program = part.program
        if part:
            self.end_part()
            self._load_differed = part.notice == Notice.OTHER_LOAD and not part.is_spoilt
            self._wear.end_part(part.growth)
        self._part, self._has_stopped, self._maps_before = None, False, self.maps
        if move.point_mm:
            maps = tuple(each for each in self.maps if each.program == (program or ""))
            self._part = Part(program or "", Origin(move.point_mm, move.line), maps, self._job)
        return self._part

    def _propose(self, part: Part, reading: Reading, known: Known, now_s: float) -> Proposal:
        if not part.following:
            is_recent = now_s - self._last_s < KEEPS_BRAKING_FOR_S
            return Proposal(min(100.0, self._last_pct if is_recent else 100.0), notice=part.notice)
        most_pct = math.inf
        for guide in part.following:
            most_pct = lesser(most_pct, guide.highest_pct(known.reference, known.servo_lag_s))
        self._last_pct, self._last_s = most_pct, now_s
        if known.is_obeyed and self._move.is_feeding and (knob := reading.knob) > 0:
            feed_pct = self._move.feed_pct / knob
            most_pct = with_lead(most_pct, feed_pct, self._job.override, known.servo_lag_s)
        guide = part.following[0]
        check, is_placed = guide.check, guide.follower.is_sure and not guide.map.is_rival
        is_sure = is_placed and not check.disagrees
        if not is_sure:
            is_missing = is_placed and check.take_missing_tool()
            return Proposal(min(100.0, most_pct), notice=part.notice, is_tool_missing=is_missing)
        return Proposal(
            most_pct, True, None, check.lowest < greater(known.air, EDGE_SHARE * check.highest)
        )
