"""What the plant puts out."""

from typing import NamedTuple


class Sample(NamedTuple):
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
    program_status: int
    feed_hold: bool
    inhibit: bool
    tool_id: int
    rearm: bool
    enable: bool
    heartbeat: int
    hold_request: bool
    armed: bool
    tripped: bool
    sensor_status: str
    faults: str
    """The kinds in force, with spaces between."""
    blind: bool
    true_wear_um: float | None = None
    true_fx_n: float | None = None
    true_fy_n: float | None = None
    true_fz_n: float | None = None
    extrapolated: bool | None = None
    """A model of the process is outside its data. None where the process does not say."""
