"""Takes frames and analyses them off the event loop. The newest frame wins."""

import asyncio
import contextlib
import math
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import cv2
import structlog

from controller.core.exchange.reading import Chips, Frame
from controller.core.job import Job
from controller.machine_profile.profile import MachineProfile
from controller.vision.capture import Capture
from controller.vision.counting import Analysis, ChipCounter
from controller.vision.live_settings import LIVE_PICTURE_EVERY_S, Viewing
from feedcore.files.images import Pixels
from feedcore.recording.messages import CONTROLLER_PICTURE, Sink
from feedcore.recording.pictures import PICTURE_EVERY_S

log = structlog.get_logger()

NextFrame = Callable[[], Awaitable[Frame | Pixels | None]]


class Camera:
    def __init__(self, job: Job, profile: MachineProfile, sink: Sink, viewing: Viewing) -> None:
        cv2.setNumThreads(1)
        self._counter = ChipCounter(job, profile)
        self._sink, self._viewing, self._recorded_s = sink, viewing, -math.inf
        self._chips: Chips | None = None
        self._newest: Frame | Pixels | None = None
        self._arrived = asyncio.Event()
        self._tasks: list[asyncio.Task[None]] = []

    def latest(self) -> Chips | None:
        for task in self._tasks:
            if task.done():
                task.result()
        return self._chips

    @contextlib.asynccontextmanager
    async def watching(self, next_frame: NextFrame) -> AsyncIterator[None]:
        self._chips = self._newest = None
        self._tasks = [asyncio.create_task(each) for each in (self._take(next_frame), self._work())]
        try:
            yield
        finally:
            for task in self._tasks:
                task.cancel()
            await asyncio.gather(*self._tasks, return_exceptions=True)
            self._tasks = []

    async def _take(self, next_frame: NextFrame) -> None:
        while True:
            if (frame := await next_frame()) is not None:
                self._newest = frame
                self._arrived.set()

    async def _work(self) -> None:
        while await self._arrived.wait():
            self._arrived.clear()
            if self._newest is not None:
                now_s, counter = time.monotonic(), self._counter
                every_s = LIVE_PICTURE_EVERY_S if self._viewing.show else PICTURE_EVERY_S
                counter.set_average(self._viewing.average_chips)
                analysis = await asyncio.to_thread(counter.analyse, self._newest, now_s, every_s)
                self._keep(analysis, now_s)

    def _keep(self, analysis: Analysis, now_s: float) -> None:
        self._chips = analysis.chips
        if analysis.picture and self._viewing.show:
            self._viewing.show(analysis.picture)
        if analysis.picture and now_s - self._recorded_s >= PICTURE_EVERY_S:
            self._recorded_s = now_s
            self._sink(CONTROLLER_PICTURE, now_s, analysis.picture)


@contextlib.asynccontextmanager
async def local_frames(source: int | Path) -> AsyncIterator[NextFrame]:
    """Frames from a camera on this computer, or from a video file."""
    loop = asyncio.get_running_loop()
    # OpenCV wants a capture read and closed on one thread.
    thread = ThreadPoolExecutor(1)
    capture = await loop.run_in_executor(thread, Capture, source)

    async def next_frame() -> Pixels | None:
        if capture.ended:
            log.warning("the video has ended; without frames the feed cannot rise")
            await asyncio.Event().wait()
        return await loop.run_in_executor(thread, capture.read)

    try:
        yield next_frame
    finally:
        thread.submit(capture.close)
        thread.shutdown(wait=False)
