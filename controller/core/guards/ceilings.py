"""Limits on the override that follow from the cutting conditions."""

import math

from controller.core.exchange.reading import Reading
from controller.core.job import Job
from controller.core.sensing.motion import sane
from feedcore.models.finish import FeedLimit


class Ceilings:
    def __init__(self, job: Job) -> None:
        self._max_feed_mm_rev: float | None = None
        if (chip := job.chip_limit) and not job.law.is_baseline:
            # chip thickness = feed per revolution / teeth × sin(entering angle)
            lead = math.sin(math.radians(chip.entering_angle_deg))
            self._max_feed_mm_rev = chip.max_thickness_mm * chip.teeth / lead
        self._stated_rpm = chip.spindle_rpm if chip else None
        self._finish = FeedLimit(job.finish) if job.finish and not job.law.is_baseline else None

    def highest_pct(self, reading: Reading, last_pct: float) -> float:
        if self._max_feed_mm_rev is None and self._finish is None:
            return math.inf
        speed_rpm = self._stated_rpm if reading.spindle_rpm is None else sane(reading.spindle_rpm)
        if speed_rpm is None or not (programmed_mm_min := sane(reading.programmed_feed_mm_min)):
            return last_pct
        highest_mm_min = math.inf
        if self._max_feed_mm_rev is not None:
            highest_mm_min = self._max_feed_mm_rev * speed_rpm
        if self._finish:
            # A knob above 100 % would multiply the feed past the limit.
            finish_mm_min = self._finish.highest_mm_min(speed_rpm) / max(1, reading.knob)
            highest_mm_min = min(highest_mm_min, finish_mm_min)
        return 100 * highest_mm_min / programmed_mm_min
