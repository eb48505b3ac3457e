"""A child of the stand, which runs any controller that can step under our real-time loop."""

import asyncio
import contextlib
import os
import pkgutil
import sys
from pathlib import Path

import click

from controller.core.job import load_job
from controller.machine_profile.profile import load_profile
from controller.runtime.monitoring import monitor_controller
from controller.runtime.real_time import RealTimeLoop
from feedcore.process.cli import reporting_errors
from feedcore.process.monitoring import MetricsAddress, monitoring_options, serve_monitoring
from feedcore.process.realtime import stop_on_signals
from feedcore.recording.pipe import PipeWriter


@click.command()
@click.argument("make")
@click.argument("search_path")
@click.argument("job_file", type=Path)
@click.argument("machine")
@click.argument("url")
@monitoring_options
def main(
    make: str,
    search_path: str,
    job_file: Path,
    machine: str,
    url: str,
    monitoring: MetricsAddress | None,
) -> None:
    """MAKE is module:name, to be found on the bench's SEARCH_PATH."""
    # What the controller prints must not get between the messages.
    pipe = PipeWriter(os.dup(sys.stdout.fileno()))
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    sys.path += search_path.split(os.pathsep)
    with reporting_errors(), contextlib.closing(pipe):
        job = load_job(job_file)
        profile = load_profile(machine, job).with_url(url)
        loop = RealTimeLoop(pkgutil.resolve_name(make)(job), job, profile, pipe.write)
        asyncio.run(_run(loop, monitoring))


async def _run(loop: RealTimeLoop, monitoring: MetricsAddress | None) -> None:
    with serve_monitoring(monitoring, "feedbench_controller", monitor_controller(loop.summary)):
        await loop.run(stop_on_signals())
