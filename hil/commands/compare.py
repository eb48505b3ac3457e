"""`feedbench compare`."""

import signal
from pathlib import Path

import click
import structlog

from controller.commands.options import LawOrFile
from controller.core.laws import LAW_NAMES, LawName
from hil.campaigns.compare.compare import compare_laws, load_laws, trace_median_runs
from hil.campaigns.compare.report import write_comparison_report
from hil.campaigns.compare.table import comparison_table
from hil.campaigns.run.folder import RunFolder
from hil.commands.options import FORCE, OUT, PATH, SEED_COUNT
from hil.reporting.campaign_table import count_runs
from hil.reporting.output import claim_folder, writing_to

log = structlog.get_logger()


@click.command()
@click.argument("scenario")
@SEED_COUNT
@click.option(
    "--law",
    "laws",
    type=LawOrFile(),
    multiple=True,
    help="One of our laws, or your .py or .fmu file; repeat it for more.  [default: all of ours]",
)
@click.option(
    "--controller",
    "controllers",
    type=PATH,
    metavar="FILE",
    multiple=True,
    help="Your .py or .fmu file alone, without our supervisor; may be repeated.",
)
@click.option("--job", "job_file", type=PATH, help="Replace the scenario's job.")
@click.option("--markdown", is_flag=True, help="Print the table as Markdown.")
@OUT
@FORCE
def compare(
    scenario: str,
    seeds: int,
    laws: tuple[LawName | Path, ...],
    controllers: tuple[Path, ...],
    job_file: Path | None,
    markdown: bool,
    out: Path | None,
    force: bool,
) -> None:
    """Compare the control laws on SCENARIO over many seeds, in lockstep.

    Exits with 0 when the comparison was made, however the laws did.
    """
    if all(isinstance(law, Path) for law in laws):
        laws = (*LAW_NAMES, *laws)
    setups, skipped = load_laws(scenario, laws, job_file, controllers)
    name = next(iter(setups.values())).scenario.name
    folder = RunFolder(claim_folder(out, f"{name}-compare", overwrite=force))
    for law, reason in skipped.items():
        log.warning("law skipped", law=law, reason=reason)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with count_runs(len(setups) * (seeds + 1)) as on_done:
        comparison = compare_laws(setups, skipped, seeds, on_done)
        traces = trace_median_runs(comparison, setups, on_done)
    # The table comes first, so that a full disk does not cost the figures.
    comparison_table(comparison).show(as_markdown=markdown)
    with writing_to(folder.path):
        folder.result.write_text(
            comparison.model_dump_json(indent=2) + "\n", encoding="utf-8", newline="\n"
        )
        write_comparison_report(comparison, traces, folder.report)
    click.echo(f"Report: {folder.report}", err=markdown)
