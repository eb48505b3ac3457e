"""The roughness parameters of a profile whose mean line is zero."""

from dataclasses import dataclass

import numpy as np

from hil.studies.surface.trace import Array

_FLAT_UM = 1e-7
_LEAST_HEIGHT_OF_RZ = 0.1
_LEAST_WIDTH_OF_SECTION = 0.01


@dataclass(frozen=True)
class RoughnessParameters:
    ra_um: float
    rq_um: float
    rz_um: float
    rt_um: float
    rsk: float | None
    """None on a flat profile."""
    rsm_um: float | None
    """None without one whole element."""

    def labelled(self) -> list[tuple[str, float | None, str]]:
        return [
            ("Ra", self.ra_um, "µm"),
            ("Rq", self.rq_um, "µm"),
            ("Rz", self.rz_um, "µm"),
            ("Rt", self.rt_um, "µm"),
            ("Rsk", self.rsk, ""),
            ("RSm", self.rsm_um, "µm"),
        ]


def mean_deviation(heights_um: Array) -> float:
    return float(np.abs(heights_um).mean())


def measure(heights_um: Array, step_mm: float, sections: int) -> RoughnessParameters:
    """`sections` is the number of sampling lengths in the profile."""
    rq_um = float(np.sqrt(np.mean(heights_um**2)))
    if rq_um < _FLAT_UM:
        return RoughnessParameters(0.0, 0.0, 0.0, 0.0, None, None)
    rz_um = float(np.mean([np.ptp(part) for part in np.array_split(heights_um, sections)]))
    least_points = _LEAST_WIDTH_OF_SECTION * len(heights_um) / sections
    width = _element_width(heights_um, _LEAST_HEIGHT_OF_RZ * rz_um, least_points)
    return RoughnessParameters(
        ra_um=mean_deviation(heights_um),
        rq_um=rq_um,
        rz_um=rz_um,
        rt_um=float(np.ptp(heights_um)),
        rsk=float(np.mean(heights_um**3)) / rq_um**3,
        rsm_um=None if width is None else width * step_mm * 1000,
    )


def _element_width(heights_um: Array, least_um: float, least_points: float) -> float | None:
    """The mean width, in points, of a peak and its valley. Slight ones join their neighbours."""
    is_above = heights_um > 0
    starts = np.r_[0, np.flatnonzero(np.diff(is_above)) + 1]
    is_tall = np.maximum.reduceat(np.abs(heights_um), starts) >= least_um
    starts = starts[is_tall & (np.diff(starts, append=len(heights_um)) >= least_points)]
    crossings = starts[1:][np.diff(is_above[starts])]
    # Elements counted from rising and from falling crossings, so direction does not matter.
    widths = crossings[2:] - crossings[:-2]
    return float(widths.mean()) if widths.size else None
