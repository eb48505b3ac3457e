"""A first map, from a cut of the stock as it is drawn."""

import statistics
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from controller.core.exchange.reading import Reading
from controller.core.learning.load_map import LoadMap
from controller.core.learning.recorder import predicted_map
from controller.machine_profile.profile import AXIS_NAMES
from feedcore.errors import InputError
from hil.stand.lockstep import without_sensors
from hil.stand.setup import Scenario, Setup
from plant_server.machine.dynamics import SAMPLE_S, TICKS_PER_SAMPLE
from plant_server.machine.events import Inhibit
from plant_server.machine.servo import ServoSpec
from plant_server.rig.sample import Sample
from plant_server.scenarios.scenario import MAX_DURATION_S, WorkpieceSpec
from plant_server.workpiece.blank import BlankSpec
from plant_server.workpiece.segments import Constant, HardSegment, lay_out

# The steady load of segments is found at this many depths, each over the last fifth of its cut.
_DEPTHS = 24
_STEADY_AFTER_S = 1.5


def predict_map(setup: Setup) -> LoadMap:
    """It knows the program, the tools and the material, but not how a blank differs."""
    drawn = replace(setup, scenario=as_drawn(setup.scenario))
    signal_of = _true_signal(drawn) if drawn.scenario.workpiece.program else _steady_signal(drawn)
    readings = ((s.time_s, _reading(drawn, s, signal_of(s))) for s in _cut(drawn.scenario))
    return predicted_map(setup.job, readings)


def as_drawn(scenario: Scenario) -> Scenario:
    """One part with no allowance, scatter, hard spot or event, but for a start with control off."""
    workpiece = scenario.workpiece
    if workpiece.trace or any(segment.for_s for segment in workpiece.segments):
        raise InputError(
            f"{scenario.name}: workpiece: expected a program, or segments with length_mm; "
            "a trace, or a cut that follows time, has no drawing to predict a map from"
        )
    if workpiece.program:
        workpiece = WorkpieceSpec(program=workpiece.program.model_copy(update=dict(BlankSpec())))
    else:
        segments = [
            each.model_copy(update={"hardness": 1.0}) if isinstance(each, HardSegment) else each
            for each in workpiece.segments
        ]
        workpiece = WorkpieceSpec(segments=segments)
    # Any later event comes by the clock, and so at a place that depends on the feed.
    events = [e for e in scenario.events if isinstance(e, Inhibit) and not (e.at_s or e.in_part)]
    changes = {"workpiece": workpiece, "events": events, "parts": 1}
    return without_sensors(scenario).model_copy(update=changes)


def _cut(scenario: Scenario) -> Iterator[Sample]:
    machine = scenario.build_machine()
    machine.start()
    while machine.running and machine.time_s < MAX_DURATION_S:
        yield machine.sample()
        machine.step(TICKS_PER_SAMPLE)


def _true_signal(setup: Setup) -> Callable[[Sample], float]:
    goal, load = setup.goal(), setup.profile.signals.spindle_load
    is_above_idle = goal.signal == "spindle_load" and load and load.removes_idle
    idle_pct = setup.scenario.machine.spindle.idle_load_pct if is_above_idle else 0.0
    return lambda sample: max(0.0, goal.true_signal(sample) - idle_pct)


def _steady_signal(setup: Setup) -> Callable[[Sample], float]:
    """A process on segments lags its depth, which would put each load later than it lies."""
    scenario, signal_of, signals = setup.scenario, _true_signal(setup), []
    stretches = lay_out(scenario.workpiece.segments)
    deepest_mm = max(max(each.start_depth_mm, each.end_depth_mm) for each in stretches)
    if not deepest_mm:
        return signal_of
    depths_mm = np.linspace(deepest_mm / 1000, deepest_mm, _DEPTHS)
    machine = scenario.machine.model_copy(update={"servo": ServoSpec(lag_ms=1, dead_time_ms=0)})
    scenario, exponent = (
        scenario.model_copy(update={"machine": machine}),
        setup.job.adaptive.feed_exponent,
    )
    for depth_mm in depths_mm.tolist():
        plain = [Constant(kind="constant", for_s=_STEADY_AFTER_S, depth_mm=depth_mm)]
        cut = _cut(scenario.model_copy(update={"workpiece": WorkpieceSpec(segments=[*plain])}))
        steady = list(cut)[-round(_STEADY_AFTER_S / 5 / SAMPLE_S) :]
        signals.append(statistics.fmean(map(signal_of, steady)))

    def signal_at(sample: Sample) -> float:
        drive: float = (sample.feed_mm_min / sample.programmed_feed_mm_min) ** exponent
        return drive * float(np.interp(sample.depth_mm, depths_mm, signals))

    return signal_at


def _reading(setup: Setup, sample: Sample, signal: float) -> Reading:
    """With only what the profile lets the controller see of the place."""
    mapped = setup.profile.signals
    point_mm = (sample.position_mm, 0.0, 0.0)
    if sample.program_line is not None:
        point_mm = (sample.x_mm or 0.0, sample.y_mm or 0.0, sample.z_mm or 0.0)
    x_mm, y_mm, z_mm = (
        at_mm if getattr(mapped, name) else 0.0
        for name, at_mm in zip(AXIS_NAMES, point_mm, strict=True)
    )
    return Reading(
        signal,
        sample.feed_mm_min,
        sample.programmed_feed_mm_min,
        inhibit=sample.inhibit,
        tool_id=sample.tool_id if mapped.tool_id else None,
        program_name=sample.program_name if mapped.program_name else None,
        program_line=sample.program_line if mapped.program_line else None,
        position_mm=(x_mm, y_mm, z_mm),
    )
