"""Turns the messages of a run into its result."""

from pathlib import Path

from controller.core.exchange.command import Command
from feedcore.errors import InputError
from feedcore.recording import messages
from feedcore.recording.messages import Body, Payload
from hil.judging.checks import Check
from hil.judging.interventions import Intervention, explain, find_intervention
from hil.judging.metrics import Measurements, Meter
from hil.judging.recording import read_typed
from hil.judging.result import STARVED_ADVICE, Header, Result, StateChange, Verdict
from hil.judging.safety import INVARIANTS
from plant_server.machine.dynamics import SAMPLE_S

MAX_STATE_CHANGES = 2000
MAX_INTERVENTIONS = 2000


class Judge:
    """`take` is a sink, so a run can be judged as it goes or from its recording."""

    def __init__(self, header: Header) -> None:
        self._header = header
        self._meter = Meter(header.goal)
        self._baseline: Meter | None = None
        self._states: list[StateChange] = []
        self._wear_warning = False
        self._interventions: list[Intervention] = []
        self._last_s = -SAMPLE_S
        self._gap_at_s: float | None = None
        self._end: Payload | None = None

    def take(self, topic: str, time_s: float, payload: Body) -> None:
        if topic == messages.PLANT:
            if self._gap_at_s is None and time_s - self._last_s > 1.5 * SAMPLE_S:
                self._gap_at_s = self._last_s
            self._last_s = time_s
            self._meter.add_sample(payload)
        elif topic == messages.CONTROLLER:
            self._note_command(time_s, payload.command)
        elif topic == messages.MARK:
            self._meter.add_mark(payload)
            self._note_intervention(topic, time_s, payload)
        elif topic == messages.CONTROLLER_ORDER:
            self._note_intervention(topic, time_s, payload)
        elif topic in (messages.BASELINE, messages.BASELINE_MARK):
            meter = self._baseline = self._baseline or Meter(self._header.goal)
            (meter.add_sample if topic == messages.BASELINE else meter.add_mark)(payload)
        elif topic == messages.END:
            self._end = payload

    def result(self) -> Result:
        measured = self._meter.measurements()
        declared = self._header.config["scenario"]["checks"]
        if self._header.goal.invariants:
            declared = declared + [{"metric": k, "max": most} for k, most in INVARIANTS.items()]
        checks = [Check.model_validate(check).judge(measured) for check in declared]
        problem = self._find_problem(measured)
        verdict: Verdict = "pass" if checks and all(c.passed for c in checks) else "fail"
        return Result(
            **dict(self._header),
            verdict="invalid" if problem else verdict,
            problem=problem,
            duration_s=round(max(0.0, self._last_s), 3),
            checks=checks,
            metrics=measured.metrics,
            disturbances=measured.disturbances,
            baseline=self._baseline.measurements() if self._baseline else None,
            controller_states=self._states,
            wear_warning=self._wear_warning,
            interventions=self._interventions,
        )

    def _note_command(self, time_s: float, command: Command) -> None:
        is_new = not self._states or self._states[-1].state != command.state
        self._wear_warning |= command.wear_warning
        if is_new and len(self._states) < MAX_STATE_CHANGES:
            time_s = round(max(0.0, time_s), 4)
            self._states.append(
                StateChange(time_s=time_s, state=command.state, reason=command.reason)
            )

    def _note_intervention(self, topic: str, time_s: float, payload: Body) -> None:
        found = find_intervention(topic, time_s, payload)
        if found and len(self._interventions) < MAX_INTERVENTIONS:
            self._interventions.append(found)

    def _find_problem(self, measured: Measurements) -> str | None:
        goal = self._header.goal
        lag_ms, late_pct = measured.metrics["max_lag_ms"], measured.metrics["late_ticks_pct"]
        if self._end is None:
            return "the recording stops before the end of the run"
        if self._end["problem"]:
            return str(self._end["problem"])
        if self._interventions:
            return explain(self._interventions)
        if lag_ms is None or late_pct is None:
            return "the plant recorded nothing"
        if self._gap_at_s is not None:
            return f"samples are missing after {self._gap_at_s:.2f} s"
        advice = STARVED_ADVICE
        if lag_ms > goal.max_lag_ms:
            return f"the plant fell {lag_ms:.0f} ms behind (limit {goal.max_lag_ms:g}); {advice}"
        if late_pct > goal.max_late_pct:
            return f"{late_pct:.0f} % of ticks were late (limit {goal.max_late_pct:g}); {advice}"
        return None


def judge_recording(path: Path) -> Result:
    recording = read_typed(path)
    first = next(recording, None)
    if first is None or first.topic != messages.RUN:
        raise InputError(f"{path}: holds no bench run")
    judge = Judge(Header.model_validate(first.payload))
    for message in recording:
        judge.take(*message)
    return judge.result()
