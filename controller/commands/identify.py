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
from controller.core.job import Job, load_job
from controller.core.laws.adaptive import AdaptiveLaw
from controller.machine_profile.profile import MachineProfile, find_profile, load_profile
from controller.machine_profile.wiring import WiringError
from feedcore.errors import InputError
from feedcore.process.cli import POSITIVE
from feedcore.process.platform import SYSTEM

if TYPE_CHECKING:
    from controller.commissioning.response import FeedResponse

STEP_PCT, STEP_IN_CUT_PCT, LARGEST_STEP_PCT = 10.0, 30.0, 50.0
HOLD_RANGE_S = (0.3, 10.0)


@click.command()
@click.argument("source", metavar="JOB|RECORDING", type=PATH)
@click.option("--machine", metavar="PROFILE", help="Step this machine: a file or a built-in name.")
@URL
@click.option(
    "--step-pct",
    type=POSITIVE,
    help=f"Points down.  [default: {STEP_PCT:g}; in a cut, {STEP_IN_CUT_PCT:g} after the first]",
)
@click.option("--steps", type=click.IntRange(1, 20), default=3, show_default=True, help="How many.")
@click.option("--hold-s", type=POSITIVE, default=1.5, show_default=True, help="Time at each level.")
@click.option("--yes", is_flag=True, help="Change the feed without asking first.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
def identify(
    source: Path,
    machine: str | None,
    url: str | None,
    step_pct: float | None,
    steps: int,
    hold_s: float,
    yes: bool,
    as_json: bool,
) -> None:
    """Measure how the feed answers the override, and the signal the feed; print them as settings.

    With JOB and --machine, it arms the machine and steps the override down and back, never above
    the one in effect. In air that gives the feed's dead time and lag; in a uniform cut, also the
    signal's lag and the feed exponent. With a RECORDING, a run's folder or its run.mcap, it
    touches no machine, and gives the first two.
    """
    # Before the machine moves: the controller's container image has no SciPy.
    if not importlib.util.find_spec("scipy"):
        raise InputError("identify needs SciPy; install it, or use the bench's image")
    if machine:
        plan = _plan(step_pct, steps, hold_s)
        # That law needs the same signals as the step test.
        job = load_job(source).with_law(AdaptiveLaw.name)
        response = _step_machine(job, machine, url, plan, yes)
    elif url or source.suffix.lower() == ".toml":
        raise InputError("--machine: missing; expected JOB --machine PROFILE, or a recording alone")
    else:
        job, response = None, _read_recording(source)
    # Imported late: SciPy takes a second, which --help and bad input need not pay.
    from controller.commissioning.identified import identify_machine

    found = identify_machine(response.stretches(), job)
    if found.servo or found.signal:
        click.echo(json.dumps(found.as_json(), indent=2) if as_json else found.as_toml())
    if found.servo_refusal:
        raise found.servo_refusal


def _plan(step_pct: float | None, steps: int, hold_s: float) -> StepPlan:
    for option, value, (low, high) in (
        ("--step-pct", step_pct or STEP_PCT, (LEAST_STEP_PCT, LARGEST_STEP_PCT)),
        ("--hold-s", hold_s, HOLD_RANGE_S),
    ):
        if not low <= value <= high:
            raise InputError(f"{option}: expected {low:g} to {high:g}, got {value:g}")
    return StepPlan(step_pct or STEP_PCT, steps, hold_s, step_pct or STEP_IN_CUT_PCT)


def _read_recording(source: Path) -> "FeedResponse":
    from controller.commissioning.response import read_response

    return read_response(source / "run.mcap" if source.is_dir() else source)


def _step_machine(
    job: Job, machine: str, url: str | None, plan: StepPlan, is_confirmed: bool
) -> "FeedResponse":
    SYSTEM.require_linux("stepping a machine's feed")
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
        f"{plan.in_cut_pct:g} points, {plan.steps} times in {math.ceil(plan.duration_s)} s.\n"
        "The load is not controlled meanwhile: run a long, straight feed move, in air or in a "
        "uniform cut that is safe at this feed.\nGo on?"
    )
    try:
        is_confirmed = click.confirm(question, err=True)
    except click.Abort:
        is_confirmed = False
    if not is_confirmed:
        raise InputError("not confirmed. Nothing was written.")
