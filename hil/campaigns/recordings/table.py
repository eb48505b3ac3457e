"""A recording as rows: one for each sample of the plant, or for each cycle on a machine."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from controller.core.exchange.cycle import Cycle
from feedcore.errors import InputError
from feedcore.recording.mcap_file import read_messages
from feedcore.recording.messages import CONTROLLER, CONTROLLER_START, PLANT, Payload

Row = dict[str, Any]

_SIGNAL_COLUMNS = {
    "force": ("force_n", "reference_n"),
    "spindle_load": ("spindle_load_pct", "reference_pct"),
    "chip_size": ("chip_size_mm2", "reference_mm2"),
    "camera": ("chip_size_mm2", "reference_mm2"),
}


def machine_start(recording: Path) -> Payload | None:
    """What the controller began with, if it made this recording itself; None for a bench run."""
    first = next(read_messages(recording), None)
    return first.payload if first and first.topic == CONTROLLER_START else None


def rows(recording: Path) -> Iterator[Row]:
    start = machine_start(recording)
    found = _machine_rows(recording, start) if start else _bench_rows(recording)
    if (first := next(found, None)) is None:
        raise InputError(f"{recording}: holds no samples; the run ended before cycle start")
    yield first
    yield from found


def _bench_rows(recording: Path) -> Iterator[Row]:
    """Each sample, with the latest that the controller said of itself."""
    said: Row = {"controller_state": None, "predicted_ra_um": None}
    for topic, _, payload in read_messages(recording, (PLANT, CONTROLLER)):
        if topic == CONTROLLER:
            command = Cycle.from_stored(payload).command
            said = {
                "controller_state": command.state,
                "predicted_ra_um": command.predicted_ra_um,
            }
        else:
            yield payload | said


def _machine_rows(recording: Path, start: Payload) -> Iterator[Row]:
    """Named as the bench's columns, where they mean the same."""
    signal_column, reference_column = _SIGNAL_COLUMNS[start["job"]["control"]["signal"]]
    for _, time_s, cycle in read_messages(recording, (CONTROLLER,)):
        _, reading, command = Cycle.from_stored(cycle)
        x_mm, y_mm, z_mm = reading.position_mm or (None, None, None)
        yield {
            "time_s": time_s,
            signal_column: reading.signal,
            reference_column: command.reference,
            "commanded_override_pct": command.override_pct,
            "override_pct": reading.actual_override_pct,
            "operator_override_pct": reading.operator_override_pct,
            "feed_mm_min": reading.actual_feed_mm_min,
            "programmed_feed_mm_min": reading.programmed_feed_mm_min,
            "commanded_spindle_pct": command.spindle_override_pct,
            "spindle_rpm": reading.spindle_rpm,
            "running": reading.running,
            "feed_hold": reading.feed_hold,
            "inhibit": reading.inhibit,
            "tool_id": reading.tool_id,
            "enable": command.enable,
            "hold_request": command.hold_request,
            "tripped": reading.tripped,
            "shadow": bool(start.get("shadow")),
            "round_trip_ms": 1000 * reading.round_trip_s,
            "controller_state": command.state,
            "controller_reason": command.reason,
            "predicted_ra_um": command.predicted_ra_um,
            "program_name": reading.program_name,
            "program_line": reading.program_line,
            "x_mm": x_mm,
            "y_mm": y_mm,
            "z_mm": z_mm,
        }
