"""One part, from where it began to what it teaches."""

import math
from dataclasses import replace

from controller.core.exchange.states import Notice
from controller.core.job import Job
from controller.core.learning.gauge import Gauged
from controller.core.learning.guide import Guide
from controller.core.learning.load_map import UNTOLD, LoadMap, Origin, Point
from controller.core.learning.movement import Movement
from controller.core.learning.recorder import Recorder
from controller.core.learning.seam import Known

# The figures below are assumed.
# Less feeding than this, at the programmed feed, is no part.
LEAST_PART_S = 0.5
LEAST_CUT_S = 0.2
# Two samples of the same place lie within this, and within this time of the tool's motion.
SAME_PLACE_MM, SAME_PLACE_S = 0.5, 0.15


class Part:
    def __init__(self, program: str, origin: Origin, maps: tuple[LoadMap, ...], job: Job) -> None:
        """`maps` are its program's: the established one first, and perhaps a rival."""
        assert job.learn
        self.program, self._tolerance_mm = program, job.learn.path_tolerance_mm
        self.is_spoilt = False
        self.guides = [Guide(each, job) for each in maps]
        self.following = self.guides
        """Those on which the place is not lost."""
        self._recorder = Recorder(program, origin)
        self._origins = [origin, *(each.origin for each in maps)]
        self._first_line = self._line = origin.line
        self._cut_s = self._blur_s = 0.0
        self._may_have_restarted = self._has_stopped = False

    def add(self, move: Movement, cut: Gauged | None, known: Known) -> None:
        self._recorder.add(move, cut)
        if cut and cut.signal > known.air and move.is_feeding and move.dt_s:
            self._cut_s += move.dt_s
            self._blur_s += (cut.blur_s - self._blur_s) * move.dt_s / self._cut_s
        for guide in self.following:
            guide.follow(move, cut, known)
            if guide.follower.lost:
                self.following = [each for each in self.following if each is not guide]

    def spoil(self) -> None:
        self.is_spoilt = True

    @property
    def notice(self) -> Notice | None:
        if not self.guides:
            return None
        established = self.guides[0]
        return established.follower.lost or (
            Notice.OTHER_LOAD if established.check.disagrees else None
        )

    @property
    def growth(self) -> dict[int, float]:
        """Of each tool's load since the first parts, as far as this part can tell."""
        return self.following[0].revision.growth if self.following and not self.is_spoilt else {}

    def has_started_again(self, move: Movement, has_stopped: bool, has_jumped: bool) -> bool:
        """A stop may be one in mid-program. A loop or a subprogram may lead back to an early line,
        and a tool change to the first place, so neither is enough alone."""
        draft, point_mm = self._recorder.draft, move.point_mm
        is_as_ever = not (
            has_stopped or has_jumped or self._has_stopped or self._may_have_restarted
        )
        if is_as_ever and move.line == self._line != UNTOLD:
            return False
        has_lines = UNTOLD not in (move.line, self._first_line)
        is_back = has_lines and move.line <= self._first_line < self._line
        self._line = self._line if move.line == UNTOLD else move.line
        if not draft and move.line != UNTOLD:
            # The first line shown may still be the last of the part before.
            self._first_line = min(self._first_line, move.line) if has_lines else move.line
        if point_mm is None or not draft:
            return False
        self._has_stopped = has_stopped or (self._has_stopped and not move.is_feeding)
        if self._has_stopped and (has_jumped or is_back or self._has_ended):
            return True
        if draft.at_s[-1] < LEAST_PART_S:
            return False
        if is_back or has_jumped:
            is_at_origin = any(_is_at(each.point_mm, move) for each in self._origins)
            if is_at_origin or self._has_ended or self._has_leapt_back(move, is_back):
                return True
        if not (has_lines or self._may_have_restarted):
            is_back = _is_at(self._origins[0].point_mm, move)
        self._may_have_restarted |= is_back or has_stopped
        if not (self._may_have_restarted and move.is_feeding):
            return False
        # Its first feed move tells, unless a map says that the part goes on from here.
        goes_on = any(not each.follower.has_reached_end for each in self.following)
        if not goes_on and math.dist(draft.point_mm(0), point_mm) <= self._passing_mm(move):
            return True
        self._may_have_restarted = move.line <= draft.line[0]
        return False

    def _has_leapt_back(self, move: Movement, is_back: bool) -> bool:
        """As a simulated machine does, whose first part was joined after its origin."""
        draft = self._recorder.draft
        if self.guides or not move.has_jumped or move.came_by_rapid:
            return False
        is_far = move.step_mm > draft.at_s[-1] * draft.feed_mm_min[0] / 60 / 2
        return is_back or (is_far and move.is_feeding and move.line == UNTOLD)

    def _passing_mm(self, move: Movement) -> float:
        return self._tolerance_mm + (0.0 if move.came_by_rapid else move.step_mm)

    @property
    def _has_ended(self) -> bool:
        return bool(self.following) and all(g.follower.has_reached_end for g in self.following)

    def lesson(self, *, load_differed_before: bool) -> tuple[LoadMap, ...]:
        """Its program's maps from now on; none if it teaches nothing."""
        # After a dry run, all the stock would be taken for air.
        if self.is_spoilt or self._cut_s < LEAST_CUT_S or not self._recorder.draft:
            return ()
        fresh = replace(self._recorder.finished(), blur_s=self._blur_s)
        if fresh.at_s[-1] < LEAST_PART_S:
            return ()
        for guide in self.guides:
            if not guide.follower.has_reached_end:
                continue
            # The part went on beyond a map, which was of a part that had been broken off.
            if guide.follower.lost == Notice.OFF_PATH or not guide.map.parts:
                return (fresh,)
            if guide.follower.lost:
                continue
            revised = replace(guide.revised(), blur_s=self._blur_s)
            if not guide.check.disagrees:
                return (revised,)
            # Once may be a fault that no guard saw. Twice is how the parts are now.
            return (fresh,) if load_differed_before else ()
        if self.following:
            return ()  # It was broken off.
        if not self.guides or self._was_joined_late(self.guides[0], fresh):
            return (fresh,)
        return self.guides[0].map, replace(fresh, is_rival=True)

    @staticmethod
    def _was_joined_late(guide: Guide, fresh: LoadMap) -> bool:
        """The controller was started in the middle of the only part that the map has seen."""
        is_longer = fresh.at_s[-1] > guide.map.at_s[-1]
        return guide.map.parts == 1 and guide.follower.lost == Notice.OTHER_START and is_longer


def _is_at(point_mm: Point, move: Movement) -> bool:
    assert move.point_mm
    near_mm = SAME_PLACE_MM + SAME_PLACE_S * move.feed_mm_min / 60
    return math.dist(point_mm, move.point_mm) <= near_mm
