"""What a job with [learn] does to a member, over parts whose blanks differ."""

from collections import defaultdict
from dataclasses import dataclass, replace

from controller.core.exchange.states import Notice
from controller.core.job import Job
from feedcore.recording import messages
from hil.stand.lockstep import run_baseline
from tests.family.outcome import find_stop, trace_of

PARTS, SCATTER_PCT = 4, 5
PEAK_LIMIT, METER_PEAK_LIMIT = 1.15, 1.3
MISLED = {Notice.OTHER_START, Notice.OFF_PATH, Notice.OTHER_PROGRAM, Notice.OTHER_TOOL}
MISLED |= {Notice.OTHER_LOAD, Notice.NO_POSITION}


@dataclass(frozen=True)
class Learnt:
    """The lists have an entry for each part that was begun."""

    stop: str | None
    warned_of_wear: bool
    peaks: list[float]
    """Over the larger of the reference and fixed feed's peak on that blank. Nothing is excused."""
    peak_limit: float
    of_reference: list[float]
    time_shares: list[float]
    misled: list[str]
    """No harm, as it only costs time, but each is a false alarm."""
    trace: list

    @property
    def harms(self):
        found = [self.stop] if self.stop else []
        found += ["wear"] if self.warned_of_wear else []
        return found + (["peak"] if max(self.peaks) > self.peak_limit else [])


def learn_member(member, max_pct):
    setup = member.setup(max_pct)
    job = Job.model_validate(setup.job.model_dump(exclude_unset=True) | {"learn": {}})
    scenario = _many_parts(setup.scenario)
    trace, fixed = trace_of(replace(setup, job=job, scenario=scenario)), []
    run_baseline(scenario, lambda topic, _, body: topic == messages.BASELINE and fixed.append(body))
    ours = _loads_by_part((sample for sample, _ in trace), member)
    pairs = list(zip(ours, _loads_by_part(fixed, member), strict=False))
    return Learnt(
        stop=find_stop(trace),
        warned_of_wear=any(command.wear_warning for _, command in trace),
        peaks=[max(loads) / max(1.0, *written) for loads, written in pairs],
        peak_limit=METER_PEAK_LIMIT if member.sensor == "meter" else PEAK_LIMIT,
        of_reference=[max(loads) for loads in ours],
        time_shares=[len(loads) / len(written) for loads, written in pairs],
        misled=sorted({f"{c.notice} in {s.part}" for s, c in trace if c.notice in MISLED}),
        trace=trace,
    )


def _many_parts(scenario):
    """A sensor drifts as far over all of them as it does over a member's one part."""
    sensors = {
        name: sensor.model_copy(update={"drift_per_s": sensor.drift_per_s / PARTS})
        for name in ("force_sensor", "load_sensor")
        for sensor in [getattr(scenario.machine, name)]
    }
    changes = {"parts": PARTS, "machine": scenario.machine.model_copy(update=sensors)}
    return scenario.with_scatter(SCATTER_PCT).model_copy(update=changes)


def _loads_by_part(samples, member):
    loads = defaultdict(list)
    for sample in samples:
        if sample.progress < 1:
            loads[sample.part].append(getattr(sample, member.true_load) / member.reference)
    return list(loads.values())
