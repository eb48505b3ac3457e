"""A Fanuc lathe behind a gateway: integers only, and the override as 255 − percent.

The override byte is published; the tag names, scales, sampling and session limit are assumed.
"""

from collections.abc import Callable

from feedcore.signals import ProgramStatus
from plant_server.opcua.dialects.dialect import Dialect, Variable, feed_per_revolution
from plant_server.rig.sample import Sample

_COUNTS_PER_N = 2
_CYCLE_START_LAMP, _FEED_HOLD_LAMP, _RAPID = 1 << 5, 1 << 4, 1 << 1
_DEVICE = "Fanuc.Cnc."


def _inverted(field: str) -> Callable[[Sample], float]:
    return lambda sample: 255 - min(254, round(float(getattr(sample, field))))


def _percent(byte: float) -> float:
    return 0 if byte == 0 else 255 - byte


def _lamps(sample: Sample) -> int:
    if sample.feed_hold:
        return _FEED_HOLD_LAMP
    return _CYCLE_START_LAMP if sample.program_status == ProgramStatus.RUNNING else 0


_COMMAND, _PROGRAMMED = "commanded_override_pct", "programmed_feed_mm_min"
_TAGS = (
    Variable("R1000", _COMMAND, "Byte", writable=True, show=_inverted(_COMMAND), take=_percent),
    Variable("R1001_0", "enable", "Boolean", writable=True),
    Variable("R1001_1", "hold_request", "Boolean", writable=True),
    Variable("R1002", "heartbeat", "Byte", writable=True),
    Variable("R1003", "tripped", "Byte"),
    Variable("G012", "override_pct", "Byte", show=_inverted("override_pct")),
    Variable("F000", "program_status", "Byte", show=_lamps),
    Variable("F002", "inhibit", "Byte", show=lambda sample: _RAPID * sample.inhibit),
    Variable("D1000", "force_n", "Int16", show=lambda sample: _COUNTS_PER_N * sample.force_n),
    Variable("ActualFeed", "feed_mm_min", "Int32"),
    Variable("ModalFeed", _PROGRAMMED, "Int32", show=feed_per_revolution(_PROGRAMMED, 10_000)),
    Variable("SpindleSpeed", "spindle_rpm", "Int32"),
    Variable("SpindleLoad", "spindle_load_pct", "Int16"),
    Variable("ToolNumber", "tool_id", "Int32"),
)

FANUC = Dialect(
    namespace_uri="urn:feedbench:fanuc-gateway",
    namespace_index=2,
    max_sessions=4,
    variables=tuple(tag._replace(id=_DEVICE + tag.id) for tag in _TAGS),
)
