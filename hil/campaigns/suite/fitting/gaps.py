"""The hazards that a job and a profile leave unguarded, and how to guard each."""

import math
from enum import StrEnum

from pydantic import BaseModel

from controller.core.guards.tool import CONFIRM_S
from controller.core.job import Job
from controller.core.job.tables import GuardsSpec
from hil.campaigns.suite.fitting.machine import LAG_FACTORS
from hil.campaigns.suite.fitting.subject import Subject
from plant_server.faults.tool_breakage import ToolBreakage

# Assumed: a limit above these is no guard.
MOST_OVERLOAD_PCT = 125.0
MOST_WEAR_PCT = 50.0
# A surge must clear its limit by this factor to show through the noise.
NOISE_MARGIN = 1.05


class Hazard(StrEnum):
    BLIND = "cutting blind"
    DRIFT = "a drifting sensor"
    OVERLOAD = "a lasting overload"
    WEAR = "tool wear"
    BREAKAGE = "a broken tool"
    NO_HOLD = "stopping the feed"
    DEAD_CONTROLLER = "a dead controller"
    INHIBIT = "threads and rapids"


class Gap(BaseModel, frozen=True):
    hazard: Hazard
    remedy: str


def find_gaps(subject: Subject) -> dict[Hazard, Gap]:
    job, signals = subject.job, subject.profile.signals
    guards, is_load = job.guards, job.control.quantity != "chip_size"
    may_speed_up = job.override.max_pct > 100 and not (job.chip_limit or job.finish)
    remedies = {
        Hazard.BLIND: guards.blind_ms is None and "set blind_ms under [guards]",
        # How another controller bounds the feed is its own affair; the case shows if it does.
        Hazard.DRIFT: may_speed_up
        and subject.is_ours
        and job.control.signal != "camera"
        and "add [chip_limit] or [finish], or keep max_pct at 100",
        Hazard.OVERLOAD: guards.overload_pct > MOST_OVERLOAD_PCT
        and f"set overload_pct to at most {MOST_OVERLOAD_PCT:g}",
        Hazard.WEAR: is_load
        and guards.wear_pct > MOST_WEAR_PCT
        and f"set wear_pct to at most {MOST_WEAR_PCT:g}",
        Hazard.BREAKAGE: _remedy_for_breakage(job),
        Hazard.NO_HOLD: not signals.hold_request and "map hold_request in the profile",
        Hazard.DEAD_CONTROLLER: not (signals.heartbeat and signals.enable)
        and "map heartbeat and enable in the profile",
        Hazard.INHIBIT: not signals.inhibit and "map inhibit in the profile",
    }
    return {hazard: Gap(hazard=hazard, remedy=text) for hazard, text in remedies.items() if text}


def _remedy_for_breakage(job: Job) -> str | None:
    """The suite's surge must stay above the job's limit, through the lag, until it is believed."""
    if job.control.quantity == "chip_size":
        return "chip size does not show it; use the machine's own monitor"
    breakage, guards = ToolBreakage(kind="tool_breakage", at_s=0), job.guards
    level = NOISE_MARGIN * min(guards.surge_pct, guards.breakage_pct or math.inf) / 100
    if level >= breakage.surge:
        return f"set surge_pct to about {GuardsSpec().surge_pct:g}"
    lag_ms = max(1.0, max(LAG_FACTORS) * job.adaptive.signal_lag_ms)
    peak = breakage.surge - (breakage.surge - 1) * math.exp(-breakage.surge_ms / lag_ms)
    reached_ms = lag_ms * math.log((breakage.surge - 1) / (breakage.surge - level))
    above_ms = breakage.surge_ms - reached_ms + lag_ms * math.log(peak / level)
    if above_ms >= job.control.period_ms + 1000 * CONFIRM_S:
        return None
    return (
        f"a surge of {breakage.surge_ms:g} ms does not show at this period, lag and surge_pct; "
        "use a quicker signal, or the machine's own monitor"
    )
