"""What a run is judged against."""

from typing import Annotated, Literal

from pydantic import BaseModel, Field

from feedcore.config import NonNegative, Positive, Section
from feedcore.signals import SignalName
from plant_server.rig.sample import Sample

Share = Annotated[float, Field(gt=0, le=100)]

TRUE_FIELDS: dict[SignalName, str] = {
    "force": "true_force_n",
    "spindle_load": "true_spindle_load_pct",
    "chip_size": "true_chip_size_mm2",
}


class CostSpec(Section):
    """In any one currency. The defaults are assumed."""

    machine_per_h: NonNegative = 60.0
    per_edge: NonNegative = 10.0
    tool_change_s: NonNegative = 60.0


class JudgeSpec(Section):
    """The scenario's [judge] table."""

    reference: Positive | None = None
    """In place of the job's, which a teach-in cut may lower."""
    target_ra_um: Positive | None = None
    ra_tolerance_pct: Share = 5.0
    band_pct: Share = 5.0
    transient_s: Annotated[float, Field(ge=0, le=600)] = 0.8
    max_lag_ms: Positive = 100.0
    max_late_pct: Share = 10.0
    invariants: bool = False
    may_end_in_hold: bool = False
    cost: CostSpec = CostSpec()


class Limits(BaseModel):
    """What the job and the profile allow a controller."""

    min_pct: float
    max_pct: float
    air_pct: float
    rise_pct_s: float
    period_s: float
    resumes_itself: bool
    sees_inhibit: bool = True


class Goal(BaseModel):
    signal: SignalName
    reference: float
    band_pct: float
    target_ra_um: float | None
    ra_tolerance_pct: float
    transient_s: float
    max_lag_ms: float
    max_late_pct: float
    invariants: bool
    may_end_in_hold: bool = False
    limits: Limits
    cost: CostSpec = CostSpec()
    wear_limit_um: float | None = None
    """None for a plant without wear."""
    program_field: Literal["true_peak_force_n", "true_cutting_load_pct"] | None = None
    """On a part program, what is judged in place of the signal's usual truth."""
    removed_pct_per_rpm: float = 0.0
    """The growth of the spindle's idle share, if the profile takes that share out."""
    tool_references: dict[int, float] = {}
    """On a part program, for the tools to which the job gives one of their own."""

    @property
    def true_field(self) -> str:
        return self.program_field or TRUE_FIELDS[self.signal]

    def true_signal(self, sample: Sample) -> float:
        value: float = getattr(sample, self.program_field or TRUE_FIELDS[self.signal])
        return value - self.removed_pct_per_rpm * sample.spindle_rpm

    def load_share(self, sample: Sample) -> float:
        """The true signal, as a share of the reference of the tool in use."""
        return self.true_signal(sample) / self.tool_references.get(sample.tool_id, self.reference)
