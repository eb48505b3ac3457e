"""A repeating plant and a controller that a panel starts for itself, records, and ends."""

import asyncio
import contextlib
from collections.abc import AsyncIterator
from pathlib import Path
from typing import NamedTuple

import structlog

from feedcore.client.connection import Connection
from feedcore.errors import NoResultError
from feedcore.process.realtime import in_background
from feedcore.recording import messages
from feedcore.recording.background import BackgroundRecording
from feedcore.recording.messages import Body
from hil.campaigns.run.folder import RunFolder
from hil.campaigns.run.header import make_header
from hil.panel.bench_link import BenchLink
from hil.reporting.output import writing_to
from hil.stand import controllers
from hil.stand.panel_process import private_socket
from hil.stand.real_time import OwnPlant, RealTimeStand, Wire
from hil.stand.setup import Setup
from plant_server.machine.events import Site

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
        self._last_s = 0.0

    @contextlib.asynccontextmanager
    async def running(self) -> AsyncIterator[Started]:
        folder, scenario = self._folder, self._setup.scenario
        with writing_to(folder.path):
            folder.clear()
            folder.write_inputs(self._setup)
            self._recording = BackgroundRecording(folder.recording)
        self._recording.write(messages.RUN, 0.0, make_header(self._setup, "realtime").model_dump())
        stand = RealTimeStand(self._record)
        # Passing a camera's frames on would take more time than all else the panel does.
        is_proxied = scenario.machine.camera is None or scenario.has_events_at(Site.LINK)
        wire = Wire(scenario.seed if is_proxied else None)
        async with contextlib.AsyncExitStack() as stack:
            stack.callback(self._close_recording)
            socket = stack.enter_context(private_socket())
            plant = OwnPlant(folder.scenario, folder.plant_log)
            await stack.enter_async_context(stand.with_plant(plant, wire))
            connection = Connection(url=stand.plant_url)
            link = BenchLink(connection, scenario, stand.sites, stand.from_plant)
            await stack.enter_async_context(link.following())
            start = controllers.of_setup(self._setup, folder.for_controller, panel_socket=socket)
            await stack.enter_async_context(stand.with_controller(start))
            failure = await stack.enter_async_context(in_background(stand.death()))
            log.info("started", **stand.pids)
            yield Started(socket, link, failure)

    def _close_recording(self) -> None:
        self._recording.write(messages.END, self._last_s, {"problem": NOT_JUDGED})
        if problem := self._recording.close():
            raise NoResultError(f"{self._folder.recording}: the recording is incomplete: {problem}")

    def _record(self, topic: str, time_s: float, body: Body) -> None:
        self._last_s = max(self._last_s, time_s)
        self._recording.write(topic, time_s, body)
