"""A signal over time, as a machine's server would have shown it: each value until the next."""

import math
from typing import NamedTuple

import numpy as np

from hil.campaigns.recordings.logs.clock import Values


class Track(NamedTuple):
    times_s: Values
    values: Values
    """NaN where the log says that it had none."""

    @classmethod
    def constant(cls, value: float) -> "Track":
        return cls(np.array([-math.inf]), np.array([value]))

    def at(self, times_s: Values, before: float = math.nan) -> Values:
        places = self.times_s.searchsorted(times_s, "right") - 1
        return np.where(places < 0, before, self.values[places])

    def times(self, factor: "Track") -> "Track":
        times_s = np.union1d(self.times_s, factor.times_s)
        return Track(times_s, self.at(times_s) * factor.at(times_s))
