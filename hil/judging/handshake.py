"""Trips, holds and arming, and how soon each followed a fault. All from ground truth."""

import math
from typing import NamedTuple

from controller.core.exchange.limits import LOWEST_OVERRIDE_PCT
from hil.judging.goal import Goal
from hil.judging.invariants.base import FAULT_LINGERS_S
from plant_server.faults import FAULTS
from plant_server.machine.marks import TRIP, Mark
from plant_server.rig.sample import Sample

# An override up to this many times the lowest has no room left to brake.
AT_FLOOR_FACTOR = 1.05


class Setback(NamedTuple):
    time_s: float
    faults: str
    """The kinds in force."""


class HandshakeMeter:
    def __init__(self, goal: Goal) -> None:
        self.trip: Setback | None = None
        self.hold: Setback | None = None
        """These two are the first of their kind."""
        self.healthy_hold_s: float | None = None
        """The first that nothing called for."""
        self.held_since_s: float | None = None
        """While the feed stands still because of the controller."""
        self.fault_s: float | None = None
        self._goal = goal
        self._floor_pct = AT_FLOOR_FACTOR * max(LOWEST_OVERRIDE_PCT, goal.limits.min_pct)
        self._last: Sample | None = None
        self._fault_end_s: float | None = None
        self._disarm_s: float | None = None
        self._back_s: float | None = None
        self._was_armed_at_fault: bool | None = None
        self._excused_s = -math.inf
        self._trips = self._holds = self._healthy_holds = self._rearms = 0

    def add_mark(self, mark: Mark) -> None:
        last = self._last
        if mark.kind in FAULTS and self.fault_s is None:
            self.fault_s = mark.time_s
            self._was_armed_at_fault = last is None or (last.armed and not is_held(last))
        elif mark.kind == TRIP:
            self._trips += 1
            self.trip = self.trip or Setback(mark.time_s, last.faults.text if last else "")
        elif mark.ended_kind in FAULTS:
            self._fault_end_s, self._back_s = mark.time_s, None

    def add_sample(self, sample: Sample) -> None:
        last, self._last, time_s = self._last or sample, sample, sample.time_s
        if sample.faults.text or self._is_beyond_braking(sample):
            self._excused_s = time_s
        if sample.armed and not last.armed:
            self._rearms += 1
            self._back_s = self._back_s or time_s
        if last.armed and not sample.armed:
            self._disarm_s = self._disarm_s or time_s
        if sample.hold_request and (not last.hold_request or last is sample):
            self._holds += 1
            if time_s - self._excused_s > FAULT_LINGERS_S:
                self._healthy_holds += 1
                if self.healthy_hold_s is None:
                    self.healthy_hold_s = time_s
            self.hold = self.hold or Setback(time_s, sample.faults.text)
        if not is_held(sample):
            self.held_since_s = None
        elif self.held_since_s is None:
            self.held_since_s = time_s

    def _is_beyond_braking(self, sample: Sample) -> bool:
        is_at_floor = sample.adaptive_override_pct <= self._floor_pct and not sample.hold_request
        return is_at_floor and self._goal.load_share(sample) > 1

    def measurements(self) -> dict[str, float | None]:
        was_armed = self._was_armed_at_fault
        return {
            "watchdog_trips": self._trips,
            "holds": self._holds,
            "healthy_holds": self._healthy_holds,
            "rearms": self._rearms,
            "armed_at_fault": None if was_armed is None else int(was_armed),
            "time_to_trip_s": between_s(self.fault_s, self.trip.time_s if self.trip else None),
            "time_to_disarm_s": between_s(self.fault_s, self._disarm_s),
            "time_to_hold_s": between_s(self.fault_s, self.hold.time_s if self.hold else None),
            "time_to_resume_s": between_s(self._fault_end_s, self._back_s),
        }


def is_held(sample: Sample) -> bool:
    """By request, by a trip, or by an override of next to nothing."""
    return (
        sample.hold_request
        or (sample.tripped and sample.feed_hold)
        or sample.adaptive_override_pct < LOWEST_OVERRIDE_PCT
    )


def between_s(start_s: float | None, end_s: float | None) -> float | None:
    if start_s is None or end_s is None or end_s < start_s:
        return None
    return round(end_s - start_s, 3)
