"""A machine that shares nothing with the bench's: straight blocks, two lags and some noise."""

import math
import random
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from controller import Reading
from controller.core.learning.learner import Learner
from controller.core.learning.seam import Known
from tests.controller.core.jobs import job

REFERENCE = 500.0
RAPID_MM_MIN = 9000.0
HOME = (0.0, 0.0, 20.0)


class Block(NamedTuple):
    line: int
    to_mm: tuple
    load: float | None = None
    """At the programmed feed, as a share of the reference. None is a rapid."""
    feed_mm_min: float = 600.0
    tool: int = 1


# Air, a light cut, a heavy one, a light one round a corner, and air.
PROGRAM = (
    Block(10, (0, 0, 0)),
    Block(11, (15, 0, 0), 0.0),
    Block(12, (35, 0, 0), 0.6),
    Block(13, (43, 0, 0), 1.8),
    Block(14, (43, 25, 0), 0.6),
    Block(15, (43, 35, 0), 0.0),
    Block(16, HOME),
)


def loaded(program, factor):
    return [each._replace(load=each.load and each.load * factor) for each in program]


class Moment(NamedTuple):
    line: int
    load: float
    """The truth, as a share of the reference."""
    override_pct: float
    said: object


@dataclass
class Shop:
    """`controller.step(reading, now_s)` gives anything with an `override_pct`."""

    controller: object
    period_s: float = 0.01
    servo_lag_s: float = 0.13
    signal_lag_s: float = 0.05
    noise: float = 0.03
    exponent: float = 0.8
    stops: bool = True
    """`running` goes false between two parts."""
    shows: object = None
    """Changes each reading on its way."""
    name: str | None = "part.nc"
    now_s: float = 0.0
    point_mm: tuple = HOME
    draw: random.Random = field(default_factory=lambda: random.Random(1))
    _asked: float = 1.0
    _factor: float = 1.0
    _signal: float = 0.0
    _block: Block = PROGRAM[0]

    def cut(self, program=PROGRAM, ends=True):
        moments, spare_s = [], 0.0
        if not self.now_s:
            self.stand(0.3)
        for self._block in program:
            block = self._block
            while left_mm := math.dist(self.point_mm, block.to_mm):
                if spare_s <= 1e-9:
                    spare_s = self.period_s
                    moments.append(self._cycle(self._feed_mm_min()))
                    if getattr(moments[-1].said, "hold_request", False):
                        return moments
                speed = self._feed_mm_min() / 60
                for_s = min(spare_s, 0.01, left_mm / speed)
                share = for_s * speed / left_mm
                moved = zip(self.point_mm, block.to_mm, strict=True)
                self.point_mm = tuple(
                    b if share > 0.999999 else a + share * (b - a) for a, b in moved
                )
                self._lag(for_s, self._load())
                spare_s -= for_s
        if self.stops and ends:
            self.stand(0.3)
        return moments

    def stand(self, for_s, running=False):
        for _ in range(round(for_s / self.period_s)):
            self._lag(self.period_s, 0.0)
            self._cycle(0.0, running)

    def _feed_mm_min(self):
        is_rapid = self._block.load is None
        return RAPID_MM_MIN if is_rapid else self._block.feed_mm_min * self._factor

    def _load(self):
        return (self._block.load or 0.0) * self._factor**self.exponent

    def _lag(self, for_s, load):
        self._factor += (self._asked - self._factor) * -math.expm1(-for_s / self.servo_lag_s)
        self._signal += (REFERENCE * load - self._signal) * -math.expm1(-for_s / self.signal_lag_s)

    def _cycle(self, feed_mm_min, running=True):
        block, self.now_s = self._block, self.now_s + self.period_s
        reading = Reading(
            self._signal * self.draw.gauss(1, self.noise) + self.draw.gauss(0, 1),
            feed_mm_min,
            block.feed_mm_min,
            running=running,
            inhibit=block.load is None and feed_mm_min > 0,
            tool_id=block.tool,
            program_name=self.name,
            program_line=block.line,
            position_mm=tuple(round(at_mm, 3) for at_mm in self.point_mm),
        )
        said = self.controller.step(self.shows(reading) if self.shows else reading, self.now_s)
        self._asked = said.override_pct / 100
        return Moment(block.line, self._load(), said.override_pct, said)

    def changed(self, **changes):
        return replace(self, **changes)


class Obeyed(NamedTuple):
    override_pct: float
    proposal: object

    @property
    def notice(self):
        return self.proposal.notice


class MapAlone:
    """Does what the learner proposes, with no law and no guard."""

    def __init__(self, maps=(), **tables):
        self.learner = Learner(job(**{"learn": {}} | tables), maps)
        self.is_spoilt = False

    def step(self, reading, now_s):
        known = Known(reading.signal, reading.inhibit, self.is_spoilt, REFERENCE, 100.0, 0.05, 0.13)
        proposal = self.learner.step(reading, known, now_s)
        return Obeyed(proposal.most_pct, proposal)


def peak(moments):
    return max(each.load for each in moments)


def top_pct(moments, line=None):
    return max(each.override_pct for each in moments if line in (None, each.line))


def notices(moments):
    return {each.said.notice for each in moments} - {None}
