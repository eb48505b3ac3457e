"""The values are NaN, with a good status."""

import math
from typing import Literal

from plant_server.faults.base import Onset, SensorFault, Shown


class SensorNan(SensorFault):
    blinds = True

    kind: Literal["sensor_nan"]

    def spoil_sensors(self, shown: Shown, onset: Onset) -> Shown:
        return shown._replace(values=(math.nan,) * len(shown.values))
