"""What a verdict was given for, when, and by whom. It stays out of the recording and of a run's
result.json, which in lockstep repeat bit for bit."""

from collections.abc import Iterable, Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ValidationError

from feedcore.errors import InputError
from hil.stand.setup import SourceFile


class Signature(BaseModel):
    command: str | None = None
    customer: str | None = None
    machine: str | None = None
    author: str | None = None


class SignedFile(BaseModel, frozen=True):
    role: str
    name: str
    sha256: str
    """Of the file's bytes, as `sha256sum` gives it."""


class SignOff(Signature):
    format: Literal[1] = 1
    date: str
    files: list[SignedFile]

    def write(self, path: Path) -> None:
        path.write_text(self.model_dump_json(indent=2) + "\n", encoding="utf-8", newline="\n")


def sign(signature: Signature, sources: Iterable[Mapping[str, SourceFile]]) -> SignOff:
    files = [
        SignedFile(role=role, name=source.name, sha256=source.sha256)
        for by_role in sources
        for role, source in by_role.items()
    ]
    date = datetime.now(UTC).isoformat(timespec="seconds")
    return SignOff(**dict(signature), date=date, files=list(dict.fromkeys(files)))


def read_signoff(path: Path) -> SignOff | None:
    """None for a folder without one."""
    try:
        return SignOff.model_validate_json(path.read_bytes())
    except FileNotFoundError:
        return None
    except (OSError, ValidationError):
        raise InputError(f"{path}: not a sign-off that this Feedbench can read") from None
