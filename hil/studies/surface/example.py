"""Synthetic turned profiles: a round nose's marks, scaled to the Ra that Lu et al. measured."""

import itertools
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from hil.studies.surface.filtering import USUAL_CUTOFF_MM, separate
from hil.studies.surface.parameters import mean_deviation
from hil.studies.surface.trace import Array, Trace

# Published: Lu et al. 2009, tables 3 and 4. Speed m/min, depth mm, feed mm/rev, Ra µm.
_GRID = itertools.product((220, 260, 300), (0.3, 0.8, 1.3), (0.1, 0.15, 0.2))
_GRID_RA_UM = (
    *(0.612, 1.195, 1.606, 0.547, 1.583, 1.998, 0.563, 1.004, 1.268),
    *(0.636, 1.183, 1.581, 0.871, 1.705, 2.160, 0.655, 1.010, 1.269),
    *(0.634, 1.194, 1.469, 1.100, 1.645, 2.185, 0.623, 0.983, 1.327),
)
_CASES = {
    "train": [(*setting, ra_um) for setting, ra_um in zip(_GRID, _GRID_RA_UM, strict=True)],
    "test": [
        (350, 1.5, 0.25, 1.465),
        (300, 1.2, 0.18, 1.411),
        (230, 1.2, 0.16, 1.140),
        (230, 1.2, 0.2, 1.384),
        (260, 0.9, 0.15, 1.193),
        (260, 0.8, 0.19, 1.688),
        (220, 0.8, 0.12, 0.795),
        (220, 0.75, 0.12, 0.857),
        (290, 0.35, 0.16, 1.234),
        (290, 0.3, 0.19, 1.490),
    ],
}
_NOSE_RADIUS_MM = 0.4
_LENGTH_MM = 5.6
# Assumed. Heights are shares of the ideal mark's depth.
_STEP_MM = 0.002
_FEED_SCATTER = 0.02
_VIBRATION = 0.08
_SIDE_FLOW = 0.15
_NOISE = 0.04
_WAVINESS = 0.3
_NOTICE = "# Synthetic: kinematic profiles scaled to the Ra of Lu, Ma, Chen and Costes 2009\n"


def example_files(seed: int, *, same_phase: bool = False) -> Iterator[tuple[str, str]]:
    """The name and text of each file. With `same_phase`, every trace starts in a groove."""
    generator = np.random.default_rng(seed)
    for part, cases in _CASES.items():
        rows = ["speed_m_min,depth_mm,feed_mm_rev,trace,origin"]
        for number, (speed, depth, feed_mm, ra_um) in enumerate(cases, start=1):
            start = generator.random()
            heights = turned_profile(feed_mm, ra_um, 0.0 if same_phase else start, generator)
            name = f"{part}-{number:02}.csv"
            points = "".join(f"{i * _STEP_MM:.4f},{z:.4f}\n" for i, z in enumerate(heights))
            yield name, f"{_NOTICE}x_mm,z_um\n{points}"
            rows.append(f"{speed},{depth},{feed_mm},{name},synthetic")
        yield f"{part}.csv", _NOTICE + "\n".join(rows) + "\n"


def turned_profile(
    feed_mm: float, ra_um: float, start: float, generator: np.random.Generator
) -> Array:
    """What the nose leaves standing after every revolution. `start` is in marks."""
    x_mm = np.arange(0, _LENGTH_MM, _STEP_MM)
    turns = np.arange(-2, _LENGTH_MM / feed_mm + 3)
    centres_mm = (turns - start + generator.normal(0, _FEED_SCATTER, len(turns))) * feed_mm
    offsets_mm = x_mm[:, None] - centres_mm

    def nose_mm(offset_mm: Array) -> Array:
        return _NOSE_RADIUS_MM - np.sqrt(np.maximum(_NOSE_RADIUS_MM**2 - offset_mm**2, 0))

    passes = nose_mm(offsets_mm) / nose_mm(np.array(feed_mm / 2))
    heights = (passes + generator.normal(0, _VIBRATION, len(turns))).min(axis=1)
    # Metal squeezed out behind the nose forms a ridge on one flank of each mark.
    ridges = np.exp(-(((offsets_mm / feed_mm + 0.38) / 0.07) ** 2))
    heights += ridges @ generator.uniform(0, 2 * _SIDE_FLOW, len(turns))
    heights += generator.normal(0, _NOISE, len(x_mm))
    heights += _WAVINESS * np.sin(2 * np.pi * (x_mm / generator.uniform(2, 4) + generator.random()))
    heights += generator.normal() * x_mm
    roughness = separate(Trace(Path(), _STEP_MM, heights), USUAL_CUTOFF_MM).roughness_um
    scaled: Array = heights * (ra_um / mean_deviation(roughness))
    return scaled
