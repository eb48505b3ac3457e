"""What may change about the camera's analysis while it runs."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

LIVE_PICTURE_EVERY_S = 0.2


@dataclass
class Viewing:
    average_chips: int
    show: Callable[[Mapping[str, Any]], None] | None = None
    """Takes annotated frames, several a second, while somebody watches."""
