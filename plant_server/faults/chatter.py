"""The force rings. It is imposed, so a change of feed neither cures nor worsens it."""

import math
from typing import Annotated, Literal

from pydantic import Field

from plant_server.faults.base import LoadFault, Onset


class Chatter(LoadFault):
    kind: Literal["chatter"]
    amplitude_pct: Annotated[float, Field(gt=0, le=100)] = 30.0
    frequency_hz: Annotated[float, Field(gt=0, le=450)] = 137.0

    def ripple_factor(self, onset: Onset) -> float:
        if onset.memory is None:
            onset.memory = onset.random.uniform(0, math.tau)
        angle = math.tau * self.frequency_hz * onset.elapsed_s + onset.memory
        return 1 + self.amplitude_pct / 100 * math.sin(angle)
