"""`--help` of the three commands."""

import pkgutil
import subprocess
import sys

import click
import pytest

PACKAGES = ("hil", "plant_server", "controller")
SHOW_HELP = """
import sys, {0}.cli
{0}.cli.main(["--help"], standalone_mode=False, terminal_width=78)
print(*sys.modules, file=sys.stderr)
"""


@pytest.mark.parametrize("package", PACKAGES)
def test_help_gives_whole_summaries_and_imports_no_command(package):
    words = [sys.executable, "-c", SHOW_HELP.format(package)]
    done = subprocess.run(words, capture_output=True, text=True, check=True)
    modules = done.stderr.split()
    assert [name for name in modules if name.startswith(f"{package}.")] == [f"{package}.cli"]
    assert not {"numpy", "pydantic", "structlog", "rich"} & set(modules)
    group = pkgutil.resolve_name(f"{package}.cli:main")
    rows = dict(line.split(None, 1) for line in done.stdout.splitlines() if " " in line.strip())
    for name in group.list_commands(click.Context(group)):
        assert rows[name].endswith(".") and not rows[name].endswith("...")
        assert group.get_command(click.Context(group), name).name == name
