"""What the plant puts out."""

from collections.abc import Mapping
from dataclasses import MISSING, dataclass, fields
from operator import attrgetter, itemgetter
from typing import Any, Self

from feedcore.signals import ProgramStatus
from plant_server.faults.base import SensorStatus
from plant_server.faults.in_force import FaultsInForce, faults_in_force
from plant_server.motion.interpolator import Activity


@dataclass(slots=True)
class Sample:
    """One published sample. Depth, `in_cut` and the `true_` fields are ground truth."""

    time_s: float
    position_mm: float
    progress: float
    depth_mm: float
    in_cut: bool
    override_pct: float
    feed_mm_min: float
    true_force_n: float
    true_ra_um: float
    true_chip_size_mm2: float
    true_spindle_load_pct: float
    force_n: float
    chip_size_mm2: float
    spindle_load_pct: float
    spindle_rpm: float
    programmed_feed_mm_min: float
    operator_override_pct: float
    adaptive_override_pct: float
    commanded_override_pct: float
    commanded_spindle_pct: float
    program_status: ProgramStatus
    feed_hold: bool
    inhibit: bool
    tool_id: int
    rearm: bool
    enable: bool
    heartbeat: int
    hold_request: bool
    armed: bool
    tripped: bool
    sensor_status: SensorStatus
    faults: FaultsInForce
    blind: bool
    true_wear_um: float | None = None
    true_fx_n: float | None = None
    true_fy_n: float | None = None
    true_fz_n: float | None = None
    extrapolated: bool | None = None
    """A model of the process is outside its data. None where the process does not say."""
    # The rig fills in the next six.
    lag_ms: float = 0.0
    late_ticks: int = 0
    latency_ms: float | None = None
    frame_number: int | None = None
    frames_read: int | None = None
    """These two are None, and not stored, where there is no camera."""
    part: int | None = None
    """From 1. None, and not stored, unless the run has several."""
    # The rest is None, and not stored, unless the machine runs a part program.
    program_name: str | None = None
    program_line: int | None = None
    x_mm: float | None = None
    y_mm: float | None = None
    z_mm: float | None = None
    true_motion: Activity | None = None
    true_peak_force_n: float | None = None
    true_cutting_load_pct: float | None = None
    """The spindle's load, without what accelerates it."""
    true_removed_mm3: float | None = None
    """So far in this part."""

    @classmethod
    def blank(cls) -> Self:
        """Set each field that has no default. That is several times as fast as forty keywords."""
        return cls(*_BLANK)

    def stored(self) -> dict[str, Any]:
        names = _NAMES_WITHOUT_PROGRAM if self.program_line is None else _NAMES
        plain = dict(zip(names, _get_all(self), strict=False))
        plain["program_status"] = self.program_status.value
        plain["sensor_status"] = self.sensor_status.value
        plain["faults"] = self.faults.text
        if self.frame_number is None:
            del plain["frame_number"], plain["frames_read"]
        if self.part is None:
            del plain["part"]
        return plain

    @classmethod
    def from_stored(cls, plain: Mapping[str, Any]) -> Self:
        """Fields that a later release has added are left out."""
        sample = cls(*_in_order({**_DEFAULTS, **plain}))
        sample.program_status = ProgramStatus(plain["program_status"])
        sample.sensor_status = SensorStatus(plain["sensor_status"])
        sample.faults = faults_in_force(plain["faults"])
        return sample


_NAMES = tuple(field.name for field in fields(Sample))
_NAMES_WITHOUT_PROGRAM = _NAMES[: _NAMES.index("program_name")]
_DEFAULTS = {field.name: field.default for field in fields(Sample) if field.default is not MISSING}
_BLANK: tuple[Any, ...] = tuple(map(_DEFAULTS.get, _NAMES))
# By position, as forty keywords take several times longer, and a report reads every sample.
_in_order = itemgetter(*_NAMES)
_get_all = attrgetter(*_NAMES)
