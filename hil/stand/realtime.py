"""Plant and controller as two processes that meet only over OPC UA."""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import AbstractAsyncContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import structlog

from feedcore.errors import NoResultError
from feedcore.process.realtime import in_background, stop_on_signals
from feedcore.recording import messages
from feedcore.recording.messages import Message, Sink
from hil.campaigns.run.folder import RunFolder
from hil.stand.child import FOREIGN, Child, start_child
from hil.stand.controller_process import ControllerProcess
from hil.stand.ending import INTERRUPTED, ends_run
from hil.stand.panel_process import PanelWish, private_socket, start_panel
from hil.stand.proxy import Proxy
from hil.stand.setup import Scenario, Setup
from plant_server.faults.base import Trouble

START_WITHIN_S = 60.0
OVERRUN_GRACE_S = 15.0

log = structlog.get_logger()


@dataclass(frozen=True)
class External:
    """Judge whichever controller arms the machine within `wait_s`."""

    wait_s: float
    announce: Callable[[str], None]
    command: Sequence[str] = ()
    """Starts it; {url}, {job} and {profile} are filled in. Without one, the user does."""


def has_link_faults(scenario: Scenario) -> bool:
    return any(event.kind.startswith("link_") for event in scenario.events)


class RealTimeRun:
    def __init__(
        self,
        setup: Setup,
        folder: RunFolder,
        sink: Sink,
        external: External | None = None,
        panel: PanelWish | None = None,
    ) -> None:
        self.url = ""
        """For the controller: through the proxy, if there is one."""
        self.plant_url = ""
        self.started, self.over = asyncio.Event(), asyncio.Event()
        self.interrupt = asyncio.Event()
        self._setup, self._folder, self._sink, self._external = setup, folder, sink, external
        self._panel = panel
        self._panel_socket: Path | None = None
        self._ready = asyncio.Event()
        self._proxy: Proxy | None = None
        self._controller: ControllerProcess | None = None
        self._ends: dict[str, asyncio.Task[str]] = {}
        self._plant_origin_s = 0.0
        self._start_s: float | None = None

    async def run(self, port: int) -> None:
        self.interrupt = stop_on_signals()
        async with self.running(port, proxied=has_link_faults(self._setup.scenario)):
            wait_s = self._external.wait_s if self._external else START_WITHIN_S
            await self.wait_for(self.started, wait_s, "no controller armed the machine")
            limit_s = self._setup.scenario.duration_s + OVERRUN_GRACE_S
            await self.wait_for(self.over, limit_s, "the plant did not finish")

    @property
    def pids(self) -> dict[str, int]:
        pids = {"plant": self._plant.pid, "controller": self._controller and self._controller.pid}
        return {name: pid for name, pid in pids.items() if pid}

    @contextlib.asynccontextmanager
    async def running(self, port: int, *, proxied: bool) -> AsyncIterator[None]:
        folder, external = self._folder, self._external
        # Left in reverse order: the controller disarms while the plant still answers.
        async with contextlib.AsyncExitStack() as stack:
            serve = ["serve", str(folder.scenario), "--port", str(0 if proxied else port)]
            self._plant = await stack.enter_async_context(
                start_child(
                    "plant_server.cli", [*serve, "--for-bench"], folder.plant_log, self._from_plant
                )
            )
            self._ends["plant"] = asyncio.create_task(self._plant.death())
            await self.wait_for(self._ready, START_WITHIN_S, "the plant did not start")
            self.url = self.plant_url
            if proxied:
                self._proxy = Proxy(self.plant_url, self._setup.scenario.seed)
                await stack.enter_async_context(self._proxy.listening(port))
                self.url = self._proxy.url
            panel = await self._start_panel(self._panel, stack) if self._panel else None
            if external and not external.command:
                external.announce(self.url)
            else:
                self._controller = ControllerProcess(self._start_controller)
                keeping = in_background(self._controller.keep_running())
                self._ends["controller"] = await stack.enter_async_context(keeping)
                await self.wait_for(self._controller.started, START_WITHIN_S, "nothing started")
            log.info("started", url=self.url, **{f"{n}_pid": pid for n, pid in self.pids.items()})
            if panel:
                # It goes first, or it would take the controller's orderly end for a loss.
                stack.push_async_callback(panel.stop)
            yield

    async def _start_panel(self, wish: PanelWish, stack: contextlib.AsyncExitStack) -> Child:
        self._panel_socket = stack.enter_context(private_socket())
        options: list[str | Path] = [self._folder.scenario, "--controller", self._panel_socket]
        options += ["--plant", self.plant_url, "--carried-out=controller"]
        options += ["--carried-out=link"] if self._proxy else []
        child = await stack.enter_async_context(
            start_panel(wish, options, self._folder.panel_log, self.interrupt)
        )
        if self.interrupt.is_set():
            raise NoResultError(INTERRUPTED)
        return child

    def _start_controller(self) -> AbstractAsyncContextManager[Child]:
        # Always our own plant's URL: a profile may point at a real machine.
        folder = self._folder
        module, words = "controller.cli", ["run", "{job}", "--machine", "{profile}"]
        words += ["--url", "{url}", "--stream"]
        if self._panel_socket:
            words += ["--panel-socket", str(self._panel_socket)]
        if self._external:
            module, words = FOREIGN, list(self._external.command)
        for key, value in (("url", self.url), ("job", folder.job), ("profile", folder.profile)):
            words = [word.replace(f"{{{key}}}", str(value)) for word in words]
        return start_child(module, words, folder.controller_log, self._from_controller)

    async def wait_for(self, event: asyncio.Event, timeout_s: float, otherwise: str) -> None:
        # Once the cut has begun, an outside controller that gives up is judged by the checks.
        ends = dict(self._ends)
        if self._external and self.started.is_set():
            ends.pop("controller", None)
        waits: list[asyncio.Task[Any]] = [
            asyncio.create_task(each.wait()) for each in (event, self.interrupt)
        ]
        await asyncio.wait(
            [*waits, *ends.values()], timeout=timeout_s, return_when=asyncio.FIRST_COMPLETED
        )
        for wait in waits:
            wait.cancel()
        if event.is_set():
            return
        self.over.set()
        if self.interrupt.is_set():
            raise NoResultError(INTERRUPTED)
        for name, end in ends.items():
            if end.done():
                raise NoResultError(f"the {name} ended early: {end.result()}")
        raise NoResultError(f"{otherwise} within {timeout_s:g} s")

    def _from_plant(self, message: Message) -> None:
        topic, time_s, payload = message
        if topic == messages.PLANT_READY:
            self.plant_url, self._plant_origin_s = payload["url"], time_s
            self._ready.set()
        elif topic == messages.PLANT_STARTED:
            self._start_s = self._plant_origin_s + payload["started_ms"] / 1000
            self.started.set()
        elif topic == messages.PLANT_TROUBLE:
            self._make_trouble(Trouble(**payload))
        elif not self.over.is_set():
            self._sink(topic, time_s, payload)
            if topic == messages.PLANT and ends_run(payload, self._setup.scenario.duration_s):
                self.over.set()

    def _make_trouble(self, trouble: Trouble) -> None:
        if self._proxy:
            self._proxy.set_trouble(trouble)
        if self._controller and not self.over.is_set():
            self._controller.set_state(trouble.controller)

    def _from_controller(self, message: Message) -> None:
        # Both processes read the same monotonic clock.
        time_s = 0.0 if self._start_s is None else message.time_s - self._start_s
        if not self.over.is_set():
            self._sink(message.topic, time_s, message.payload)
