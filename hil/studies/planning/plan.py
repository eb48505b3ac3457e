"""A plan as it is reported."""

import math

from pydantic import BaseModel

from feedcore.models.conditions import Predicted
from feedcore.models.kind import Array
from hil.studies.planning.problem import SETTINGS, UNITS, Problem

NEAR = 0.005


class PlannedValue(BaseModel):
    value: float
    unit: str
    likely_up_to: float | None
    """The top of the models' error band; None for an assumed force."""
    limit: float | None
    is_binding: bool


class CuttingPlan(BaseModel):
    speed_rpm: float
    speed_m_min: float
    feed_mm_min: float
    feed_mm_rev: float
    feed_mm_tooth: float | None
    depth_mm: float
    section_rate_mm2_min: float
    """Feed times depth: the removal rate for each millimetre of width, or of circumference."""
    predicted: dict[Predicted, PlannedValue]
    at_edge: list[str]
    """The settings that are at an end of their range."""

    def lines(self) -> list[str]:
        per_tooth = f", {self.feed_mm_tooth:.4g} mm/tooth" if self.feed_mm_tooth else ""
        lines = [
            f"Speed  {self.speed_rpm:.6g} rpm ({self.speed_m_min:.4g} m/min)",
            f"Feed   {self.feed_mm_min:.5g} mm/min ({self.feed_mm_rev:.4g} mm/rev{per_tooth})",
            f"Depth  {self.depth_mm:.4g} mm",
        ]
        for name, p in self.predicted.items():
            notes = [
                f"a measurement may reach {p.likely_up_to:.4g}"
                if p.likely_up_to
                else "assumed: Kienzle's law for Ck45",
                f"limit {p.limit:g}" if p.limit else "no limit",
                *(["this limit holds the plan back"] if p.is_binding else []),
            ]
            lines.append(f"{name.capitalize():6} {p.value:.4g} {p.unit} ({'; '.join(notes)})")
        if self.at_edge:
            lines.append(f"At an end of its range: {', '.join(self.at_edge)}. Confirm by a cut.")
        return lines


def describe_plan(problem: Problem, conditions: Array) -> CuttingPlan:
    speed_rpm, feed_mm_rev, depth_mm = conditions.tolist()
    predicted = {}
    for name, values in problem.predict(conditions[None]).items():
        tops = [
            m.scale * max(map(abs, m.model.band_around(float(m.predict(*conditions)) / m.scale)))
            for m in problem.models
            if m.output == name
        ]
        predicted[name] = PlannedValue(
            value=values[0],
            unit=UNITS[name],
            likely_up_to=math.hypot(*tops) if tops else None,
            limit=problem.limits.get(name),
            is_binding=name in problem.limits and bool(values[0] > problem.aim(name) * (1 - NEAR)),
        )
    return CuttingPlan(
        speed_rpm=speed_rpm,
        speed_m_min=math.pi * problem.diameter_mm * speed_rpm / 1000,
        feed_mm_min=speed_rpm * feed_mm_rev,
        feed_mm_rev=feed_mm_rev,
        feed_mm_tooth=feed_mm_rev / problem.teeth if problem.teeth else None,
        depth_mm=depth_mm,
        section_rate_mm2_min=speed_rpm * feed_mm_rev * depth_mm,
        predicted=predicted,
        at_edge=[
            role
            for role, value, low, high in zip(SETTINGS, conditions, *problem.bounds(), strict=True)
            if low < high and min(value - low, high - value) < NEAR * (high - low)
        ],
    )
