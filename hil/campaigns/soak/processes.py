"""What a real-time soak puts on its stand: children of its own, or processes elsewhere."""

import asyncio
import contextlib
import shutil
import tempfile
from collections.abc import AsyncIterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import tomli_w

from feedcore.client.connection import Connection
from feedcore.process.realtime import in_background
from feedcore.process.sockets import LOOPBACK, free_port
from hil.campaigns.run.folder import RunFolder
from hil.stand.child import start_child
from hil.stand.controllers import of_setup
from hil.stand.real_time import OwnPlant, RealTimeStand, Wire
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


class Reach(NamedTuple):
    """How the soak reaches what is on the stand."""

    plant: Connection
    metrics_urls: Mapping[str, str]


@contextlib.asynccontextmanager
async def set_up_elsewhere(
    stand: RealTimeStand, elsewhere: Elsewhere, seed: int
) -> AsyncIterator[Reach]:
    wire = Wire(seed, elsewhere.proxy_port, elsewhere.proxy_host)
    async with stand.with_plant(elsewhere.plant.url, wire):
        yield Reach(elsewhere.plant, elsewhere.metrics_urls)


@contextlib.asynccontextmanager
async def set_up_here(
    stand: RealTimeStand, setup: Setup, folder: RunFolder
) -> AsyncIterator[Reach]:
    """With security on, and certificates that last as long as the soak."""
    with tempfile.TemporaryDirectory() as private:
        plant_pki, client_pki = await _make_certificates(Path(private))
        secured = {"security": "sign_and_encrypt", "channel_lifetime_s": CHANNEL_LIFETIME_S}
        secured |= {"certificates": str(client_pki)}
        files = folder.for_controller._replace(profile=Path(private, "machine.toml"))
        profile = setup.config()["profile"]
        profile["connection"] |= secured
        files.profile.write_text(tomli_w.dumps(profile), encoding="utf-8", newline="\n")
        ports = {"plant": free_port(), "controller": free_port()}
        options = [f"--certificates={plant_pki}", f"--metrics-port={ports['plant']}"]
        async with (
            stand.with_plant(
                OwnPlant(folder.scenario, folder.plant_log, options), Wire(setup.scenario.seed)
            ),
            stand.with_controller(of_setup(setup, files, metrics_port=ports["controller"])),
            in_background(_trim_logs([folder.plant_log, folder.controller_log])),
        ):
            urls = {name: f"http://{LOOPBACK}:{port}" for name, port in ports.items()}
            yield Reach(Connection.model_validate(secured | {"url": stand.plant_url}), urls)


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
