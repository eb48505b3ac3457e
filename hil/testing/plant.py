"""A plant process with its program running and repeating, driven from plain, blocking code."""

import asyncio
import contextlib
import tempfile
import threading
import time
from collections.abc import Callable, Coroutine
from pathlib import Path
from typing import Any, Self, TypeVar

from feedcore.client.connection import Connection
from feedcore.errors import InputError
from feedcore.process.realtime import in_background
from feedcore.recording.messages import PLANT, Body, Payload
from hil.stand.real_time import OwnPlant, RealTimeStand, Wire
from hil.stand.remote_plant import ANSWER_WITHIN_S, RemotePlant
from plant_server.faults import EVENTS
from plant_server.machine.events import Site
from plant_server.scenarios.scenario import load_plant_scenario

Outcome = TypeVar("Outcome")


class RunningPlant:
    """A context manager. Point the controller under test at `url`."""

    def __init__(self, scenario: str | Path, *, seed: int | None = None) -> None:
        self.url = ""
        self.samples: list[Payload] = []
        """Ground truth so far, one for every 10 ms, with the columns of the CSV export."""
        self._scenario = scenario
        self._seed = load_plant_scenario(scenario).seed if seed is None else seed
        self._stack = contextlib.AsyncExitStack()

    def __enter__(self) -> Self:
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        try:
            self._run(self._start())
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._run(self._stack.aclose())
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def read(self, node: str) -> Any:
        """The value of a node such as "Bench.TrueForce"."""
        return self._run(self._once_connected(lambda: self._remote.read(node)))

    def inject(self, kind: str, **keys: Any) -> None:
        """Start a fault or an operator's event, with the keys that it has in a scenario."""
        if kind in EVENTS and EVENTS[kind].site == Site.CONTROLLER:
            raise InputError(f"{kind}: the controller is yours, so signal its process yourself")
        self._run(self._once_connected(lambda: self._remote.inject({"kind": kind, **keys})))

    def clear_faults(self) -> None:
        self._run(self._once_connected(lambda: self._remote.call("ClearFaults")))

    def wait_for(self, condition: Callable[[Payload], object], timeout_s: float = 20.0) -> Payload:
        """The first sample from now on that meets the condition; an AssertionError if none does."""
        index, deadline_s = len(self.samples), time.monotonic() + timeout_s
        while time.monotonic() < deadline_s:
            if index == len(self.samples):
                time.sleep(0.01)
            elif condition(sample := self.samples[index]):
                return sample
            else:
                index += 1
        raise AssertionError(f"not within {timeout_s:g} s; the last sample: {self.samples[-1:]}")

    def _run(self, work: Coroutine[Any, Any, Outcome]) -> Outcome:
        return asyncio.run_coroutine_threadsafe(work, self._loop).result()

    async def _once_connected(self, ask: Callable[[], Coroutine[Any, Any, Outcome]]) -> Outcome:
        await asyncio.wait_for(self._remote.connected.wait(), 10 * ANSWER_WITHIN_S)
        return await ask()

    async def _start(self) -> None:
        stack = self._stack
        log = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "plant.log"
        stand = RealTimeStand(self._take)
        plant = OwnPlant(self._scenario, log, [f"--seed={self._seed}"])
        await stack.enter_async_context(stand.with_plant(plant, Wire(self._seed)))
        self.url, self._remote = stand.url, RemotePlant(Connection(url=stand.plant_url))
        await stack.enter_async_context(in_background(self._remote.follow(stand.from_plant)))
        await asyncio.wait_for(self._remote.connected.wait(), 10 * ANSWER_WITHIN_S)

    def _take(self, topic: str, time_s: float, body: Body) -> None:
        if topic == PLANT:
            self.samples.append(body.stored())
