"""A fault asked for while the machine runs."""

import json
from pathlib import Path

from feedcore.config import Section, validate
from feedcore.errors import InputError
from plant_server.faults import Event
from plant_server.machine.events import TimedEvent

MAX_REQUEST_CHARS = 2000


class _Request(Section):
    fault: Event


def parse_request(text: object) -> TimedEvent:
    """A kind, or an event's keys as a JSON object. `at_s` counts from now."""
    if not isinstance(text, str) or len(text) > MAX_REQUEST_CHARS:
        raise InputError(f"expected text of at most {MAX_REQUEST_CHARS} characters")
    try:
        keys = json.loads(text) if text.lstrip().startswith("{") else {"kind": text.strip()}
    except (ValueError, RecursionError) as error:
        raise InputError(f"expected a kind of fault or a JSON object: {error}") from None
    return validate(_Request, {"fault": {"at_s": 0.0, **keys}}, Path("Bench.Inject")).fault
