"""A lag and a delay, for samples that come at any interval."""

import math
from collections import deque
from typing import Generic, TypeVar

T = TypeVar("T")


def lag_share(dt_s: float, lag_s: float) -> float:
    """The share of the gap to its input that a first-order lag closes in this time."""
    return -math.expm1(-dt_s / lag_s) if lag_s else 1.0


class Delay(Generic[T]):
    def __init__(self) -> None:
        self._past: deque[tuple[float, T]] = deque()

    def as_at(self, then_s: float, value: T, now_s: float) -> T:
        """Takes the present value, gives the one nearest to `then_s`, and drops older ones."""
        past = self._past
        past.append((now_s, value))
        while len(past) > 1 and abs(past[1][0] - then_s) <= abs(past[0][0] - then_s):
            past.popleft()
        return past[0][1]
