"""Which of an FMU's variables is which of ours, by name."""

from collections.abc import Sequence
from typing import Any

from controller.core.exchange.reading import Reading
from controller.core.job import Job
from feedcore.config import suggest

Variable = Any
"""FMPy's description of one."""

OUTPUTS = ("override_pct", "spindle_override_pct", "hold_request", "enable", "heartbeat")
_OF_READING = (
    *("signal", "actual_feed_mm_min", "programmed_feed_mm_min", "feed_pct", "spindle_rpm"),
    *("actual_override_pct", "operator_override_pct", "tool_id", "program_line"),
    *("running", "feed_hold", "inhibit", "tripped", "rearm", "is_after_outage"),
)
_ALSO_CALLED = {"override": "override_pct", "setpoint": "reference"}


def job_values(job: Job) -> dict[str, Any]:
    return {
        "reference": job.reference,
        "engage_above": job.engage_above,
        "period_ms": job.control.period_ms,
        "period_s": job.control.period_ms / 1000,
        "min_pct": job.override.min_pct,
        "max_pct": job.override.max_pct,
        "air_pct": job.air_pct,
        "rise_pct_s": job.override.rise_pct_s,
    }


def step_values(reading: Reading, now_s: float) -> dict[str, Any]:
    values = {name: getattr(reading, name) for name in _OF_READING}
    return values | {"signal_valid": reading.signal is not None, "now_s": now_s}


class FmuWiring:
    """Each of its tables goes from our name to the variable. A ValueError says what is amiss."""

    def __init__(self, variables: Sequence[Variable], job: Job) -> None:
        self.fixed: dict[str, Variable] = {}
        """Set once, from the job."""
        self.inputs: dict[str, Variable] = {}
        self.outputs: dict[str, Variable] = {}
        of_job, of_step = list(job_values(job)), list(step_values(Reading(None), 0.0))
        scalars = {each.name: each for each in variables if not each.dimensions}
        renamed = _renamed(job, list(scalars), [*of_job, *of_step, *OUTPUTS])
        also_called = _ALSO_CALLED | {job.control.quantity: "signal"}
        settable = [n for n, each in scalars.items() if each.causality in ("parameter", "input")]
        for name in job.parameters:
            if name not in settable:
                raise ValueError(f"has no parameter {name!r}; {suggest(name, settable)}")
        for variable in variables:
            plain = variable.name.lower() if variable.name in scalars else f"{variable.name}[]"
            ours = renamed.get(variable.name) or also_called.get(plain, plain)
            if variable.name not in renamed and ours in renamed.values():
                ours = ""
            if variable.name in job.parameters:
                self.fixed[variable.name] = variable
            elif variable.name in settable and ours in of_job:
                self.fixed[ours] = variable
            elif variable.causality == "output" and ours in OUTPUTS:
                self.outputs[ours] = variable
            elif variable.causality == "input" and ours in of_step:
                self.inputs[ours] = variable
            elif variable.causality == "input":
                raise ValueError(
                    f"nothing feeds its input {variable.name!r}; rename it, or name it in the "
                    f"job's [fmu] or [parameters] table; {suggest(plain, of_step + of_job)}"
                )
        self._check_needs(variables)

    def _check_needs(self, variables: Sequence[Variable]) -> None:
        for name, found, kind in (
            ("signal", self.inputs, "input"),
            ("override_pct", self.outputs, "output"),
        ):
            if name not in found:
                theirs = [each.name for each in variables if each.causality == kind]
                raise ValueError(
                    f"expected an {kind} named {name}, got {', '.join(theirs[:20]) or 'none'}; "
                    f'rename one, or name it in the job\'s [fmu] table: {name} = "…"'
                )
        if ("enable" in self.outputs) != ("heartbeat" in self.outputs):
            raise ValueError("expected both of the outputs enable and heartbeat, or neither")


def _renamed(job: Job, theirs: list[str], ours: list[str]) -> dict[str, str]:
    """From their name to ours."""
    for our_name, name in (job.fmu or {}).items():
        if our_name not in ours:
            raise ValueError(f"fmu.{our_name} in the job: unknown key; {suggest(our_name, ours)}")
        if name not in theirs:
            raise ValueError(f"has no variable {name!r}; {suggest(name, theirs)}")
    return {name: our_name for our_name, name in (job.fmu or {}).items()}
