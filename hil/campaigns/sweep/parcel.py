"""One point as it travels to a worker, and what the worker does with it."""

import hashlib
import threading
from functools import cache
from pathlib import Path
from typing import Any

from pydantic import BaseModel
from threadpoolctl import threadpool_limits

from controller.core.job import Job
from controller.machine_profile.profile import MachineProfile
from controller.own.code import OwnCode
from feedcore.config import validate
from feedcore.errors import InputError, NoResultError
from feedcore.process.own_packages import PACKAGES, ROOT
from hil.campaigns.run.header import versions
from hil.campaigns.run.simulate import simulate
from hil.campaigns.sweep.result import Outcome
from hil.stand.own_code import with_code
from hil.stand.setup import Scenario, Setup, check_setup

# The limit on BLAS threads holds for the whole process, and a Dask worker may have many threads.
_ONE_AT_A_TIME = threading.Lock()


class Parcel(BaseModel):
    release: str
    config: dict[str, Any]
    names: list[Path]
    """Of the scenario, the job and the profile, for messages."""
    files: dict[Path, str]
    """The SHA-256 of each file that is read only when the run starts."""
    code: OwnCode | None = None

    def digest(self) -> str:
        text = self.model_dump_json(include={"config", "files"})
        text += self.code.digest() if self.code else ""
        return hashlib.sha256(text.encode()).hexdigest()[:16]

    def setup(self) -> Setup:
        scenario, job, profile = self.names
        setup = Setup(
            validate(Scenario, self.config["scenario"], scenario),
            validate(Job, self.config["job"], job),
            validate(MachineProfile, self.config["profile"], profile),
        )
        check_setup(setup, scenario, job, profile)
        return with_code(setup, self.code)


def make_parcel(setup: Setup, paths: list[Path]) -> Parcel:
    assert setup.make_controller is None, "only settings and files travel to a worker"
    read_late = setup.scenario.workpiece.files + setup.scenario.machine.process.files
    return Parcel(
        release=release(),
        config=setup.config(),
        names=[Path(path.name) for path in paths],
        files={path: _file_digest(path) for path in read_late},
        code=setup.code,
    )


@cache
def release() -> str:
    """The version, and a digest of the code: two checkouts can share a version."""
    digest = hashlib.sha256()
    for package in PACKAGES:
        for file in sorted((ROOT / package).rglob("*.py")):
            digest.update(file.read_bytes().replace(b"\r\n", b"\n"))
    return f"{versions()['feedbench']} (code {digest.hexdigest()[:10]})"


def installed() -> dict[str, str]:
    return versions() | {"feedbench": release()}


def run_parcel(text: str) -> str:
    """JSON in and out. What is wrong with the worker is raised; with the point, returned."""
    parcel = Parcel.model_validate_json(text)
    if parcel.release != release():
        raise NoResultError(f"a worker has Feedbench {release()}; expected {parcel.release}")
    _check_files(parcel)
    try:
        with _ONE_AT_A_TIME, threadpool_limits(1):
            result = simulate(parcel.setup())
        outcome = Outcome(**{name: getattr(result, name) for name in Outcome.model_fields})
    except InputError as error:
        _check_files(parcel)
        outcome = Outcome(verdict="refused", problem=str(error))
    except (ArithmeticError, ValueError) as error:
        outcome = Outcome(verdict="invalid", problem=f"the simulation broke down: {error!r}")
    return outcome.model_dump_json()


def _check_files(parcel: Parcel) -> None:
    for path, digest in parcel.files.items():
        try:
            problem = None if _file_digest(path) == digest else f"{path}: has other content"
        except InputError as error:
            problem = str(error)
        if problem:
            raise NoResultError(f"on a worker, {problem}; each needs the same file at that path")


def _file_digest(path: Path) -> str:
    try:
        status = path.stat()
        if not path.is_file():
            raise InputError(f"{path}: is not a regular file")
        return _content_digest(path, status.st_size, status.st_ctime_ns, status.st_mtime_ns)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


@cache
def _content_digest(path: Path, *_state: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
