"""Plant and controller in one process on a simulated clock: fast, and repeatable bit for bit."""

from feedcore.errors import NoResultError
from feedcore.recording import messages
from feedcore.recording.messages import Payload, Sink
from hil.stand.ending import ends_run
from hil.stand.setup import Scenario, Setup
from hil.stand.simulated_controller import SimulatedController
from plant_server.rig.rig import Rig

ARM_WITHIN_MS = 10_000.0

_BASELINE_TOPICS = {messages.PLANT: messages.BASELINE, messages.MARK: messages.BASELINE_MARK}


class _Recorder:
    """Passes the plant's messages on until the run is over."""

    def __init__(self, sink: Sink, duration_s: float) -> None:
        self.is_over = False
        self._sink = sink
        self._duration_s = duration_s

    def take(self, topic: str, time_s: float, payload: Payload) -> None:
        if not self.is_over and topic not in (messages.PLANT_STARTED, messages.PLANT_TROUBLE):
            self._sink(topic, time_s, payload)
            self.is_over = topic == messages.PLANT and ends_run(payload, self._duration_s)


def run_lockstep(setup: Setup, sink: Sink) -> None:
    recorder = _Recorder(sink, setup.scenario.duration_s)
    rig = Rig(setup.scenario.build_machine(), recorder.take, "armed")
    controller = SimulatedController(setup.job, setup.profile, rig, recorder.take)
    while not recorder.is_over:
        if rig.started_ms is None and controller.now_ms > ARM_WITHIN_MS:
            raise NoResultError("the controller never armed the machine; check signals.enable")
        controller.run_cycle()


def run_baseline(scenario: Scenario, sink: Sink) -> None:
    """The same cut with no controller: the programmed feed throughout."""

    def rename(topic: str, time_s: float, payload: Payload) -> None:
        sink(_BASELINE_TOPICS[topic], time_s, payload)

    recorder = _Recorder(rename, scenario.duration_s)
    machine = scenario.machine.model_copy(update={"camera": None})
    blind = scenario.model_copy(update={"machine": machine})
    rig = Rig(blind.build_machine(), recorder.take, "now")
    while not recorder.is_over:
        rig.advance_to(rig.next_sample_ms)
