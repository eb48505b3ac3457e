"""What the step and division laws share."""

import math
from abc import abstractmethod
from collections import deque

from controller.core.exchange.reading import Reading
from controller.core.laws.base import Law, Table, Task


class AveragingLaw(Law[Table]):
    """Corrects the last command once per period, from a running average of the signal."""

    def __init__(self, task: Task, period_ms: float, average_samples: int) -> None:
        self._reference = task.reference
        self._period_s = period_ms / 1000
        # Cycles jitter, so the one nearest to the due time acts.
        self._slack_s = task.period_ms / 2000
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
