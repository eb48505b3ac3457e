"""`feedbench map` and `feedbench learning`."""

import signal
from pathlib import Path

import click

from controller.runtime.map_file import save_maps
from feedcore.errors import InputError
from hil.campaigns.learning.gains import LEARNT_FROM_PART, measure_gains
from hil.campaigns.learning.prediction import predict_map
from hil.campaigns.learning.table import gains_table
from hil.campaigns.run.folder import RunFolder
from hil.commands.options import FORCE, OUT, PATH, SCATTER_PCT, SEED_COUNT
from hil.reporting.campaign_table import count_runs
from hil.reporting.output import claim_folder, writing_to
from hil.stand.setup import load_setup
from plant_server.scenarios.scenario import MAX_PARTS

JOB = click.option("--job", "job_file", type=PATH, help="Replace the scenario's job.")


@click.command("map")
@click.argument("scenario")
@click.option("--save", required=True, type=PATH, metavar="FILE", help="Write the map here.")
@JOB
@FORCE
def map_the_load(scenario: str, save: Path, job_file: Path | None, force: bool) -> None:
    """Predict a map of the load from SCENARIO's program and its stock as drawn.

    Allowance, hardness, hard spots and events are left out, as nobody knows them beforehand.
    """
    if save.is_file() and save.stat().st_size and not force:
        raise InputError(f"{save}: exists, and may hold what was learnt; --force replaces it")
    # With every part, so that no note speaks of checks: nothing is judged here.
    setup = load_setup(scenario, job_file=job_file, parts=MAX_PARTS, learn=True)
    for note in setup.input_notes:
        click.echo(note if note.startswith("Warning:") else f"Note: {note}")
    predicted, goal = predict_map(setup), setup.goal()
    save_maps(save, setup.job, (predicted,))
    references = setup.job.teach.references if setup.job.teach else {}
    loads_pct = {
        at: 100 * load / references.get(str(predicted.tool[at]), setup.job.reference)
        for at in range(len(predicted))
        if (load := predicted.known_load(at)) is not None
    }
    click.echo(
        f"Mapped the {goal.signal.replace('_', ' ')} over {predicted.at_s[-1]:.1f} s of feed, "
        f"at {len(predicted)} stations."
    )
    if loads_pct:
        at = max(loads_pct, key=loads_pct.__getitem__)
        line = predicted.line[at]
        place = f"line {line}" if line > 0 else f"{predicted.x_mm[at]:.1f} mm"
        click.echo(f"As programmed it peaks at {loads_pct[at]:.0f} % of the reference, at {place}.")
    click.echo(f"Saved {save}; give it to `run` or to the controller with --map.")


@click.command()
@click.argument("scenario")
@SEED_COUNT
@click.option(
    "--parts",
    type=click.IntRange(LEARNT_FROM_PART, MAX_PARTS),
    default=4,
    show_default=True,
    metavar="N",
    help="The parts of each run.",
)
@click.option(
    "--scatter",
    "scatter_pct",
    type=SCATTER_PCT,
    metavar="PCT",
    help="Vary allowance and hardness by this much.  [default: as the scenario says]",
)
@JOB
@click.option("--markdown", is_flag=True, help="Print the table as Markdown.")
@OUT
@FORCE
def learning(
    scenario: str,
    seeds: int,
    parts: int,
    scatter_pct: int | None,
    job_file: Path | None,
    markdown: bool,
    out: Path | None,
    force: bool,
) -> None:
    """Show what learning the part gains on SCENARIO, over many seeds in lockstep.

    Exits with 0 when the comparison was made, however the controller did.
    """
    setup = load_setup(
        scenario, job_file=job_file, parts=parts, scatter_pct=scatter_pct, learn=True
    )
    folder = RunFolder(claim_folder(out, f"{setup.scenario.name}-learning", overwrite=force))
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with count_runs(seeds) as on_done:
        gains = measure_gains(setup, seeds, scatter_pct, on_done)
    gains_table(gains).show(as_markdown=markdown)
    with writing_to(folder.path):
        folder.result.write_text(
            gains.model_dump_json(indent=2) + "\n", encoding="utf-8", newline="\n"
        )
    click.echo(f"Every part's figures: {folder.result}", err=markdown)
