"""Sets up what a real-time soak works on: children of its own, or processes elsewhere."""

import asyncio
import contextlib
import shutil
import tempfile
from collections.abc import AsyncIterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import tomli_w

from feedcore.client.connection import Connection
from feedcore.process.realtime import in_background
from feedcore.recording.messages import CONTROLLER, Message, Sink
from hil.campaigns.run.folder import RunFolder
from hil.campaigns.soak.realtime import Stand
from hil.stand.child import start_child
from hil.stand.controller_process import ControllerProcess
from hil.stand.proxy import LOOPBACK, Proxy, free_port
from hil.stand.served_plant import start_served_plant
from hil.stand.setup import Setup

CHANNEL_LIFETIME_S = 2.0
MAX_LOG_BYTES = 2 * 1024 * 1024
TRIM_LOGS_EVERY_S = 30.0


@dataclass(frozen=True)
class Elsewhere:
    plant: Connection
    proxy_host: str
    proxy_port: int
    metrics_urls: Mapping[str, str]


@contextlib.asynccontextmanager
async def remote_stand(elsewhere: Elsewhere, seed: int) -> AsyncIterator[Stand]:
    proxy = Proxy(elsewhere.plant.url, seed)
    async with proxy.listening(elsewhere.proxy_port, elsewhere.proxy_host):
        yield Stand(elsewhere.plant, proxy, elsewhere.metrics_urls)


@contextlib.asynccontextmanager
async def local_stand(setup: Setup, folder: RunFolder, sink: Sink) -> AsyncIterator[Stand]:
    """With security on, and certificates that last as long as the soak."""
    async with contextlib.AsyncExitStack() as stack:
        private = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        plant_pki, client_pki = await _make_certificates(private)
        ports = {"plant": free_port(), "controller": free_port()}
        options = [str(folder.scenario), f"--certificates={plant_pki}"]
        plant = await stack.enter_async_context(
            start_served_plant([*options, f"--metrics-port={ports['plant']}"], folder.plant_log)
        )
        proxy = Proxy(plant.url, setup.scenario.seed)
        await stack.enter_async_context(proxy.listening(0))
        secured = {"security": "sign_and_encrypt", "channel_lifetime_s": CHANNEL_LIFETIME_S}
        secured |= {"certificates": str(client_pki)}
        profile = setup.config()["profile"]
        profile["connection"] |= secured | {"url": proxy.url}
        (private / "machine.toml").write_text(tomli_w.dumps(profile), encoding="utf-8")
        words = ["run", str(folder.job), f"--machine={private / 'machine.toml'}", "--stream"]
        words.append(f"--metrics-port={ports['controller']}")

        def take(message: Message) -> None:
            if message.topic == CONTROLLER:
                sink(*message)

        controller = ControllerProcess(
            lambda: start_child("controller.cli", words, folder.controller_log, take)
        )
        jobs = {"plant": plant.child.death(), "controller": controller.keep_running()}
        ends = {name: await stack.enter_async_context(in_background(j)) for name, j in jobs.items()}
        await stack.enter_async_context(
            in_background(_trim_logs([folder.plant_log, folder.controller_log]))
        )
        urls = {name: f"http://{LOOPBACK}:{port}" for name, port in ports.items()}
        connection = Connection.model_validate(secured | {"url": plant.url})
        yield Stand(connection, proxy, urls, controller, ends)


async def _make_certificates(parent: Path) -> tuple[Path, Path]:
    plant, client, own = parent / "plant", parent / "client", "own/certificate.der"
    for module, words in (
        ("plant_server.cli", [plant]),
        ("controller.cli", [client, f"--trust={plant / own}"]),
        ("plant_server.cli", [plant, "--if-missing", f"--trust={client / own}"]),
    ):
        log = parent / "certificates.log"
        async with start_child(
            module, ["certificate", *map(str, words)], log, lambda _: None
        ) as child:
            await child.ended
    return plant, client


async def _trim_logs(logs: list[Path]) -> None:
    """Their writers append, so they carry on at the start of the emptied file."""
    while True:
        await asyncio.sleep(TRIM_LOGS_EVERY_S)
        for log in logs:
            with contextlib.suppress(OSError):
                _trim(log)


def _trim(log: Path) -> None:
    if log.stat().st_size > MAX_LOG_BYTES:
        shutil.copyfile(log, log.with_suffix(".log.1"))
        log.write_bytes(b"")
