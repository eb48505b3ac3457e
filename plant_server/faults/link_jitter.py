"""Each packet is late by a random time, up to a limit."""

from typing import Annotated, Literal

from pydantic import Field

from plant_server.faults.base import LinkFault, Trouble


class LinkJitter(LinkFault):
    kind: Literal["link_jitter"]
    jitter_ms: Annotated[float, Field(gt=0, le=60_000)] = 30.0

    def switch(self, trouble: Trouble) -> None:
        trouble.link_jitter_ms += self.jitter_ms
