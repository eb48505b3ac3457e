"""SIGKILL. At the fault's end, the operator starts the controller again."""

from typing import Literal

from plant_server.faults.base import ControllerFault, ProcessState, Trouble


class ControllerKilled(ControllerFault):
    kills_controller = True

    kind: Literal["controller_killed"]

    def switch(self, trouble: Trouble) -> None:
        trouble.controller = ProcessState.KILLED
