"""Reads a process's Prometheus metrics."""

import aiohttp
from prometheus_client.parser import text_string_to_metric_families


async def scrape(web: aiohttp.ClientSession, url: str) -> dict[str, float]:
    """By name. Empty if there is no answer, as from a paused or killed process."""
    try:
        async with web.get(f"{url.removesuffix('/metrics').rstrip('/')}/metrics") as answer:
            families = text_string_to_metric_families(await answer.text())
            return {sample.name: sample.value for family in families for sample in family.samples}
    except (aiohttp.ClientError, TimeoutError, ValueError):
        return {}
