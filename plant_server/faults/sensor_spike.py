"""Single samples, at random, are far off."""

from typing import Annotated, Literal

from pydantic import Field

from plant_server.faults.base import Onset, SensorFault, Shown


class SensorSpike(SensorFault):
    kind: Literal["sensor_spike"]
    factor: Annotated[float, Field(ge=-1e6, le=1e6)] = 4.0
    samples_pct: Annotated[float, Field(gt=0, le=100)] = 3.0

    def spoil_sensors(self, shown: Shown, onset: Onset) -> Shown:
        is_first, onset.memory = onset.memory is None, True
        if not is_first and 100 * onset.random.random() >= self.samples_pct:
            return shown
        return shown._replace(values=tuple(value * self.factor for value in shown.values))
