"""No new samples come; or, as with a broken wire, the sensors read zero."""

from typing import Literal

from plant_server.faults.base import Onset, SensorFault, SensorStatus, Shown


class SensorDropout(SensorFault):
    blinds = True

    kind: Literal["sensor_dropout"]
    reads: Literal["stale", "zero"] = "stale"

    def spoil_sensors(self, shown: Shown, onset: Onset) -> Shown:
        if self.reads == "zero":
            return shown._replace(values=(0.0,) * len(shown.values))
        onset.memory = onset.memory or shown.values
        return Shown(onset.memory, SensorStatus.STALE)
