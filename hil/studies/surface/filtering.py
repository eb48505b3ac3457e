"""From a trace to its roughness profile: levelling, and the Gaussian filter of ISO 16610-21."""

import math
from dataclasses import dataclass

import numpy as np

from feedcore.errors import InputError
from hil.studies.surface.trace import Array, Trace

USUAL_CUTOFF_MM = 0.8
USUAL_SECTIONS = 5
_SHORTER_CUTOFFS_MM = (0.25, 0.08, 0.025, 0.008)
_LEAST_POINTS_PER_CUTOFF = 20
_ALPHA = math.sqrt(math.log(2) / math.pi)  # half of a wave one cut-off long passes


@dataclass(frozen=True)
class Separated:
    step_mm: float
    levelled_um: Array
    """The whole trace, as is `mean_line_um`."""
    mean_line_um: Array
    roughness_um: Array
    """The evaluation length only."""
    first_point: int
    """Of the evaluation length, within the trace."""
    sections: int
    cutoff_mm: float | None
    short_cutoff_um: float | None


def default_cutoff_mm(trace: Trace) -> float:
    """The usual cut-off, or on a short trace the longest standard one that fits."""
    choices = (USUAL_CUTOFF_MM, *_SHORTER_CUTOFFS_MM)
    return next((mm for mm in choices if _section_count(trace, mm) > 0), USUAL_CUTOFF_MM)


def separate(trace: Trace, cutoff_mm: float | None) -> Separated:
    """No cut-off means levelling alone."""
    step_mm, levelled = trace.step_mm, level(trace.heights_um)
    if cutoff_mm is None:
        return Separated(step_mm, levelled, 0 * levelled, levelled, 0, USUAL_SECTIONS, None, None)
    if cutoff_mm < _LEAST_POINTS_PER_CUTOFF * step_mm:
        raise InputError(
            f"{trace.path}: its points are {step_mm:.4g} mm apart, too far for a cut-off of "
            f"{cutoff_mm:g} mm; check the unit of position (--x-unit), or raise --cutoff-mm"
        )
    if (sections := _section_count(trace, cutoff_mm)) < 1:
        raise InputError(
            f"{trace.path}: is {trace.length_mm:.4g} mm long, and a cut-off of {cutoff_mm:g} mm "
            "needs twice its own length; check the unit of position, or lower --cutoff-mm"
        )
    short_um = _short_cutoff_um(cutoff_mm)
    primary = gaussian_mean_line(levelled, step_mm, short_um / 1000) if short_um else levelled
    mean_line = gaussian_mean_line(primary, step_mm, cutoff_mm)
    count = round(sections * cutoff_mm / step_mm)
    first = (len(levelled) - count) // 2
    roughness = (primary - mean_line)[first : first + count]
    return Separated(step_mm, levelled, mean_line, roughness, first, sections, cutoff_mm, short_um)


def level(heights_um: Array) -> Array:
    """Less the least-squares line."""
    x = np.linspace(-1, 1, len(heights_um))
    levelled: Array = heights_um - heights_um.mean() - x * (x @ heights_um) / (x @ x)
    return levelled


def gaussian_mean_line(heights_um: Array, step_mm: float, cutoff_mm: float) -> Array:
    """Near the ends, the weights that remain are scaled to sum to 1."""
    reach = math.ceil(cutoff_mm / step_mm)
    weights = np.exp(-np.pi * (np.arange(-reach, reach + 1) * step_mm / (_ALPHA * cutoff_mm)) ** 2)
    size = 1 << (len(heights_um) + 2 * reach).bit_length()
    response = np.fft.rfft(weights, size)

    def weighted_sums(values: Array) -> Array:
        return np.fft.irfft(np.fft.rfft(values, size) * response)[reach : reach + len(values)]

    return weighted_sums(heights_um) / weighted_sums(np.ones_like(heights_um))


def _section_count(trace: Trace, cutoff_mm: float) -> int:
    """Half a cut-off at each end is the filter's run-up."""
    return math.floor((trace.length_mm + trace.step_mm / 2) / cutoff_mm) - 1


def _short_cutoff_um(cutoff_mm: float) -> float | None:
    """λs as ISO 3274 pairs it with λc; it names none below 0.08 mm."""
    pairs = ((8.0, 25.0), (2.5, 8.0), (0.08, 2.5))
    return next((short_um for least_mm, short_um in pairs if cutoff_mm >= least_mm), None)
