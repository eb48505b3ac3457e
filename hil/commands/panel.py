"""`feedbench panel`."""

import asyncio
import contextlib
import os
import socket
from pathlib import Path
from typing import TYPE_CHECKING

import click

from controller.core.laws import LawName
from controller.own.code import names_code
from feedcore.client.connection import Connection, check_url
from feedcore.config import load
from feedcore.errors import InputError, NoResultError
from feedcore.process.platform import SYSTEM
from feedcore.process.realtime import freeze_heap, in_background, stop_on_signals
from feedcore.process.sockets import LOOPBACK
from hil.commands.entrant import LAW, make_entrant
from hil.commands.options import FORCE, LEARN, OUT, PATH
from hil.panel.access import Access
from hil.stand.own_code import Entrant
from hil.stand.panel_process import LINK_PREFIX, OPENED
from plant_server.machine.events import Site
from plant_server.scenarios.scenario import load_plant_scenario

if TYPE_CHECKING:
    from hil.panel.bench_link import BenchLink
    from hil.panel.own_bench import OwnBench

# Where processors are short, the control loop comes first.
NICENESS = 5


@click.command()
@click.argument("scenario", required=False)
@click.option(
    "--controller",
    type=PATH,
    metavar="SOCKET|FILE",
    help="A running controller's --panel-socket; or your .py or .fmu file, to run alone.",
)
@LAW
@click.option(
    "--plant",
    metavar="URL|PROFILE",
    help="With --controller: the emulated machine, for the workpiece and the faults.",
)
@click.option("--job", "job_file", type=PATH, help="Replace the scenario's job.")
@LEARN
@OUT
@FORCE
@click.option("--port", type=click.IntRange(0, 65535), default=0, help="[default: a free one]")
@click.option("--host", default=LOOPBACK, show_default=True, metavar="ADDRESS")
@click.option("--allow-remote", is_flag=True, help="Allow a --host beyond this computer.")
@click.option("--name", "names", multiple=True, help="A host name that browsers may use.")
@click.option("--beside-run", is_flag=True, hidden=True)
@click.option("--carried-out", type=click.Choice(list(map(str, Site))), multiple=True, hidden=True)
def panel(
    scenario: str | None,
    controller: Path | None,
    law: LawName | Path | None,
    plant: str | None,
    job_file: Path | None,
    learn: bool,
    out: Path | None,
    force: bool,
    port: int,
    host: str,
    allow_remote: bool,
    names: tuple[str, ...],
    beside_run: bool,
    carried_out: tuple[str, ...],
) -> None:
    """Serve the operator panel, a live web page, until Ctrl-C.

    With --controller SOCKET it fronts a running controller. Without, it starts a plant and a
    controller, which cut SCENARIO (by default, the demo) over and over, and records them.
    """
    SYSTEM.require_linux("the panel")
    access = Access(host, port, allow_remote=allow_remote, names=names)
    entrant = make_entrant(law, controller)
    if controller and names_code(controller):
        controller = None
    if controller is None and plant:
        raise click.UsageError("--plant needs --controller SOCKET")
    if controller and (job_file or learn or out or force):
        raise click.UsageError("with --controller, the job and the recording are the controller's")
    if controller and scenario and not plant:
        raise click.UsageError("with --controller, SCENARIO is only of use with --plant")
    if controller and os.path.exists(controller) and not controller.is_socket():  # noqa: PTH110
        raise InputError(f"{controller}: expected the socket of a controller's --panel-socket")
    bench = _link_to_plant(plant, scenario, carried_out) if plant else None
    # Imported late: --help need not pay for aiohttp.
    from hil.panel.server import listen

    with listen(access) as listener:
        if controller:
            SYSTEM.lower_priority(NICENESS)
        source = controller or _make_own_bench(scenario, entrant, job_file, learn, out, force)
        asyncio.run(_serve(access, listener, source, bench, beside_run))


def _link_to_plant(plant: str, scenario: str | None, carried_out: tuple[str, ...]) -> "BenchLink":
    from controller.machine_profile.profile import MachineProfile, find_profile

    if "://" not in plant:
        connection = load(MachineProfile, find_profile(plant)).connection
    else:
        try:
            connection = Connection(url=check_url(plant))
        except ValueError as error:
            raise InputError(f"--plant: {error}") from None
    spec = load_plant_scenario(scenario) if scenario else None
    from hil.panel.bench_link import BenchLink

    return BenchLink(connection, spec, list(map(Site, carried_out)))


def _make_own_bench(
    scenario: str | None,
    entrant: Entrant,
    job_file: Path | None,
    learn: bool,
    out: Path | None,
    force: bool,
) -> "OwnBench":
    from hil.campaigns.run.folder import RunFolder
    from hil.commands.run import DEMO_SCENARIO
    from hil.reporting.output import claim_folder

    setup = entrant.load_setup(scenario or DEMO_SCENARIO, job_file=job_file, learn=learn)
    folder = RunFolder(claim_folder(out, setup.scenario.name, overwrite=force))
    click.echo(f"Recording: {folder.recording}")
    from hil.panel.own_bench import OwnBench

    return OwnBench(setup, folder)


async def _serve(
    access: Access,
    listener: socket.socket,
    source: "Path | OwnBench",
    bench: "BenchLink | None",
    is_beside_run: bool,
) -> None:
    from hil.panel.panel import Panel
    from hil.panel.server import serving

    stop, failure = stop_on_signals(), None
    async with contextlib.AsyncExitStack() as stack:
        if not isinstance(source, Path):
            source, bench, failure = await stack.enter_async_context(source.running())
            failure.add_done_callback(lambda _: stop.set())
        elif bench:
            await stack.enter_async_context(bench.following())
        shown = Panel(source, bench, is_judged=is_beside_run)
        link = await stack.enter_async_context(serving(shown, access, listener))
        freeze_heap()
        click.echo(f"{LINK_PREFIX}{link}")
        if is_beside_run:
            await stack.enter_async_context(in_background(_tell_when_set(shown.opened)))
        await stop.wait()
        if failure and failure.done():
            raise NoResultError(failure.result())


async def _tell_when_set(opened: asyncio.Event) -> None:
    await opened.wait()
    click.echo(OPENED)
