"""Nothing passes, and nobody is told. What was under way arrives afterwards."""

from typing import Literal

from plant_server.faults.base import LinkFault, Trouble


class LinkHang(LinkFault):
    kind: Literal["link_hang"]

    def switch(self, trouble: Trouble) -> None:
        trouble.link_hangs = True
