"""What a control law is."""

from abc import ABC, abstractmethod
from typing import ClassVar, Generic, NamedTuple, TypeVar

from controller.core.exchange.dynamics import Dynamics
from controller.core.exchange.limits import OverrideSpec
from controller.core.exchange.reading import Reading
from feedcore.config import Section

Table = TypeVar("Table")


class Task(NamedTuple):
    """What the job asks of any law."""

    signal: str
    reference: float
    period_ms: float
    limits: OverrideSpec


class Law(ABC, Generic[Table]):
    """A law only proposes: the supervisor decides when it is asked and limits what it says."""

    name: ClassVar[str]
    table: ClassVar[type[Section] | None] = None
    """Its settings, which a job gives under the law's name."""
    needs_table: ClassVar[bool] = False
    """The table's defaults do not apply unless the job has it."""
    needs: ClassVar[tuple[str, ...]] = ()
    """The machine profile's optional signals that it reads."""
    is_baseline: ClassVar[bool] = False
    """It stands for the program as written: no air feed and no ceiling applies."""
    moves_spindle: ClassVar[bool] = False

    spindle_override_pct = 100.0
    """Set by a law that also moves the spindle."""
    dynamics: Dynamics
    """Set by the supervisor, which keeps it up to date."""

    def __init__(self, task: Task, table: Table) -> None:
        """Called again whenever the job or the reference changes."""

    @classmethod
    def table_key(cls) -> str:
        return cls.name.replace("-", "_")

    @classmethod
    def find_problem(cls, task: Task, table: Table | None) -> str | None:
        """Why it cannot do this job."""
        if cls.needs_table and table is None:
            return f"{cls.name} needs a [{cls.table_key()}] table in the job"
        if cls.moves_spindle and not task.limits.moves_spindle:
            return f"{cls.name} needs spindle_min_pct or spindle_max_pct under [override]"
        return None

    @abstractmethod
    def restart(self) -> None:
        """Forget the cut so far. Called before the first proposal and after every pause."""

    @abstractmethod
    def propose(self, signal: float, reading: Reading, now_s: float, last_pct: float) -> float:
        """The override wanted; `last_pct` is the one last sent, after all limits."""
