"""From a case and what is under test to a set-up, or to the reason why there is none."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from controller.machine_profile.profile import MachineProfile
from feedcore.config import merge_tables, validate
from hil.campaigns.suite.cases.base import Case
from hil.campaigns.suite.fitting.fit import CutFit
from hil.campaigns.suite.fitting.gaps import Gap, Hazard, find_gaps
from hil.campaigns.suite.fitting.machine import Table
from hil.campaigns.suite.fitting.script import NotApplicableError, Script
from hil.campaigns.suite.fitting.subject import Subject
from hil.campaigns.suite.foreign import explain_skip
from hil.stand.own_code import with_code
from hil.stand.setup import Scenario, Setup, check_setup
from plant_server.machine.events import Site

NEEDS_COMMAND = "the bench must start the controller; see --command"


class CaseSetup(NamedTuple):
    group: str
    name: str
    description: str
    setup: Setup | None = None
    skipped: str | None = None
    gap: Gap | None = None
    """The guard that the case is about is missing. A set-up then checks only for a runaway."""


def set_up_case(group: str, case: Case, fit: CutFit, seed: int) -> CaseSetup:
    subject, job = fit.subject, fit.subject.job
    entry = CaseSetup(group, case.name, case.description)
    if job.control.signal not in case.signals:
        gap = find_gaps(subject).get(Hazard.BREAKAGE) if case.name == "tool-breakage" else None
        return entry._replace(skipped=f"does not apply to a {job.control.signal} job", gap=gap)
    if job.law.moves_spindle:
        return entry._replace(skipped=f"the {job.law.name} law suits only your own machine")
    script = Script(fit)
    try:
        case.write(script)
    except NotApplicableError as reason:
        skipped = str(reason) if subject.is_ours else explain_skip(str(reason))
        return entry._replace(skipped=skipped, gap=script.gap)
    if script.changes_profile and not subject.can_start_controller:
        return entry._replace(skipped=NEEDS_COMMAND)
    tables = script.scenario_tables(case.name, seed) | {"seed": seed}
    return finish(entry._replace(gap=script.gap), subject, tables, script.profile)


def finish(entry: CaseSetup, subject: Subject, tables: Table, profile: MachineProfile) -> CaseSetup:
    named = {"name": entry.name, "description": entry.description, "job": "job.toml"}
    path = subject.paths.get("scenario", Path(entry.name))
    tables = merge_tables(tables | named, {"judge": {"invariants": True}})
    scenario = validate(Scenario, tables, path)
    if scenario.has_events_at(Site.CONTROLLER) and not subject.can_start_controller:
        return entry._replace(skipped=NEEDS_COMMAND)
    setup = with_code(Setup(scenario, subject.job, profile, sources=subject.sources), subject.code)
    notes = check_setup(setup, path, subject.paths["job"], subject.paths["profile"])
    return entry._replace(setup=replace(setup, input_notes=notes))
