"""The edge dulls, so the force grows steadily. The fault's end is a fresh edge."""

from typing import Annotated, Literal

from pydantic import Field

from plant_server.faults.base import LoadFault, Onset


class ToolWear(LoadFault):
    kind: Literal["tool_wear"]
    rate_pct_s: Annotated[float, Field(gt=0, le=100)] = 3.0

    def load_factor(self, onset: Onset) -> float:
        return 1 + self.rate_pct_s / 100 * onset.elapsed_s
