"""Infers a watchdog trip on a machine that has no node to tell of it."""

import math

from controller.core.exchange.command import Command


class SilenceWatch:
    def __init__(self, watchdog_ms: float, period_ms: float) -> None:
        # A watchdog shorter than two periods would trip in ordinary running.
        self._limit_ms = max(watchdog_ms, 2 * period_ms)
        self._armed_s = math.inf

    def note_command(self, command: Command, now_s: float) -> None:
        self._armed_s = now_s if command.enable else math.inf

    def has_tripped(self, now_s: float) -> bool:
        """The last command kept the machine armed, and is older than its watchdog allows."""
        return 1000 * (now_s - self._armed_s) > self._limit_ms
