"""The file that keeps taught references from one start of the controller to the next."""

from pathlib import Path
from typing import Any

import structlog
from pydantic import Field

from controller.core.job import Job
from feedcore.config import Document, Positive, load, validate
from feedcore.errors import InputError
from feedcore.files.writing import write_whole

log = structlog.get_logger()


class Taught(Document):
    signal: str
    references: dict[str, Positive] = Field(default_factory=dict)


def with_taught(job: Job, path: Path) -> Job:
    """The job with the file's references added. A missing file is made, to show that it can be."""
    if job.teach is None:
        raise InputError("--taught: expected a job with a [teach] table")
    if not path.exists():
        _write(path, job, {})
    taught = load(Taught, path)
    if taught.signal != job.control.quantity:
        raise InputError(f"{path}: signal: expected {job.control.quantity}, got {taught.signal}")
    settings: dict[str, Any] = job.model_dump(exclude_none=True)
    settings["teach"]["references"] = taught.references | job.teach.references
    return validate(Job, settings, path)


def save_taught(path: Path, job: Job, references: dict[str, float]) -> None:
    try:
        _write(path, job, references)
    except InputError as error:
        log.error("cannot save the taught references", cause=str(error))


def _write(path: Path, job: Job, references: dict[str, float]) -> None:
    lines = [
        "# References learnt from teach-in cuts, by tool. Remove a line to teach that tool again.",
        "format = 1",
        f'signal = "{job.control.quantity}"',
        "\n[references]",
        *(f"{tool} = {reference!r}" for tool, reference in references.items()),
    ]
    write_whole(path, "\n".join(lines) + "\n")
