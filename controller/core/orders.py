"""What an operator may change while the controller runs."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from controller.core.job import Job
from controller.core.laws import LAWS, LawName, law_named
from feedcore.config import Positive, Section, merge_tables, validate
from feedcore.errors import InputError

# A slip of the finger must not overload the tool: the job file stays the authority.
REFERENCE_SHARES = (0.5, 1.25)
_SOURCE = Path("order")


class Order(Section):
    automatic: bool | None = None
    rearm: bool = False
    setpoint: Positive | None = None
    target_ra_um: Positive | None = None
    band_pct: Annotated[float, Field(ge=0, le=50)] | None = None
    average_samples: Annotated[int, Field(ge=1, le=1000)] | None = None
    law: LawName | None = None


def parse_order(fields: Mapping[str, Any]) -> Order:
    return validate(Order, fields, _SOURCE)


def changed_job(original: Job, current: Job, order: Order) -> Job:
    changes: dict[str, Any] = {"control": {}}
    if order.setpoint or order.target_ra_um:
        if original.teach:
            raise InputError("the target of a job with [teach] comes from its teach-in cuts")
        changes["control"] = order.model_dump(include={"setpoint", "target_ra_um"})
        changes["control"]["engage_above"] = original.engage_above
    if order.law and law_named(order.law).is_baseline:
        raise InputError(f"law: {order.law} would go to 100 % in mid-cut; switch to manual instead")
    if order.law:
        changes["control"]["law"] = order.law
    tuning = order.model_dump(include={"band_pct", "average_samples"}, exclude_none=True)
    if order.average_samples and current.control.signal == "camera":
        changes["camera"] = {"average_chips": tuning.pop("average_samples")}
    # To every law that has the setting, so that it outlasts a change of law.
    for law in LAWS.values():
        for key, value in tuning.items():
            if law.table and key in law.table.model_fields and getattr(current, law.table_key()):
                changes.setdefault(law.table_key(), {})[key] = value
    # Checked as the job will be; the tables that the order leaves alone are not read again.
    tables = {name: getattr(current, name).model_dump() for name in changes}
    job = validate(Job, {**dict(current), **merge_tables(tables, changes)}, _SOURCE)
    low, high = (share * original.reference for share in REFERENCE_SHARES)
    if not low <= job.reference <= high:
        raise InputError(
            f"expected a reference from {low:.4g} to {high:.4g}, got {job.reference:.4g}; "
            "go further in the job file"
        )
    return job.with_code_of(original)
