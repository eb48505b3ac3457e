"""The values stick, while status and timestamps look healthy."""

from typing import Literal

from plant_server.faults.base import Onset, SensorFault, Shown


class SensorFreeze(SensorFault):
    blinds = True

    kind: Literal["sensor_freeze"]

    def spoil_sensors(self, shown: Shown, onset: Onset) -> Shown:
        onset.memory = onset.memory or shown.values
        return shown._replace(values=onset.memory)
