"""Writes succeed, and change nothing."""

from typing import Literal

from plant_server.faults.base import Fault, Trouble, WriteFate


class WritesIgnored(Fault):
    spoils_writes = True

    kind: Literal["writes_ignored"]
    nodes: Literal["all", "override"] = "all"

    def switch(self, trouble: Trouble) -> None:
        trouble.writes, trouble.only_override_writes = WriteFate.IGNORED, self.nodes == "override"
