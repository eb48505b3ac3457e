"""SIGSTOP, and SIGCONT at the fault's end."""

from typing import Literal

from plant_server.faults.base import ControllerFault, ProcessState, Trouble


class ControllerPaused(ControllerFault):
    kind: Literal["controller_paused"]

    def switch(self, trouble: Trouble) -> None:
        if trouble.controller != ProcessState.KILLED:
            trouble.controller = ProcessState.PAUSED
