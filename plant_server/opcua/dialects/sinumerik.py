"""SINUMERIK in G95: every R parameter is a Double, and feeds are per revolution.

The ids, the states, the sampling and the session limit are published; the unit code is assumed.
"""

from feedcore.signals import ProgramStatus
from plant_server.opcua.dialects.dialect import (
    Dialect,
    Variable,
    feed_per_revolution,
    position,
    program_line,
)
from plant_server.rig.sample import Sample

_MM_PER_REVOLUTION = 1
_STATES = {
    ProgramStatus.INTERRUPTED: 1,
    ProgramStatus.STOPPED: 2,
    ProgramStatus.RUNNING: 3,
    ProgramStatus.WAITING: 4,
    ProgramStatus.CANCELLED: 5,
}


def _r(number: int, field: str, *, writable: bool = False) -> Variable:
    return Variable(f"/Channel/Parameter/R[u1,{number}]", field, "Double", writable)


def _feed(name: str, field: str) -> Variable:
    return Variable(f"/Channel/State/{name}", field, "Double", show=feed_per_revolution(field))


def _state(sample: Sample) -> int:
    return _STATES[sample.program_status]


SINUMERIK = Dialect(
    namespace_uri="SinumerikVarProvider",
    namespace_index=2,
    max_sessions=10,
    variables=(
        _r(10, "commanded_override_pct", writable=True),
        _r(11, "enable", writable=True),
        _r(12, "heartbeat", writable=True),
        _r(13, "hold_request", writable=True),
        _r(14, "tripped"),
        _r(15, "force_n"),
        _r(20, "inhibit"),
        _feed("actFeedRateIpo", "feed_mm_min"),
        _feed("cmdFeedRateIpo", "programmed_feed_mm_min"),
        Variable("/Channel/State/feedRateIpoUnit", "", "UInt16", show=lambda _: _MM_PER_REVOLUTION),
        Variable("/Channel/State/feedRateIpoOvr", "operator_override_pct", "Double"),
        Variable("/Channel/State/progStatus", "program_status", "UInt16", show=_state),
        Variable("/Channel/State/actTNumber", "tool_id", "UInt16"),
        Variable("/Channel/Spindle/driveLoad", "spindle_load_pct", "Double"),
        Variable("/Channel/Spindle/actSpeed", "spindle_rpm", "Double"),
        Variable("/Channel/ProgramInfo/progName", "program_name", "String"),
        Variable("/Channel/ProgramInfo/selectedWorkPProg", "program_name", "String"),
        Variable("/Channel/ProgramInfo/actLineNumber", "program_line", "Int32", show=program_line),
        *(
            Variable(
                f"/Channel/GeometricAxis/actProgPos[u1,{n}]", "", "Double", show=position(axis)
            )
            for n, axis in enumerate("XYZ", start=1)
        ),
    ),
)
