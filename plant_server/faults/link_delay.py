"""Everything on the wire arrives late, each way."""

from typing import Annotated, Literal

from pydantic import Field

from plant_server.faults.base import LinkFault, Trouble


class LinkDelay(LinkFault):
    kind: Literal["link_delay"]
    delay_ms: Annotated[float, Field(gt=0, le=60_000)] = 20.0

    def switch(self, trouble: Trouble) -> None:
        trouble.link_delay_ms += self.delay_ms
