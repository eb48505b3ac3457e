"""Which fault comes when. It follows from the seed alone."""

import random
from collections.abc import Iterator
from typing import Any, NamedTuple

from hil.stand.setup import Setup
from plant_server.faults import FAULTS
from plant_server.faults.base import LoadFault
from plant_server.machine.events import Site

GAP_S = (3.0, 9.0)
FOR_S = (0.3, 2.0)
FIRST_AT_S = 3.0
# A killed controller starts with fresh memory, which would hide a leak. So it is killed only in
# a short spell now and then; other clients are killed throughout.
KILLING_SPELL_S = 90.0
KILLING_EVERY_S = 6 * 3600.0
RESTART_ALLOWANCE_S = 3.0

Keys = dict[str, Any]

_ALWAYS: list[Keys] = [
    *({"kind": kind} for kind in ("feed_hold", "program_stop", "inhibit", "slow_servo")),
    *({"kind": kind} for kind in ("writes_refused", "writes_ignored", "server_restart")),
    *({"kind": f"link_{kind}"} for kind in ("delay", "jitter", "hang", "reset")),
    {"kind": "writes_ignored", "nodes": "override"},
    {"kind": "operator_override", "override_pct": 50.0},
]
_SENSOR: list[Keys] = [
    *({"kind": f"sensor_{kind}"} for kind in ("dropout", "freeze", "spike", "drift", "nan")),
    {"kind": "sensor_bad_status"},
    {"kind": "sensor_bad_status", "status": "uncertain"},
]
_LOAD: list[Keys] = [
    *({"kind": kind} for kind in ("hard_spot", "chatter", "tool_wear", "tool_breakage")),
    {"kind": "sensor_dropout", "reads": "zero"},
    {"kind": "hard_spot", "hardness": 8.0},
]
_CAMERA: list[Keys] = [{"kind": f"camera_{k}"} for k in ("blackout", "glare", "fogging", "freeze")]


class ScheduledFault(NamedTuple):
    at_s: float
    keys: Keys


def schedule_faults(
    setup: Setup, duration_s: float, *, can_signal: bool
) -> Iterator[ScheduledFault]:
    """One at a time, each kind once before any comes again."""
    draw = random.Random(f"{setup.scenario.seed}/soak")
    choices = _choices(setup.job.control.signal, can_signal)
    at_s, bag = FIRST_AT_S, list[Keys]()
    spell_s = min(KILLING_SPELL_S, duration_s / 4) if can_signal else 0.0
    while True:
        bag = bag or draw.sample(choices, len(choices))
        is_kill = at_s % KILLING_EVERY_S < spell_s and (at_s == FIRST_AT_S or draw.random() < 0.3)
        keys = {"kind": "controller_killed"} if is_kill else bag.pop()
        for_s = round(draw.uniform(*FOR_S), 2)
        yield ScheduledFault(at_s, keys | {"for_s": for_s})
        at_s = round(at_s + for_s + draw.uniform(*GAP_S) + is_kill * RESTART_ALLOWANCE_S, 2)


def _choices(signal: str, can_signal: bool) -> list[Keys]:
    """The lists above fix the order and the variants. Any other fault comes with its defaults."""
    listed = _ALWAYS + (_CAMERA if signal == "camera" else _SENSOR)
    listed += _LOAD if signal in LoadFault.signals else []
    kinds = {keys["kind"] for keys in listed}
    return listed + [
        {"kind": kind}
        for kind, fault in FAULTS.items()
        if kind not in kinds and signal in fault.signals and not fault.kills_controller
        if can_signal or fault.site != Site.CONTROLLER
    ]
