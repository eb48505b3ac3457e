"""The machine takes and echoes the override, and feeds as programmed all the same."""

from typing import Literal

from plant_server.faults.base import Fault, Trouble


class OverrideWithoutEffect(Fault):
    spoils_writes = True

    kind: Literal["override_without_effect"]

    def switch(self, trouble: Trouble) -> None:
        trouble.override_acts = False
