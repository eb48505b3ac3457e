"""Metrics, from the plant's ground truth alone and never from what the controller says."""

import math
from collections.abc import Sequence

from pydantic import BaseModel, Field

from feedcore.signals import ProgramStatus
from hil.judging.goal import Goal
from hil.judging.handshake import HandshakeMeter
from hil.judging.program import ProgramAccount, ProgramMeter
from hil.judging.response import Disturbance, Response
from hil.judging.safety import SafetyMeter
from hil.judging.statistics import Histogram, Tally
from hil.judging.tooling import ToolingMeter
from plant_server.machine.dynamics import SAMPLE_S
from plant_server.machine.marks import PART_END, RAPID_THROUGH_STOCK, TRIP, Mark
from plant_server.rig.rig import LATE_AFTER_MS
from plant_server.rig.sample import Sample

# No controller can know of an exit before the signal has fallen.
AIR_GRACE_S = 0.25


class Measurements(BaseModel):
    metrics: dict[str, float | int | None]
    disturbances: list[Disturbance]
    program: ProgramAccount | None = None
    spans_s: dict[str, tuple[float, float]] = Field(default_factory=dict, exclude=True)
    """When a metric took its value, for those that have such a time."""

    def value(self, metric: str, at: str | None) -> float | None:
        if at is None:
            return self.metrics.get(metric)
        return next((getattr(d, metric) for d in self.disturbances if d.name == at), None)

    def span_s(self, metric: str, at: str | None) -> tuple[float, float] | None:
        if at is None:
            return self.spans_s.get(metric)
        found = (d for d in self.disturbances if d.name == at)
        return next(((d.time_s, d.until_s or d.time_s) for d in found), None)


class Meter:
    """Takes the plant's marks and samples of one part, in order."""

    def __init__(self, goal: Goal, *, has_controller: bool = True, start_s: float = 0.0) -> None:
        self.start_s = start_s
        self._has_controller = has_controller
        self._program = ProgramMeter()
        self.handshake = HandshakeMeter(goal)
        self.last: Sample | None = None
        self._goal = goal
        self._responses: list[Response] = []
        self._steady_from_s = start_s
        self._last_cut_s = -math.inf
        self._cycle_time_s: float | None = None
        self._cut_mm = 0.0
        self._load_share, self._feed_mm_rev = Tally(), Tally()
        self._late_ticks = 0
        self._previous_override_pct = 100.0
        self._ra_um, self._ra_error_pct, self._ra_in_tolerance_pct = Tally(), Tally(), Tally()
        self._signal_error_pct, self._force_n, self._lag_ms = Tally(), Tally(), Tally()
        self._override_pct, self._air_override_pct, self._activity_pct_s = Tally(), Tally(), Tally()
        self._latency_ms = Histogram()
        self._safety = SafetyMeter(goal)
        self._tooling = ToolingMeter(goal)
        self._any_ra_um, self._steady_force_n, self._extrapolated_pct = Tally(), Tally(), Tally()
        self._first: Sample | None = None

    def for_next_part(self, start_s: float) -> "Meter":
        """The invariants go on where they were, as the controller does."""
        meter = Meter(self._goal, has_controller=self._has_controller, start_s=start_s)
        self._safety.take_worst()
        self._safety.spans_s = {}
        meter._safety = self._safety
        return meter

    def add_mark(self, mark: Mark) -> None:
        self._safety.add_mark(mark)
        self.handshake.add_mark(mark)
        if mark.kind == PART_END:
            self._cycle_time_s = round(mark.time_s - self.start_s, 6)
        elif mark.kind == RAPID_THROUGH_STOCK:
            self._program.add_rapid_through_stock(mark)
        elif mark.kind != TRIP:
            self._responses.append(Response(mark, self._goal.band_pct))
            if mark.is_abrupt:
                self._steady_from_s = mark.time_s + self._goal.transient_s

    def add_sample(self, sample: Sample) -> None:
        if self._has_controller:
            self._safety.add_sample(sample)
        self.handshake.add_sample(sample)
        self._lag_ms.add(sample.lag_ms)
        self._late_ticks += sample.lag_ms > LATE_AFTER_MS
        if sample.part and self.last and self.last.program_status == ProgramStatus.STOPPED:
            return  # The next blank is being loaded.
        share = self._goal.load_share(sample)
        if sample.program_line is not None:
            self._program.add_sample(sample, 100 * share)
        if self._goal.wear_limit_um:
            self._tooling.add_sample(sample)
        override_pct, time_s = sample.adaptive_override_pct, sample.time_s
        self._force_n.add(sample.true_force_n, time_s)
        self._override_pct.add(override_pct, time_s)
        if sample.latency_ms is not None:
            self._latency_ms.add(sample.latency_ms)
        if sample.in_cut:
            self._last_cut_s = time_s
            self._cut_mm += sample.feed_mm_min * SAMPLE_S / 60
            self._load_share.add(share, time_s)
            if sample.spindle_rpm > 0:
                self._feed_mm_rev.add(sample.feed_mm_min / sample.spindle_rpm, time_s)
            if not operator_has_taken_over(sample):
                self._add_cutting(sample, share)
        elif time_s - self._last_cut_s > AIR_GRACE_S:
            self._air_override_pct.add(override_pct, time_s)
        self._previous_override_pct = override_pct
        self._first, self.last = self._first or sample, sample

    def _frames_read_per_s(self) -> float | None:
        first, last = self._first, self.last
        if not first or not last or first is last:
            return None
        if first.frames_read is None or last.frames_read is None:
            return None
        return (last.frames_read - first.frames_read) / (last.time_s - first.time_s)

    def _add_cutting(self, sample: Sample, share: float) -> None:
        goal, time_s = self._goal, sample.time_s
        is_steady = time_s >= self._steady_from_s
        deviation_pct = 100 * (share - 1)
        if self._responses:
            feed_mm_min, override_pct = sample.feed_mm_min, sample.adaptive_override_pct
            self._responses[-1].add(time_s, deviation_pct, feed_mm_min, override_pct)
        self._any_ra_um.add(sample.true_ra_um, time_s)
        if (is_extrapolated := sample.extrapolated) is not None:
            self._extrapolated_pct.add(100 * is_extrapolated)
        if is_steady:
            self._steady_force_n.add(sample.true_force_n, time_s)
            self._signal_error_pct.add(abs(deviation_pct))
            self._ra_um.add(sample.true_ra_um)
            move_pct = sample.adaptive_override_pct - self._previous_override_pct
            self._activity_pct_s.add(abs(move_pct) / SAMPLE_S)
        if goal.target_ra_um:
            error_pct = 100 * abs(sample.true_ra_um / goal.target_ra_um - 1)
            self._ra_in_tolerance_pct.add(100 * (error_pct <= goal.ra_tolerance_pct))
            if is_steady:
                self._ra_error_pct.add(error_pct, time_s)

    def measurements(self, lines: Sequence[int] | None = None) -> Measurements:
        """`lines` are those of a part program to account for; by default the worst."""
        disturbances = [result for response in self._responses if (result := response.result())]
        target_um, mean_um, samples = self._goal.target_ra_um, self._ra_um.mean, self._lag_ms.count
        metrics = {
            "ra_mean_um": mean_um,
            "ra_mean_error_pct": 100 * abs(mean_um / target_um - 1)
            if mean_um and target_um
            else None,
            "ra_error_pct": self._ra_error_pct.mean,
            "ra_max_error_pct": self._ra_error_pct.highest,
            "ra_in_tolerance_pct": self._ra_in_tolerance_pct.mean,
            "ra_max_um": self._any_ra_um.highest,
            "signal_error_pct": self._signal_error_pct.mean,
            "settling_time_s": _worst([d.settling_time_s for d in disturbances]),
            "overshoot_pct": _worst([d.overshoot_pct for d in disturbances]),
            "peak_deviation_pct": _worst([d.peak_deviation_pct for d in disturbances]),
            "peak_force_n": self._force_n.highest,
            "steady_force_max_n": self._steady_force_n.highest,
            "cycle_time_s": self._cycle_time_s,
            **self._tooling.measurements(self._cycle_time_s),
            "override_min_pct": self._override_pct.lowest,
            "override_max_pct": self._override_pct.highest,
            "air_override_max_pct": self._air_override_pct.highest,
            "override_activity_pct_s": self._activity_pct_s.mean,
            "loop_latency_median_ms": self._latency_ms.percentile(50),
            "loop_latency_p99_ms": self._latency_ms.percentile(99),
            "frames_read_per_s": self._frames_read_per_s(),
            "late_ticks": self._late_ticks if samples else None,
            "late_ticks_pct": 100 * self._late_ticks / samples if samples else None,
            "max_lag_ms": self._lag_ms.highest,
            **self._conduct(),
        }
        if self._extrapolated_pct.count:
            metrics["extrapolated_pct"] = self._extrapolated_pct.mean
        program = None
        if self.last and self.last.program_line is not None:
            program = self._program.account(lines)
            metrics["load_excess_pct"] = self._program.excess_pct.mean
            metrics["removed_mm3"] = self._program.removed_mm3
            metrics["rapids_through_stock"] = self._program.rapids_through_stock
        return Measurements(
            metrics=metrics, disturbances=disturbances, program=program, spans_s=self._spans_s()
        )

    def _conduct(self) -> dict[str, float | None]:
        """Counts and limits, which a run without samples has not kept by being empty."""
        last, peak = self.last, self._load_share.highest
        metrics = {
            **self._safety.worst,
            **self.handshake.measurements(),
            "ends_in_hold": int(self.handshake.held_since_s is not None),
            "cut_mm": self._cut_mm,
            "peak_load_pct": None if peak is None else 100 * peak,
            "final_override_pct": last.override_pct if last else None,
            "final_feed_mm_min": last.feed_mm_min if last else None,
            "feed_max_mm_rev": self._feed_mm_rev.highest or 0.0,
        }
        return metrics if last else dict.fromkeys(metrics)

    def _spans_s(self) -> dict[str, tuple[float, float]]:
        peaks = {
            "ra_max_um": self._any_ra_um,
            "ra_max_error_pct": self._ra_error_pct,
            "peak_force_n": self._force_n,
            "steady_force_max_n": self._steady_force_n,
            "peak_load_pct": self._load_share,
            "peak_over_program_pct": self._load_share,
            "override_max_pct": self._override_pct,
            "air_override_max_pct": self._air_override_pct,
            "feed_max_mm_rev": self._feed_mm_rev,
        }
        times_s = {name: tally.highest_s for name, tally in peaks.items() if tally.count}
        times_s["override_min_pct"] = self._override_pct.lowest_s
        if trip := self.handshake.trip:
            times_s |= dict.fromkeys(("watchdog_trips", "time_to_trip_s"), trip.time_s)
        if hold := self.handshake.hold:
            times_s |= dict.fromkeys(("holds", "time_to_hold_s"), hold.time_s)
        if (healthy_s := self.handshake.healthy_hold_s) is not None:
            times_s["healthy_holds"] = healthy_s
        spans_s = {name: (time_s, time_s) for name, time_s in times_s.items()}
        if self.last and (held_s := self.handshake.held_since_s) is not None:
            spans_s["ends_in_hold"] = (held_s, self.last.time_s)
        return spans_s | self._safety.spans_s


def operator_has_taken_over(sample: Sample) -> bool:
    """A hold that the controller caused, by request or by tripping, is no excuse."""
    return (
        sample.program_status != ProgramStatus.RUNNING
        or sample.inhibit
        or sample.operator_override_pct != 100
        or (sample.feed_hold and not sample.hold_request and not sample.tripped)
    )


def _worst(values: list[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return max(known) if known and len(known) == len(values) else None
