"""The TOML files of a sweep, read once, and the set-up that each point makes of them."""

import copy
import os
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from controller.core.job import Job
from controller.core.laws import LawName
from controller.machine_profile.profile import MachineProfile, check_needs
from feedcore.config import merge_tables, read_toml, validate
from feedcore.errors import InputError
from hil.campaigns.sweep.keys import Place
from hil.campaigns.sweep.plan import SweepPlan
from hil.campaigns.sweep.values import Value
from hil.stand.setup import Scenario, Setup, job_path, profile_path
from plant_server.scenarios.scenario import find_scenario, read_scenario


class File(BaseModel):
    path: Path
    table: dict[str, Any]


class Source(BaseModel):
    scenario: File
    named: dict[str, dict[str, File]]
    """Each "job" and "profile" that a point can name, by that name."""
    config: dict[str, Any]
    """The settings in full, before any key is varied."""

    def setup(self, plan: SweepPlan, values: dict[str, Value]) -> tuple[Setup, list[Path]]:
        """Each file checked as if the values stood in it; with the paths, for `check_setup`."""
        changes = {axis.place: values[axis.key] for axis in plan.axes}
        table = self._changed("scenario", self.scenario, changes)
        scenario = validate(Scenario, table, self.scenario.path)
        job_file = self.named["job"][scenario.job]
        profile_file = self.named["profile"][scenario.profile]
        job = validate(Job, self._changed("job", job_file, changes), job_file.path)
        table = self._changed("profile", profile_file, changes)
        profile = check_needs(
            validate(MachineProfile, table, profile_file.path), job, profile_file.path
        )
        return Setup(scenario, job, profile), [self.scenario.path, job_file.path, profile_file.path]

    def without_folders(self, message: str) -> str:
        """So that a row reads the same wherever the files lie."""
        named = [file for files in self.named.values() for file in files.values()]
        for file in (self.scenario, *named):
            message = message.replace(f"{file.path}:", f"{file.path.name}:")
        return " ".join(message.replace(f"{self.scenario.path.parent}{os.sep}", "").split())

    def _changed(self, part: str, file: File, changes: dict[Place, Value]) -> dict[str, Any]:
        table = copy.deepcopy(file.table)
        own = {place[1:]: value for place, value in changes.items() if place[0] == part}
        # Another file, or another kind of table, has other defaults.
        defaults = {} if ("scenario", part) in changes else self.config[part]
        kinds = [place for place in own if place[-1] == "kind"]
        for place, value in own.items():
            try:
                _put(table, defaults, place, value, kinds)
            except (LookupError, TypeError, AttributeError):
                raise InputError(f"{file.path}: has no place for {place[-1]}") from None
        return table


def _put(table: Any, defaults: Any, place: Place, value: Value, kinds: list[Place]) -> None:
    for depth, step in enumerate(place[:-1], start=1):
        if isinstance(step, int):
            defaults = defaults[step] if defaults else None
        else:
            defaults = (defaults or {}).get(step)
            if not isinstance(table.get(step), dict | list):
                # The file leaves this table out or writes it short; its other keys must not move.
                changes_kind = any(kind[:depth] == place[:depth] for kind in kinds)
                table[step] = {} if changes_kind or not defaults else copy.deepcopy(defaults)
        table = table[step]
    if value is None:
        table.pop(place[-1], None)
    else:
        table[place[-1]] = value


def read_source(
    scenario: str, setup: Setup, plan: SweepPlan, job_file: Path | None, law: LawName | None
) -> Source:
    """`setup` is what `load_setup` made of the same scenario, job and law."""
    path = find_scenario(scenario).absolute()
    varied = {axis.place: axis.values for axis in plan.axes}
    if job_file and ("scenario", "job") in varied:
        raise InputError("--job cannot be combined with --vary job=FILES")
    named: dict[str, dict[str, File]] = {"job": {}, "profile": {}}
    for part, locate in (("job", job_path), ("profile", profile_path)):
        for name in set(varied.get(("scenario", part), [getattr(setup.scenario, part)])):
            if name is None:
                raise InputError(f"--vary {part}: expected the names of files")
            found = locate(setup.scenario.model_copy(update={part: name}), path)
            found = job_file.absolute() if job_file and part == "job" else found
            named[part][str(name)] = File(path=found, table=read_toml(found))
    for file in named["job"].values() if law else ():
        file.table = merge_tables(file.table, {"control": {"law": law}})
    table = read_scenario(path) | {"seed": setup.scenario.seed}
    return Source(scenario=File(path=path, table=table), named=named, config=setup.config())
