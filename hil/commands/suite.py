"""`feedbench suite`."""

import signal
from pathlib import Path

import click
from rich.console import Console
from rich.text import Text

from controller.core.laws import LawName
from feedcore.process.platform import SYSTEM
from feedcore.process.sockets import free_port
from hil.campaigns.run.header import versions
from hil.campaigns.run.signoff import sign
from hil.campaigns.suite.basis import basis_notes, full_settings, unguarded
from hil.campaigns.suite.plan import SuiteWish, plan_suite
from hil.campaigns.suite.run import run_cases, run_pairs
from hil.campaigns.suite.summary import (
    FILES,
    CaseResult,
    SuiteResult,
    overall_verdict,
    write_summary,
)
from hil.commands.entrant import CONTROLLER, LAW, make_entrant
from hil.commands.external import external_options, make_external
from hil.commands.options import FORCE, LOCKSTEP, OUT, PATH, SEED
from hil.commands.signature import make_signature, signature_options
from hil.judging.result import EXIT_CODES, Mode
from hil.reporting.output import claim_folder, writing_to
from hil.reporting.terminal import VERDICT_STYLES, print_verdict, print_why

PAIRS_TOLD_EVERY = 100


@click.command()
@OUT
@FORCE
@LOCKSTEP
@LAW
@CONTROLLER
@SEED
@click.option("--job", "job_file", type=PATH, help="Test this job instead of the built-in ones.")
@click.option("--machine", "profile", metavar="PROFILE", help="Test with this machine profile.")
@click.option("--scenario", metavar="FILE", help="Test your own cut too, with its job and profile.")
@click.option(
    "--pairs", "in_pairs", is_flag=True, help="Instead, every pair of faults, in lockstep."
)
@click.option("--only", multiple=True, metavar="NAME", help="A scenario, or a pattern with *.")
@click.option("--list", "only_list", is_flag=True, help="Show the scenarios and run nothing.")
@external_options
@signature_options
def suite(
    out: Path | None,
    force: bool,
    lockstep: bool,
    law: LawName | Path | None,
    controller: Path | None,
    seed: int | None,
    job_file: Path | None,
    profile: str | None,
    scenario: str | None,
    in_pairs: bool,
    only: tuple[str, ...],
    only_list: bool,
    external: bool,
    command: str | None,
    port: int,
    wait_s: float,
    **signed: str | None,
) -> None:
    """Run the acceptance scenarios on a job as it is written, checking the invariants in each.

    Exits with 0 if all pass, 1 if one fails, 2 for bad input, 3 if one has no valid result.
    """
    if not (lockstep or in_pairs or only_list):
        SYSTEM.require_linux("the bench in real time", "add --lockstep")
    outside = make_external(external, command, wait_s)
    entrant = make_entrant(law, controller)
    if outside and (lockstep or in_pairs or entrant.words):
        raise click.UsageError(
            "--external and --command cannot be combined with --lockstep or --pairs, nor with "
            "--law or --controller"
        )
    is_ours = not (outside or controller)
    can_start = not outside or bool(outside.command)
    plan = plan_suite(
        SuiteWish(job_file, profile, scenario, seed, only, in_pairs, is_ours, can_start, entrant)
    )
    if only_list:
        for case in plan.cases:
            click.echo(f"{case.name:28} {case.description}")
        return
    folder = claim_folder(out, "suite", overwrite=force)
    with writing_to(folder):
        for name in FILES:
            (folder / name).unlink(missing_ok=True)
    mode: Mode = "lockstep" if lockstep or in_pairs else "realtime"
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    signature, rows = make_signature(signed), dict[str, CaseResult]()
    signoff = sign(signature, [subject.sources for subject in plan.subjects])
    console = Console(highlight=False, markup=False, emoji=False, soft_wrap=True)

    def tell(row: CaseResult) -> None:
        rows[row.name] = row
        if not in_pairs or row.verdict in ("fail", "invalid"):
            verdict = Text(f"{row.verdict:8}", VERDICT_STYLES.get(row.verdict, ""))
            console.print(verdict, f"{row.name}: {row.finding}" if row.finding else row.name)
        if in_pairs and len(rows) % PAIRS_TOLD_EVERY == 0:
            click.echo(f"{len(rows)} of {len(plan.cases)} pairs", err=True)

    if in_pairs:
        run_pairs(plan.cases, folder, signature, tell)
    else:
        # A controller that the user starts finds every scenario's machine at one address.
        port = port or (0 if can_start else free_port())
        run_cases(plan.cases, folder, signature, tell, mode=mode, port=port, external=outside)
    subject, results = plan.subjects[0], [rows[case.name] for case in plan.cases]
    summary = SuiteResult(
        verdict=overall_verdict(results),
        mode=mode,
        seed=1 if seed is None else seed,
        controller="feedbench" if is_ours else "external",
        code=subject.code.note() if subject.code else None,
        job=subject.paths["job"].name if job_file or scenario else None,
        only=list(only),
        pairs=in_pairs,
        started_at=signoff.date,
        versions=versions(),
        unguarded=unguarded(plan.subjects),
        notes=basis_notes(subject),
        signoff=signoff,
        config=full_settings(plan.subjects),
        scenarios=results,
    )
    law_name = subject.code.path.name if subject.code else subject.job.control.law
    write_summary(summary, None if outside else law_name, folder)
    print_why(summary.why)
    print_verdict(summary.verdict, summary.headline)
    click.echo(f"Report: {folder / 'report.html'}")
    click.get_current_context().exit(EXIT_CODES[summary.verdict])
