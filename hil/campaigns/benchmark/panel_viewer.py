"""A panel process, and a client that asks it for news as an open page does."""

import asyncio
import contextlib
from collections.abc import AsyncIterator
from pathlib import Path

import aiohttp

from feedcore.errors import NoResultError
from feedcore.process.realtime import in_background
from hil.stand.panel_process import LINK_PREFIX, PanelWish, start_panel

ASK_EVERY_S = 0.2


@contextlib.asynccontextmanager
async def open_panel(socket: Path, plant_url: str, scenario: str, log: Path) -> AsyncIterator[None]:
    links: list[str] = []
    options = [scenario, f"--controller={socket}", f"--plant={plant_url}"]
    async with start_panel(PanelWish(0.01, links.append), options, log, asyncio.Event()):
        url = links[0].removeprefix(LINK_PREFIX).partition("#")[0].rstrip("/")
        async with in_background(_keep_asking(f"{url}/state")) as asking:
            yield
            if asking.done():
                raise NoResultError(f"the panel stopped answering: {asking.exception()}")


async def _keep_asking(url: str) -> None:
    # It claims to have seen nothing, so it costs the panel more than a page does.
    async with aiohttp.ClientSession(raise_for_status=True) as web:
        while True:
            async with web.get(url) as answer:
                await answer.read()
            await asyncio.sleep(ASK_EVERY_S)
