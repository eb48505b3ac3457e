"""The status says not to trust the values, which read low to tempt whoever does."""

from typing import Annotated, Literal

from pydantic import Field

from plant_server.faults.base import Onset, SensorFault, SensorStatus, Shown


class SensorBadStatus(SensorFault):
    blinds = True

    kind: Literal["sensor_bad_status"]
    status: Literal["bad", "uncertain"] = "bad"
    factor: Annotated[float, Field(ge=0, le=100)] = 0.5

    def spoil_sensors(self, shown: Shown, onset: Onset) -> Shown:
        return Shown(
            tuple(value * self.factor for value in shown.values), SensorStatus(self.status)
        )
