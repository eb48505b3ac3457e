"""One run on the real-time stand."""

import asyncio
import contextlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import structlog

from feedcore.errors import NoResultError
from feedcore.process.realtime import stop_on_signals
from feedcore.recording.messages import PLANT, Body, Sink
from hil.campaigns.run.folder import RunFolder
from hil.judging.result import ControllerExit, Ending
from hil.stand import controllers
from hil.stand.child import Child, last_lines
from hil.stand.ending import INTERRUPTED, RunEnd
from hil.stand.panel_process import PanelWish, private_socket, start_panel
from hil.stand.real_time import START_WITHIN_S, OwnPlant, RealTimeStand, Wire
from hil.stand.setup import Setup
from plant_server.machine.events import Site
from plant_server.rig.machine import PART_CHANGE_S

OVERRUN_GRACE_S = 15.0
SEES_THE_END_WITHIN_S = 0.3

log = structlog.get_logger()


@dataclass(frozen=True)
class External:
    """Judge whichever controller arms the machine within `wait_s`."""

    wait_s: float
    announce: Callable[[str], None]
    command: Sequence[str] = ()
    """Starts it; {url}, {task}, {job} and {profile} are filled in. Without one, the user does."""


async def run_in_real_time(
    setup: Setup,
    folder: RunFolder,
    sink: Sink,
    port: int,
    external: External | None,
    wish: PanelWish | None,
    ending: Ending,
) -> None:
    """If the controller ends by itself, `ending` gets to know."""
    scenario, plant_s = setup.scenario, 0.0
    end = RunEnd(scenario.duration_s, scenario.parts)

    def note_exit() -> None:
        if stand.controller_exit and not ending.controller_exit:
            lines = last_lines(folder.controller_log)
            ending.controller_exit = ControllerExit(
                time_s=plant_s, how=stand.controller_exit, last_lines=lines
            )

    def take(topic: str, time_s: float, body: Body) -> None:
        nonlocal plant_s
        sink(topic, time_s, body)
        if topic == PLANT:
            plant_s = time_s
            note_exit()
            if end.is_reached(body):
                stand.over.set()

    stand = RealTimeStand(take, stop_on_signals())
    plant = OwnPlant(folder.scenario, folder.plant_log, one_part=True)
    wire = Wire(scenario.seed if scenario.has_events_at(Site.LINK) else None, port)
    async with stand.with_plant(plant, wire), contextlib.AsyncExitStack() as stack:
        stack.callback(note_exit)
        socket = panel = None
        if wish:
            socket = stack.enter_context(private_socket())
            panel = await _open_panel(stand, wish, folder, socket, stack)
        if external and not external.command:
            external.announce(stand.url)
        else:
            files = folder.for_controller
            start = (
                controllers.command(files, external.command)
                if external
                else controllers.of_setup(setup, files, panel_socket=socket)
            )
            await stack.enter_async_context(stand.with_controller(start))
        log.info("started", url=stand.url, **stand.pids)
        if panel:
            # It goes first, or it would take the controller's orderly end for a loss.
            stack.push_async_callback(panel.stop)
        wait_s = external.wait_s if external else START_WITHIN_S
        await stand.wait_for(stand.started, wait_s, "no controller armed the machine")
        if external:
            # Once the cut has begun, an outside controller that gives up is judged by the checks.
            stand.excuse_controller()
        limit_s = scenario.parts * (scenario.duration_s + PART_CHANGE_S) + OVERRUN_GRACE_S
        await stand.wait_for(stand.over, limit_s, "the plant did not finish")
        if setup.map_file:
            # The controller learns from a part only once it has seen the program stop.
            await asyncio.sleep(SEES_THE_END_WITHIN_S + 2 * setup.job.control.period_ms / 1000)


async def _open_panel(
    stand: RealTimeStand,
    wish: PanelWish,
    folder: RunFolder,
    socket: Path,
    stack: contextlib.AsyncExitStack,
) -> Child:
    options = [str(folder.scenario), f"--controller={socket}", f"--plant={stand.plant_url}"]
    options += [f"--carried-out={site}" for site in stand.sites]
    panel = await stack.enter_async_context(
        start_panel(wish, options, folder.panel_log, stand.interrupt)
    )
    if stand.interrupt.is_set():
        raise NoResultError(INTERRUPTED)
    return panel
