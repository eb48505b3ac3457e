"""`feedbench list` and `feedbench init`."""

import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import click

from controller.machine_profile.profile import BUILT_IN_PROFILES
from feedcore.config import built_in_names, suggest
from feedcore.errors import InputError
from feedcore.process.platform import SYSTEM
from hil.commands.options import PATH
from hil.commands.program import reading_options
from hil.programs.draft.guesses import guess_setting
from hil.programs.draft.texts import job_text, remarks_on, scenario_text
from hil.stand.setup import job_path, load_scenario, profile_path
from plant_server.scenarios.scenario import BUILT_IN_SCENARIOS, SCENARIO_FILE_NAME

_NAMED_FILE = re.compile(r'"([^"\n]+\.(?:json|nc))"')
_JOB_FILE_NAME = "job.toml"
_PROFILE_FILE_NAME = "machine.toml"


@click.command("list")
def list_scenarios() -> None:
    """Show the built-in scenarios."""
    names = built_in_names(BUILT_IN_SCENARIOS)
    width = max(map(len, names))
    for name in names:
        scenario = load_scenario(BUILT_IN_SCENARIOS / f"{name}.toml")
        click.echo(f"{name:{width}}  {scenario.description}")


@click.command()
@click.argument("name", metavar="SCENARIO|PROGRAM")
@click.argument("folder", metavar="DIR", type=PATH)
@reading_options
def init(name: str, folder: Path, **reading: Any) -> None:
    """Fill DIR with a scenario, a job and a machine profile to edit: copies of a built-in
    SCENARIO's, or new ones for your part PROGRAM, with each guess marked."""
    names, remarks = built_in_names(BUILT_IN_SCENARIOS), list[str]()
    if name in names:
        if any(value is not None for value in reading.values()):
            raise InputError(f"{name} is a built-in scenario; the options are for a part program")
        files = _built_in_files(BUILT_IN_SCENARIOS / f"{name}.toml")
    elif Path(name).suffix or os.path.lexists(name):
        _check_free(folder, (SCENARIO_FILE_NAME, _JOB_FILE_NAME, _PROFILE_FILE_NAME))
        files, remarks = _program_files(Path(name), folder, reading)
    else:
        raise InputError(f"{name}: no such built-in scenario; {suggest(name, names)}")
    _check_free(folder, files)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for file_name, content in files.items():
            (folder / file_name).write_bytes(content)
            click.echo(f"Wrote {folder / file_name}")
    except OSError as error:
        raise InputError(f"{folder}: cannot write there: {error.strerror}") from None
    for remark in remarks:
        click.echo(remark)
    click.echo(f"Run it with: feedbench run {SYSTEM.quote(folder / SCENARIO_FILE_NAME)}")


def _check_free(folder: Path, names: Iterable[str]) -> None:
    if taken := [str(folder / name) for name in names if os.path.lexists(folder / name)]:
        raise InputError(f"will not overwrite {', '.join(taken)}; choose another folder")


def _built_in_files(path: Path) -> dict[str, bytes]:
    scenario = load_scenario(path)
    files: dict[str, bytes] = {}

    def read_with_its_files(source: Path) -> str:
        def take_along(match: re.Match[str]) -> str:
            named = source.parent / match[1]
            files[named.name] = named.read_bytes()
            return f'"{named.name}"'

        return _NAMED_FILE.sub(take_along, source.read_text(encoding="utf-8"))

    text = read_with_its_files(path)
    for key, copy_name, source in (
        ("job", _JOB_FILE_NAME, job_path(scenario, path)),
        ("profile", _PROFILE_FILE_NAME, profile_path(scenario, path)),
    ):
        text = re.sub(rf'(?m)^{key} = ".*?"', f'{key} = "{copy_name}"', text)
        files[copy_name] = read_with_its_files(source).encode()
    return files | {SCENARIO_FILE_NAME: text.encode()}


def _program_files(
    path: Path, folder: Path, reading: dict[str, Any]
) -> tuple[dict[str, bytes], list[str]]:
    if path.suffix.lower() == ".toml":
        raise InputError(f"{path}: expected a part program, or the name of a built-in scenario")
    guesses = guess_setting(path, reading)
    files = {
        source.name: source.read_bytes()
        for source in (path, *guesses.program.subprogram_files)
        if source.absolute().parent.resolve() != folder.resolve()
    }
    files[_PROFILE_FILE_NAME] = (BUILT_IN_PROFILES / "bench.toml").read_bytes()
    files[_JOB_FILE_NAME] = job_text(guesses).encode()
    files[SCENARIO_FILE_NAME] = scenario_text(guesses).encode()
    return files, remarks_on(guesses)
