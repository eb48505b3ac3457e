"""The stand in one process, on a simulated clock: fast, and repeatable bit for bit."""

from collections.abc import Coroutine
from typing import Any, Self

from controller.core.controller import Controller
from controller.runtime.loop import ControlLoop
from controller.runtime.map_file import save_maps
from feedcore.bounds import greater
from feedcore.errors import NoResultError
from feedcore.recording import messages
from feedcore.recording.messages import Body, Sink
from hil.stand.ending import RunEnd
from hil.stand.own_code import controller_in_lockstep
from hil.stand.setup import Scenario, Setup
from hil.stand.simulated import Simulated
from plant_server.faults.base import ProcessState
from plant_server.machine.sensor import ForceSensorSpec, SensorSpec
from plant_server.rig.rig import Rig

ARM_WITHIN_MS = 10_000.0
# Assumed: what a new process takes to start.
RESTART_MS = 1000.0

_KILLED, _RUNNING = ProcessState.KILLED, ProcessState.RUNNING
_FOR_THE_STAND = (messages.PLANT_STARTED, messages.PLANT_TROUBLE)
_BASELINE_TOPICS = {messages.PLANT: messages.BASELINE, messages.MARK: messages.BASELINE_MARK}


class LockstepStand:
    """A context manager. The cut begins when the controller arms the machine."""

    def __init__(self, setup: Setup, sink: Sink, *, repeat: bool = False) -> None:
        self._setup, self._sink = setup, sink
        self.rig = Rig(setup.scenario.build_machine(repeat=repeat), self._from_plant, "armed")
        self._around = Simulated(setup.job, setup.profile, self.rig, sink)
        self._process: Coroutine[Any, None, None] | None = None
        self._starts_ms, self._period_ms = 0.0, setup.job.control.period_ms
        self.maps = setup.maps
        """As the map file would hold them, once the controller has ended."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._kill()

    def run_cycle(self) -> None:
        """Move the clock on by one period, or by whatever a fault makes of it."""
        rig, around, due_ms = self.rig, self._around, self._around.now_ms
        if rig.started_ms is None and due_ms > ARM_WITHIN_MS:
            raise NoResultError("the controller never armed the machine; check signals.enable")
        rig.advance_to(due_ms)
        state = rig.trouble.controller
        if state == _KILLED:
            self._kill()
            self._starts_ms = due_ms + RESTART_MS
        elif state == _RUNNING and due_ms >= self._starts_ms:
            self._process = self._process or self._run_controller()
            # The loop runs until its next wait.
            self._process.send(None)
        around.now_ms = greater(around.now_ms, due_ms + self._period_ms)

    async def _run_controller(self) -> None:
        setup, around = self._setup, self._around
        with controller_in_lockstep(setup, self.maps) as controller:
            loop = ControlLoop(controller, setup.job, setup.profile, around, around.record)
            try:
                await loop.run(should_stop=lambda: False)
            finally:
                if setup.map_file and isinstance(controller, Controller):
                    if not self.rig.machine.running:
                        controller.end_part()
                    self.maps = controller.maps

    def _kill(self) -> None:
        if self._process:
            self._process.close()
        self._process = None

    def _from_plant(self, topic: str, time_s: float, body: Body) -> None:
        if topic not in _FOR_THE_STAND:
            self._sink(topic, time_s, body)


class _UntilOver:
    """Passes messages on until the run is over."""

    def __init__(self, sink: Sink, scenario: Scenario) -> None:
        self.is_over = False
        self._sink = sink
        self._end = RunEnd(scenario.duration_s, scenario.parts, may_rearm=bool(scenario.events))

    def take(self, topic: str, time_s: float, body: Body) -> None:
        if not self.is_over:
            self._sink(topic, time_s, body)
            self.is_over = topic == messages.PLANT and self._end.is_reached(body)


def run_lockstep(setup: Setup, sink: Sink) -> None:
    run = _UntilOver(sink, setup.scenario)
    stand = LockstepStand(setup, run.take)
    try:
        with stand:
            while not run.is_over:
                stand.run_cycle()
    finally:
        if setup.map_file and stand.maps is not setup.maps:
            save_maps(setup.map_file, setup.job, stand.maps)


def run_baseline(scenario: Scenario, sink: Sink) -> None:
    """The same cut with no controller: the programmed feed throughout."""

    def rename(topic: str, time_s: float, body: Body) -> None:
        if topic in _BASELINE_TOPICS:
            sink(_BASELINE_TOPICS[topic], time_s, body)

    run = _UntilOver(rename, scenario)
    rig = Rig(without_sensors(scenario).build_machine(), run.take, "now")
    while not run.is_over:
        rig.advance_to(rig.next_sample_ms)


def without_sensors(scenario: Scenario) -> Scenario:
    """For a cut that no controller watches, where noise and pictures would only cost time."""
    # A raw force would be worked out tooth by tooth.
    force_sensor = ForceSensorSpec(over_turn="mean" if scenario.workpiece.program else "raw")
    perfect = {"force_sensor": force_sensor, "load_sensor": SensorSpec()}
    machine = scenario.machine.model_copy(
        update={**perfect, "chip_sensor": SensorSpec(), "camera": None}
    )
    return scenario.model_copy(update={"machine": machine})
