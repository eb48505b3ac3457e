"""How the true signal answers one disturbance, up to the next."""

from pydantic import BaseModel

from feedcore.bounds import greater
from hil.judging.statistics import Tally
from plant_server.machine.marks import Mark

# Passing through the band just as the next disturbance comes is not settling.
LEAST_STAY_S = 0.15


class Disturbance(BaseModel):
    name: str
    kind: str
    time_s: float
    position_mm: float
    settling_time_s: float | None
    overshoot_pct: float
    peak_deviation_pct: float
    settled_feed_mm_min: float | None
    until_s: float | None = None
    peak_load_pct: float | None = None
    override_min_pct: float | None = None
    override_max_pct: float | None = None


class Response:
    def __init__(self, mark: Mark, band_pct: float) -> None:
        self._mark = mark
        self._band_pct = band_pct
        self._deviation_pct, self._override_pct = Tally(), Tally()
        self._direction = 0
        self._overshoot_pct = 0.0
        self._inside_since_s: float | None = mark.time_s
        self._feed_inside = Tally()
        self._last_s = 0.0

    def add(
        self, time_s: float, deviation_pct: float, feed_mm_min: float, override_pct: float
    ) -> None:
        self._last_s = time_s
        self._deviation_pct.add(deviation_pct)
        self._override_pct.add(override_pct)
        if abs(deviation_pct) > self._band_pct:
            self._direction = self._direction or (1 if deviation_pct > 0 else -1)
            self._inside_since_s = None
        else:
            if self._inside_since_s is None:
                self._inside_since_s, self._feed_inside = time_s, Tally()
            self._feed_inside.add(feed_mm_min)
        self._overshoot_pct = greater(self._overshoot_pct, -self._direction * deviation_pct)

    def result(self) -> Disturbance | None:
        """None if the controller was never in charge of a cut after it."""
        lowest_pct, highest_pct = self._deviation_pct.lowest, self._deviation_pct.highest
        if lowest_pct is None or highest_pct is None:
            return None
        since_s, settling_time_s = self._inside_since_s, None
        if since_s is not None and self._last_s - since_s >= LEAST_STAY_S:
            settling_time_s = round(since_s - self._mark.time_s, 3)
        return Disturbance(
            name=self._mark.name,
            kind=self._mark.kind,
            time_s=self._mark.time_s,
            position_mm=self._mark.position_mm,
            settling_time_s=settling_time_s,
            overshoot_pct=self._overshoot_pct,
            peak_deviation_pct=max(highest_pct, -lowest_pct),
            settled_feed_mm_min=None if settling_time_s is None else self._feed_inside.mean,
            until_s=self._last_s,
            peak_load_pct=100 + highest_pct,
            override_min_pct=self._override_pct.lowest,
            override_max_pct=self._override_pct.highest,
        )
