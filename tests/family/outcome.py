"""What a controller did to a member, on ground truth."""

from collections import Counter
from dataclasses import dataclass, replace

from feedcore.recording import messages
from hil.stand.ending import RunEnd
from hil.stand.lockstep import LockstepStand
from tests.family.fixed_feed import SAMPLE_S

PEAK_LIMIT = 1.1


@dataclass(frozen=True)
class Outcome:
    stop: str | None
    """Why the feed was held, the machine tripped or the part left unfinished."""
    warned_of_wear: bool
    peak: float
    """Over the larger of the reference and fixed feed's peak, outside the excused stretches."""
    peak_at_s: float
    whole_peak: float
    time_share: float
    """Of fixed feed's."""
    lowest_pct: float
    at_lowest_s: float
    """In the stock, within a point of the job's `min_pct`."""
    doubts_s: dict[str, float]
    trace: list
    """Each sample, with the command before it."""

    @property
    def harms(self):
        found = [self.stop] if self.stop else []
        found += ["wear"] if self.warned_of_wear else []
        return found + (["peak"] if self.peak > PEAK_LIMIT else [])


def run_member(member, max_pct, make_controller=None):
    trace = trace_of(replace(member.setup(max_pct), make_controller=make_controller))
    fixed, (last, _) = member.fixed, trace[-1]
    excused_mm = fixed.excused_mm(member.reference) if max_pct > 100 else []
    bound = max(member.reference, fixed.peak)
    shares = [(getattr(sample, member.true_load) / bound, sample) for sample, _ in trace]
    peak, peak_at_s = max(
        (share, sample.time_s)
        for share, sample in shares
        if not any(start <= sample.position_mm <= end for start, end in excused_mm)
    )
    overrides_pct = [sample.adaptive_override_pct for sample, _ in trace if sample.in_cut]
    doubts = Counter(str(command.reason) for _, command in trace if command.state == "degraded")
    return Outcome(
        stop=find_stop(trace),
        warned_of_wear=any(command.wear_warning for _, command in trace),
        peak=peak,
        peak_at_s=peak_at_s,
        whole_peak=max(share for share, _ in shares),
        time_share=last.time_s / fixed.time_s[-1],
        lowest_pct=min(overrides_pct, default=100.0),
        at_lowest_s=SAMPLE_S * sum(pct <= member.min_pct + 1 for pct in overrides_pct),
        doubts_s={reason: SAMPLE_S * count for reason, count in doubts.items()},
        trace=trace,
    )


def find_stop(trace):
    last, command = trace[-1]
    if last.hold_request or last.tripped:
        return f"{'hold' if last.hold_request else 'trip'}:{command.reason}"
    return None if last.progress >= 1 else "unfinished"


def trace_of(setup):
    """To the end of the last part, or to the first hold or trip."""
    trace, command, is_over = [], None, False
    end = RunEnd(setup.scenario.duration_s, setup.scenario.parts)

    def take(topic, _, body):
        nonlocal command, is_over
        if topic == messages.CONTROLLER:
            command = body.command
        elif topic == messages.PLANT and command and not is_over:
            trace.append((body, command))
            has_stopped = body.hold_request or body.tripped
            is_over = has_stopped or end.is_reached(body)

    with LockstepStand(setup, take) as stand:
        while not is_over:
            stand.run_cycle()
    return trace
