"""`feedbench list` and `feedbench init`."""

import re
import shlex
from pathlib import Path

import click

from feedcore.config import built_in_names, suggest
from feedcore.errors import InputError
from hil.commands.options import PATH
from hil.stand.setup import job_path, load_scenario, profile_path
from plant_server.scenarios.scenario import BUILT_IN_SCENARIOS, SCENARIO_FILE_NAME

_MODEL_FILE = re.compile(r'"([^"\n]+\.json)"')


@click.command("list")
def list_scenarios() -> None:
    """Show the built-in scenarios."""
    names = built_in_names(BUILT_IN_SCENARIOS)
    width = max(map(len, names))
    for name in names:
        scenario = load_scenario(BUILT_IN_SCENARIOS / f"{name}.toml")
        click.echo(f"{name:{width}}  {scenario.description}")


@click.command()
@click.argument("name", metavar="SCENARIO")
@click.argument("folder", metavar="DIR", type=PATH)
def init(name: str, folder: Path) -> None:
    """Copy a built-in SCENARIO, with its job, machine profile and models, into DIR to edit."""
    names = built_in_names(BUILT_IN_SCENARIOS)
    if name not in names:
        raise InputError(f"{name}: no such built-in scenario; {suggest(name, names)}")
    path = BUILT_IN_SCENARIOS / f"{name}.toml"
    scenario = load_scenario(path)
    files: dict[Path, str] = {}

    def read_with_models(source: Path) -> str:
        def take_along(match: re.Match[str]) -> str:
            model = source.parent / match[1]
            files[folder / model.name] = model.read_text(encoding="utf-8")
            return f'"{model.name}"'

        return _MODEL_FILE.sub(take_along, source.read_text(encoding="utf-8"))

    text = read_with_models(path)
    for key, copy_name, source in (
        ("job", "job.toml", job_path(scenario, path)),
        ("profile", "machine.toml", profile_path(scenario, path)),
    ):
        text = re.sub(rf'(?m)^{key} = ".*?"', f'{key} = "{copy_name}"', text)
        files[folder / copy_name] = read_with_models(source)
    files[folder / SCENARIO_FILE_NAME] = text
    try:
        if taken := [str(file) for file in files if file.exists()]:
            raise InputError(f"will not overwrite {', '.join(taken)}; choose another folder")
        folder.mkdir(parents=True, exist_ok=True)
        for file, content in files.items():
            file.write_text(content, encoding="utf-8")
            click.echo(f"Wrote {file}")
    except OSError as error:
        raise InputError(f"{folder}: cannot write there: {error.strerror}") from None
    click.echo(f"Run it with: feedbench run {shlex.quote(str(folder / SCENARIO_FILE_NAME))}")
