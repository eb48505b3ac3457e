"""Turns the messages of a run into its result."""

import math
from itertools import zip_longest

from controller.core.exchange.command import Command
from controller.core.exchange.notices import MAP_NOTICES
from controller.core.exchange.states import Notice, Reason, State
from feedcore.recording import messages
from feedcore.recording.messages import Body
from hil.judging.checks import Check, CheckResult
from hil.judging.gates import failed_gates, failed_to_go_on
from hil.judging.handshake import HandshakeMeter, between_s
from hil.judging.interventions import Intervention, explain, find_intervention
from hil.judging.metrics import Measurements, Meter
from hil.judging.parts import MeasuredPart, Metrics, metrics_of_run, worst_of
from hil.judging.result import (
    STARVED_ADVICE,
    CodeFailure,
    Ending,
    Header,
    PartDetail,
    PartYardsticks,
    Result,
    StateChange,
    Verdict,
    Yardsticks,
)
from hil.judging.safety import INVARIANTS
from hil.judging.why import tell_why
from plant_server.machine.dynamics import SAMPLE_S

MAX_STATE_CHANGES = 2000
MAX_INTERVENTIONS = 2000
CRAWL_NOTICES = (Notice.AT_LOWEST, Notice.TAUGHT_TOO_LOW)


class Judge:
    """`take` is a sink, so a run can be judged as it goes or from its recording."""

    def __init__(self, header: Header) -> None:
        self._header = header
        self._meter = Meter(header.goal)
        self._finished: list[MeasuredPart] = []
        self._setback: HandshakeMeter | None = None
        """Of the first finished part with a trip or a hold."""
        self._baseline: Meter | None = None
        self._yardsticks: Yardsticks | None = None
        self._states: list[StateChange] = []
        self._reasons: dict[str, Reason] = {}
        self._wear_warning_s: float | None = None
        self._notice_s: float | None = None
        self._was_misled = False
        scenario = header.config["scenario"]
        named = [*scenario.get("events", ()), *scenario["workpiece"].get("segments", ())]
        self._planned = {each["name"] for each in named if "name" in each}
        self._planned_parts: int = scenario.get("parts", 1)
        self._interventions: list[Intervention] = []
        self._last_s = -SAMPLE_S
        self._gap_at_s: float | None = None
        self._failure: CodeFailure | None = None
        self._end: Ending | None = None

    def take(self, topic: str, time_s: float, payload: Body) -> None:
        if topic == messages.PLANT:
            if self._gap_at_s is None and time_s - self._last_s > 1.5 * SAMPLE_S:
                self._gap_at_s = max(0.0, self._last_s)
            self._last_s = time_s
            if payload.part and payload.part > len(self._finished) + 1:
                self._begin_part(time_s)
            self._meter.add_sample(payload)
        elif topic == messages.CONTROLLER:
            self._note_command(time_s, payload.command)
        elif topic == messages.MARK:
            self._meter.add_mark(payload)
            self._note_intervention(topic, time_s, payload)
        elif topic == messages.CONTROLLER_ORDER:
            self._note_intervention(topic, time_s, payload)
        elif topic == messages.CONTROLLER_FAILURE:
            self._failure = self._failure or CodeFailure(time_s=round(time_s, 3), **payload)
        elif topic == messages.YARDSTICKS:
            self._yardsticks = Yardsticks.model_validate(payload)
        elif topic in (messages.BASELINE, messages.BASELINE_MARK) and not self._yardsticks:
            # An older recording has all of the baseline's samples, and none of its figures.
            meter = self._baseline = self._baseline or Meter(self._header.goal)
            (meter.add_sample if topic == messages.BASELINE else meter.add_mark)(payload)
        elif topic == messages.END:
            self._end = Ending.model_validate(payload)

    def result(self) -> Result:
        yardsticks, parts = self._yardsticks, self.parts_so_far()
        if self._baseline:
            yardsticks = Yardsticks(
                baseline=self._baseline.measurements(), rival=None, line_texts={}
            )
        by_part = yardsticks.by_part() if yardsticks else []
        for part, own in zip(parts, by_part, strict=False):
            part.measured.metrics |= _compare(part.measured.metrics, own)
        measured = parts[-1].measured
        metrics = metrics_of_run([part.measured.metrics for part in parts])
        checks, failures = self._judge_checks(parts)
        problem, unfinished = self._find_problem(metrics), self._find_unfinished(measured)
        if self._failure:
            # Code that fails before it has armed the machine leaves nothing else to judge.
            has_cut = self._last_s >= 0
            checks = [self._failure.check, *(checks if has_cut else ())]
            problem = problem if has_cut else None
        verdict: Verdict = "pass" if checks and all(c.passed for c in checks) else "fail"
        why = []
        if self._failure:
            why = [self._failure.sentence]
        elif problem or verdict == "fail":
            ended = self._end.controller_exit if self._end else None
            judged, handshake = [] if problem else checks, self._setback or self._meter.handshake
            why = tell_why(judged, handshake, self._reasons, ended, unfinished)
        details = [
            PartDetail(number=number, start_s=part.start_s, failed_checks=failed, yardsticks=own)
            for number, (part, failed, own) in enumerate(zip_longest(parts, failures, by_part), 1)
        ]
        return Result(
            **dict(self._header),
            verdict="invalid" if problem else verdict,
            problem=problem,
            duration_s=round(max(0.0, self._last_s), 3),
            checks=checks,
            metrics=metrics,
            parts=[part.measured.metrics for part in parts],
            part_details=details,
            disturbances=measured.disturbances,
            **(dict(yardsticks) if yardsticks else {"baseline": None}),
            program=measured.program,
            controller_states=self._states,
            wear_warning=bool(metrics.get("wear_warnings")),
            interventions=self._interventions,
            unfinished=unfinished,
            code_failure=self._failure,
            why=why,
        )

    def parts_so_far(self) -> list[MeasuredPart]:
        return [*self._finished, self._measure_part()]

    def _begin_part(self, start_s: float) -> None:
        self._finished.append(self._measure_part())
        if (handshake := self._meter.handshake).trip or handshake.hold:
            self._setback = self._setback or handshake
        self._meter = self._meter.for_next_part(start_s)
        self._wear_warning_s = self._notice_s = None
        self._was_misled = False

    def _measure_part(self) -> MeasuredPart:
        meter, warned_s = self._meter, self._wear_warning_s
        measured = meter.measurements()
        # A warning is only ever a controller's word. Whether the tool wore is ground truth.
        if self._states:
            fault_s = meter.handshake.fault_s
            measured.metrics["wear_warnings"] = int(warned_s is not None)
            measured.metrics["time_to_wear_warning_s"] = between_s(fault_s, warned_s)
            measured.metrics["time_to_notice_s"] = between_s(fault_s, self._notice_s)
            if "learn" in self._header.config.get("job", ()):
                measured.metrics["map_warnings"] = int(self._was_misled)
        return MeasuredPart(meter.start_s, measured, meter.last)

    def _judge_checks(self, parts: list[MeasuredPart]) -> tuple[list[CheckResult], list[list[str]]]:
        """Each check on the part that did worst by it, and the names of those that each failed."""
        goal, count = self._header.goal, self._planned_parts
        config = self._header.config
        written = map(Check.model_validate, config["scenario"]["checks"])
        learns = "learn" in config.get("job", ())
        declared = [each for each in written if each.is_for(learning=learns)]
        if goal.invariants:
            declared += [Check(metric=metric, max=most) for metric, most in INVARIANTS.items()]
        gates: dict[str, CheckResult] = {}
        judged: list[list[CheckResult]] = [[] for _ in declared]
        failures = []
        for number, (_, measured, last) in enumerate(parts, start=1):
            own = {at: check for at, check in enumerate(declared) if check.applies_to(number)}
            results = failed_gates(
                list(own.values()), measured, last, may_end_in_hold=goal.may_end_in_hold
            )
            gates = {gate.metric: gate for gate in results} | gates
            for at, check in own.items():
                results.append(check.judge(measured))
                judged[at].append(results[-1])
            for result in results:
                result.part = number if count > 1 else None
            failures.append([result.name for result in results if not result.passed])
        lacking = [*failed_to_go_on(len(parts), count), *gates.values()]
        return [*lacking, *map(worst_of, filter(None, judged))], failures

    def _find_unfinished(self, measured: Measurements) -> str | None:
        last = self._meter.last
        if last is None or measured.metrics["cycle_time_s"] is not None:
            return None
        done_pct, after_s = math.floor(100 * last.progress), last.time_s - self._meter.start_s
        which = f"part {last.part} of {self._planned_parts}" if last.part else "the part"
        return f"{which} is unfinished, at {done_pct} % after {after_s:.1f} s"

    def _note_command(self, time_s: float, command: Command) -> None:
        is_new = not self._states or self._states[-1].state != command.state
        self._was_misled |= command.notice in MAP_NOTICES
        if command.wear_warning and self._wear_warning_s is None:
            self._wear_warning_s = time_s
        if command.notice in CRAWL_NOTICES and self._notice_s is None:
            self._notice_s = time_s
        if command.state == State.TRIPPED and command.reason:
            self._reasons.setdefault("hold" if command.hold_request else "trip", command.reason)
        if is_new and len(self._states) < MAX_STATE_CHANGES:
            time_s = round(max(0.0, time_s), 4)
            self._states.append(
                StateChange(time_s=time_s, state=command.state, reason=command.reason)
            )

    def _note_intervention(self, topic: str, time_s: float, payload: Body) -> None:
        found = find_intervention(topic, time_s, payload, self._planned)
        if found and len(self._interventions) < MAX_INTERVENTIONS:
            self._interventions.append(found)

    def _find_problem(self, metrics: Metrics) -> str | None:
        goal = self._header.goal
        lag_ms, late_pct = metrics["max_lag_ms"], metrics["late_ticks_pct"]
        if self._end is None:
            return "the recording stops before the end of the run"
        if self._end.problem:
            return self._end.problem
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


def _compare(run: Metrics, yardsticks: PartYardsticks) -> Metrics:
    peak_pct, cycle_s = run["peak_load_pct"], run["cycle_time_s"]
    compared: Metrics = {}
    if peak_pct is not None and (own_pct := yardsticks.programmed_peak_load_pct):
        compared["peak_over_program_pct"] = 100 * peak_pct / own_pct
    if cycle_s and (own_s := yardsticks.programmed_time_s):
        compared["time_saved_pct"] = 100 * (1 - cycle_s / own_s)
    if cycle_s and (rival := yardsticks.rival):
        compared["time_saved_over_rival_pct"] = 100 * (1 - cycle_s / rival.cycle_time_s)
    if cycle_s and (best := yardsticks.best_schedule):
        compared["time_over_best_pct"] = 100 * (cycle_s / best.cycle_time_s - 1)
    return compared
