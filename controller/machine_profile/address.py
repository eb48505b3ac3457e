"""How a profile names a node: by its id, or by the browse names that lead to it."""

import re
import uuid
from typing import NamedTuple

ONLY_OBJECT = "*"
MAX_PATH_STEPS = 32

_NODE_ID = re.compile(
    r"(?:nsu=(?P<uri>[^;]+);|ns=(?P<index>\d{1,5});)?"
    r"(?:i=(?P<number>\d{1,10})|s=(?P<text>.+)|g=(?P<guid>[0-9A-Fa-f-]{36}))"
)
_STEP = re.compile(r"(?:nsu=(?P<uri>[^;]+);)?(?P<name>(?:\\.|[^/\\])+)(?:/|\Z)")


class Address(NamedTuple):
    namespace: str | int
    """A URI, or an index for the servers whose indexes are fixed."""
    identifier: str | int | uuid.UUID


class PathStep(NamedTuple):
    namespace_uri: str | None
    """None takes the name from any namespace."""
    name: str


def parse_address(node: str) -> Address:
    match = _NODE_ID.fullmatch(node.strip())
    if not match or int(match["index"] or 0) >= 2**16 or int(match["number"] or 0) >= 2**32:
        raise ValueError('expected a node id such as "nsu=urn:example:plc;s=Force" or "ns=2;i=7"')
    namespace = match["uri"] or int(match["index"] or 0)
    if match["guid"]:
        return Address(namespace, uuid.UUID(match["guid"]))
    return Address(namespace, match["text"] or int(match["number"]))


def parse_path(path: str) -> list[PathStep]:
    """The steps down from the Objects folder."""
    rest = path.strip().removeprefix("/").removeprefix("Objects/")
    steps: list[PathStep] = []
    while len(steps) < MAX_PATH_STEPS and (match := _STEP.match(rest)):
        steps.append(PathStep(match["uri"], re.sub(r"\\(.)", r"\1", match["name"])))
        rest = rest[match.end() :]
    if rest or not steps:
        raise ValueError(f'expected 1 to {MAX_PATH_STEPS} browse names, as in "Lathe/Cut/Force"')
    return steps
