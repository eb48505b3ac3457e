"""Tells wear from a hard blank: wear was already showing on the part before."""

from collections.abc import Mapping

from controller.core.job import Job

# Assumed. Unless the part before had this share of the limit, one part must exceed it by this much.
FORETOLD_SHARE = 0.5
ONE_BLANK_SHARE = 0.08


class WearOverParts:
    """A growth is a tool's load over that of the first parts, less 1."""

    def __init__(self, job: Job) -> None:
        self._limit = job.guards.wear_pct / 100
        self._before: dict[int, float] = {}
        self._worn: dict[int, bool] = {}

    def is_worn(self, tool: int, growth: Mapping[int, float]) -> bool:
        """`growth` is that of the part in hand, for the tools that it has judged so far."""
        if tool not in growth:
            return self._worn.get(tool, False)
        is_foretold = self._before.get(tool, 0.0) > FORETOLD_SHARE * self._limit
        return growth[tool] > self._limit + (0.0 if is_foretold else ONE_BLANK_SHARE)

    def end_part(self, growth: Mapping[int, float]) -> None:
        self._worn |= {tool: self.is_worn(tool, growth) for tool in growth}
        self._before |= growth
