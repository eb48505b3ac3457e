"""Where the tool is in its program, from a machine's raw values."""

import re
from collections.abc import Callable, Mapping, Sequence

from controller.machine_profile.profile import AXIS_NAMES

Place = tuple[str | None, int | None, tuple[float, float, float] | None]
"""A reading's `program_name`, `program_line` and `position_mm`."""
NOWHERE: Place = (None, None, None)

_FARTHEST_MM = 1e9
_LAST_LINE = 2**32
_LINE_AS_TEXT = re.compile(r"\s*N?([0-9]{1,10})\s*", re.IGNORECASE)


def line_as_number(raw: object) -> object:
    """OPC 40502 gives the line as text, which may be empty or a block's N word."""
    if not isinstance(raw, str):
        return raw
    return int(found[1]) if (found := _LINE_AS_TEXT.fullmatch(raw)) else 0


class PlaceDecoder:
    """A value that is lost takes the map away, not the control, so none counts as unusable."""

    def __init__(self, decoders: Mapping[str, Callable[[object], float]]) -> None:
        """`decoders` has the mapped signals, in the order of their raw values."""
        at = {name: index for index, name in enumerate(decoders)}
        self._name_at, self._line_at = at.get("program_name"), at.get("program_line")
        self._decode_line = decoders.get("program_line")
        self._axes = [
            (axis, at[name], decoders[name]) for axis, name in enumerate(AXIS_NAMES) if name in at
        ]

    def decode(self, raws: Sequence[object]) -> Place:
        name = None if self._name_at is None else raws[self._name_at]
        line = 0.0
        if self._decode_line and self._line_at is not None:
            line = self._decode_line(line_as_number(raws[self._line_at]))
        return (
            # A control without a program shows an empty name, and line 0 or -1.
            str(name) if name else None,
            round(line) if 1 <= line <= _LAST_LINE else None,
            self._position_mm(raws) if self._axes else None,
        )

    def _position_mm(self, raws: Sequence[object]) -> tuple[float, float, float] | None:
        point = [0.0, 0.0, 0.0]
        for axis, index, decode in self._axes:
            point[axis] = decode(raws[index])
            if not abs(point[axis]) <= _FARTHEST_MM:
                return None
        return point[0], point[1], point[2]
