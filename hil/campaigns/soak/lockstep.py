"""A soak on the simulated clock."""

import json
from collections.abc import Callable

import structlog

from hil.campaigns.soak.operator import Operator
from hil.campaigns.soak.resources import read_own
from hil.campaigns.soak.schedule import schedule_faults
from hil.campaigns.soak.watch import SoakWatch
from hil.stand.lockstep import LockstepStand
from hil.stand.setup import Setup

LOOK_EVERY_S = 2.0

log = structlog.get_logger()


def soak_in_lockstep(setup: Setup, watch: SoakWatch, on_look: Callable[[], None]) -> None:
    operator = Operator(watch, schedule_faults(setup, watch.duration_s, can_signal=True))
    look_s, tells_usage = 0.0, read_own() is not None
    if not tells_usage:
        log.warning("growth of memory is left unchecked; that needs Linux, WSL or the containers")
    with LockstepStand(setup, watch.take, repeat=True) as stand:
        while not watch.is_over:
            stand.run_cycle()
            if keys := operator.act():
                stand.rig.inject(json.dumps(keys))
            if watch.time_s >= look_s:
                look_s += LOOK_EVERY_S
                if tells_usage:
                    watch.add_usage("bench", read_own())
                on_look()
