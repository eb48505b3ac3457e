"""A file that the command line named, as it was when the command started."""

import hashlib
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ConfigDict

from feedcore.errors import InputError

Role = Literal["law", "controller"]
SUFFIXES = (".py", ".fmu")
MOST_BYTES = 200 * 1024 * 1024


class CodeNote(BaseModel, frozen=True):
    """What a result says of the code. Nothing can be loaded from it."""

    role: Role
    name: str
    sha256: str
    neighbours: dict[str, str] = {}
    """The SHA-256 of each module that it imports from its own folder."""

    @property
    def title(self) -> str:
        how = "under the Feedbench supervisor" if self.role == "law" else "alone"
        return f"{self.name}, {how} (SHA-256 {self.sha256[:12]})"


class OwnCode(BaseModel):
    """It travels whole, so a worker needs no copy, and an edit cannot split a campaign."""

    model_config = ConfigDict(frozen=True, ser_json_bytes="base64", val_json_bytes="base64")

    role: Role
    path: Path
    content: bytes
    neighbours: dict[str, bytes] = {}
    """By their path from its folder."""

    @property
    def is_fmu(self) -> bool:
        return self.path.suffix.lower() == ".fmu"

    def note(self) -> CodeNote:
        hashes = {name: _sha256(content) for name, content in sorted(self.neighbours.items())}
        return CodeNote(
            role=self.role, name=self.path.name, sha256=_sha256(self.content), neighbours=hashes
        )

    def digest(self) -> str:
        return _sha256(self.note().model_dump_json().encode())

    def with_neighbours(self, names: list[str]) -> "OwnCode":
        found = {name: _read(self.path.parent / name) for name in names}
        return self.model_copy(update={"neighbours": found})


def names_code(word: str | Path) -> bool:
    return str(word).lower().endswith(SUFFIXES)


def read_code(path: Path, role: Role) -> OwnCode:
    """Runs nothing."""
    if not names_code(path):
        raise InputError(f"--{role} {path}: expected a file that ends in .py or .fmu")
    return OwnCode(role=role, path=path.absolute(), content=_read(path))


def _read(path: Path) -> bytes:
    try:
        if path.stat().st_size > MOST_BYTES or not path.is_file():
            raise InputError(f"{path}: expected a file of at most {MOST_BYTES >> 20} MB")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def _sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
