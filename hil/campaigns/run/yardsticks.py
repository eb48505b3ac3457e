"""What each part is compared with: as programmed, at the best constant override, and at best."""

from collections.abc import Sequence
from dataclasses import replace

from feedcore.errors import InputError
from feedcore.files.text import read_bytes
from feedcore.recording.messages import BASELINE, BASELINE_MARK, YARDSTICKS, Body, Sink
from hil.campaigns.run.best_schedule import find_best_schedule
from hil.campaigns.run.rival import find_rival
from hil.judging.catalog import NEEDS_BEST, NEEDS_RIVAL
from hil.judging.goal import Goal
from hil.judging.metrics import Measurements, Meter
from hil.judging.parts import MeasuredPart
from hil.judging.result import PartYardsticks, Rival, Yardsticks
from hil.reporting.decimation import MAX_ROWS, Decimator
from hil.stand.lockstep import run_baseline
from hil.stand.setup import Scenario, Setup
from plant_server.faults import FAULTS
from plant_server.machine.marks import Mark
from plant_server.rig.sample import Sample

MAX_LINE_CHARACTERS = 80


def add_yardsticks(
    setup: Setup, cut: Sequence[MeasuredPart], sink: Sink, *, is_for_report: bool = True
) -> None:
    """Gives the sink their figures, and then enough of the last part's baseline to draw it."""
    scenario, goal, parts = setup.scenario, setup.goal(), [part.measured for part in cut]
    baseline, found = _Baseline(goal), list[PartYardsticks]()

    def end_part() -> Measurements:
        part = len(found)
        lines = [row.line for row in program.lines] if (program := parts[part].program) else []
        written = baseline.meter.measurements(lines)
        is_shown = is_for_report and part == len(parts) - 1
        found.append(_of_part(setup, part, parts[part], written, baseline.peaks_pct, is_shown))
        return written

    def take(topic: str, time_s: float, body: Body) -> None:
        nonlocal baseline
        if topic == BASELINE and body.part and body.part > len(found) + 1:
            end_part()
            baseline = _Baseline(goal, time_s)
        (baseline.add_sample if topic == BASELINE else baseline.add_mark)(body)

    run_baseline(scenario.model_copy(update={"parts": len(parts)}), take)
    written = end_part()
    if len(found) < len(parts):
        return  # As programmed, a part runs out of time before the one to compare with.
    lines = [row.line for row in parts[-1].program.lines] if parts[-1].program else []
    yardsticks = Yardsticks(
        baseline=written,
        rival=found[-1].rival,
        best_schedule=found[-1].best_schedule,
        line_texts=_line_texts(scenario, lines),
        earlier_parts=found[:-1],
    )
    sink(YARDSTICKS, 0.0, yardsticks.model_dump())
    baseline.tell(sink, cut[-1].start_s)


class _Baseline:
    """One part as programmed."""

    def __init__(self, goal: Goal, start_s: float = 0.0) -> None:
        self.meter = Meter(goal, has_controller=False, start_s=start_s)
        self.peaks_pct: dict[int, float] = {}
        """In each millimetre of the path."""
        self._load_share = goal.load_share
        self._marks: list[Mark] = []
        self._kept = Decimator[Sample](MAX_ROWS, self._lightest_and_heaviest)

    def add_sample(self, sample: Sample) -> None:
        if last := self.meter.last:
            self._kept.add(last)
        self.meter.add_sample(sample)
        if sample.in_cut:
            at_mm, load_pct = int(sample.position_mm), 100 * self._load_share(sample)
            if load_pct > self.peaks_pct.get(at_mm, 0.0):
                self.peaks_pct[at_mm] = load_pct

    def add_mark(self, mark: Mark) -> None:
        self.meter.add_mark(mark)
        self._marks.append(mark)

    def tell(self, sink: Sink, start_s: float) -> None:
        """As if it had begun at this time, so that it lies under the run's part in a plot."""
        shift_s = start_s - self.meter.start_s
        for mark in self._marks:
            mark = mark._replace(time_s=round(mark.time_s + shift_s, 3))
            sink(BASELINE_MARK, mark.time_s, mark)
        assert self.meter.last
        for sample in (*self._kept.rows(), self.meter.last):
            if shift_s:
                sample = replace(sample, time_s=round(sample.time_s + shift_s, 3))
            sink(BASELINE, sample.time_s, sample)

    def _lightest_and_heaviest(self, samples: list[Sample]) -> list[Sample]:
        ranked = sorted(samples, key=self._load_share)
        return sorted((ranked[0], ranked[-1]), key=lambda sample: sample.time_s)


def _of_part(
    setup: Setup,
    part: int,
    run: Measurements,
    written: Measurements,
    peaks_pct: dict[int, float],
    is_shown: bool,
) -> PartYardsticks:
    """The rival and the best schedule cost several cuts each, so they are found only if needed."""
    scenario, goal = setup.scenario, setup.goal()
    peak_pct, own_pct = run.metrics["peak_load_pct"], written.metrics["peak_load_pct"]
    own_s = written.metrics["cycle_time_s"]
    found = PartYardsticks(programmed_time_s=own_s, programmed_peak_load_pct=own_pct)
    # A fault comes by the clock, so at another speed it would strike another place.
    has_faults = any(e.kind in FAULTS and e.in_part in (None, part + 1) for e in scenario.events)
    # Those cuts begin with a new tool.
    is_worn = part > 0 and goal.wear_limit_um
    if (
        has_faults
        or is_worn
        or not (peak_pct and own_pct and own_s and run.metrics["cycle_time_s"])
    ):
        return found
    checked = {check.metric for check in setup.checks if check.applies_to(part + 1)}
    if is_shown or checked.intersection(NEEDS_RIVAL):
        at_100 = Rival(override_pct=100.0, cycle_time_s=own_s, peak_load_pct=own_pct)
        found.rival = find_rival(scenario, part, goal, peak_pct, at_100, peaks_pct)
    if (is_shown and setup.job.learn) or checked.intersection(NEEDS_BEST):
        found.best_schedule = find_best_schedule(setup, part)
    return found


def _line_texts(scenario: Scenario, lines: list[int]) -> dict[str, str]:
    if not scenario.workpiece.program:
        return {}
    try:
        texts = read_bytes(scenario.workpiece.program.file, 2**31).splitlines()
    except InputError:
        return {}
    return {
        str(line): "".join(filter(str.isprintable, text.decode(errors="replace"))).strip()
        for line in lines
        for text in (whole[:MAX_LINE_CHARACTERS] for whole in texts[line - 1 : line])
    }
