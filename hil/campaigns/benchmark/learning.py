"""The control cycle while it follows the map of a long program, against a real plant."""

import asyncio
import statistics
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import tomli_w

from controller.core.controller import Controller
from controller.opcua.link import OpcUaLink
from controller.opcua.nodes import find_nodes
from feedcore.client.session import open_session
from feedcore.errors import NoResultError
from feedcore.process.realtime import freeze_heap, sleep_until
from feedcore.recording.messages import discard
from hil.campaigns.benchmark.figure import Figure
from hil.campaigns.learning.prediction import predict_map
from hil.stand.real_time import OwnPlant, RealTimeStand, Wire
from hil.stand.setup import load_setup
from plant_server.scenarios.scenario import BUILT_IN_SCENARIOS

CYCLES = 1000
# A little off the plant's period, so that both kinds meet its ticks equally often.
PERIOD_S = 0.0103
# 10 layers of 24 passes of 300 mm, at 1200 mm/min, in blocks of 5 mm.
LAYERS, PASSES, BLOCKS, BLOCK_MM, STEP_OVER_MM, LAYER_MM = 10, 24, 60, 5, 6, 2


def measure_learning() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        yield asyncio.run(_compare_cycles(_write_scenario(Path(folder))))


def _write_scenario(folder: Path) -> Path:
    lines = ["G21 G90 G17", "T1 M6", "S4000 M3"]
    for layer in range(1, LAYERS + 1):
        lines += ["G0 X-6. Y0. Z5.", f"G0 Z-{layer * LAYER_MM}.", "G1 X0. F1200."]
        for row in range(PASSES):
            blocks = range(BLOCKS, -1, -1) if row % 2 else range(BLOCKS + 1)
            lines += [f"X{block * BLOCK_MM}. Y{row * STEP_OVER_MM}." for block in blocks]
        lines.append("G0 Z5.")
    (folder / "hour.nc").write_text("\n".join([*lines, "M30\n"]), encoding="utf-8", newline="\n")
    far_mm = [BLOCKS * BLOCK_MM, (PASSES - 1) * STEP_OVER_MM, 0]
    program = {
        "file": "hour.nc",
        "stock": {"from_mm": [0, 0, -30], "to_mm": far_mm},
        "tools": [{"id": 1, "kind": "flat", "diameter_mm": 10, "teeth": 3}],
    }
    scenario = {
        "job": (BUILT_IN_SCENARIOS / "jobs" / "pocket.toml").as_posix(),
        "workpiece": {"program": program},
        "machine": {
            "process": {"kind": "mechanistic", "cutting_n_mm2": [796, 169, 222]},
            "force_sensor": {"over_turn": "mean", "noise_pct": 3},
            "motion": {"tool_change_s": 0},
        },
        "checks": [{"metric": "holds", "max": 0}],
    }
    path = folder / "hour.toml"
    path.write_text(tomli_w.dumps(scenario), encoding="utf-8", newline="\n")
    return path


async def _compare_cycles(scenario: Path) -> Figure:
    """In turns, cycle by cycle: a controller that paused would lose its place on the map."""
    setup, stand = load_setup(scenario, learn=True), RealTimeStand(discard)
    job, load_map = setup.job, predict_map(setup)
    controller = Controller(job, maps=(load_map,))
    plant = OwnPlant(scenario, scenario.with_name("plant.log"), one_part=True)
    async with stand.with_plant(plant, Wire()):
        profile = setup.profile.with_url(stand.url)
        # One session for both, as the plant takes writes only from the one that armed it.
        async with open_session(profile.connection) as client:
            link = OpcUaLink(
                client, job, profile, await find_nodes(client, profile.signals_for(job))
            )
            inputs = [client.get_node(link.nodes[name].id) for name in profile.inputs_for(job)]
            outputs = {name: link.nodes[name] for name in profile.outputs_for(job)}
            written = [client.get_node(node.id) for node in outputs.values()]
            ours_s, bare_s = [], []
            freeze_heap()
            origin_s = time.monotonic()
            for count in range(CYCLES):
                await sleep_until(origin_s + 2 * count * PERIOD_S)
                start_s = time.perf_counter()
                command = controller.step(await link.read(), time.monotonic())
                await link.write(command)
                took_s = time.perf_counter() - start_s
                same = {**command._asdict(), "override": command.override_pct}
                values = [node.write_item(same[name]).Value for name, node in outputs.items()]
                await sleep_until(origin_s + (2 * count + 1) * PERIOD_S)
                start_s = time.perf_counter()
                await client.read_values(inputs)
                await client.write_values(written, values)
                if controller.load_ahead(1.0):
                    bare_s.append(time.perf_counter() - start_s)
                    ours_s.append(took_s)
    if len(ours_s) < CYCLES / 2:
        raise NoResultError("the controller lost its map; free the computer's processors")
    ours_ms, bare_ms = (1000 * statistics.median(times_s) for times_s in (ours_s, bare_s))
    return Figure(
        name="A cycle with the map of an hour, against a bare read and write",
        value=ours_ms / bare_ms,
        unit="×",
        max=1.25,
        note=f"{ours_ms:.2f} ms against {bare_ms:.2f} ms; {load_map.at_s[-1] / 60:.0f} minutes "
        f"in {len(load_map)} stations",
    )
