"""The controllers that a real-time stand can start."""

import os
import sys
from collections.abc import Callable, Sequence
from contextlib import AbstractAsyncContextManager
from pathlib import Path
from typing import NamedTuple

from controller.core.exchange.cycle import typed_from_controller
from feedcore.recording.messages import Message, Sink
from hil.stand.child import FOREIGN, PRINTED, Child, start_child
from hil.stand.real_time import StartController
from hil.stand.setup import Setup


class ControllerFiles(NamedTuple):
    job: Path
    profile: Path
    log: Path
    task: Path | None = None


def of_setup(
    setup: Setup,
    files: ControllerFiles,
    *,
    metrics_port: int | None = None,
    panel_socket: Path | None = None,
) -> StartController:
    """The set-up's own controller, or else ours."""
    options = [f"--metrics-port={metrics_port}"] if metrics_port else []
    options += [f"--panel-socket={panel_socket}"] if panel_socket else []
    code, make = setup.code, setup.make_controller
    if make:
        name = f"{make.__module__}:{make.__qualname__}"
        return _hosted(files, "--make", name, os.pathsep.join(sys.path), *options)
    if code and code.role == "controller":
        highest_pct = str(setup.scenario.machine.max_override_pct)
        return _hosted(files, "--file", str(code.path), code.digest(), highest_pct, *options)
    if setup.map_file:
        options += [f"--map={setup.map_file.absolute()}"]
    if code:
        options += [f"--law={code.path}", f"--code-digest={code.digest()}"]
    return ours(files, *options)


def ours(files: ControllerFiles, *options: str, streams: bool = True) -> StartController:
    """`feedbench-controller run`. If it `streams`, the stand gets its messages."""
    words = ["run", str(files.job), f"--machine={files.profile}", *options]
    words += ["--stream"] if streams else []
    return _starter("controller.cli", lambda url: [*words, f"--url={url}"], files.log)


def _hosted(files: ControllerFiles, *options: str) -> StartController:
    """Our loop and link around any controller that can step."""
    words = [str(files.job), str(files.profile)]
    return _starter("hil.stand.host", lambda url: [*words, url, *options], files.log)


def command(files: ControllerFiles, words: Sequence[str]) -> StartController:
    """A user's own program; {url}, {task}, {job} and {profile} are filled in."""

    def fill_in(url: str) -> list[str]:
        filled = list(words)
        values = {"url": url, "task": files.task, "job": files.job, "profile": files.profile}
        for key, value in values.items():
            filled = [word.replace(f"{{{key}}}", str(value)) for word in filled]
        return filled

    return _starter(FOREIGN, fill_in, files.log)


def _starter(module: str, arguments: Callable[[str], list[str]], log: Path) -> StartController:
    def start(url: str, sink: Sink) -> AbstractAsyncContextManager[Child]:
        def take(message: Message) -> None:
            if message.topic != PRINTED:
                sink(*typed_from_controller(message))

        return start_child(module, arguments(url), log, take)

    return start
