"""The same picture comes again and again, under new frame numbers."""

from typing import TYPE_CHECKING, Literal

from plant_server.faults.base import CameraFault, Onset

if TYPE_CHECKING:
    from feedcore.files.images import Pixels


class CameraFreeze(CameraFault):
    kind: Literal["camera_freeze"]

    def spoil_frame(self, pixels: "Pixels", onset: Onset) -> "Pixels":
        if onset.memory is None:
            onset.memory = pixels
        frozen: Pixels = onset.memory
        return frozen
