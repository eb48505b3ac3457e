"""What machines and their exports call each signal.

A name is cut into words and joined again without its unit, so `actFeedRate`, `Act. feed rate
[mm/min]` and `ACT_FEED_RATE` are the same. A role's patterns stand in the order of preference.
"""

import re
from collections.abc import Sequence
from typing import Protocol, TypeVar

from feedcore.files.names import tidy

_ACTUAL = "(?:act|actual|ist|akt|aktuelle?r?|measured|real|cur|current|filtered|smoothed)"
_SET = "(?:prog|progr|programm?ed|programmierter?|cmd|com|command|commanded|soll|set|setpoint)"
_SPINDLE = r"(?:(?:main|haupt)?(?:spindle|spindel|spdl|sp|s)\d?(?:motor|drive)?)"
_FEED = "(?:(?:path|bahn)?(?:feed(?:rate)?|vorschub(?:geschwindigkeit)?|frt|f)(?:ipo|wert|value)?)"
_OVERRIDE = "(?:override|ovr|ovrd|korrektur)"
_SPEED = "(?:speed|drehzahl|rpm|(?:rotary)?velocity)"
_PROGRAM = "(?:(?:nc|part|main)?(?:programm?|prog|pgm))"


def _with(mark: str, name: str) -> str:
    return f"{mark}{name}|{name}{mark}(?:wert|value)?"


def _of_spindle(quantity: str) -> str:
    return f"{_ACTUAL}?(?:{_SPINDLE}{_ACTUAL}?{quantity}|{quantity}{_SPINDLE}){_ACTUAL}?"


def _position(axis: str) -> tuple[str, ...]:
    place = "(?:pos|position|lage|abs|absolute)"
    return tuple(
        rf"{_ACTUAL}?{place}?{axis}\d?(?:axis|achse)?{_ACTUAL}?{place}?{frame}{_ACTUAL}?"
        for frame in ("(?:w|work|wcs|wks)", "(?:m|machine|mcs|mks)?")
    )


_LOAD = "(?:load(?:meter)?|last|auslastung|belastung)"
_POWER = "(?:(?:output|active|wirk)?(?:power|leistung)|wattage)"
_TORQUE = "(?:torque|(?:dreh)?moment)"
TIME_NAMES = (
    "(?:elapsed|rel|relative|sample|log)?(?:time|zeit)|elapsed|seconds|sekunden",
    "(?:source|utc|local|unix)?(?:timestamp|zeitstempel|datetime|uhrzeit|ts|epoch)(?:utc)?"
    "|datum(?:uhr)?zeit|time(?:utc|ofday)|clock",
    "t",
)
ITEM_NAMES = ("(?:data)?itemname|name|tag(?:name)?|signal|variable|key", "(?:data)?item(?:id)?")
VALUE_NAMES = ("value|wert|result",)
ROLE_NAMES: dict[str, tuple[str, ...]] = {
    "force": (
        "(?:cutting|resultant|process|total)?force(?:resultant)?|fres|(?:zerspan|schnitt)?kraft",
        "f(?:n|kn|lbf)",
    ),
    "spindle_load": (
        _of_spindle(_LOAD),
        # MTConnect calls a spindle C, but so is a lathe's axis beside its S.
        rf"{_ACTUAL}?(?:drive|motor|c\d?)?{_LOAD}",
        *map(_of_spindle, (_POWER, _TORQUE, "(?:(?:output)?current|strom)")),
        f"{_ACTUAL}?{_POWER}",
        f"{_ACTUAL}?{_TORQUE}",
    ),
    "chip_size": ("chip(?:size|area)|span(?:groesse|flaeche)",),
    "actual_feed": (_with(_ACTUAL, _FEED), f"{_FEED}|vf|pf|(?:path|bahn)(?:velocity|speed)"),
    "programmed_feed": (_with(_SET, _FEED) + "|fword",),
    "spindle_speed": (
        _of_spindle(_SPEED),
        rf"(?:c\d?)?{_ACTUAL}?(?:drehzahl|rpm|rotaryvelocity|spindlespeed){_ACTUAL}?",
        _with(_ACTUAL, "(?:speed|s|n)"),
        "spindle|spindel|speed|s|n(?:rpm|1min|umin|min1)",
    ),
    "operator_override": (
        f"operator{_OVERRIDE}|knob|poti",
        f"{_ACTUAL}?(?:{_FEED}{_OVERRIDE}|{_OVERRIDE}{_FEED})|pfo",
        _OVERRIDE,
    ),
    "actual_override": (f"{_ACTUAL}?{_OVERRIDE}",),
    "program_status": (
        f"{_ACTUAL}?{_PROGRAM}(?:status|state|zustand)|exec(?:ution)?(?:state)?|running|incycle",
    ),
    "feed_hold": ("feedhold|vorschubhalt",),
    "inhibit": (f"{_OVERRIDE}?inhibit|(?:is)?rapid(?:active|move|traverse)?|eilgang|g00?",),
    "tool_id": (
        f"(?:{_ACTUAL}|active)?(?:tool|werkzeug)(?:id|no|nr|num|number|nummer)?"
        f"|{_ACTUAL}?t(?:no|nr|number|code|id)",
        "t",
    ),
    "program_name": (f"(?:{_ACTUAL}|active)?{_PROGRAM}(?:name|number|nummer|no|nr)?(?:running)?",),
    "program_line": (
        f"{_ACTUAL}?{_PROGRAM}?(?:line|zeilen?|ln)(?:number|num|no|nr|nummer|label)?",
        f"{_ACTUAL}?(?:block|satz|sequence|seq)(?:number|num|no|nr|nummer)",
    ),
    **{axis: _position(axis) for axis in "xyz"},
}
"""Named as the signals of a machine profile."""
FORCE_PARTS = ("(?:f|force|kraft)[xyzcfp]",)

_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})
_WORD = re.compile(r"[^\W\d_]+|\d+|%")
_CAMEL = re.compile(r"(?<=[a-z]{2})(?=[A-Z])")
_UNITS = {
    "mm/min": "mm (?:per )?min|mmpm",
    "mm/s": "mm (?:per )?s(?:ec)?|millimeter second",
    "mm/rev": "mm (?:per )?(?:rev|r|u|umdr)|mmpr|millimeter revolution",
    "in/min": "in(?:ch)? (?:per )?min(?:ute)?|ipm",
    "in/s": "in(?:ch)? (?:per )?s(?:ec|econd)?|ips",
    "in/rev": "in(?:ch)? (?:per )?rev(?:olution)?|ipr",
    "m/min": "m min",
    "rpm": "rpm|(?:1|u|rev|r) min|min 1|revolution minute",
    "rev/s": "(?:1|u|rev) s|rps",
    "%": "%|pct|percent|prozent",
    "N·m": "n ?m|newton meter",
    "mm²": "mm 2",
    "mm": "mm|millimeter",
    "in": "in|inch(?:es)?|zoll",
    "N": "n|newtons?",
    "W": "w|watts?",
    "A": "a|amps?|ampere",
    "µm": "[μu]m",
    **{unit: unit.lower() for unit in ("kW", "hp", "kN", "lbf", "V", "m", "ms", "s")},
}
_UNIT_AT_END = re.compile(
    r"(.*?)(?: in)? (?:" + "|".join(f"({spelling})" for spelling in _UNITS.values()) + ")"
)
_LONGEST_NAME = 200
# What stands before a name only to say where it comes from: a channel, a path, a device.
_SOURCE = re.compile(r"^(?:(?:channel|kanal|path|cnc|nc|machine|axis|m|p) (?:\d+ )?)+")


class _Named(Protocol):
    @property
    def name(self) -> str: ...


_Item = TypeVar("_Item", bound=_Named)


def words_of(name: str) -> list[str]:
    spaced = _CAMEL.sub(" ", tidy(name)[:_LONGEST_NAME])
    return _WORD.findall(spaced.casefold().translate(_UMLAUTS))


def unit_in(name: str) -> str:
    """The unit at the end of a name, in our spelling; empty if there is none that we know."""
    match = _UNIT_AT_END.fullmatch(" ".join(words_of(name)))
    return [*_UNITS][match.lastindex - 2] if match and match.lastindex else ""


def is_our_unit(unit: str) -> bool:
    return unit in _UNITS


def unit_named(unit: str) -> str:
    """In our spelling, or else as it is."""
    return unit_in(f"x {unit}") or unit


def _keys(name: str) -> set[str]:
    """Of the whole name, and of the last one and two parts of a path such as a node's."""
    parts = re.split(r"(?<=[A-Za-z\d]{2})[:/.](?=[A-Za-z])(?!(?:min|rev|s|U)\b)", name)
    keys = set()
    for text in (name, " ".join(parts[-2:]), parts[-1]):
        for bare in (text, re.sub(r"[(\[][^()\[\]]*[)\]]\s*$", "", text)):
            words = " ".join(words_of(bare))
            match = _UNIT_AT_END.fullmatch(words)
            for each in (words, match[1] if match else words):
                keys |= {each.replace(" ", ""), _SOURCE.sub("", each).replace(" ", "")}
    return keys


def best_named(patterns: Sequence[str], items: Sequence[_Item]) -> list[_Item]:
    """Those that fit the first pattern that any fits."""
    keys = [_keys(item.name) for item in items]
    for pattern in map(re.compile, patterns):
        pairs = zip(items, keys, strict=True)
        if found := [item for item, own in pairs if any(map(pattern.fullmatch, own))]:
            return found
    return []
