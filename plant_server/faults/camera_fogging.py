"""Mist settles on the window: the contrast fades until nothing shows."""

from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field

from plant_server.faults.base import CameraFault, Onset

if TYPE_CHECKING:
    from feedcore.files.images import Pixels


class CameraFogging(CameraFault):
    kind: Literal["camera_fogging"]
    over_s: Annotated[float, Field(gt=0, le=1e6)] = 0.5

    def spoil_frame(self, pixels: "Pixels", onset: Onset) -> "Pixels":
        mist_level, densest = 150, 0.95
        fog = densest * min(1.0, onset.elapsed_s / self.over_s)
        veiled: Pixels = pixels.astype("float32") * (1 - fog) + mist_level * fog
        return veiled.astype(pixels.dtype)
