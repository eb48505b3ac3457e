"""Which series of a log is which signal, and its values in our units."""

import math
import re
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from controller.core.job import Job
from feedcore.errors import InputError
from feedcore.files.cells import parse_number
from feedcore.files.rows import in_a_list, quoted
from feedcore.signals import SIGNAL_UNITS
from hil.campaigns.recordings.logs.clock import Values
from hil.campaigns.recordings.logs.machine_log import LogSeries, MachineLog
from hil.campaigns.recordings.logs.names import (
    FORCE_PARTS,
    ROLE_NAMES,
    best_named,
    is_our_unit,
    unit_named,
)
from hil.campaigns.recordings.logs.track import Track

STANDSTILL_MM_MIN = 0.1
_FEED_MM = {
    "mm/min": 1.0,
    "mm/s": 60.0,
    "mm/rev": 1.0,
    "m/min": 1000.0,
    "in/min": 25.4,
    "in/s": 25.4 * 60,
    "in/rev": 25.4,
}
_FACTORS = {
    "force": {"N": 1.0, "kN": 1000.0, "lbf": 4.4482216152605},
    "chip_size": {"mm²": 1.0},
    "spindle_speed": {"rpm": 1.0, "rev/s": 60.0},
    **dict.fromkeys(("actual_feed", "programmed_feed"), _FEED_MM),
    **{role: {"%": 1.0} for role in ("operator_override", "actual_override")},
    **{axis: {"mm": 1.0, "in": 25.4, "m": 1000.0, "µm": 0.001} for axis in "xyz"},
}
"""To our unit, which is the first."""
_RUNNING = re.compile(r"active|aktiv|running|run|executing|in.?progress|l(?:ä|ae)uft", re.I)
_ON = re.compile(r"true|on|yes|wahr|ein|ja|active|aktiv|rapid|g00?", re.I)
_OFF = re.compile(r"false|off|no|falsch|aus|nein|inactive|inaktiv|feed|g0?[123]", re.I)
# The two feeds agree where they are this close, and are in doubt if they do so this seldom.
SAME_FEED_SHARE, SELDOM_SHARE = 0.1, 0.05


@dataclass(frozen=True)
class LogChoices:
    """What the user says of a log."""

    columns: Mapping[str, str] = field(default_factory=dict)
    """By role. An empty name leaves the role out."""
    units: Mapping[str, str] = field(default_factory=dict)
    interval_ms: float | None = None
    feed_mm_min: float | None = None
    idle: float = 0.0
    rated: float | None = None


class LogTracks(NamedTuple):
    tracks: dict[str, Track]
    """By role; the controlled one is `signal`."""
    program_names: list[str]
    """The track `program_name` has places in this list."""
    unit: str
    taken: dict[str, str]
    notes: list[str]


def find_tracks(log: MachineLog, job: Job, choices: LogChoices) -> LogTracks:
    return _Casting(log, job, choices).cast()


class _Casting:
    def __init__(self, log: MachineLog, job: Job, choices: LogChoices) -> None:
        self._log, self._job, self._choices = log, job, choices
        self._tracks: dict[str, Track] = {}
        self._taken, self._notes = {"time": log.time_taken}, list[str]()
        self._program_names: list[str] = []
        self._named = {
            role: self._user_named(role, name)
            for role, name in choices.columns.items()
            if role != "time"
        }
        named = [each for found in self._named.values() for each in found]
        self._free = [each for each in log.series if each not in named]

    def cast(self) -> LogTracks:
        unit = self._take_signal(self._job.control.quantity)
        for role in ("spindle_speed", "operator_override", "actual_override", *"xyz"):
            self._take(role, self._measured)
        self._take_feeds()
        self._take("program_status", self._status)
        self._take("feed_hold", self._flag)
        self._take("inhibit", self._flag)
        self._take("tool_id", self._count)
        self._take("program_line", self._count)
        self._take("program_name", self._name)
        for role, reason in self._job.extra_needs.items():
            if role in ROLE_NAMES and role not in self._tracks:
                way = ", or give --feed-mm-min if it never changed" * role.endswith("feed")
                raise self._lacks(role, reason, way)
        if unused := [quoted(each.name) for each in self._free]:
            self._notes.append(f"Not used: {in_a_list(unused)}.")
        return LogTracks(self._tracks, self._program_names, unit, self._taken, self._notes)

    def _user_named(self, role: str, name: str) -> list[LogSeries]:
        is_list = role == "force" and all(name != each.name for each in self._log.series)
        return [self._log.named(each) for each in (name.split(",") if is_list else [name]) if each]

    def _find(self, role: str, patterns: tuple[str, ...] = ()) -> list[LogSeries]:
        if role in self._named:
            return self._named[role]
        # "Speed (m/min)" is no spindle's, and "F (N)" no feed.
        units = _FACTORS.get(role)
        free = [e for e in self._free if not units or e.unit in units or not is_our_unit(e.unit)]
        while found := best_named(patterns or ROLE_NAMES[role], free):
            if usable := [each for each in found if each.has_values]:
                return usable
            free = [each for each in free if each not in found]
        return []

    def _use(self, role: str, series: list[LogSeries], how: str) -> None:
        self._free = [each for each in self._free if each not in series]
        names = in_a_list([quoted(each.name) for each in series])
        self._taken[role] = ", ".join(filter(None, [names, how]))

    def _take(self, role: str, read: Callable[[str, LogSeries], tuple[Values, str]]) -> None:
        if not (found := self._find(role)):
            return
        try:
            values, how = read(role, found[0])
        except InputError as error:
            raise InputError(f"{error}. To do without it, add --column {role}=") from None
        self._tracks[role] = Track(found[0].times_s, values)
        self._use(
            role, found[:1], how + f" (the first of {len(found)} that fit)" * (len(found) > 1)
        )

    def _lacks(self, role: str, reason: str, other_way: str = "") -> InputError:
        return InputError(
            f"{self._log.path}: has no {role.replace('_', ' ')}, and {reason}; "
            f"{self._log.describe()}. If one of these is it, add --column {role}=NAME{other_way}"
        )

    def _unit(self, role: str, series: LogSeries) -> str:
        return unit_named(self._choices.units.get(role, "")) or series.unit

    def _take_signal(self, role: str) -> str:
        found = self._find(role)
        are_parts = role == "force" and (role in self._named or not found)
        if are_parts:
            found = self._find(role, FORCE_PARTS)
        elif len(found) > 1:
            # A second spindle that never turns is no rival.
            found = [each for each in found if len(set(each.words) - {None}) > 1] or found
        if not found or not all(each.has_values for each in found):
            raise self._lacks(role, "the job controls that signal")
        if len(found) > (3 if are_parts else 1):
            names = in_a_list([quoted(each.name) for each in found])
            raise InputError(
                f"{self._log.path}: {names} may each be the {role.replace('_', ' ')}; "
                f"choose with --column {role}=NAME"
            )
        if role == "spindle_load":
            return self._take_load(found[0])
        parts = [Track(each.times_s, self._measured(role, each)[0]) for each in found]
        signal, how = parts[0], self._measured(role, found[0])[1]
        if len(parts) > 1:
            times_s = np.unique(np.concatenate([part.times_s for part in parts]))
            signal = Track(times_s, np.hypot.reduce([part.at(times_s) for part in parts]))
            how += ", as their resultant"
        self._tracks["signal"] = signal
        self._use(role, found, how)
        return SIGNAL_UNITS[self._job.control.quantity]

    def _take_load(self, series: LogSeries) -> str:
        load, unit = series.numbers, self._unit("spindle_load", series)
        idle, rated = self._choices.idle, self._choices.rated
        how = [f"in {unit}" if unit else "which names no unit"]
        if np.nansum(load) < -0.5 * np.nansum(np.abs(load)):
            load, how = -load, [*how, "with its sign turned"]
        if idle:
            # As a profile's idle_pct: a stopped spindle reads 0, and a braking one stays below.
            load = np.maximum(load - idle, np.minimum(load, 0.0))
            how.append(f"less {idle:g} for idling")
        if rated:
            load, unit = 100 * load / rated, "%"
            how.append(f"as a percentage of {rated:g}")
        elif unit not in ("%", ""):
            self._notes.append(
                f"The load is in {unit}, so the job's setpoint is taken as "
                f"{self._job.reference:g} {unit}. If it is a percentage, add --rated with the "
                f"{unit} that are 100 %."
            )
        self._tracks["signal"] = Track(series.times_s, load)
        self._use("spindle_load", [series], ", ".join(how))
        return unit or "%"

    def _measured(self, role: str, series: LogSeries, guess: str = "") -> tuple[Values, str]:
        factors, stated = _FACTORS[role], self._unit(role, series)
        if (unit := stated or guess or next(iter(factors))) not in factors:
            raise InputError(
                f"{self._log.path}, column {quoted(series.name)}: is in {quoted(unit)}; expected "
                f"{' or '.join(factors)} for {role}, which --unit {role}=UNIT can say"
            )
        values = series.numbers * factors[unit]
        if role.endswith("override") and not stated and 0 < np.nanmax(values, initial=0) <= 2:
            return 100 * values, "as a factor, since it never passes 2"
        # Some controls sign feed and speed by their direction.
        values = np.abs(values) if role.endswith(("feed", "speed")) else values
        return values, f"in {unit}" if stated else f"taken as {unit}"

    def _feed(self, role: str, series: LogSeries, guess: str) -> tuple[Track, str]:
        values, how = self._measured(role, series, guess)
        feed = Track(series.times_s, values)
        if how.endswith("/rev"):
            if "spindle_speed" not in self._tracks:
                raise self._lacks("spindle_speed", "a feed per revolution needs it")
            feed = feed.times(self._tracks["spindle_speed"])
        return feed, how

    def _take_feeds(self) -> None:
        found = {r: each[0] for r in ("actual_feed", "programmed_feed") if (each := self._find(r))}
        stated = [unit for role, each in found.items() if (unit := self._unit(role, each))]
        usual = "mm/s" if self._log.is_mtconnect else "mm/min"
        guesses = dict.fromkeys(found, stated[0] if stated else usual)
        if len(found) == 2:
            guesses = self._units_that_agree(found, guesses)
        for role, series in found.items():
            self._tracks[role], how = self._feed(role, series, guesses[role])
            self._use(role, [series], how)
        if feed_mm_min := self._choices.feed_mm_min:
            self._tracks["programmed_feed"] = Track.constant(feed_mm_min)
            self._taken["programmed_feed"] = f"{feed_mm_min:g} mm/min throughout"
        self._fill_in_feed()

    def _units_that_agree(
        self, found: dict[str, LogSeries], usual: dict[str, str]
    ) -> dict[str, str]:
        """A feed without a unit may be per revolution, or in inches, beside one that is not."""

        def agreement(guesses: dict[str, str]) -> float:
            actual, programmed = (self._feed(r, found[r], guesses[r])[0] for r in found)
            asked = programmed.times(self._knob()).at(actual.times_s)
            is_moving = actual.values > STANDSTILL_MM_MIN
            agrees = np.abs(actual.values - asked) < SAME_FEED_SHARE * asked
            return float(agrees[is_moving].mean()) if is_moving.any() else 1.0

        if agreement(usual) >= SELDOM_SHARE:
            return usual
        units = [u for u in _FEED_MM if "spindle_speed" in self._tracks or "/rev" not in u]
        best = max((usual | {r: u} for r in reversed(found) for u in units), key=agreement)
        if agreement(best) >= 4 * SELDOM_SHARE:
            return best
        self._notes.append(
            "Warning: the actual feed is hardly ever near the programmed one. If a unit is "
            "wrong, give it as in --unit programmed_feed=mm/rev."
        )
        return usual

    def _knob(self) -> Track:
        if not (knob := self._tracks.get("operator_override")):
            return Track.constant(1.0)
        factors = np.nan_to_num(knob.values / 100, nan=1.0)
        return Track(np.append(-math.inf, knob.times_s), np.append(1.0, factors))

    def _fill_in_feed(self) -> None:
        actual, programmed = (self._tracks.get(f"{r}_feed") for r in ("actual", "programmed"))
        if programmed and not actual:
            self._tracks["actual_feed"] = programmed.times(self._knob())
            self._taken["actual_feed"] = "not logged; the programmed feed, times the knob"
            self._notes.append("Without the actual feed, stops and rapids look like feed moves.")
        elif actual and not programmed:
            knob = self._knob()
            per_knob = Track(knob.times_s, 1 / np.maximum(knob.values, 0.01))
            self._tracks["programmed_feed"] = actual.times(per_knob)
            self._taken["programmed_feed"] = "not logged; the actual feed, without the knob"
            self._notes.append("Without the programmed feed, rapids look like feed moves.")

    def _status(self, role: str, series: LogSeries) -> tuple[Values, str]:
        """Controls number their states differently, so the one in which the axes move is taken."""
        running = {word for word in set(series.words) if word and _RUNNING.fullmatch(word)}
        how = ""
        if not running:
            seen = series.words
            if feed := self._tracks.get("actual_feed"):
                moving_s = feed.times_s[feed.values > STANDSTILL_MM_MIN]
                places = series.times_s.searchsorted(moving_s, "right") - 1
                seen = [series.words[place] for place in places[places >= 0].tolist()]
            running = {word for word, _ in Counter(filter(None, seen)).most_common(1)}
            how = ", as the axes move then"
        values = [word in running if word else math.nan for word in series.words]
        words = in_a_list(sorted(map(quoted, running))) or "no value"
        return np.array(values, np.float64), f"where {words} means running{how}"

    def _flag(self, role: str, series: LogSeries) -> tuple[Values, str]:
        def value(word: str) -> float | None:
            return (
                1.0 if _ON.fullmatch(word) else 0.0 if _OFF.fullmatch(word) else parse_number(word)
            )

        return self._decoded(series, value, "on or off"), ""

    def _count(self, role: str, series: LogSeries) -> tuple[Values, str]:
        """T12 and N120 are numbers. Tools that go by name are numbered as they come."""
        names = {word: place for place, word in enumerate(dict.fromkeys(series.words), 1)}

        def value(word: str) -> float | None:
            return parse_number(word.lstrip("TtNn"))

        if role == "tool_id" and any(word and value(word) is None for word in names):
            return self._decoded(series, names.get, ""), "numbered in the order of first use"
        return self._decoded(series, value, "a number"), ""

    def _name(self, role: str, series: LogSeries) -> tuple[Values, str]:
        self._program_names = [word for word in dict.fromkeys(series.words) if word]
        places = {word: place for place, word in enumerate(self._program_names)}
        return self._decoded(series, places.get, ""), ""

    def _decoded(
        self, series: LogSeries, value: Callable[[str], float | None], what: str
    ) -> Values:
        known = {word: value(word) if word else math.nan for word in dict.fromkeys(series.words)}
        for word, number in known.items():
            if number is None:
                raise series.error_at(word or "", f"is not {what}")
        return np.array([known[word] for word in series.words], np.float64)
