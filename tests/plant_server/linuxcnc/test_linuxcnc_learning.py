"""A controller that learns the part, on LinuxCNC in real time."""

import asyncio

import pytest

from controller.core.job import load_job
from controller.runtime.map_file import load_maps
from tests.plant_server.linuxcnc.lathe import gateway, needs_linuxcnc
from tests.support import TURNING_JOB, Panel, started

pytestmark = [pytest.mark.realtime, pytest.mark.system, pytest.mark.long, needs_linuxcnc]

PASSES = 3


async def peaks_of_passes_n(url):
    """Of the true force. The simulated lathe runs its program again and again."""
    peaks_n, was_in_cut = [], False
    async with Panel(url) as panel, asyncio.timeout(240):
        nodes = [panel.node(f"Bench.{name}") for name in ("InCut", "TrueForce")]
        nodes += [panel.node(f"Adaptive.{name}") for name in ("Tripped", "HoldRequest")]
        # The first pass waits only so long for a controller that is slow to start.
        await panel.wait_for("Adaptive.Armed", bool, 60)
        await panel.wait_for("Axis.ActPosZ", lambda z_mm: z_mm > -1, 60)
        while was_in_cut or len(peaks_n) < PASSES:
            is_in_cut, force_n, *stops = await panel.client.read_values(nodes)
            assert not any(stops)
            if is_in_cut and not was_in_cut:
                peaks_n.append(0.0)
            if was_in_cut := is_in_cut:
                peaks_n[-1] = max(peaks_n[-1], force_n)
            await asyncio.sleep(0.01)
    return peaks_n


async def test_by_the_third_pass_the_tool_is_slow_before_the_step(tmp_path):
    job, map_file = tmp_path / "job.toml", tmp_path / "part.map"
    job.write_text(TURNING_JOB.read_text() + "\n[learn]\n")
    with gateway("--simulate") as machine:
        options = "--machine", "linuxcnc", "--url", machine.url, "--map", map_file
        with started("feedbench-controller", "run", job, *options):
            peaks = [n / load_job(job).reference for n in await peaks_of_passes_n(machine.url)]
    print("peak loads, of the reference:", [round(peak, 2) for peak in peaks])
    assert peaks[0] > 1.3
    assert peaks[2] <= 1.15
    assert load_maps(map_file, load_job(job))[0].parts >= 2
