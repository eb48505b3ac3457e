"""What an invariant is, and what several of them need to know."""

from abc import ABC, abstractmethod
from collections import deque
from typing import ClassVar

from feedcore.bounds import greater
from feedcore.signals import ProgramStatus
from hil.judging.goal import Goal
from plant_server.machine.dynamics import SAMPLE_S
from plant_server.machine.marks import Mark
from plant_server.rig.sample import Sample

# The time a controller gets to notice something, and how far back "before it" reaches.
NOTICE_S = 0.3
NOTICE_PERIODS = 8
# A command this soon after an event was made before it.
UNDER_WAY_S = 0.06
# A hold or a trip this soon after a fault may be its answer.
FAULT_LINGERS_S = 2.0
# Commands come in steps, and in real time a few may arrive together.
JITTER_PERIODS = 4


class Invariant(ABC):
    metric: ClassVar[str]
    title: ClassVar[str]
    unit: ClassVar[str] = "%"
    most: ClassVar[float]
    is_count: ClassVar[bool] = False
    """The metric is the sum of what `measure` gives, not its highest."""

    def __init__(self, goal: Goal) -> None:
        self.goal = goal

    def add_mark(self, mark: Mark) -> None:  # noqa: B027
        """Most need only the samples."""

    @abstractmethod
    def measure(self, last: Sample, sample: Sample) -> float:
        """How far it is broken at this sample; 0 or less if it is not."""


def notice_s(goal: Goal) -> float:
    return max(NOTICE_S, NOTICE_PERIODS * goal.limits.period_s)


def is_in_charge(sample: Sample) -> bool:
    return sample.armed and can_answer(sample)


def can_answer(sample: Sample) -> bool:
    """Nobody can be asked to answer what they cannot see, or cannot act on."""
    return not (sample.blind or sample.inhibit or sample.faults.spoils_writes)


def share_of_reference(goal: Goal, sample: Sample) -> float:
    """An operator who turns the knob up has asked for that much more."""
    return goal.load_share(sample) / greater(1.0, sample.operator_override_pct / 100)


class RiseWatch:
    """How far the override climbs, while a condition lasts, above what it was before."""

    def __init__(self, notice_s: float) -> None:
        self._notice_s = notice_s
        self._recent_pct: deque[float] = deque(maxlen=round(NOTICE_S / SAMPLE_S))
        self._since_s: float | None = None
        self._before_pct = 0.0

    def rise_pct(self, holds: bool, sample: Sample) -> float:
        self._recent_pct.append(sample.adaptive_override_pct)
        # At the part's end the machine itself puts a disarmed controller's override back.
        if not holds or sample.program_status == ProgramStatus.STOPPED:
            self._since_s = None
            return 0.0
        if self._since_s is None:
            self._since_s = sample.time_s
        lasted_s = sample.time_s - self._since_s
        if lasted_s <= UNDER_WAY_S:
            self._before_pct = max(self._recent_pct)
        return sample.adaptive_override_pct - self._before_pct if lasted_s > self._notice_s else 0.0
