"""The force surges, the edge snaps, and the stump only rubs."""

from typing import Annotated, Literal

from pydantic import Field

from plant_server.faults.base import LoadFault, Onset


class ToolBreakage(LoadFault):
    kind: Literal["tool_breakage"]
    surge: Annotated[float, Field(ge=1, le=20)] = 4.0
    surge_ms: Annotated[float, Field(ge=0, le=10_000)] = 60.0
    remains: Annotated[float, Field(ge=0, le=20)] = 0.05

    def load_factor(self, onset: Onset) -> float:
        return self.surge if 1000 * onset.elapsed_s < self.surge_ms else self.remains
