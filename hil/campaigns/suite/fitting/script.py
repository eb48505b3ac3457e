"""A case, written down in the order of time: cuts, events and checks."""

import contextlib
import random
from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

from feedcore.config import merge_tables
from hil.campaigns.suite.fitting.fit import CutFit
from hil.campaigns.suite.fitting.gaps import Gap, Hazard, find_gaps
from hil.campaigns.suite.fitting.machine import Table, sensor_of, with_varied_lags

# The figures below are assumed. Times are for the usual machine, and grow with the fit's pace.
BRAKES_WITHIN_S = 1.0
RECOVERS_WITHIN_S = 1.2
STAYS_S = 0.25
FIRST_AIR_S = 0.4
TEACHING_S = 2.0
HARDEST = 20.0
UNTAUGHT_TOOL = 4_000_000_000
# Of the reference or of fixed feed's load, on a healthy cut. This one is the project's requirement.
MOST_PEAK_PCT = 110.0


class NotApplicableError(Exception):
    """The case says nothing about this job or profile. The message says why."""


class CutLoad(NamedTuple):
    depth_mm: float
    need_pct: float
    """The override that is right for it, within the job's limits."""


class Script:
    def __init__(self, fit: CutFit) -> None:
        self.fit, self.subject, self.job = fit, fit.subject, fit.subject.job
        self.now_s = 0.0
        self.machine: Table = fit.machine
        self.profile = fit.subject.profile
        self.changes_profile = self.may_end_in_hold = False
        self.parts = 1
        self.gap: Gap | None = None
        self.reference = self.job.reference
        self.program: Table | None = None
        """A scenario's [workpiece.program], in place of the segments."""
        self._segments: list[Table] = []
        self._events: list[Table] = []
        self._checks: list[Table] = []
        self._last_pct = self.job.air_pct
        self._highest_mm = 0.0

    # The cuts on which a controller can hold the reference.
    light = property(lambda self: self.level(0.0))
    middle = property(lambda self: self.level(0.4))
    deep = property(lambda self: self.level(0.8))
    heavy = property(lambda self: self.level(1.0))

    def level(self, level: float) -> CutLoad:
        return self.load(1.0, at_pct=self.fit.need_pct(level))

    def load(self, share: float, *, at_pct: float) -> CutLoad:
        """The cut that gives this share of the reference at this override."""
        return CutLoad(self.fit.depth_mm(at_pct, share * self.reference), at_pct)

    @property
    def watchdog_s(self) -> float:
        return float(self.machine["watchdog"].get("timeout_ms", 250.0)) / 1000

    def needs(self, is_met: object, otherwise: str) -> None:
        if not is_met:
            raise NotApplicableError(otherwise)

    def is_unguarded(self, hazard: Hazard) -> bool:
        """If so, the case should go on to check only that the load does not run away."""
        gap = find_gaps(self.subject).get(hazard)
        self.gap = self.gap or gap
        return gap is not None

    def needs_guard(self, hazard: Hazard) -> None:
        self.needs(not self.is_unguarded(hazard), f"{hazard} is not guarded")

    def refit(self, feed_factor: float) -> None:
        """To a higher programmed feed, before anything is written."""
        self.fit = CutFit(self.subject, feed_factor)
        self.machine = self.fit.machine

    def change_machine(self, **tables: Any) -> None:
        self.machine = merge_tables(self.machine, tables)

    @property
    def sensor_lag_ms(self) -> float:
        return float(self.machine.get(sensor_of(self.job), {}).get("filter_ms", 0.0))

    def change_sensor(self, **keys: Any) -> None:
        self.change_machine(**{sensor_of(self.job): keys})

    def put_the_lag_in_the_sensor(self) -> None:
        """The tool then feels each change at once, and before the controller can."""
        self.change_sensor(filter_ms=max(self.sensor_lag_ms, self.job.adaptive.signal_lag_ms))
        self.change_machine(process={"lag_rev": 0.0})

    def resume(self, how: Literal["auto", "manual"]) -> None:
        connection = self.profile.connection
        if connection.resume != how:
            self.needs(not self.subject.has_own_profile, f'is for a profile with resume = "{how}"')
            changed = {"connection": connection.model_copy(update={"resume": how})}
            self.profile, self.changes_profile = self.profile.model_copy(update=changed), True

    def hide_rapids(self) -> None:
        """Most machines have no inhibit. One whose own profile maps it keeps it."""
        if not self.subject.has_own_profile:
            self.change_machine(inhibit_signal=False)

    def choose_tool(self, *, to_teach: bool) -> bool:
        """One that the job knows, if it can be. Says whether its first cut will teach it."""
        teach, has_tools = self.job.teach, self.profile.signals.tool_id is not None
        known = (
            {k: v for k, v in teach.references.items() if has_tools or k == "0"} if teach else {}
        )
        tool = next((tool for tool in known if 0 <= int(tool) < UNTAUGHT_TOOL), None)
        if tool and not to_teach:
            self.change_machine(tool_id=int(tool))
            self.reference = known[tool]
        elif teach and self.job.control.signal != "camera":
            self.needs(has_tools or not known, "the job's only tool is taught already")
            self.change_machine(tool_id=UNTAUGHT_TOOL)
            return True
        return False

    @property
    def teaching_pct(self) -> float:
        return self.job.override.clamp(min(100.0, self.fit.top_pct))

    @property
    def teaching_s(self) -> float:
        return TEACHING_S * self.fit.pace + self.fit.rise_s(self.fit.floor_pct, self.teaching_pct)

    def learn(self, taught_share: float) -> None:
        """From a teach-in cut at this share of the job's reference."""
        assert self.job.teach
        self.reference *= min(1.0, taught_share * self.job.teach.share_pct / 100)

    def begin(self, air_s: float = FIRST_AIR_S, *, taught_share: float | None = None) -> None:
        """Up to the first cut. A job with [teach] gets a teach-in cut, or a tool it knows."""
        if self.choose_tool(to_teach=taught_share is not None):
            self.air(FIRST_AIR_S)
            taught_share = taught_share or 1.0
            self.cut(self.load(taught_share, at_pct=self.teaching_pct), self.teaching_s, "teach")
            self.learn(taught_share)
            air_s = max(air_s, 0.7 * self.fit.pace)
        # To a camera, air is no signal at all.
        if self.job.control.signal != "camera":
            self.air(air_s)

    def air(self, for_s: float, name: str | None = None) -> None:
        self._add({"kind": "air"}, for_s, name)
        self._last_pct = self.job.air_pct

    def cut(self, load: CutLoad, for_s: float, name: str | None = None) -> None:
        # Without a name, the same depth goes on and starts no new disturbance.
        self._add({"kind": "constant", "depth_mm": load.depth_mm}, for_s, name)
        self._highest_mm = max(self._highest_mm, load.depth_mm)

    def stretch(self, name: str, depth_mm: float | None, length_mm: float, most_s: float) -> None:
        """Of a part that is laid out by length, and not by time. Without a depth it is air."""
        kind = {"kind": "constant", "depth_mm": depth_mm} if depth_mm else {"kind": "air"}
        self._segments.append(kind | {"name": name, "length_mm": length_mm})
        self.now_s += most_s

    def holds_reference(self, load: CutLoad, name: str, within_s: float | None = None) -> None:
        """The cut changes to this load, and the signal must settle."""
        self.cut(load, self.settles(name, load, within_s), name)

    def recovers(
        self, load: CutLoad, after: str = "fault-end", within_s: float | None = None
    ) -> None:
        """The cut stays at this load, and the signal must settle after an event."""
        self._last_pct = self.fit.floor_pct
        self.cut(load, self.settles(after, load, within_s))

    def settles(self, name: str, load: CutLoad, within_s: float | None = None) -> float:
        """Adds the check, and gives the time for which the cut must then last."""
        is_rise = load.need_pct > self._last_pct
        limit_s = self.fit.pace * (within_s or (RECOVERS_WITHIN_S if is_rise else BRAKES_WITHIN_S))
        # What the job itself asks for: a slow rise, and a long or slow entry.
        from_pct = min(self._last_pct, self.job.override.entry_pct or self._last_pct)
        limit_s += max(0.0, self.fit.rise_s(from_pct, load.need_pct) - STAYS_S)
        limit_s += max(0.0, self.job.control.entry_ms / 1000 - STAYS_S)
        self.check("settling_time_s", at=name, max=round(limit_s, 2))
        self._last_pct = load.need_pct
        return limit_s + STAYS_S

    def event(self, kind: str, name: str = "fault", **keys: Any) -> None:
        self._events.append({"kind": kind, "name": name, "at_s": round(self.now_s, 3), **keys})
        if name == "fault":
            self.check("armed_at_fault", min=1)

    @contextlib.contextmanager
    def during(self, kind: str, name: str = "fault", **keys: Any) -> Iterator[None]:
        self.event(kind, name, **keys)
        event = self._events[-1]
        yield
        event["for_s"] = round(self.now_s - event["at_s"], 3)

    def check(self, metric: str, **limits: Any) -> None:
        rounded = {k: round(v, 4) if isinstance(v, float) else v for k, v in limits.items()}
        self._checks.append({"metric": metric, **rounded})

    def stays_calm(self) -> None:
        self.check("watchdog_trips", max=0)
        self.check("holds", max=0)

    def peaks_at_most(self, share: float) -> None:
        """Of the reference, or of the load at the programmed feed if that is higher."""
        own = self.fit.signal(self._highest_mm, 100.0) / self.reference
        self.check("peak_load_pct", max=float(round(100 * share * max(1.0, own))))

    def does_no_harm(self, at: str, own_share: float = 1.0) -> None:
        """`own_share` of the reference is the load there at the programmed feed."""
        with_air_feed = own_share * max(1.0, self.job.air_pct / 100)
        self.check(
            "peak_load_pct", at=at, max=float(round(MOST_PEAK_PCT * max(1.0, with_air_feed)))
        )

    def keeps_its_pace(self, at: str, share: float) -> None:
        """Of the override that the job allows a cut which needs no braking."""
        limits = self.job.override
        allowed_pct = (self.fit.light_pct, self.job.air_pct, limits.entry_pct, limits.exit_pct)
        self.check("override_min_pct", at=at, min=share * min(filter(None, allowed_pct)))

    def scenario_tables(self, name: str, seed: int) -> Table:
        return {
            "duration_s": self.now_s + 1.0,
            "parts": self.parts,
            "machine": with_varied_lags(self.machine, random.Random(f"{seed}/{name}")),
            "workpiece": {"program": self.program}
            if self.program
            else {"segments": self._segments},
            "events": self._events,
            "checks": self._checks,
            "judge": {
                "reference": self.reference,
                "band_pct": self.fit.band_pct,
                "may_end_in_hold": self.may_end_in_hold,
            },
        }

    def _add(self, segment: Table, for_s: float, name: str | None) -> None:
        # Whole samples, so that an event and a change of the cut can come together.
        for_s = max(0.01, round(for_s, 2))
        self._segments.append(segment | {"for_s": for_s} | ({"name": name} if name else {}))
        self.now_s += for_s
