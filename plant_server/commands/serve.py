"""`feedbench-plant serve`."""

import asyncio
import math
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING

import click
import structlog

from feedcore.process.cli import POSITIVE
from feedcore.process.monitoring import MetricsAddress, monitoring_options, serve_monitoring
from feedcore.process.realtime import stop_on_signals
from feedcore.recording.messages import PLANT_READY, Sink, discard
from feedcore.recording.pipe import PipeWriter
from plant_server.commands.server_options import server_options
from plant_server.opcua.dialects import DIALECTS
from plant_server.opcua.dialects.dialect import Dialect
from plant_server.opcua.endpoint import Endpoint
from plant_server.rig.monitoring import monitor_plant
from plant_server.rig.rig import Rig
from plant_server.scenarios.scenario import MAX_SEED, load_plant_scenario

if TYPE_CHECKING:
    from plant_server.opcua.server import PlantServer

log = structlog.get_logger()


@click.command()
@click.argument("scenario")
@server_options
@monitoring_options
@click.option("--duration", "duration_s", type=POSITIVE, help="Stop after this many seconds.")
@click.option("--seed", type=click.IntRange(0, MAX_SEED), help="Replace the scenario's seed.")
@click.option(
    "--dialect",
    "dialect_name",
    type=click.Choice(list(DIALECTS)),
    help="Serve that control's ids, types and limits instead of the bench's.",
)
@click.option("--for-bench", is_flag=True, hidden=True)
def serve(
    scenario: str,
    endpoint: Endpoint,
    monitoring: MetricsAddress | None,
    duration_s: float | None,
    seed: int | None,
    dialect_name: str | None,
    for_bench: bool,
) -> None:
    """Serve the machine of SCENARIO, its program running and repeating.

    SCENARIO is a built-in name or a TOML file. The server's URL is printed once it is ready.
    """
    spec = load_plant_scenario(scenario)
    if seed is not None:
        spec = spec.model_copy(update={"seed": seed})
    dialect = DIALECTS[dialect_name] if dialect_name else None
    if not for_bench:
        rig = Rig(spec.build_machine(repeat=True), discard, "now", real_time=True)
        asyncio.run(
            _serve(
                rig,
                dialect,
                endpoint,
                monitoring,
                duration_s,
                lambda server: click.echo(server.url),
            )
        )
        return
    # The scenario's parts, begun once a controller has armed, with every sample on standard output.
    pipe = PipeWriter(sys.stdout.fileno())
    rig = Rig(spec.build_machine(), pipe.write, "armed", real_time=True)
    try:
        asyncio.run(
            _serve(rig, dialect, endpoint, monitoring, duration_s, _announce_to(pipe.write))
        )
    finally:
        pipe.close()


def _announce_to(sink: Sink) -> Callable[["PlantServer"], None]:
    return lambda server: sink(PLANT_READY, server.origin_s, {"url": server.url})


async def _serve(
    rig: Rig,
    dialect: Dialect | None,
    endpoint: Endpoint,
    monitoring: MetricsAddress | None,
    duration_s: float | None,
    announce: Callable[["PlantServer"], None],
) -> None:
    # Imported late: asyncua takes most of a second, which --help and bad input need not pay.
    from plant_server.opcua.server import PlantServer

    stop = stop_on_signals()
    watchdog_ms = rig.machine.spec.watchdog.timeout_ms
    server = PlantServer(rig, endpoint, watchdog_ms=watchdog_ms, dialect=dialect)
    await server.start()
    machine = monitor_plant(rig, lambda: server.origin_s)
    monitored = machine._replace(figures=lambda: [*machine.figures(), *server.figures()])
    try:
        with serve_monitoring(monitoring, "feedbench_plant", monitored):
            announce(server)
            log.info("serving", url=server.url)
            while not stop.is_set() and rig.sample_ms < (duration_s or math.inf) * 1000:
                await server.serve_next_sample()
    finally:
        await server.stop()
    log.info("stopped", late_ticks=rig.sample.late_ticks)
