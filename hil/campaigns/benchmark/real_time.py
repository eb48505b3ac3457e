"""The control cycle and the plant's cost, with real processes on loopback."""

import asyncio
import contextlib
import statistics
import tempfile
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from pathlib import Path

import aiohttp
from asyncua import ua

from controller.core.controller import Controller
from controller.machine_profile.profile import find_profile
from controller.opcua.link import connect
from feedcore.client.session import open_session
from feedcore.errors import NoResultError
from feedcore.process.realtime import sleep_until
from feedcore.process.sockets import LOOPBACK, free_port
from feedcore.recording.messages import discard
from hil.campaigns.benchmark.figure import Figure
from hil.campaigns.benchmark.panel_viewer import open_panel
from hil.stand.controllers import ControllerFiles, ours
from hil.stand.real_time import OwnPlant, RealTimeStand, Wire
from hil.stand.scrape import scrape
from hil.stand.setup import load_setup
from plant_server.scenarios.scenario import BUILT_IN_SCENARIOS

SCENARIO = "turning-step"
PERIOD_S = 0.01
BLOCKS, CYCLES_PER_BLOCK = 5, 100
WATCH_S = 20.0
SETTLE_S = 4.0


def measure_real_time() -> Iterator[Figure]:
    async def collect() -> list[Figure]:
        with tempfile.TemporaryDirectory() as folder:
            return [figure async for figure in _measure(Path(folder))]

    yield from asyncio.run(collect())


async def _measure(folder: Path) -> AsyncIterator[Figure]:
    ports = {"plant": free_port(), "controller": free_port()}
    async with contextlib.AsyncExitStack() as stack:
        stand = RealTimeStand(discard)
        plant = OwnPlant(SCENARIO, folder / "plant.log", [f"--metrics-port={ports['plant']}"])
        await stack.enter_async_context(stand.with_plant(plant, Wire()))
        yield await _compare_cycles(stand.url)
        job, socket = BUILT_IN_SCENARIOS / load_setup(SCENARIO).scenario.job, folder / "panel.sock"
        files = ControllerFiles(job, find_profile("bench"), folder / "controller.log")
        options = (f"--metrics-port={ports['controller']}", f"--panel-socket={socket}")
        await stack.enter_async_context(stand.with_controller(ours(files, *options, streams=False)))
        web = await stack.enter_async_context(aiohttp.ClientSession())
        before, after = await _watch(web, ports)
        yield _on_time("Cycles on time at 10 ms", before, after)
        cpu_s = after["plant process_cpu_seconds_total"] - before["plant process_cpu_seconds_total"]
        yield Figure(
            name="The plant's share of a core", value=100 * cpu_s / WATCH_S, unit="%", max=25
        )
        memory_mb = after["plant process_resident_memory_bytes"] / 1e6
        yield Figure(name="The plant's memory", value=memory_mb, unit="MB", max=200)
        async with open_panel(socket, stand.url, SCENARIO, folder / "panel.log"):
            yield _on_time("The same with a panel open", *await _watch(web, ports))


async def _watch(web: aiohttp.ClientSession, ports: dict[str, int]) -> list[dict[str, float]]:
    readings = []
    for wait_s in (SETTLE_S, WATCH_S):
        await asyncio.sleep(wait_s)
        reading: dict[str, float] = {}
        for process, port in ports.items():
            if not (figures := await scrape(web, f"http://{LOOPBACK}:{port}")):
                raise NoResultError(f"the {process} gave no metrics")
            reading |= {f"{process} {name}": value for name, value in figures.items()}
        readings.append(reading)
    if not readings[-1]["controller feedbench_controller_healthy"]:
        raise NoResultError("the controller tripped; free the computer's processors")
    return readings


def _on_time(name: str, before: dict[str, float], after: dict[str, float]) -> Figure:
    cycles, missed, late = (
        after[key] - before[key]
        for kind in ("", "missed_", "late_")
        for key in [f"controller feedbench_controller_{kind}cycles_total"]
    )
    note = f"{late:.0f} of {cycles + missed:.0f} late"
    return Figure(
        name=name, value=100 * (1 - late / (cycles + missed)), unit="%", min=99, note=note
    )


async def _compare_cycles(url: str) -> Figure:
    setup = load_setup(SCENARIO)
    job, profile = setup.job, setup.profile.with_url(url)
    async with connect(job, profile) as link, open_session(profile.connection) as client:
        inputs = [client.get_node(link.nodes[name].id) for name in profile.inputs_for(job)]
        outputs = [client.get_node(link.nodes[name].id) for name in profile.outputs_for(job)]
        values = [
            ua.DataValue(ua.Variant(value, ua.VariantType[kind]))
            for value, kind in (
                (100.0, "Double"),
                (0, "UInt32"),
                (False, "Boolean"),
                (False, "Boolean"),
            )
        ]
        controller = Controller(job)

        async def cycle() -> None:
            if refused := await link.write(controller.step(await link.read(), time.monotonic())):
                raise NoResultError(f"the plant refused {refused[0]}")

        async def bare() -> None:
            await client.read_values(inputs)
            await client.write_values(outputs, values)

        ours_s, bare_s = [], []
        for _ in range(BLOCKS):
            controller = Controller(job)
            ours_s += await _pace(cycle)
            await link.write(controller.disarm())
            bare_s += await _pace(bare)
    ours_ms, bare_ms = (1000 * statistics.median(times_s) for times_s in (ours_s, bare_s))
    return Figure(
        name="A cycle against a bare read and write",
        value=ours_ms / bare_ms,
        unit="×",
        max=1.5,
        note=f"{ours_ms:.2f} ms against {bare_ms:.2f} ms",
    )


async def _pace(cycle: Callable[[], Awaitable[None]]) -> list[float]:
    times_s, origin_s = [], time.monotonic()
    for count in range(CYCLES_PER_BLOCK):
        # A little off the plant's period, so that both kinds meet its ticks equally often.
        await sleep_until(origin_s + count * PERIOD_S * 1.03)
        start_s = time.perf_counter()
        await cycle()
        times_s.append(time.perf_counter() - start_s)
    return times_s
