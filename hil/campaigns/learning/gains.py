"""What learning the part gains, over many seeds in lockstep."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from pydantic import BaseModel

from feedcore.errors import InputError, NoResultError
from hil.campaigns.learning.prediction import predict_map
from hil.campaigns.run.header import make_header
from hil.campaigns.run.simulate import simulate
from hil.campaigns.workers import map_in_workers
from hil.judging.catalog import NEEDS_BASELINE
from hil.judging.checks import Check
from hil.judging.parts import Metrics
from hil.judging.result import PartYardsticks, Result
from hil.stand.setup import Scenario, Setup

LEARNT_FROM_PART = 3
# How the stock that meets a predicted map differs from its drawing.
LARGER_MM, HARDER = 0.5, 1.2
_TAKES_LONGER = 4


class SeedGains(BaseModel):
    """The lists have an entry for each part that was begun."""

    seed: int
    feedback: list[Metrics]
    learning: list[Metrics]
    yardsticks: list[PartYardsticks]
    predicted: Metrics | None
    """A first part with a predicted map, from a stock that is larger and harder."""


class Gains(BaseModel):
    """The content of result.json."""

    format: int = 1
    kind: str = "learning"
    scenario: str
    parts: int
    scatter_pct: float | None
    seeds: list[SeedGains]
    versions: dict[str, str]
    config: dict[str, Any]


def measure_gains(
    setup: Setup, seeds: int, scatter_pct: float | None, on_done: Callable[[], None]
) -> Gains:
    """`setup` learns, and has its parts and its scatter."""
    cases = [_changed(setup, seed=seed) for seed in range(1, seeds + 1)]
    header = make_header(setup, "lockstep")
    return Gains(
        **header.model_dump(include={"scenario", "versions", "config"}),
        parts=setup.scenario.parts,
        scatter_pct=scatter_pct,
        seeds=map_in_workers(_of_seed, cases, on_done=on_done),
    )


def _of_seed(setup: Setup) -> SeedGains:
    # A check is how a run is asked for a yardstick. Their limits mean nothing here.
    asked = [Check(metric=name, min=0, from_part=setup.scenario.parts) for name in NEEDS_BASELINE]
    learning = _valid(_changed(setup, checks=asked))
    alone = _changed(setup, checks=[Check(metric="holds", max=0)])
    feedback = _valid(replace(alone, job=setup.job.model_copy(update={"learn": None})))
    return SeedGains(
        seed=setup.scenario.seed,
        feedback=feedback.parts,
        learning=learning.parts,
        yardsticks=[part.yardsticks for part in learning.part_details if part.yardsticks],
        predicted=_with_predicted_map(alone),
    )


def _with_predicted_map(setup: Setup) -> Metrics | None:
    try:
        maps = (predict_map(setup),)
    except InputError:
        return None
    other = replace(setup, scenario=_larger_and_harder(setup.scenario), maps=maps)
    return _valid(other).metrics


def _larger_and_harder(scenario: Scenario) -> Scenario:
    """One part, and no scatter on top."""
    blank = {"allowance_mm": LARGER_MM, "hardness": HARDER}
    workpiece = scenario.with_scatter(0).workpiece
    changes = (
        {"program": workpiece.program.model_copy(update=blank)} if workpiece.program else blank
    )
    changed = {"workpiece": workpiece.model_copy(update=changes), "parts": 1}
    return scenario.model_copy(update=changed | {"duration_s": _TAKES_LONGER * scenario.duration_s})


def _changed(setup: Setup, **changes: Any) -> Setup:
    return replace(setup, scenario=setup.scenario.model_copy(update=changes))


def _valid(setup: Setup) -> Result:
    result = simulate(setup)
    if result.problem:
        raise NoResultError(f"seed {setup.scenario.seed}: {result.problem}")
    return result
