"""One measured figure, with its target if it has one."""

import time
from collections.abc import Callable

from pydantic import BaseModel, computed_field


class Figure(BaseModel):
    name: str
    value: float | None
    """None if it could not be measured; `note` says why."""
    unit: str
    min: float | None = None
    max: float | None = None
    note: str = ""

    @computed_field  # type: ignore[prop-decorator]
    @property
    def met(self) -> bool | None:
        if self.min is None and self.max is None:
            return None
        value = self.value
        return (
            value is not None
            and (self.min is None or value >= self.min)
            and (self.max is None or value <= self.max)
        )


def time_s(work: Callable[[], object]) -> float:
    start_s = time.perf_counter()
    work()
    return time.perf_counter() - start_s
