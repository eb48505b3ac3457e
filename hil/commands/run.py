"""`feedbench run` and `feedbench demo`."""

import signal
from pathlib import Path

import click

from controller.core.laws import LawName
from feedcore.process.cli import POSITIVE
from feedcore.process.platform import SYSTEM
from hil.campaigns.run.folder import RunFolder
from hil.campaigns.run.run import run_into
from hil.commands.entrant import CONTROLLER, LAW, make_entrant
from hil.commands.external import external_options, make_external
from hil.commands.options import (
    FORCE,
    LEARN,
    LOCKSTEP,
    MAP,
    OUT,
    PART_COUNT,
    PATH,
    SCATTER_PCT,
    SEED,
)
from hil.commands.signature import make_signature, signature_options
from hil.judging.result import EXIT_CODES
from hil.reporting.output import claim_folder
from hil.reporting.terminal import print_result, show_progress
from hil.stand.panel_process import PanelWish
from plant_server.machine.events import Site

DEMO_SCENARIO = "ball-end-step"
PANEL = click.option("--panel", is_flag=True, help="Watch it on the operator panel, in a browser.")
PANEL_WAIT = click.option(
    "--panel-wait",
    "panel_wait_s",
    type=POSITIVE,
    default=30,
    show_default=True,
    help="The seconds that the cut waits for the panel to be opened.",
)


@click.command()
@click.argument("scenario")
@OUT
@FORCE
@LOCKSTEP
@LAW
@CONTROLLER
@SEED
@click.option("--job", "job_file", type=PATH, help="Replace the scenario's job.")
@click.option("--parts", type=PART_COUNT, metavar="N", help="Cut N parts under one controller.")
@click.option(
    "--scatter",
    "scatter_pct",
    type=SCATTER_PCT,
    metavar="PCT",
    help="Vary allowance and hardness by this much from part to part.",
)
@LEARN
@MAP
@PANEL
@PANEL_WAIT
@external_options
@signature_options
def run(
    scenario: str,
    out: Path | None,
    force: bool,
    lockstep: bool,
    law: LawName | Path | None,
    controller: Path | None,
    seed: int | None,
    job_file: Path | None,
    parts: int | None,
    scatter_pct: int | None,
    learn: bool,
    map_file: Path | None,
    panel: bool,
    panel_wait_s: float,
    external: bool,
    command: str | None,
    port: int,
    wait_s: float,
    **signed: str | None,
) -> None:
    """Run SCENARIO, a built-in name or a TOML file, and judge it.

    Exits with 0 for a pass, 1 if a check failed, 2 for bad input, 3 if there is no valid result.
    """
    if not lockstep:
        SYSTEM.require_linux("the bench in real time", "add --lockstep")
    outside = make_external(external, command, wait_s)
    entrant = make_entrant(law, controller)
    if outside and (lockstep or entrant.words):
        raise click.UsageError(
            "--external and --command cannot be combined with --lockstep or --law, nor with "
            "--controller"
        )
    if panel and (lockstep or outside):
        raise click.UsageError(
            "--panel shows the bench's own loop in real time, so it cannot be combined with "
            "--lockstep, --external or --command"
        )
    if (learn or map_file) and (outside or controller):
        raise click.UsageError(
            "--learn and --map are for our controller, so they cannot be combined with "
            "--controller, --external or --command"
        )
    setup = entrant.load_setup(
        scenario,
        seed=seed,
        job_file=job_file,
        parts=parts,
        scatter_pct=scatter_pct,
        learn=learn,
        map_file=map_file,
    )
    if external and not command and setup.scenario.has_events_at(Site.CONTROLLER):
        raise click.UsageError("to kill or pause a controller, the bench needs its --command")
    folder = RunFolder(claim_folder(out, setup.scenario.name, overwrite=force))
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with show_progress(setup.goal()) as progress:
        result = run_into(
            folder,
            setup,
            "lockstep" if lockstep else "realtime",
            port=port,
            external=outside,
            watch=progress,
            panel=_wish_for_panel(panel_wait_s) if panel else None,
            signature=make_signature(signed),
        )
    print_result(result)
    click.echo(f"Report: {folder.report}")
    click.get_current_context().exit(EXIT_CODES[result.verdict])


def _wish_for_panel(wait_s: float) -> PanelWish:
    def announce(link: str) -> None:
        click.echo(link)
        click.echo(f"The cut starts when the page is open, or in {wait_s:g} s.", err=True)

    return PanelWish(wait_s, announce)


@click.command()
@OUT
@FORCE
@PANEL
@PANEL_WAIT
def demo(out: Path | None, force: bool, panel: bool, panel_wait_s: float) -> None:
    """Run the showcase scenario in real time."""
    SYSTEM.require_linux("the demo", f"try `feedbench run {DEMO_SCENARIO} --lockstep`")
    click.get_current_context().invoke(
        run, scenario=DEMO_SCENARIO, out=out, force=force, panel=panel, panel_wait_s=panel_wait_s
    )
