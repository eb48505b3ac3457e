"""`feedbench-controller run`."""

import asyncio
import contextlib
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import click

from controller.commands.options import MACHINE, PATH, URL, LawOrFile
from controller.core.controller import Controller
from controller.core.exchange.states import State
from controller.core.job import load_job
from controller.core.laws import LawName
from controller.core.laws.own import OwnLaw
from controller.machine_profile.profile import find_profile, load_profile
from controller.machine_profile.wiring import WiringError
from controller.own.hosting import load_code, naming, with_own_law
from controller.runtime.loop import own_controller
from controller.runtime.map_file import START_MAP_NAME, MapKeeper, open_maps, save_maps
from controller.runtime.panel_port import PanelPort
from controller.runtime.reference_file import save_taught, with_taught
from controller.runtime.topics import CONTROLLER_TOPICS
from feedcore.errors import CodeError, InputError, NoResultError
from feedcore.process.cli import POSITIVE
from feedcore.process.monitoring import MetricsAddress, monitoring_options, serve_monitoring
from feedcore.process.platform import SYSTEM
from feedcore.process.realtime import stop_on_signals
from feedcore.recording.messages import Sink, to_all
from feedcore.recording.pipe import PipeWriter

if TYPE_CHECKING:
    from controller.runtime.order_desk import OrderDesk

SAVE_TAUGHT_EVERY_S = 1.0


@click.command()
@click.argument("job_file", metavar="JOB", type=PATH)
@MACHINE
@URL
@click.option("--law", type=LawOrFile(), help="Replace the job's law: by ours, or by your file.")
@click.option("--duration", "duration_s", type=POSITIVE, help="Disarm after this many seconds.")
@click.option("--shadow", is_flag=True, help="Compute everything and write nothing.")
@click.option("--record", type=PATH, metavar="DIR", help="Record every cycle, in DIR/run.mcap.")
@click.option("--taught", type=PATH, metavar="FILE", help="Keep taught references in this file.")
@click.option("--map", "map_file", type=PATH, metavar="FILE", help="Keep what is learnt here.")
@click.option("--panel-socket", type=PATH, metavar="PATH", help="Serve `feedbench panel` here.")
@monitoring_options
@click.option("--stream", is_flag=True, hidden=True, help="Each cycle on standard output.")
@click.option("--code-digest", hidden=True, help="Of the law that the bench has named.")
def run(
    job_file: Path,
    machine: str,
    url: str | None,
    law: LawName | Path | None,
    duration_s: float | None,
    shadow: bool,
    record: Path | None,
    taught: Path | None,
    map_file: Path | None,
    panel_socket: Path | None,
    monitoring: MetricsAddress | None,
    stream: bool,
    code_digest: str | None,
) -> None:
    """Arm the machine and control its feed as JOB says.

    Ctrl-C or SIGTERM disarms. SIGUSR1 arms again after a trip.
    """
    if not shadow:
        SYSTEM.require_linux("controlling a machine", "add --shadow")
    if panel_socket:
        SYSTEM.require_linux("--panel-socket")
    job = load_job(job_file).with_law(OwnLaw.name if isinstance(law, Path) else law)
    profile = load_profile(machine, job).with_url(url)
    if taught:
        job = with_taught(job, taught)
    maps = open_maps(map_file, job) if map_file else ()
    code = load_code(law, "law", job, code_digest) if isinstance(law, Path) else None
    profile = profile.with_place() if code else profile
    # Imported late: asyncua takes most of a second, which --help and bad input need not pay.
    from controller.runtime.order_desk import OrderDesk
    from controller.runtime.real_time import RealTimeLoop

    with contextlib.ExitStack() as stack:
        sinks = [stack.enter_context(_recording_to(record))] if record else []
        if record and maps:
            save_maps(record / START_MAP_NAME, job, maps)
        if stream:
            pipe = stack.enter_context(contextlib.closing(PipeWriter(sys.stdout.fileno())))
            sinks.append(pipe.write)
        if port := PanelPort(panel_socket) if panel_socket else None:
            sinks.append(port.take)
        job = stack.enter_context(with_own_law(code, job, is_real_time=True))
        controller = own_controller(job, profile, shadow=shadow, maps=maps)
        keeper = MapKeeper(map_file, controller) if map_file else None
        sink = naming(code, to_all(sinks))
        loop = RealTimeLoop(controller, job, profile, sink, shadow=shadow)
        desk = OrderDesk(controller, loop, profile, sink)
        try:
            asyncio.run(_run(desk, controller, duration_s, taught, keeper, port, monitoring))
        except WiringError as error:
            raise InputError(f"{find_profile(machine)}: {error}") from None
    summary = loop.summary
    if summary.failure:
        raise CodeError(f"{summary.failure}. The feed is held.")
    if summary.cycles and not summary.is_connected:
        raise NoResultError(f"lost the connection to {profile.connection.url}")
    if summary.last.state == State.TRIPPED and not shadow:
        raise NoResultError(f"ended tripped: {summary.last.reason}")
    if keeper and keeper.problem:
        raise NoResultError(f"the map was not saved: {keeper.problem}")
    if not stream:
        did = "Shadowed" if shadow else "Disarmed after"
        click.echo(f"{did} {summary.cycles} cycles ({summary.missed_cycles} missed).")


async def _run(
    desk: "OrderDesk",
    controller: Controller,
    duration_s: float | None,
    taught: Path | None,
    keeper: MapKeeper | None,
    port: PanelPort | None,
    monitoring: MetricsAddress | None,
) -> None:
    from controller.runtime.monitoring import monitor_controller

    def rearm() -> None:
        with contextlib.suppress(InputError):
            desk.obey({"rearm": True})

    SYSTEM.on_user_signal(rearm)
    stop = stop_on_signals()
    async with contextlib.AsyncExitStack() as stack:
        monitored = monitor_controller(desk.loop.summary)
        stack.enter_context(serve_monitoring(monitoring, "feedbench_controller", monitored))
        if port:
            await stack.enter_async_context(port.serving(desk))
        running = asyncio.create_task(desk.loop.run(stop, duration_s))
        if keeper:
            keeping = asyncio.create_task(keeper.keep_until(running))
            stack.push_async_callback(asyncio.wait, [keeping])
        references = controller.supervisor.teacher.references
        saved = dict(references)
        while taught and not running.done():
            await asyncio.wait([running], timeout=SAVE_TAUGHT_EVERY_S)
            if references != saved:
                saved = dict(references)
                await asyncio.to_thread(save_taught, taught, controller.job, saved)
        await running


@contextlib.contextmanager
def _recording_to(folder: Path) -> Iterator[Sink]:
    from feedcore.recording.background import BackgroundRecording

    path = folder / "run.mcap"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if path.is_file() and path.stat().st_size:
            raise InputError(f"{path}: exists; choose another folder for --record")
        recording = BackgroundRecording(path, CONTROLLER_TOPICS)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    try:
        yield recording.write
    finally:
        problem = recording.close()
        if recording.is_empty:
            path.unlink()
    if problem:
        raise NoResultError(f"{path}: the recording is incomplete: {problem}")
