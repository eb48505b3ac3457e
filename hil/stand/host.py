"""A child of the stand, which runs a controller that is not ours under our real-time loop."""

import asyncio
import contextlib
import os
import pkgutil
import sys
from pathlib import Path

import click

from controller.core.job import load_job
from controller.machine_profile.profile import load_profile
from controller.own.hosting import load_code, naming
from controller.own.process import running
from controller.own.unguarded import Unguarded
from controller.runtime.loop import resumes_itself
from controller.runtime.monitoring import monitor_controller
from controller.runtime.order_desk import OrderDesk
from controller.runtime.panel_port import PanelPort
from controller.runtime.real_time import RealTimeLoop
from feedcore.process.cli import reporting_errors
from feedcore.process.monitoring import MetricsAddress, monitoring_options, serve_monitoring
from feedcore.process.realtime import stop_on_signals
from feedcore.recording.messages import to_all
from feedcore.recording.pipe import PipeWriter


@click.command()
@click.argument("job_file", type=Path)
@click.argument("machine")
@click.argument("url")
@click.option("--make", nargs=2, help="module:name, and the search path on which it is.")
@click.option("--file", type=(Path, str, float), help="With its digest and the highest override.")
@click.option("--panel-socket", type=Path)
@monitoring_options
def main(
    job_file: Path,
    machine: str,
    url: str,
    make: tuple[str, str],
    file: tuple[Path, str, float] | None,
    panel_socket: Path | None,
    monitoring: MetricsAddress | None,
) -> None:
    # What the controller prints must not get between the messages.
    pipe = PipeWriter(os.dup(sys.stdout.fileno()))
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    with reporting_errors(), contextlib.closing(pipe), contextlib.ExitStack() as stack:
        job = load_job(job_file)
        profile = load_profile(machine, job).with_url(url).with_place()
        panel: contextlib.AbstractAsyncContextManager[None] = contextlib.nullcontext()
        if file:
            path, digest, highest_pct = file
            code = load_code(path, "controller", job, digest)
            guest = running(code, job, is_real_time=True, highest_pct=highest_pct)
            resumes = resumes_itself(profile)
            controller = Unguarded(stack.enter_context(guest), job, resumes_itself=resumes)
            port = PanelPort(panel_socket) if panel_socket else None
            sink = naming(code, to_all([pipe.write, port.take] if port else [pipe.write]))
            loop = RealTimeLoop(controller, job, profile, sink)
            panel = port.serving(OrderDesk(controller, loop, profile, sink)) if port else panel
        else:
            sys.path += make[1].split(os.pathsep)
            loop = RealTimeLoop(pkgutil.resolve_name(make[0])(job), job, profile, pipe.write)
        asyncio.run(_run(loop, panel, monitoring))


async def _run(
    loop: RealTimeLoop,
    panel: contextlib.AbstractAsyncContextManager[None],
    monitoring: MetricsAddress | None,
) -> None:
    with serve_monitoring(monitoring, "feedbench_controller", monitor_controller(loop.summary)):
        async with panel:
            await loop.run(stop_on_signals())
