"""`feedbench-controller identify`."""

import asyncio
import importlib.util
import json
import math
import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

from controller.commands.options import PATH, URL
from controller.commissioning.steps import LEAST_STEP_PCT, StepPlan
from controller.core.job import load_job
from controller.core.laws.adaptive import AdaptiveLaw
from controller.machine_profile.profile import MachineProfile, find_profile, load_profile
from controller.machine_profile.wiring import WiringError
from feedcore.errors import InputError
from feedcore.process.cli import POSITIVE
from feedcore.process.platform import SYSTEM

if TYPE_CHECKING:
    from controller.commissioning.response import FeedResponse
    from controller.commissioning.servo_fit import ServoFit

JSON_FORMAT = 1
LARGEST_STEP_PCT = 50.0
HOLD_RANGE_S = (0.3, 10.0)
GOOD_FIT_PCT = 99.0
NOTABLE_TIMING_DOUBT_MS = 5.0


@click.command()
@click.argument("source", metavar="JOB|RECORDING", type=PATH)
@click.option("--machine", metavar="PROFILE", help="Step this machine: a file or a built-in name.")
@URL
@click.option("--step-pct", type=POSITIVE, default=10, show_default=True, help="Points down.")
@click.option("--steps", type=click.IntRange(1, 20), default=3, show_default=True, help="How many.")
@click.option("--hold-s", type=POSITIVE, default=1.5, show_default=True, help="Time at each level.")
@click.option("--yes", is_flag=True, help="Change the feed without asking first.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
def identify(
    source: Path,
    machine: str | None,
    url: str | None,
    step_pct: float,
    steps: int,
    hold_s: float,
    yes: bool,
    as_json: bool,
) -> None:
    """Measure the dead time and lag of the feed, and print them as settings.

    With JOB and --machine, it arms the machine and steps the override down and back, never above
    the one in effect. With a RECORDING, a run's folder or its run.mcap, it touches no machine.
    """
    # Before the machine moves: the controller's container image has no SciPy.
    if not importlib.util.find_spec("scipy"):
        raise InputError("identify needs SciPy; install it, or use the bench's image")
    if machine:
        response = _step_machine(source, machine, url, _plan(step_pct, steps, hold_s), yes)
    elif url or source.suffix.lower() == ".toml":
        raise InputError("--machine: missing; expected JOB --machine PROFILE, or a recording alone")
    else:
        response = _read_recording(source)
    # Imported late: SciPy takes a second, which --help and bad input need not pay.
    from controller.commissioning.servo_fit import fit_servo

    fit = fit_servo(response.stretches())
    answer = {"format": JSON_FORMAT, **fit._asdict(), "settings": _settings(fit)}
    click.echo(json.dumps(answer, indent=2) if as_json else _as_toml(fit))


def _plan(step_pct: float, steps: int, hold_s: float) -> StepPlan:
    for option, value, (low, high) in (
        ("--step-pct", step_pct, (LEAST_STEP_PCT, LARGEST_STEP_PCT)),
        ("--hold-s", hold_s, HOLD_RANGE_S),
    ):
        if not low <= value <= high:
            raise InputError(f"{option}: expected {low:g} to {high:g}, got {value:g}")
    return StepPlan(step_pct, steps, hold_s)


def _read_recording(source: Path) -> "FeedResponse":
    from controller.commissioning.response import read_response

    return read_response(source / "run.mcap" if source.is_dir() else source)


def _step_machine(
    job_file: Path, machine: str, url: str | None, plan: StepPlan, is_confirmed: bool
) -> "FeedResponse":
    SYSTEM.require_linux("stepping a machine's feed")
    # That law needs the same signals as the step test.
    job = load_job(job_file).with_law(AdaptiveLaw.name)
    profile = load_profile(machine, job).with_url(url)
    if profile.signals.heartbeat is None:
        click.echo("The profile has no heartbeat: if this process dies, its step stays.", err=True)
    if profile.signals.operator_override is None:
        click.echo("The profile has no operator_override: keep the knob at 100 %.", err=True)
    if not is_confirmed:
        _confirm(profile, plan)
    from controller.commissioning.step_run import run_step_test

    try:
        return asyncio.run(run_step_test(job, profile, plan))
    except WiringError as error:
        raise InputError(f"{find_profile(machine)}: {error}") from None


def _confirm(profile: MachineProfile, plan: StepPlan) -> None:
    if not (sys.stdin and sys.stdin.isatty()):
        raise InputError(
            "identify changes the machine's feed, and there is no terminal to ask on; "
            "add --yes to confirm. Nothing was written."
        )
    question = (
        f"This arms {profile.connection.url} and lowers its feed override by up to "
        f"{plan.step_pct:g} points, {plan.steps} times in {math.ceil(plan.duration_s)} s.\n"
        "The load is not controlled meanwhile: run a long, straight feed move, best in air.\nGo on?"
    )
    try:
        is_confirmed = click.confirm(question, err=True)
    except click.Abort:
        is_confirmed = False
    if not is_confirmed:
        raise InputError("not confirmed. Nothing was written.")


def _settings(fit: "ServoFit") -> dict[str, dict[str, int]]:
    lag_ms = max(1, round(fit.lag_ms))
    # The law waits for the link too; the bench has a link of its own.
    loop_ms = round(fit.dead_time_ms + fit.round_trip_ms)
    return {
        "adaptive": {"servo_lag_ms": lag_ms, "dead_time_ms": loop_ms},
        "machine.servo": {"lag_ms": lag_ms, "dead_time_ms": round(fit.dead_time_ms)},
    }


def _as_toml(fit: "ServoFit") -> str:
    lines = [
        f"# Dead time {fit.dead_time_ms:.1f} ± {fit.dead_time_doubt_ms:.1f} ms, "
        f"lag {fit.lag_ms:.1f} ± {fit.lag_doubt_ms:.1f} ms (two standard errors), "
        f"gain {fit.gain:.3f}.",
        f"# The fit explains {fit.explained_pct:.2f} % of the feed's movement in {fit.samples} "
        f"samples, and misses by {fit.residual_pct:.2f} points (RMS).",
        f"# New feed every {fit.update_ms:.0f} ms; round trip {fit.round_trip_ms:.1f} ms.",
    ]
    if fit.timing_doubt_ms > NOTABLE_TIMING_DOUBT_MS:
        lines.append(
            f"# The samples' age is unknown by up to {fit.timing_doubt_ms:.0f} ms, "
            "and the dead time with it."
        )
    if fit.explained_pct < GOOD_FIT_PCT:
        lines.append("# A rough fit: the feed is noisy, or does not follow a first-order lag.")
    notes = ("For the job; its dead time includes the round trip.", "For a matching scenario.")
    for note, (table, values) in zip(notes, _settings(fit).items(), strict=True):
        lines += ["", f"# {note}", f"[{table}]", *(f"{k} = {v}" for k, v in values.items())]
    return "\n".join(lines)
