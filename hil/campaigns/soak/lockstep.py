"""A soak on the simulated clock."""

import json
from collections.abc import Callable

from feedcore.errors import NoResultError
from feedcore.recording import messages
from feedcore.recording.messages import Payload
from hil.campaigns.soak.operator import Operator
from hil.campaigns.soak.resources import read_own
from hil.campaigns.soak.schedule import plan_faults
from hil.campaigns.soak.watch import SoakWatch
from hil.stand.lockstep import ARM_WITHIN_MS
from hil.stand.setup import Setup
from hil.stand.simulated_controller import SimulatedController
from plant_server.rig.rig import Rig

LOOK_EVERY_S = 2.0


def soak_in_lockstep(setup: Setup, watch: SoakWatch, on_look: Callable[[], None]) -> None:
    def take(topic: str, time_s: float, payload: Payload) -> None:
        if topic not in (messages.PLANT_STARTED, messages.PLANT_TROUBLE):
            watch.take(topic, time_s, payload)

    rig = Rig(setup.scenario.build_machine(repeat=True), take, "armed")
    controller = SimulatedController(setup.job, setup.profile, rig, take)
    operator = Operator(watch, plan_faults(setup, watch.duration_s, can_signal=True))
    look_s = 0.0
    while not watch.is_over:
        if rig.started_ms is None and controller.now_ms > ARM_WITHIN_MS:
            raise NoResultError("the controller never armed the machine; check signals.enable")
        controller.run_cycle()
        if keys := operator.act():
            rig.inject(json.dumps(keys))
        if watch.time_s >= look_s:
            look_s += LOOK_EVERY_S
            watch.add_usage("bench", read_own())
            on_look()
