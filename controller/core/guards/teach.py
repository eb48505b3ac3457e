"""The teach-in cut: a tool's first cut runs as programmed, and its load becomes the reference."""

import math

from controller.core.exchange.reading import Reading
from controller.core.job import Job
from feedcore.filters import lag_share

# reference = share × the peak of the signal through this lag. The figures are assumed.
LEVEL_LAG_S = 0.3
LEAST_CUT_S = 1.0
# A reference nearer than this to the engagement threshold could not be held.
LEAST_OVER_THRESHOLD = 1.25


class Teacher:
    def __init__(self, job: Job) -> None:
        self.references = dict(job.teach.references) if job.teach else {}
        self._share = job.teach.share_pct / 100 if job.teach else None
        self._least = LEAST_OVER_THRESHOLD * job.engage_above
        self._most = job.reference
        self._tool = "0"
        self._level = self._peak = self._cut_s = 0.0

    @property
    def is_teaching(self) -> bool:
        return self._share is not None and self._tool not in self.references

    @property
    def is_taught(self) -> bool:
        return self._tool in self.references

    @property
    def reference(self) -> float:
        """Until a tool is taught, the job's reference still protects it."""
        return self.references.get(self._tool, self._most)

    def cap_at(self, reference: float) -> None:
        self._most = reference

    def select(self, tool_id: int | None) -> None:
        if tool_id is not None and str(tool_id) != self._tool:
            self.end_cut()
            self.forget()
            self._tool = str(tool_id)

    def add(self, signal: float, reading: Reading, dt_s: float) -> None:
        """A cycle of steady cutting."""
        if self.is_teaching and math.isclose(reading.knob, 1, abs_tol=0.01):
            self._level += (signal - self._level) * lag_share(dt_s, LEVEL_LAG_S)
            self._peak, self._cut_s = max(self._peak, self._level), self._cut_s + dt_s

    def end_cut(self) -> None:
        """Cuts that are too short by themselves add up."""
        if self._share and self._cut_s >= LEAST_CUT_S and self._share * self._peak >= self._least:
            self.references[self._tool] = min(self._most, self._share * self._peak)
            self.forget()

    def distrust(self) -> None:
        """The signal was lost. The peak so far stands, or a lighter cut would be taught next."""
        self._cut_s = 0.0

    def forget(self) -> None:
        self._level = self._peak = self._cut_s = 0.0
