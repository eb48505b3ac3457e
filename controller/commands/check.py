"""`feedbench-controller check`."""

import asyncio
import json
from dataclasses import asdict
from pathlib import Path

import click

from controller.commands.options import MACHINE, PATH, URL, echo_safely
from controller.commissioning.findings import Finding, judge_signals
from controller.commissioning.meanings import show_raw
from controller.commissioning.pace import PeriodVerdict, judge_period
from controller.core.job import Job, load_job
from controller.core.job.tables import ControlSpec
from controller.core.laws.fixed import FixedLaw
from controller.machine_profile.data_types import say_each_cause_once
from controller.machine_profile.profile import (
    PROCESS_NAMES,
    MachineProfile,
    find_profile,
    load_profile,
)
from feedcore.config import load
from feedcore.errors import EXIT_FAIL, EXIT_PASS, InputError
from feedcore.process.cli import POSITIVE

JSON_FORMAT = 1
LONGEST_WATCH_S = 300.0
_HEADINGS = (
    "signal",
    "type",
    "access",
    "raw value",
    "meaning",
    "new every",
    "round trip",
    "result",
)


@click.command()
@click.argument("job_file", metavar="[JOB]", type=PATH, required=False)
@MACHINE
@URL
@click.option(
    "--duration",
    "duration_s",
    type=POSITIVE,
    default=3,
    show_default=True,
    help="Seconds to watch.",
)
@click.option(
    "--watchdog-ms", type=POSITIVE, help="The machine's timeout.  [default: the profile's]"
)
@click.option("--shadow", is_flag=True, help="For a shadow run: ask for no right to write.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
def check(
    job_file: Path | None,
    machine: str,
    url: str | None,
    duration_s: float,
    watchdog_ms: float | None,
    shadow: bool,
    as_json: bool,
) -> None:
    """Check a machine's signals, and whether JOB's period is safe on the link. Writes nothing.

    Without JOB, every signal of the profile is checked, with the default period and limits.
    """
    if duration_s > LONGEST_WATCH_S:
        raise InputError(f"--duration: expected at most {LONGEST_WATCH_S:g}, got {duration_s:g}")
    if job_file:
        job = load_job(job_file)
        profile = load_profile(machine, job).with_url(url)
        profile = profile.with_place() if shadow else profile
        signals = profile.signals_for(job)
    else:
        profile = load(MachineProfile, find_profile(machine)).with_url(url)
        job = _default_job(profile, machine)
        signals = {name: signal for name, signal in profile.signals if signal}
    # Imported late: asyncua takes most of a second, which --help and bad input need not pay.
    from controller.commissioning.survey import survey_machine, try_subscription

    connection = profile.connection
    survey = asyncio.run(survey_machine(connection, signals, duration_s, needs_writes=not shadow))
    findings = judge_signals(job, profile, signals, survey, has_job=bool(job_file))
    failed, period = {each.signal for each in findings if each.problems}, None
    if survey.round_trips_s:
        watchdog_ms = watchdog_ms or connection.watchdog_ms
        period = judge_period(
            job, survey.round_trips_s, connection.timeout_ms, watchdog_ms, survey.reads_per_write
        )
    if period and job_file and profile.subscription and not failed:
        trouble = asyncio.run(try_subscription(job, profile, duration_s))
        period.problems.extend(filter(None, [trouble]))
    passed = bool(period and not period.problems) and not failed
    if as_json:
        click.echo(_as_json(connection.url, findings, period, passed))
    else:
        echo_safely(_as_lines(connection.url, findings, period, passed))
    click.get_current_context().exit(EXIT_PASS if passed else EXIT_FAIL)


def _default_job(profile: MachineProfile, machine: str) -> Job:
    mapped = [name for name in PROCESS_NAMES if getattr(profile.signals, name)]
    if not mapped and profile.camera.local is None:
        raise InputError(
            f"{find_profile(machine)}: signals: expected one of {', '.join(PROCESS_NAMES)}"
        )
    control = {"signal": [*mapped, "camera"][0], "setpoint": 1.0, "law": FixedLaw.name}
    return Job(control=ControlSpec.model_validate(control))


def _as_json(url: str, findings: list[Finding], period: PeriodVerdict | None, passed: bool) -> str:
    answer = {
        "format": JSON_FORMAT,
        "url": url,
        "verdict": "pass" if passed else "fail",
        "signals": [{**asdict(finding), "outcome": finding.outcome} for finding in findings],
        "period": period and {**period._asdict(), "safe": not period.problems},
    }
    return json.dumps(answer, indent=2)


def _as_lines(
    url: str, findings: list[Finding], period: PeriodVerdict | None, passed: bool
) -> list[str]:
    rows = [_HEADINGS, *map(_row, findings)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    lines.append("")
    places = {each.signal: each.node for each in findings if each.node}
    problems = [(each.signal, text) for each in findings for text in each.problems]
    warnings = [(each.signal, text) for each in findings for text in each.warnings]
    for word, notes in (("FAIL", problems), ("warn", warnings)):
        lines += [f"{word} {line}" for line in say_each_cause_once(notes, places)]
    if period:
        lines.append(
            f"A read of all signals takes {period.round_trip_median_ms:.1f} ms (median), "
            f"{period.round_trip_p95_ms:.1f} ms (95 %), "
            f"{period.round_trip_worst_ms:.1f} ms (worst)."
        )
        lines += [f"FAIL period of {period.period_ms:g} ms: {text}" for text in period.problems]
        if not period.problems:
            lines.append(
                f"The period of {period.period_ms:g} ms is safe: with a {period.watchdog_ms:g} ms "
                f"watchdog, this link allows {period.shortest_safe_ms} to "
                f"{period.longest_safe_ms} ms."
            )
    lines.append(f"{'PASS' if passed else 'FAIL'}: {url}. Nothing was written.")
    return lines


def _row(finding: Finding) -> tuple[str, ...]:
    is_shown_already = isinstance(finding.raw, str) and finding.type != "String"
    raw = finding.raw if is_shown_already else show_raw(finding.raw)
    return (
        finding.signal,
        finding.type or ("unavailable" if finding.node else "not mapped"),
        finding.access or "-",
        "-" if finding.raw is None else f"{raw} {finding.raw_unit or '':.20}".rstrip(),
        finding.meaning or "-",
        "-" if finding.update_ms is None else f"{finding.update_ms:.0f} ms",
        "-" if finding.round_trip_ms is None else f"{finding.round_trip_ms:.1f} ms",
        "FAIL" if finding.problems else finding.outcome,
    )
