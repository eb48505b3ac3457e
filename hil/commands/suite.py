"""`feedbench suite`."""

import fnmatch
import signal
from pathlib import Path

import click
from rich.console import Console
from rich.text import Text

from feedcore.config import suggest
from feedcore.errors import InputError
from feedcore.process.sockets import free_port
from hil.campaigns.run.header import start_time, versions
from hil.campaigns.suite.run import run_cases
from hil.campaigns.suite.setups import Case, read_cases, set_up_case
from hil.campaigns.suite.summary import (
    FILES,
    CaseResult,
    SuiteResult,
    overall_verdict,
    write_summary,
)
from hil.commands.external import external_options, make_external
from hil.commands.options import FORCE, LOCKSTEP, OUT, PATH, SEED
from hil.judging.result import EXIT_CODES, Mode
from hil.reporting.output import claim_folder, writing_to
from hil.reporting.terminal import VERDICT_STYLES


@click.command()
@OUT
@FORCE
@LOCKSTEP
@SEED
@click.option("--job", "job_file", type=PATH, help="Test this job instead of the built-in ones.")
@click.option("--only", multiple=True, metavar="NAME", help="A scenario, or a pattern with *.")
@click.option("--list", "only_list", is_flag=True, help="Show the scenarios and run nothing.")
@external_options
def suite(
    out: Path | None,
    force: bool,
    lockstep: bool,
    seed: int | None,
    job_file: Path | None,
    only: tuple[str, ...],
    only_list: bool,
    external: bool,
    command: str | None,
    port: int,
    wait_s: float,
) -> None:
    """Run the acceptance scenarios, checking the safety invariants in each.

    Exits with 0 if all pass, 1 if one fails, 2 for bad input, 3 if one has no valid result.
    """
    outside = make_external(external, command, wait_s)
    if outside and lockstep:
        raise click.UsageError("--external and --command cannot be combined with --lockstep")
    cases, seed = _select(only), 1 if seed is None else seed
    if only_list:
        for _, case in cases:
            click.echo(f"{case.name:28} {case.description}")
        return
    can_start = not outside or bool(outside.command)
    setups = [
        set_up_case(*entry, job_file, seed, can_start_controller=can_start) for entry in cases
    ]
    folder = claim_folder(out, "suite", overwrite=force)
    with writing_to(folder):
        for name in FILES:
            (folder / name).unlink(missing_ok=True)
    mode: Mode = "lockstep" if lockstep else "realtime"
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    started_at, rows, results = start_time(mode), [], []
    console = Console(highlight=False, markup=False, emoji=False, soft_wrap=True)
    # A controller that the user starts finds every scenario's machine at one address.
    port = port or (0 if can_start else free_port())
    for row, result in run_cases(setups, folder, mode, port, outside):
        rows.append(row)
        results += [result] if result else []
        console.print(Text(f"{row.verdict:8}", VERDICT_STYLES.get(row.verdict, "")), _line(row))
    summary = SuiteResult(
        verdict=overall_verdict(rows),
        mode=mode,
        seed=seed,
        controller="external" if outside else "feedbench",
        job=job_file.name if job_file else None,
        only=list(only),
        started_at=started_at,
        versions=versions(),
        scenarios=rows,
    )
    write_summary(summary, results, folder)
    console.print(Text(summary.verdict.upper(), VERDICT_STYLES[summary.verdict]), summary.headline)
    click.echo(f"Report: {folder / 'report.html'}")
    click.get_current_context().exit(EXIT_CODES[summary.verdict])


def _select(patterns: tuple[str, ...]) -> list[tuple[str, Case]]:
    cases = read_cases()
    names = [case.name for _, case in cases]
    chosen = set() if patterns else set(names)
    for pattern in patterns:
        if not (matches := fnmatch.filter(names, pattern)):
            raise InputError(f"--only {pattern}: no such scenario; {suggest(pattern, names)}")
        chosen.update(matches)
    return [(group, case) for group, case in cases if case.name in chosen]


def _line(row: CaseResult) -> str:
    failed = [f"{c.name} {c.value_text} ({c.limits_text})" for c in row.checks if not c.passed]
    why = row.problem or "; ".join(failed)
    return f"{row.name}: {why}" if why else row.name
