"""The sensors' gain creeps away. No controller can tell this from a change in the cut."""

from typing import Annotated, Literal

from pydantic import Field

from plant_server.faults.base import Onset, SensorFault, Shown


class SensorDrift(SensorFault):
    kind: Literal["sensor_drift"]
    rate_pct_s: Annotated[float, Field(ge=-1000, le=1000)] = -5.0

    def spoil_sensors(self, shown: Shown, onset: Onset) -> Shown:
        gain = max(0.0, 1 + self.rate_pct_s / 100 * onset.elapsed_s)
        return shown._replace(values=tuple(value * gain for value in shown.values))
