"""Areas to a fraction of a pixel, from where the grey level falls fastest across an outline.

No one grey level marks the edge of a curled chip, whose rim is dimmer than its back. The
steepest point does, and blur does not move it.
"""

import math

import cv2
import numpy as np

from feedcore.files.images import Pixels

STATIONS = 48
REACH_PX = 4
_BATCH = 1000  # cv2.remap takes at most 32,766 rows
_ACROSS_PX = np.arange(-REACH_PX, REACH_PX + 1, dtype=np.float32)
_BETWEEN_PX = _ACROSS_PX[1:] - 0.5
_AROUND = np.arange(STATIONS) / STATIONS
_TANGENT_PX = 3
_NEIGHBOURS = np.array([-_TANGENT_PX, 0, _TANGENT_PX]).reshape(3, 1, 1)


def edge_corrections_px(image: Pixels, outlines: list[Pixels]) -> list[float]:
    """For each outline, the area between it and the true edge around it. Chips are bright."""
    if not outlines:
        return []
    if len(outlines) > _BATCH:
        batches = (outlines[start : start + _BATCH] for start in range(0, len(outlines), _BATCH))
        return [area_px for batch in batches for area_px in edge_corrections_px(image, batch)]
    counts = np.array([len(outline) for outline in outlines])[:, None]
    starts = counts.cumsum(axis=0) - counts
    points = np.concatenate(outlines, dtype=np.float32).view(np.complex64).ravel()
    stations = (_AROUND * counts).astype(int)
    behind, here, ahead = points[starts + (stations + _NEIGHBOURS) % counts]
    tangents = ahead - behind
    lengths_px = np.abs(tangents)
    outwards = tangents * (1j / (lengths_px + 1e-6))

    # One row for each step outwards, one column for each station.
    across = here.ravel() + _ACROSS_PX[:, None] * outwards.ravel()
    places = across.view(np.float32).reshape(-1, STATIONS, 2)
    levels = cv2.remap(image, places, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    levels = levels.reshape(across.shape).astype(np.float32)
    falls = np.maximum(levels[:-1] - levels[1:], 0)
    # A high power, so that the edge outweighs shading and noise.
    weights = cv2.pow(falls, 6)
    offsets_px = (_BETWEEN_PX @ weights / (weights.sum(axis=0) + 1e-6)).reshape(stations.shape)

    strips_px = (offsets_px * lengths_px).mean(axis=1) * counts.ravel() / (2 * _TANGENT_PX)
    return list((strips_px + math.pi * offsets_px.mean(axis=1) ** 2).tolist())


def grown_px(outline: Pixels, distance_px: float) -> float:
    """The area gained by moving an outline outwards."""
    length_px = cv2.arcLength(cv2.approxPolyDP(outline, 1.0, True), True)
    return length_px * distance_px + math.pi * distance_px**2
