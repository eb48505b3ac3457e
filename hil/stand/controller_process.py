"""The controller as a child of the bench, which faults may pause, kill and start again."""

import asyncio
from collections.abc import Callable
from contextlib import AbstractAsyncContextManager

from feedcore.process.platform.base import GroupSignal
from hil.stand.child import Child
from plant_server.faults.base import ProcessState

_SIGNALS: dict[ProcessState, GroupSignal] = {
    ProcessState.KILLED: "SIGKILL",
    ProcessState.PAUSED: "SIGSTOP",
}


class ControllerProcess:
    def __init__(self, start: Callable[[], AbstractAsyncContextManager[Child]]) -> None:
        self.pid: int | None = None
        self.started = asyncio.Event()
        self.exit: str | None = None
        """How it ended, if it did so by itself."""
        self._start = start
        self._child: Child | None = None
        self._is_wanted = asyncio.Event()
        self._is_wanted.set()
        self._was_killed = False

    def set_state(self, state: ProcessState) -> None:
        if state == ProcessState.KILLED:
            self._is_wanted.clear()
            self._was_killed = self._child is not None
        else:
            self._is_wanted.set()
        if self._child:
            self._child.send(_SIGNALS.get(state, "SIGCONT"))

    async def keep_running(self) -> str:
        """Returns the cause if it ends by itself. Cancel this to end it in good order."""
        while True:
            await self._is_wanted.wait()
            async with self._start() as child:
                self._child, self.pid, self._was_killed = child, child.pid, False
                self.started.set()
                if not self._is_wanted.is_set():
                    self.set_state(ProcessState.KILLED)
                await asyncio.shield(child.ended)
            self._child = None
            if not self._was_killed:
                self.exit = child.how_it_ended()
                return child.cause_of_death()
