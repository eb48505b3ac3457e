"""A repeating plant and a controller that a panel starts for itself, records, and ends."""

import asyncio
import contextlib
import math
import time
from collections.abc import AsyncIterator
from pathlib import Path
from typing import NamedTuple

import structlog

from feedcore.client.connection import Connection
from feedcore.errors import NoResultError
from feedcore.process.realtime import in_background
from feedcore.recording import messages
from feedcore.recording.background import BackgroundRecording
from feedcore.recording.messages import Message, Payload
from hil.campaigns.run.folder import RunFolder
from hil.campaigns.run.header import make_header
from hil.panel.bench_link import BenchLink
from hil.reporting.output import writing_to
from hil.stand.child import start_child
from hil.stand.controller_process import ControllerProcess
from hil.stand.panel_process import private_socket
from hil.stand.proxy import Proxy
from hil.stand.realtime import has_link_faults
from hil.stand.served_plant import start_served_plant
from hil.stand.setup import Setup
from plant_server.faults.base import Trouble

NOT_JUDGED = "it was recorded by `feedbench panel`, which judges nothing"

log = structlog.get_logger()


class Started(NamedTuple):
    socket: Path
    link: BenchLink
    failure: asyncio.Task[str]
    """Done, with the cause, if plant or controller ends by itself."""


class OwnBench:
    def __init__(self, setup: Setup, folder: RunFolder) -> None:
        self._setup, self._folder = setup, folder
        self._proxy: Proxy | None = None
        self._controller = ControllerProcess(
            lambda: start_child(
                "controller.cli", self._words, folder.controller_log, self._from_controller
            )
        )
        self._words: list[str | Path] = ["run", folder.job, "--machine", folder.profile, "--stream"]
        self._origin_s, self._last_s = math.inf, 0.0

    @contextlib.asynccontextmanager
    async def running(self) -> AsyncIterator[Started]:
        folder, scenario = self._folder, self._setup.scenario
        with writing_to(folder.path):
            folder.clear()
            folder.write_inputs(self._setup)
            self._recording = BackgroundRecording(folder.recording)
        self._recording.write(messages.RUN, 0.0, make_header(self._setup, "realtime").model_dump())
        # Left in reverse order: the controller disarms while the plant still answers.
        async with contextlib.AsyncExitStack() as stack:
            stack.callback(self._close_recording)
            socket = stack.enter_context(private_socket())
            plant = await stack.enter_async_context(
                start_served_plant([str(folder.scenario)], folder.plant_log)
            )
            # Passing a camera's frames on would take more time than all else the panel does.
            if scenario.machine.camera is None or has_link_faults(scenario):
                self._proxy = Proxy(plant.url, scenario.seed)
                await stack.enter_async_context(self._proxy.listening(0))
            carried_out = ["controller", "link"] if self._proxy else ["controller"]
            link = BenchLink(Connection(url=plant.url), scenario, carried_out, self._from_plant)
            await stack.enter_async_context(link.following())
            # Always our own plant's URL: a profile may point at a real machine.
            self._words += ["--url", (self._proxy or plant).url, "--panel-socket", socket]
            keeping = await stack.enter_async_context(
                in_background(self._controller.keep_running())
            )

            async def wait_for_failure() -> str:
                await asyncio.wait(
                    [keeping, plant.child.ended], return_when=asyncio.FIRST_COMPLETED
                )
                if plant.child.ended.done():
                    return f"the plant ended: {plant.child.cause_of_death()}"
                return f"the controller ended: {keeping.result()}"

            failure = await stack.enter_async_context(in_background(wait_for_failure()))
            await self._controller.started.wait()
            log.info("started", plant_pid=plant.child.pid, controller_pid=self._controller.pid)
            yield Started(socket, link, failure)

    def _close_recording(self) -> None:
        self._recording.write(messages.END, self._last_s, {"problem": NOT_JUDGED})
        if problem := self._recording.close():
            raise NoResultError(f"{self._folder.recording}: the recording is incomplete: {problem}")

    def _from_plant(self, topic: str, time_s: float, payload: Payload) -> None:
        if topic == messages.PLANT_TROUBLE:
            trouble = Trouble(**payload)
            self._controller.set_state(trouble.controller)
            if self._proxy:
                self._proxy.set_trouble(trouble)
            return
        # The sample that came quickest says best when the plant's clock began.
        self._origin_s, self._last_s = min(self._origin_s, time.monotonic() - time_s), time_s
        self._recording.write(topic, time_s, payload)

    def _from_controller(self, message: Message) -> None:
        time_s = max(0.0, message.time_s - self._origin_s)
        self._recording.write(message.topic, time_s, message.payload)
