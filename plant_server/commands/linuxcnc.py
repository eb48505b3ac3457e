"""The `feedbench-plant linuxcnc` command."""

import asyncio
import contextlib
import math
import signal

import click
import structlog

from feedcore.process.cli import POSITIVE
from feedcore.process.platform import SYSTEM
from feedcore.process.realtime import stop_on_signals
from plant_server.commands.server_options import server_options
from plant_server.linuxcnc.cut import ModelledCut
from plant_server.linuxcnc.gateway import Gateway
from plant_server.linuxcnc.link import connect
from plant_server.linuxcnc.simulation import simulated_lathe
from plant_server.linuxcnc.system import HAL_FILE
from plant_server.opcua.endpoint import Endpoint
from plant_server.scenarios.scenario import load_plant_scenario

log = structlog.get_logger()

DEFAULT_SCENARIO = "turning-step"


@click.command()
@click.option("--simulate", is_flag=True, help="Start a simulated lathe, and end it on leaving.")
@click.option(
    "--scenario",
    "scenario_name",
    metavar="SCENARIO",
    help="Take the load from this scenario's cutting model instead of from HAL. "
    f"With --simulate, the default is {DEFAULT_SCENARIO}.",
)
@server_options
@click.option("--duration", "duration_s", type=POSITIVE, help="Stop after this many seconds.")
@click.option("--print-hal", is_flag=True, help="Print the HAL file that a machine must load.")
def linuxcnc(
    simulate: bool,
    scenario_name: str | None,
    endpoint: Endpoint,
    duration_s: float | None,
    print_hal: bool,
) -> None:
    """Serve the same nodes from LinuxCNC, and drive its adaptive feed.

    Connects to the LinuxCNC that runs on this computer. The server's URL is printed once it is
    ready.
    """
    if print_hal:
        click.echo(HAL_FILE.read_text(encoding="utf-8"), nl=False)
        return
    SYSTEM.require_linux("LinuxCNC")
    if simulate and scenario_name is None:
        scenario_name = DEFAULT_SCENARIO
    scenario = None if scenario_name is None else load_plant_scenario(scenario_name)
    cut = ModelledCut(scenario) if scenario else None
    if scenario and (scenario.events or scenario.machine.camera):
        log.warning("the scenario's events and camera are left out on LinuxCNC")
    if scenario and not simulate:
        log.warning("the load is modelled, not measured: do not cut material")
    # Until the server takes the signal over, it must unwind what has been started.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with contextlib.ExitStack() as stack:
        lathe = stack.enter_context(simulated_lathe(scenario)) if scenario and simulate else None
        link = stack.enter_context(connect(lathe.folder if lathe else None))
        asyncio.run(_serve(Gateway(link, cut), endpoint, duration_s))


async def _serve(gateway: Gateway, endpoint: Endpoint, duration_s: float | None) -> None:
    # Imported late: asyncua takes most of a second, which --help and bad input need not pay.
    from plant_server.opcua.server import PlantServer

    stop = stop_on_signals()
    server = PlantServer(gateway, endpoint, watchdog_ms=gateway.watchdog_ms)
    await server.start()
    try:
        # What was read before the server started is old by now.
        await server.serve_next_sample()
        click.echo(server.url)
        log.info("serving", url=server.url)
        while not stop.is_set() and gateway.sample_ms < (duration_s or math.inf) * 1000:
            await server.serve_next_sample()
            gateway.check_alive()
    finally:
        await server.stop()
    log.info("stopped")
