"""The control laws."""

from controller.core.job import Job
from controller.core.laws.adaptive import AdaptiveLaw
from controller.core.laws.base import Law
from controller.core.laws.fixed import FixedLaw
from controller.core.laws.model_reference import ModelReferenceLaw
from controller.core.laws.published import DivisionLaw, StepLaw


def build_law(job: Job) -> Law:
    match job.control.law:
        case "fixed":
            return FixedLaw()
        case "step":
            return StepLaw(job)
        case "division":
            return DivisionLaw(job)
        case "model-reference":
            return ModelReferenceLaw(job)
        case "adaptive":
            return AdaptiveLaw(job)
