"""The plant's recent messages, for a bench that reaches it only over OPC UA."""

import itertools
from collections import deque

from feedcore.errors import InputError
from feedcore.recording.messages import Body, encode, stored

KEPT_MESSAGES = 2000


class Journal:
    """Keeps nothing until it is first asked."""

    def __init__(self) -> None:
        self.is_read = False
        self._messages: deque[tuple[str, float, Body]] = deque(maxlen=KEPT_MESSAGES)
        self._count = 0

    def add(self, topic: str, time_s: float, payload: Body) -> None:
        self._messages.append((topic, time_s, payload))
        self._count += 1

    def since(self, cursor: object) -> str:
        """As JSON. `cursor` is empty, or the one from the last answer."""
        if not isinstance(cursor, str) or len(cursor) > 18 or not (cursor or "0").isdecimal():
            raise InputError("expected an empty text, or the cursor of an earlier answer")
        self.is_read = True
        wanted = self._count - int(cursor or self._count)
        newest_first = itertools.islice(reversed(self._messages), max(0, wanted))
        answer = {
            "cursor": str(self._count),
            "is_complete": 0 <= wanted <= len(self._messages),
            "messages": [(*head, stored(body)) for *head, body in newest_first][::-1],
        }
        return encode(answer).decode()
