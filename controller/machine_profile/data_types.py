"""Which OPC UA types can carry a signal, and how a command becomes a value of one."""

import math
import re
import struct
from collections.abc import Iterable, Mapping

from controller.core.job import Job
from controller.machine_profile.signal_kinds import BYTE_TOP, Coded, Signal
from feedcore.client.texts import printable

INTEGER_RANGES = {
    "SByte": (-(2**7), 2**7 - 1),
    "Byte": (0, 2**8 - 1),
    "Int16": (-(2**15), 2**15 - 1),
    "UInt16": (0, 2**16 - 1),
    "Int32": (-(2**31), 2**31 - 1),
    "UInt32": (0, 2**32 - 1),
    "Int64": (-(2**63), 2**63 - 1),
    "UInt64": (0, 2**64 - 1),
}
NUMBER_TYPES = (*INTEGER_RANGES, "Float", "Double")
COARSEST_STEP_PCT = 25
_FLOAT_TOP = 3.4e38
# Past these, adding 1 no longer changes the value.
_COUNTER_TOPS = {"Boolean": 1, "Float": 2**24 - 1, "Double": 2**32 - 1}
_FRAME_TYPES = {
    "camera": ("ByteString",),
    "camera_encoding": ("String",),
    "camera_mm_per_px": ("Float", "Double"),
    "camera_width": tuple(INTEGER_RANGES),
    "camera_height": tuple(INTEGER_RANGES),
}
_ANALOG = (
    *("force", "spindle_load", "chip_size", "spindle_speed", "_feed", "override"),
    *("position_x", "position_y", "position_z"),
)


class WiringError(ValueError):
    """The profile names nodes that cannot do their signals' jobs."""

    def __init__(
        self, problems: Mapping[str, str], signals: Mapping[str, Signal] | None = None
    ) -> None:
        self.problems = dict(problems)
        """What is wrong, and its fix, by signal name."""
        places = {name: signal.place for name, signal in (signals or {}).items()}
        super().__init__("\n  ".join(map(printable, say_each_cause_once(problems.items(), places))))


def say_each_cause_once(
    problems: Iterable[tuple[str, str]], places: Mapping[str, str]
) -> list[str]:
    """From pairs of signal and problem. Problems that differ only in naming their place are one."""
    causes: dict[str, dict[str, str]] = {}
    for name, problem in problems:
        place = re.escape(places.get(name, ""))
        cause = re.sub(rf"(?<= ){place}(?=[,;] )", "their nodes", problem, count=1)
        causes.setdefault(cause if place else problem, {})[f"signals.{name}"] = problem
    return [
        f"{', '.join(by_name)}: {cause if len(by_name) > 1 else next(iter(by_name.values()))}"
        for cause, by_name in causes.items()
    ]


def find_type_problem(job: Job, name: str, signal: Signal, data_type: str) -> str | None:
    """Why a node of this type cannot carry this signal, and the fix; None if it can."""
    wanted, types = _wanted_types(name, signal)
    if data_type not in types:
        fix = "add index to pick an element" if data_type == "an array" else "name another node"
        if data_type == "String" and isinstance(signal, Coded) and not signal.bits:
            fix = "add states to say what each text means"
        return f"expected {wanted}, but the node is {data_type}; {fix}"
    if isinstance(signal, Coded) and signal.bits:
        low, high = INTEGER_RANGES[data_type]
        if max(signal.bits) >= (bits := (high - low).bit_length()):
            return f"expected bits from 0 to {bits - 1}, as the node is {data_type}"
    if name in ("override", "spindle_override"):
        try:
            OverrideEncoder(job, name, signal, data_type)
        except WiringError as error:
            return error.problems[name]
    return None


def _wanted_types(name: str, signal: Signal) -> tuple[str, tuple[str, ...]]:
    if types := _FRAME_TYPES.get(name):
        return " or ".join(types), types
    if name in ("program_name", "program_line"):
        return "a number or a String", (*NUMBER_TYPES, "String")
    if isinstance(signal, Coded) and signal.bits:
        return "an integer to take bits from", tuple(INTEGER_RANGES)
    if isinstance(signal, Coded) and signal.has_states:
        return "a number, a Boolean or a String", (*NUMBER_TYPES, "Boolean", "String")
    if signal.encoding == "inverted_byte":
        return "a number that holds 0 to 255", tuple(t for t in NUMBER_TYPES if t != "SByte")
    if name.endswith(_ANALOG):
        return "a number", NUMBER_TYPES
    return "a number or a Boolean", (*NUMBER_TYPES, "Boolean")


class OverrideEncoder:
    """Rounds toward the lower override, so that no ceiling is passed, but never under the least."""

    def __init__(self, job: Job, name: str, signal: Signal, data_type: str) -> None:
        self._signal, self._data_type = signal, data_type
        self._is_whole = data_type in INTEGER_RANGES or signal.encoding != "plain"
        self._takes_any_number = data_type == "Double" and not self._is_whole
        spec = job.override
        limits_pct = (spec.spindle_min_pct, spec.spindle_max_pct)
        if name == "override":
            limits_pct = (spec.clamp(0), spec.clamp(math.inf))
        low, high = sorted(signal.encode(pct) for pct in limits_pct)
        carrier, (least, most) = data_type, INTEGER_RANGES.get(data_type, (-_FLOAT_TOP, _FLOAT_TOP))
        if signal.encoding == "inverted_byte":
            # 0 would stand for 255 %, but means 0 %.
            carrier, least, most = "an inverted byte", 1, BYTE_TOP
        if low < least or high > most:
            problem = f"the job's limits become {low:g} to {high:g}, which {carrier} cannot carry"
            raise WiringError({name: f"{problem}; expected other limits, scale or offset"})
        if self._is_whole and abs(signal.scale) > COARSEST_STEP_PCT:
            problem = f"{carrier} cannot carry it in steps under {COARSEST_STEP_PCT} %"
            raise WiringError({name: f"{problem}; expected a smaller scale"})
        self._low, self._high = self._round(low, 1), self._round(high, -1)
        if self._low > self._high:
            raise WiringError({name: f"no {data_type} value lies within the job's limits"})
        self._toward_slower = -1 if signal.encode(1) > signal.encode(0) else 1

    def raw(self, override_pct: float) -> float:
        raw = self._signal.encode(override_pct)
        if not self._low < raw < self._high:
            raw = min(self._high, max(self._low, raw))
        if self._takes_any_number:
            return raw
        return cast(self._round(raw, self._toward_slower), self._data_type)

    def _round(self, raw: float, direction: int) -> float:
        if self._is_whole:
            # To nine places first: 57 % at a scale of 0.1 is 569.99999….
            return direction * math.ceil(direction * round(raw, 9))
        if self._data_type != "Float":
            return raw
        single = _to_single(raw)
        if (single - raw) * direction < 0:
            last_place = math.ulp(raw) * 2**29
            single = _to_single(single + direction * last_place)
        return single


def _to_single(value: float) -> float:
    return float(struct.unpack("f", struct.pack("f", value))[0])


def counter_value(count: int, data_type: str) -> float:
    top = _COUNTER_TOPS.get(data_type) or INTEGER_RANGES[data_type][1]
    return cast(count % (top + 1), data_type)


def cast(value: float, data_type: str) -> float:
    if data_type == "Boolean":
        return bool(value)
    return round(value) if data_type in INTEGER_RANGES else float(value)
