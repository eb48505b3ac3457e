"""The step and division laws of Čuš and Župerl (2015), as published."""

import math
from abc import abstractmethod
from collections import deque

from controller.core.exchange import Reading
from controller.core.job import Job
from controller.core.laws.base import Law


class _AveragingLaw(Law):
    """Corrects the last command once per period, from a running average of the signal."""

    def __init__(self, job: Job, period_ms: float, average_samples: int) -> None:
        self._reference = job.reference
        self._period_s = period_ms / 1000
        # Cycles jitter, so the one nearest to the due time acts.
        self._slack_s = job.control.period_ms / 2000
        self._samples: deque[float] = deque(maxlen=average_samples)
        self._due_s = -math.inf

    def restart(self) -> None:
        self._samples.clear()
        self._due_s = -math.inf

    def propose(self, signal: float, reading: Reading, now_s: float, last_pct: float) -> float:
        self._samples.append(signal)
        if now_s + self._slack_s >= self._due_s:
            is_on_time = now_s - self._due_s < self._period_s
            self._due_s = (self._due_s if is_on_time else now_s) + self._period_s
            average = sum(self._samples) / len(self._samples)
            if reading.chips and reading.chips.average_mm2:
                average = reading.chips.average_mm2
            # Scaled as if the knob were at 100 %, or the law would undo what the operator does.
            self._wanted_pct = self._correct(last_pct, average / min(1.0, reading.knob))
        return self._wanted_pct

    @abstractmethod
    def _correct(self, last_pct: float, average: float) -> float: ...


class StepLaw(_AveragingLaw):
    """A fixed step toward the reference: a factor in turning, points in ball-end milling."""

    def __init__(self, job: Job) -> None:
        super().__init__(job, job.step.period_ms or job.control.period_ms, job.step.average_samples)
        self._spec = job.step

    def _correct(self, last_pct: float, average: float) -> float:
        error = self._reference - average
        if abs(error) <= self._reference * self._spec.band_pct / 100:
            return last_pct
        step_pct = math.copysign(self._spec.size_pct, error)
        return last_pct + (step_pct if self._spec.mode == "add" else last_pct * step_pct / 100)


class DivisionLaw(_AveragingLaw):
    """The last command times reference over average."""

    def __init__(self, job: Job) -> None:
        super().__init__(job, job.division.period_ms, job.division.average_samples)

    def _correct(self, last_pct: float, average: float) -> float:
        return last_pct * self._reference / average if average > 0 else last_pct
