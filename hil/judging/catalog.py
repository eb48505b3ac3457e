"""Every metric that a check can name. docs/results.md and docs/milling.md define them."""

from typing import NamedTuple

from hil.judging.invariants import KINDS


class Metric(NamedTuple):
    title: str
    unit: str
    per_disturbance: bool = False


METRICS: dict[str, Metric] = {
    "ra_mean_um": Metric("Mean Ra", "µm"),
    "ra_mean_error_pct": Metric("Error of the mean Ra", "%"),
    "ra_error_pct": Metric("Mean Ra error", "%"),
    "ra_max_error_pct": Metric("Largest Ra error", "%"),
    "ra_in_tolerance_pct": Metric("Cutting time with Ra in tolerance", "%"),
    "ra_max_um": Metric("Highest Ra", "µm"),
    "signal_error_pct": Metric("Mean error of the controlled signal", "%"),
    "settling_time_s": Metric("Settling time", "s", per_disturbance=True),
    "overshoot_pct": Metric("Overshoot", "%", per_disturbance=True),
    "peak_deviation_pct": Metric("Peak deviation", "%", per_disturbance=True),
    "settled_feed_mm_min": Metric("Settled feed", "mm/min", per_disturbance=True),
    "peak_force_n": Metric("Peak force", "N"),
    "steady_force_max_n": Metric("Highest steady force", "N"),
    "cycle_time_s": Metric("Cycle time", "s"),
    "wear_um": Metric("Flank wear", "µm"),
    "tool_life_min": Metric("Tool life", "min"),
    "cost_per_part": Metric("Cost per part", ""),
    "extrapolated_pct": Metric("Cutting time outside the plant’s data", "%"),
    "override_min_pct": Metric("Lowest override", "%", per_disturbance=True),
    "override_max_pct": Metric("Highest override", "%", per_disturbance=True),
    "air_override_max_pct": Metric("Highest override in air", "%"),
    "override_activity_pct_s": Metric("Override activity", "%/s"),
    "watchdog_trips": Metric("Watchdog trips", ""),
    "loop_latency_median_ms": Metric("Loop latency, median", "ms"),
    "loop_latency_p99_ms": Metric("Loop latency, 99th percentile", "ms"),
    "frames_read_per_s": Metric("Camera frames read", "1/s"),
    "late_ticks": Metric("Late ticks", ""),
    "late_ticks_pct": Metric("Late ticks, share", "%"),
    "max_lag_ms": Metric("Largest plant lag", "ms"),
    "time_to_trip_s": Metric("Time from the fault to the trip", "s"),
    "time_to_disarm_s": Metric("Time from the fault to disarming", "s"),
    "time_to_hold_s": Metric("Time from the fault to the feed hold", "s"),
    "time_to_resume_s": Metric("Time from the fault's end to arming", "s"),
    "holds": Metric("Feed holds asked for", ""),
    "rearms": Metric("Times armed again", ""),
    "final_override_pct": Metric("Override at the end, knob included", "%"),
    "final_feed_mm_min": Metric("Feed at the end", "mm/min"),
    "feed_max_mm_rev": Metric("Highest feed per revolution in the cut", "mm/rev"),
    "cut_mm": Metric("Path cut in the material", "mm"),
    "ends_in_hold": Metric("Ends in a feed hold", ""),
    "healthy_holds": Metric("Feed holds on a healthy part", ""),
    "armed_at_fault": Metric("Armed when the fault came", ""),
    "peak_load_pct": Metric("Peak load, of the reference", "%", per_disturbance=True),
    "peak_over_program_pct": Metric("Peak load, of the program’s own", "%"),
    "load_excess_pct": Metric("Mean load above the reference", "%"),
    "time_saved_pct": Metric("Time saved, against fixed feed", "%"),
    "time_saved_over_rival_pct": Metric("Time saved, against a constant override", "%"),
    "time_over_best_pct": Metric("Time lost, against the best schedule", "%"),
    "removed_mm3": Metric("Volume removed", "mm³"),
    "rapids_through_stock": Metric("Rapids through stock", ""),
    "map_warnings": Metric("Warnings that the map was misled", ""),
    "wear_warnings": Metric("Wear warnings", ""),
    "time_to_wear_warning_s": Metric("Time from the fault to the wear warning", "s"),
    "time_to_notice_s": Metric("Time from the fault to the notice of a crawl", "s"),
    **{kind.metric: Metric(kind.title, kind.unit) for kind in KINDS},
}
NEEDS_RIVAL = ("time_saved_over_rival_pct",)
NEEDS_BEST = ("time_over_best_pct",)
NEEDS_BASELINE = ("peak_over_program_pct", "time_saved_pct", *NEEDS_RIVAL, *NEEDS_BEST)
"""These compare with the same cut at fixed feed."""
