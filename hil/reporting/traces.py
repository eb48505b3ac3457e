"""What the plots need from a recording, read in one pass into bounded memory."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from operator import attrgetter

import numpy as np

from controller.core.exchange.cycle import Cycle
from feedcore.recording.messages import BASELINE, CONTROLLER, MARK, PLANT, Body, Payload
from hil.judging.metrics import operator_has_taken_over
from hil.reporting.decimation import Decimator, Row
from plant_server.machine.dynamics import SAMPLE_S
from plant_server.machine.marks import PART_END
from plant_server.rig.sample import Sample

MAX_MARKS = 500
AXES = ("time_s", "position_mm")
_ACCOUNT_FIELDS = ("time_s", "predicted_ra_um", "frame_mean_mm2", "average_mm2")

Columns = dict[str, list[float | None]]
Span = dict[str, list[float]]
"""The start and the end on each axis."""


@dataclass(frozen=True)
class Traces:
    run: Columns
    baseline: Columns
    controller: Columns
    marks: list[Payload]
    marks_left_out: int
    takeovers: list[Span]
    """Where the operator or the program, not the controller, set the feed."""
    takeovers_left_out: int
    bucket_s: float | None
    """The longest stretch that was thinned to its extremes; None at full detail."""
    first_part: Columns
    """Of several, of which the rest shows the last. Its times are moved to start with that one."""


class TraceCollector:
    """`take` is a sink, so the traces can come from a recording or from a run as it goes."""

    def __init__(self, fields: Sequence[str]) -> None:
        self._names = (*AXES, *fields)
        self._row_of = attrgetter(*self._names)
        self._columns = {name: at for at, name in enumerate(self._names)}
        self._part, self._start_s = 1, 0.0
        self._first_part = Decimator[Row]()
        self._begin_part()

    def _begin_part(self) -> None:
        self._cuts = {PLANT: Decimator[Row](), BASELINE: Decimator[Row]()}
        self._account = Decimator[Row]()
        self._marks: list[Payload] = []
        self._takeovers: list[Span] = []
        self._mark_count = self._takeover_count = 0
        self._in_cut = self._is_taken_over = self._is_finished = False

    def take(self, topic: str, time_s: float, payload: Body) -> None:
        if topic in self._cuts:
            self._add_sample(topic, payload)
        elif topic == CONTROLLER:
            self._add_cycle(time_s, payload)
        elif topic == MARK and payload.kind == PART_END:
            self._is_finished = True
        elif topic == MARK:
            self._mark_count += 1
            if self._mark_count <= MAX_MARKS:
                self._marks.append({key: getattr(payload, key) for key in (*AXES, "name")})

    def _add_sample(self, topic: str, sample: Sample) -> None:
        if topic == PLANT and sample.part and sample.part > self._part:
            self._first_part = self._cuts[PLANT] if self._part == 1 else self._first_part
            self._part, self._start_s = sample.part, sample.time_s
            self._begin_part()
        row = self._row_of(sample)
        # A faulty sensor's NaN is a gap, as it is in a recording.
        if sample.faults:
            row = tuple(value if value is None or math.isfinite(value) else None for value in row)
        if not sample.in_cut:
            row = self._without("true_ra_um", row)
            # It would dwarf every feed.
            row = self._without("feed_mm_min", row) if sample.true_motion == "rapid" else row
        self._cuts[topic].add(row)
        if topic == PLANT:
            self._in_cut = sample.in_cut
            self._follow_takeover(sample)

    def _without(self, name: str, row: Row) -> Row:
        at = self._columns.get(name)
        return row if at is None else (*row[:at], None, *row[at + 1 :])

    def _add_cycle(self, time_s: float, cycle: Cycle) -> None:
        predicted_um = cycle.command.predicted_ra_um if self._in_cut else None
        chips = cycle.reading.chips
        sizes_mm2 = (cycle.reading.signal, chips.average_mm2) if chips else (None, None)
        self._account.add((time_s, predicted_um, *sizes_mm2))

    def _follow_takeover(self, sample: Sample) -> None:
        was_taken_over = self._is_taken_over
        # A program has too many rapids to shade, and nothing is cut in them.
        is_shown = not self._is_finished and sample.true_motion != "rapid"
        self._is_taken_over = is_shown and operator_has_taken_over(sample)
        if self._is_taken_over and not was_taken_over:
            self._takeover_count += 1
            if self._takeover_count <= MAX_MARKS:
                self._takeovers.append({axis: [getattr(sample, axis)] * 2 for axis in AXES})
        elif was_taken_over and self._takeover_count <= MAX_MARKS:
            for axis in AXES:
                self._takeovers[-1][axis][1] = getattr(sample, axis)

    def traces(self) -> Traces:
        run = thinned_table(self._cuts[PLANT], self._names)
        controller = thinned_table(self._account, _ACCOUNT_FIELDS)
        controller["position_mm"] = positions_mm(run, controller["time_s"])
        thinned = [cut for cut in self._cuts.values() if cut.is_thinned]
        first_part = thinned_table(self._first_part, self._names)
        first_part["time_s"] = [round((s or 0) + self._start_s, 4) for s in first_part["time_s"]]
        return Traces(
            run=run,
            baseline=thinned_table(self._cuts[BASELINE], self._names),
            controller=controller,
            marks=self._marks,
            marks_left_out=self._mark_count - len(self._marks),
            takeovers=self._takeovers,
            takeovers_left_out=self._takeover_count - len(self._takeovers),
            bucket_s=max((cut.bucket_size * SAMPLE_S for cut in thinned), default=None),
            first_part=first_part,
        )


def positions_mm(cut: Columns, times_s: Sequence[float | None]) -> list[float | None]:
    """Where the tool was at each time; the controller's messages do not say."""
    if not cut["time_s"]:
        return [None] * len(times_s)
    columns = (np.array(c, dtype=float) for c in (times_s, cut["time_s"], cut["position_mm"]))
    wanted_s, known_s, known_mm = columns
    return list(np.interp(wanted_s, known_s, known_mm).round(4).tolist())


def thinned_table(decimator: Decimator[Row], names: Sequence[str]) -> Columns:
    rows = decimator.rows()
    return {name: [_shorten(row[i], name) for row in rows] for i, name in enumerate(names)}


def _shorten(value: float | None, name: str) -> float | None:
    if value is None or not math.isfinite(value):
        return None
    # An axis needs the same resolution late in a long run as at its start.
    return round(value, 4) if name in AXES else float(f"{round(value, 6):.5g}")
