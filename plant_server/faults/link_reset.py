"""Connections are reset, and so are new ones while it lasts."""

from typing import Annotated, Literal

from pydantic import Field

from plant_server.faults.base import LinkFault, Trouble


class LinkReset(LinkFault):
    kind: Literal["link_reset"]
    for_s: Annotated[float, Field(ge=0.02, le=1e7)] = 0.05

    def switch(self, trouble: Trouble) -> None:
        trouble.link_down = True
