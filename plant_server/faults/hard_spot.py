"""The material is harder for a time; or, below 1, softer."""

from typing import Annotated, Literal

from pydantic import Field

from plant_server.faults.base import LoadFault, Onset


class HardSpot(LoadFault):
    kind: Literal["hard_spot"]
    hardness: Annotated[float, Field(gt=0, le=20)] = 1.8

    def load_factor(self, onset: Onset) -> float:
        return self.hardness
