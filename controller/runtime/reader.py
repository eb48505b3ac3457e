"""Where a cycle's reading comes from: the link, and for a camera job the frames too."""

import contextlib
from collections.abc import AsyncIterator, Awaitable, Callable

from controller.core.exchange import Reading
from controller.core.job import Job
from controller.machine_profile.profile import MachineProfile
from controller.opcua.link import OpcUaLink
from controller.vision.live_settings import Viewing
from feedcore.recording.messages import Sink


@contextlib.asynccontextmanager
async def open_reader(
    link: OpcUaLink, job: Job, profile: MachineProfile, sink: Sink, viewing: Viewing
) -> AsyncIterator[Callable[[], Awaitable[Reading]]]:
    if job.control.signal != "camera":
        yield link.read
        return
    # Imported late: only a camera job needs OpenCV.
    from controller.vision.watcher import Camera, NextFrame, local_frames

    camera = Camera(job, profile, sink, viewing)

    async def read() -> Reading:
        return (await link.read()).with_chips(camera.latest())

    async with contextlib.AsyncExitStack() as stack:
        next_frame: NextFrame = link.next_frame
        if profile.camera.local is not None:
            next_frame = await stack.enter_async_context(local_frames(profile.camera.local))
        await stack.enter_async_context(camera.watching(next_frame))
        yield read
