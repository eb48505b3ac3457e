"""A Gaussian RBF network with fewer centres than settings, as Bajić et al. (2012) use."""

import numpy as np

from feedcore.models.gaussians import Gaussians, responses
from feedcore.models.kind import Array
from hil.studies.fitting.scaling import at_most, coding, mean_by_setting, spread_out

MAX_CENTRES = 100
MAX_SEARCH_SETTINGS = 1000
WIDTHS = np.geomspace(0.25, 8, 11)  # in half ranges
RIDGES = np.geomspace(1e-8, 1, 9)


def train_rbf(x: Array, y: Array) -> Gaussians:
    x, y = mean_by_setting(x, y)
    middle, half_ranges = coding(x)
    coded = (x - middle) / half_ranges
    chosen = spread_out(coded, min(len(y) - 1, MAX_CENTRES))
    centres = coded[chosen]
    some_x, some_y = at_most(MAX_SEARCH_SETTINGS, coded, y)
    width = min(WIDTHS, key=lambda w: _solve(responses(some_x / w, centres / w), some_y)[0])
    hidden = responses(coded / width, centres / width)
    weights = _solve(hidden, y)[1]
    return Gaussians(
        kind="rbf",
        logarithmic=False,
        widths=(width * half_ranges).tolist(),
        centres=x[chosen].tolist(),
        weights=weights.tolist(),
        slopes=[0.0] * x.shape[1],
        constant=float(np.mean(y - hidden @ weights)),
    )


def _solve(hidden: Array, y: Array) -> tuple[float, Array]:
    """The least leave-one-out squared error that a ridge gives, and that ridge's weights."""
    left, strengths, right = np.linalg.svd(hidden - hidden.mean(axis=0), full_matrices=False)
    y = y - y.mean()
    projections = y @ left
    kept = strengths**2 / (strengths**2 + RIDGES[:, None])
    freedom = np.maximum(1 - 1 / len(y) - kept @ (left**2).T, 1e-12)
    errors = np.mean(((y - (kept * projections) @ left.T) / freedom) ** 2, axis=1)
    best = int(np.argmin(errors))
    return float(errors[best]), (projections * strengths / (strengths**2 + RIDGES[best])) @ right
