"""A reflection burns the picture out."""

from typing import TYPE_CHECKING, Literal

from plant_server.faults.base import CameraFault, Onset

if TYPE_CHECKING:
    from feedcore.files.images import Pixels


class CameraGlare(CameraFault):
    kind: Literal["camera_glare"]

    def spoil_frame(self, pixels: "Pixels", onset: Onset) -> "Pixels":
        burnt: Pixels = pixels.clip(0, 25) + 230
        return burnt
