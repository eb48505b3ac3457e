"""The content of result.json."""

from typing import Any, Literal

from pydantic import BaseModel

from controller.own.code import CodeNote
from feedcore.errors import EXIT_FAIL, EXIT_NO_RESULT, EXIT_PASS
from hil.judging.checks import CheckResult
from hil.judging.goal import Goal
from hil.judging.interventions import Intervention
from hil.judging.metrics import Measurements
from hil.judging.program import ProgramAccount
from hil.judging.response import Disturbance

Mode = Literal["realtime", "lockstep"]
Verdict = Literal["pass", "fail", "invalid"]

STARVED_ADVICE = "free the computer's processors, or use --lockstep"
EXIT_CODES: dict[Verdict, int] = {"pass": EXIT_PASS, "fail": EXIT_FAIL, "invalid": EXIT_NO_RESULT}


class StockSketch(BaseModel):
    """The box around a part program's stock."""

    from_mm: tuple[float, float, float]
    to_mm: tuple[float, float, float]
    is_round: bool
    is_lathe: bool


class BlankRow(BaseModel):
    """How one part's stock differs from the drawing."""

    allowance_mm: float
    hardness: float
    depth_factor: float


class Header(BaseModel):
    """The first message of a recording: all that is needed to judge the rest."""

    format: int = 1
    scenario: str
    description: str
    mode: Mode
    seed: int
    law: str | None
    """None for an external controller; for the user's code, the name of its file."""
    code: CodeNote | None = None
    started_at: str | None
    """None in lockstep, whose files repeat byte for byte."""
    goal: Goal
    versions: dict[str, str]
    config: dict[str, Any]
    input_notes: list[str] = []
    """What the readers of the scenario's files took for what, or left out."""
    stock: StockSketch | None = None
    blanks: list[BlankRow] = []
    """One for each part that is to be cut."""


class Rival(BaseModel):
    """A cut at a constant override."""

    override_pct: float
    cycle_time_s: float
    peak_load_pct: float


class BestSchedule(BaseModel):
    """A cut by someone who knows the true load ahead, within the job's limits."""

    cycle_time_s: float
    peak_load_pct: float


class PartYardsticks(BaseModel):
    """What one part is compared with."""

    programmed_time_s: float | None
    programmed_peak_load_pct: float | None
    rival: Rival | None = None
    best_schedule: BestSchedule | None = None


class PartDetail(BaseModel):
    number: int
    start_s: float
    failed_checks: list[str]
    yardsticks: PartYardsticks | None


class Yardsticks(BaseModel):
    """What a run's last part is compared with."""

    baseline: Measurements
    rival: Rival | None
    line_texts: dict[str, str]
    best_schedule: BestSchedule | None = None
    earlier_parts: list[PartYardsticks] = []

    def by_part(self) -> list[PartYardsticks]:
        last = PartYardsticks(
            programmed_time_s=self.baseline.metrics["cycle_time_s"],
            programmed_peak_load_pct=self.baseline.metrics["peak_load_pct"],
            rival=self.rival,
            best_schedule=self.best_schedule,
        )
        return [*self.earlier_parts, last]


class ControllerExit(BaseModel):
    time_s: float
    how: str
    last_lines: list[str]


class CodeFailure(BaseModel):
    """Of the user's own law or controller."""

    time_s: float
    text: str
    """It begins with the file and the line."""
    is_hang: bool

    @property
    def sentence(self) -> str:
        return f"Your code failed at {self.time_s:.2f} s: {self.text.removesuffix('.')}."

    @property
    def check(self) -> CheckResult:
        """The hold that follows a failure must not pass for a guard's."""
        return CheckResult(
            name="Failures of your code",
            metric="code_failures",
            at=None,
            min=None,
            max=0,
            unit="",
            value=1,
            passed=False,
        )


class Ending(BaseModel):
    """The last message of a recording."""

    problem: str | None
    controller_exit: ControllerExit | None = None
    """If it ended by itself."""


class StateChange(BaseModel):
    time_s: float
    state: str
    reason: str | None = None


class Result(Header):
    verdict: Verdict
    problem: str | None
    """Why the run is invalid."""
    duration_s: float
    checks: list[CheckResult]
    metrics: dict[str, float | int | None]
    """Of the last part, as is most that follows; mishaps count over the whole run."""
    parts: list[dict[str, float | int | None]] = []
    """The metrics of each part that was begun."""
    part_details: list[PartDetail] = []
    disturbances: list[Disturbance]
    baseline: Measurements | None
    """The same cut at fixed feed."""
    rival: Rival | None = None
    """The fastest constant override that keeps this run's peak load."""
    best_schedule: BestSchedule | None = None
    program: ProgramAccount | None = None
    line_texts: dict[str, str] = {}
    """Of the lines in `program`."""
    controller_states: list[StateChange]
    """What the controller says of itself; shown, never judged."""
    wear_warning: bool = False
    """Likewise."""
    interventions: list[Intervention] = []
    """Orders, injected faults and reads of ground truth; any makes the run invalid."""
    unfinished: str | None = None
    """How far the part got, if not to its end."""
    code_failure: CodeFailure | None = None
    why: list[str] = []
    """What went wrong, in plain words; empty for a pass."""

    @property
    def was_starved(self) -> bool:
        return (self.problem or "").endswith(STARVED_ADVICE)

    @property
    def headline(self) -> str:
        if self.problem:
            return f"No valid result: {self.problem}"
        if self.code_failure:
            return self.code_failure.text
        failed = sum(not check.passed for check in self.checks)
        count, outcome = (failed, "failed") if failed else (len(self.checks), "passed")
        text = f"{count} of {len(self.checks)} checks {outcome}"
        if len(self.parts) > 1:
            failing = sum(bool(part.failed_checks) for part in self.part_details)
            text += f", on {failing} of " if failing else ", on each of "
            text += f"{len(self.parts)} parts"
        return f"{text}; {self.unfinished}" if self.unfinished else text
