"""Judges each signal of a survey. Every problem and warning names its fix."""

import math
import statistics
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import get_args

from controller.commissioning.meanings import find_meaning, show_raw, storable
from controller.commissioning.observations import Observed, Survey
from controller.commissioning.pace import update_interval_s
from controller.commissioning.ripple import RIPPLING_SIGNALS, RippleFinder
from controller.commissioning.steps import find_takeover
from controller.core.exchange.reading import Reading
from controller.core.guards.trust import LEAST_PLAUSIBLE_SHARE
from controller.core.job import Job
from controller.core.sensing.motion import rapid_factor
from controller.machine_profile.place import line_as_number
from controller.machine_profile.profile import (
    AXIS_NAMES,
    FRAME_NAMES,
    OUTPUT_NAMES,
    PLACE_NAMES,
    PROCESS_NAMES,
    RISKS_WITHOUT,
    MachineProfile,
    Signal,
)
from controller.machine_profile.signal_kinds import FEED_UNITS, Feed
from controller.machine_profile.wiring import Wiring, find_type_problem

# Assumed, and wide: they are to catch a wrong node or scale.
_PLAUSIBLE = {
    "force": (-1e4, 1e6),
    "spindle_load": (-50.0, 500.0),
    "chip_size": (-1.0, 1e4),
    **dict.fromkeys(("actual_feed", "programmed_feed", "spindle_speed"), (-5e5, 5e5)),
    **dict.fromkeys(("actual_override", "override"), (0.0, 1000.0)),
    **dict.fromkeys(("operator_override", "spindle_override"), (0.0, 300.0)),
    "program_status": (0.0, 4.0),
    **dict.fromkeys(("camera_width", "camera_height"), (1.0, 1e5)),
    "camera_mm_per_px": (1e-9, 1e6),
}
FEED_MARGIN = 1.5
_ANOTHER_CONTROLLER = "another controller is at work, or has died; make sure that none runs"
_WHEN_SET = {
    "tripped": "the watchdog has tripped; starting the controller arms it again",
    "enable": _ANOTHER_CONTROLLER,
    "hold_request": "a hold is still asked for; inspect the tool, as a new controller clears it",
}
_WHEN_UNMAPPED = {
    "heartbeat": "nothing guards the machine if the controller dies",
    "hold_request": "a broken tool only gets the lowest override",
}
_FRACTION_UP_TO = 2.0
_JUMP_S = 1.0
_LEAST_FEEDING_S = 0.8


@dataclass
class Finding:
    signal: str
    node: str | None = None
    found: bool = False
    type: str | None = None
    access: str | None = None
    raw: float | str | None = None
    raw_unit: str | None = None
    """As the server gives them."""
    value: float | str | None = None
    unit: str | None = None
    meaning: str | None = None
    update_ms: float | None = None
    round_trip_ms: float | None = None
    ripple_pct: float | None = None
    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def outcome(self) -> str:
        return "fail" if self.problems else "warn" if self.warnings else "pass"


def judge_signals(
    job: Job,
    profile: MachineProfile,
    signals: Mapping[str, Signal],
    survey: Survey,
    *,
    has_job: bool,
) -> list[Finding]:
    """Without `has_job`, `job` holds only defaults, and its signal and reference mean nothing."""
    findings = {name: Finding(name, signal.place) for name, signal in signals.items()}
    for name, problem in survey.problems.items():
        findings[name].problems.append(problem)
    for name in survey.absent:
        findings[name].warnings.append(
            f"the machine lacks it, so {RISKS_WITHOUT[name]}; publish it, or name its node"
        )
    profile = profile.settled(survey.absent)
    for name, observed in survey.nodes.items():
        _judge(findings[name], signals[name], observed, survey, job, has_job)
    _add_meanings(signals, findings)
    if not any(findings[name].problems for name in profile.signals_for(job) if name in findings):
        readings = _readings(job, profile, survey)
        _compare_feeds(job, readings, findings)
        _name_ripple(job, readings, survey, findings, has_job)
    _compare_travel(job, profile, survey, findings)
    if not has_job:
        _excuse_spare_signals(findings)
    for name, risk in _WHEN_UNMAPPED.items():
        warning = f"not in the profile, so {risk}; add the handshake to the machine and map it"
        findings.setdefault(name, Finding(name, warnings=[warning]))
    return list(findings.values())


def _judge(
    finding: Finding, signal: Signal, observed: Observed, survey: Survey, job: Job, has_job: bool
) -> None:
    name = finding.signal
    finding.found, finding.type, finding.access = True, observed.data_type, observed.access
    finding.round_trip_ms = 1000 * observed.round_trip_s
    finding.raw_unit = observed.raw_unit
    finding.raw = storable(observed.raws[-1]) if observed.raws else None
    if problem := find_type_problem(job, name, signal, observed.data_type):
        finding.problems.append(problem)
        return
    if update_s := update_interval_s(observed, survey.read_s):
        finding.update_ms = 1000 * update_s
    _judge_values(finding, signal, observed, job if has_job else None)
    finding.problems += _range_problems(name, signal, observed, job)
    if name == "heartbeat" and len(set(map(repr, observed.raws))) > 1:
        finding.warnings.append(_ANOTHER_CONTROLLER)
    follows_feed_unit = isinstance(signal, Feed) and not signal.unit and "feed_unit" in survey.nodes
    if not follows_feed_unit and (warning := _find_other_unit(signal, observed.raw_unit)):
        finding.warnings.append(warning)
    is_camera = job.control.signal == "camera"
    if has_job and name == ("camera_frame_number" if is_camera else job.control.signal):
        if finding.update_ms is None:
            finding.warnings.append("it hardly changed, so its rate is unknown; check in a cut")
        elif finding.update_ms > job.guards.stale_ms:
            finding.problems.append(
                f"it is new only every {finding.update_ms:.0f} ms, longer than guards.stale_ms "
                f"({job.guards.stale_ms:g}); sample it faster, or raise that"
            )


def _judge_values(finding: Finding, signal: Signal, observed: Observed, job: Job | None) -> None:
    name, raws = finding.signal, observed.raws
    if missing := raws.count(None):
        finding.meaning = (
            observed.status if raws[-1] is None and observed.status != "Good" else None
        )
        # The controller never reads these.
        if name not in OUTPUT_NAMES or getattr(signal, "read_back", False):
            finding.problems.append(
                f"{'the' if missing == len(raws) else 'some'} reads gave no value "
                f"(status {observed.status}); "
                "check the sensor, and that the PLC runs"
            )
        return
    if name in ("camera", "camera_encoding"):
        finding.value = f"{len(raws[-1])} bytes" if isinstance(raws[-1], bytes) else str(raws[-1])
        finding.meaning = "a frame" if name == "camera" else f"{finding.value:.20}"
        if not raws[-1] or (name != "camera" and raws[-1] not in ("raw", "jpeg", "png")):
            finding.problems.append("expected a raw, jpeg or png frame; start or set the camera")
        return
    if name == "program_name":
        finding.value = str(raws[-1])
        finding.meaning = f"program {show_raw(raws[-1])}" if raws[-1] else "no program"
        return
    raws = list(map(line_as_number, raws)) if name == "program_line" else raws
    values = [signal.decode(raw) for raw in raws]
    if senseless := [r for r, v in zip(raws, values, strict=True) if not math.isfinite(v)]:
        finding.problems.append(
            f"the raw value {senseless[0]!r} means nothing; check the sensor, states and encoding"
        )
        return
    finding.value = values[-1]
    low, high = _PLAUSIBLE.get(name, (-math.inf, math.inf))
    if job and name == job.control.signal:
        shares = (LEAST_PLAUSIBLE_SHARE, job.guards.plausible_pct / 100)
        low, high = (share * job.reference for share in shares)
    if strays := [value for value in values if not low <= value <= high]:
        fix = "add states" if name == "program_status" else "check the node, scale and offset"
        finding.problems.append(f"expected {low:.6g} to {high:.6g}, got {strays[0]:.6g}; {fix}")
    elif name.endswith("override") and 0 < max(values) <= _FRACTION_UP_TO:
        finding.warnings.append(f"{max(values):.3g} % looks like a fraction; if so, scale = 100")
    elif name in _WHEN_SET and values[-1]:
        finding.warnings.append(_WHEN_SET[name])
    elif name == "program_status" and values[-1] != 1:
        finding.warnings.append("no program runs; if one does, add states to say which value it is")


def _find_other_unit(signal: Signal, told: str | None) -> str | None:
    """A scale may be there to convert, so only a signal without one is judged."""
    kind = type(signal).model_fields.get("unit")
    known = FEED_UNITS if isinstance(signal, Feed) else get_args(kind and kind.annotation)
    taken = getattr(signal, "unit", None) or "mm/min"
    if told in known and told != taken and signal.scale == 1:
        return f'the server gives its unit as {told}, not {taken}; if so, set unit = "{told}"'
    return None


def _add_meanings(signals: Mapping[str, Signal], findings: Mapping[str, Finding]) -> None:
    values = {
        name: each.value if isinstance(each.value, int | float) else math.nan
        for name, each in findings.items()
    }
    for name, value in values.items():
        if math.isfinite(value):
            findings[name].meaning, findings[name].unit = find_meaning(name, signals[name], values)


def _range_problems(name: str, signal: Signal, observed: Observed, job: Job) -> Iterator[str]:
    if not observed.raw_range:
        return
    limits = job.override
    limits_pct = (limits.clamp(0), limits.max_pct)
    if name == "spindle_override":
        limits_pct = (limits.spindle_min_pct, limits.spindle_max_pct)
    low, high = observed.raw_range
    for pct in limits_pct:
        if not low <= round(raw := signal.encode(pct), 9) <= high:
            yield (
                f"the job's limit of {pct:g} % is written as {raw:g}, but the node takes {low:g} "
                f"to {high:g}; narrow the limits under [override], or correct the scale"
            )


def _readings(job: Job, profile: MachineProfile, survey: Survey) -> list[Reading]:
    wiring = Wiring(job, profile, {name: node.data_type for name, node in survey.nodes.items()})
    rows = zip(*(survey.nodes[name].raws for name in wiring.inputs), strict=True)
    return [wiring.reading(raws) for raws in rows]


def _name_ripple(
    job: Job,
    readings: list[Reading],
    survey: Survey,
    findings: Mapping[str, Finding],
    has_job: bool,
) -> None:
    if (name := job.control.signal) not in RIPPLING_SIGNALS:
        return
    watch, stamps_s = RippleFinder(job if has_job else None), survey.nodes[name].stamps_s
    for read_s, stamp_s, reading in zip(survey.read_s, stamps_s, readings, strict=True):
        watch.add(read_s, reading._replace(stamp_s=stamp_s))
    if ripple := watch.find():
        findings[name].ripple_pct = ripple.size_pct
        findings[name].warnings.append(f"it {ripple.text}")


def _compare_feeds(job: Job, readings: list[Reading], findings: Mapping[str, Finding]) -> None:
    """Each feed may be plausible alone, and still be in another unit than the other."""
    ratios = []
    for reading in readings:
        if reading.feed_pct and not find_takeover(reading):
            ratios.append(reading.feed_pct / (reading.actual_override_pct or 100 * reading.knob))
    if not ratios:
        return
    ratio, finding = statistics.median(ratios), findings["actual_feed"]
    told = f"it is {ratio:.3g} times the programmed feed at this override"
    fix = "check the unit and scale of both feeds"
    if ratio > rapid_factor(job):
        finding.problems.append(f"{told}; {fix}, and that no rapid was running")
    elif not 1 / FEED_MARGIN <= ratio <= FEED_MARGIN:
        finding.warnings.append(f"{told}; unless the path or an override explains that, {fix}")


def _compare_travel(
    job: Job, profile: MachineProfile, survey: Survey, findings: Mapping[str, Finding]
) -> None:
    """The axes should cover the path that the feed says, or a map would lie in the wrong place."""
    profile = profile.with_place()
    axes = [name for name in AXIS_NAMES if getattr(profile.signals, name)]
    names = profile.signals_for(job)
    if not axes or not all(name in findings and not findings[name].problems for name in names):
        return
    fed_mm = moved_mm = feeding_s = 0.0
    for (last_s, last), (now_s, now) in pairwise(
        zip(survey.read_s, _readings(job, profile, survey), strict=True)
    ):
        feed_mm_min = now.actual_feed_mm_min
        if feed_mm_min and last.position_mm and now.position_mm and not find_takeover(now):
            step_mm = math.dist(last.position_mm, now.position_mm)
            # A jump is a new part, or a new offset.
            if step_mm < _JUMP_S * feed_mm_min / 60:
                moved_mm += step_mm
            fed_mm += feed_mm_min * (now_s - last_s) / 60
            feeding_s += now_s - last_s
    if feeding_s >= _LEAST_FEEDING_S and not 1 / FEED_MARGIN <= moved_mm / fed_mm <= FEED_MARGIN:
        findings[axes[0]].warnings.append(
            f"the axes do not follow the feed, which made {fed_mm:.3g} mm; check that each is "
            "connected, its unit and scale, and that a lathe's X is a radius"
        )


def _excuse_spare_signals(findings: Mapping[str, Finding]) -> None:
    """A profile may map more process signals than a machine has; a job needs only one."""
    spare = set(PLACE_NAMES)
    if any(name in findings and not findings[name].problems for name in PROCESS_NAMES):
        spare |= {*PROCESS_NAMES, *FRAME_NAMES, "camera_frame_number"}
    for name in spare & findings.keys():
        finding = findings[name]
        finding.warnings += [f"for a job that uses it: {text}" for text in finding.problems]
        finding.problems = []
