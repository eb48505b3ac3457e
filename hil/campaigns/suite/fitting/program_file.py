"""Where a case's part program lies: in a temporary folder at first, and then with its run."""

import functools
import hashlib
import shutil
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from hil.reporting.output import writing_to
from hil.stand.setup import Setup


@functools.cache
def _folder() -> "tempfile.TemporaryDirectory[str]":
    """It goes when the process ends."""
    return tempfile.TemporaryDirectory(prefix="feedbench-suite-")


def write_program(blocks: Sequence[str]) -> Path:
    text = "".join(f"{block}\n" for block in blocks).encode()
    file = Path(_folder().name).resolve() / hashlib.sha256(text).hexdigest()[:16] / "part.nc"
    if not file.is_file():
        with writing_to(file.parent):
            file.parent.mkdir(exist_ok=True)
            file.write_bytes(text)
    return file


def keep_program(setup: Setup, folder: Path) -> Setup:
    """So that the run can be repeated from its inputs. A user's own program stays where it is."""
    scenario, program = setup.scenario, setup.scenario.workpiece.program
    if not (program and program.file.is_relative_to(Path(_folder().name).resolve())):
        return setup
    with writing_to(folder):
        folder.mkdir(exist_ok=True)
        file = Path(shutil.copy(program.file, folder))
    kept = program.model_copy(update={"file": file})
    workpiece = scenario.workpiece.model_copy(update={"program": kept})
    return replace(setup, scenario=scenario.model_copy(update={"workpiece": workpiece}))
