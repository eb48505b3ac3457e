"""The lamp fails."""

from typing import TYPE_CHECKING, Literal

from plant_server.faults.base import CameraFault, Onset

if TYPE_CHECKING:
    from feedcore.files.images import Pixels


class CameraBlackout(CameraFault):
    kind: Literal["camera_blackout"]

    def spoil_frame(self, pixels: "Pixels", onset: Onset) -> "Pixels":
        return pixels >> 6
