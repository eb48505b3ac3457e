"""`feedbench-controller profiles`."""

from pathlib import Path

import click

from controller.commands.options import PATH
from controller.machine_profile.profile import BUILT_IN_PROFILES, MachineProfile
from feedcore.config import built_in_names, load, suggest
from feedcore.errors import InputError
from feedcore.files.writing import check_destination, write_whole


@click.command()
@click.argument("name", required=False)
@click.option("--out", type=PATH, metavar="FILE", help="Save the profile, instead of printing it.")
@click.option("--force", is_flag=True, help="Replace FILE if it exists.")
def profiles(name: str | None, out: Path | None, force: bool) -> None:
    """List the shipped machine profiles, or give a copy of NAME to edit."""
    names = built_in_names(BUILT_IN_PROFILES)
    if name is None:
        if out:
            raise InputError(f"--out needs a NAME; expected one of: {', '.join(names)}")
        width = max(map(len, names))
        for each in names:
            profile = load(MachineProfile, BUILT_IN_PROFILES / f"{each}.toml")
            click.echo(f"{each:{width}}  {profile.description}")
            if profile.tested_against:
                click.echo(f"{'':{width}}    tested against {profile.tested_against}")
        return
    if name not in names:
        raise InputError(f"{name}: no such built-in profile; {suggest(name, names)}")
    source = BUILT_IN_PROFILES / f"{name}.toml"
    if out:
        check_destination(out, [source], force=force)
        write_whole(out, source.read_bytes())
        click.echo(
            f"Wrote {out}. Set its connection.url, and compare its nodes with your machine's."
        )
    else:
        click.echo(source.read_bytes(), nl=False)
