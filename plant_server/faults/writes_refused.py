"""Writes fail with a bad status."""

from typing import Literal

from plant_server.faults.base import Fault, Trouble, WriteFate


class WritesRefused(Fault):
    spoils_writes = True

    kind: Literal["writes_refused"]
    nodes: Literal["all", "override"] = "all"

    def switch(self, trouble: Trouble) -> None:
        trouble.writes, trouble.only_override_writes = WriteFate.REFUSED, self.nodes == "override"
