"""A Gaussian process around a plane, with a length scale for each input."""

import warnings

import numpy as np

from feedcore.errors import InputError
from feedcore.models.gaussians import Gaussians, responses
from feedcore.models.kind import Array
from hil.studies.fitting.scaling import at_most, coding, has_logarithms, mean_by_setting, spread_out

MAX_CENTRES = 300
MAX_SEARCH_SETTINGS = 150


def train_gaussian_process(x: Array, y: Array) -> Gaussians:
    """On the values or on their logarithms, whichever makes the measurements more likely."""
    forms = (False, True) if has_logarithms(x, y) else (False,)
    return max((_train(x, y, logarithmic=form) for form in forms), key=lambda fit: fit[1])[0]


def _train(x: Array, y: Array, *, logarithmic: bool) -> tuple[Gaussians, float]:
    x, y = mean_by_setting(x, np.log(y) if logarithmic else y)
    if logarithmic:
        x = np.log(x)
    middle, half_ranges = coding(x)
    mean, deviation = float(y.mean()), float(y.std()) or 1.0
    coded, standard = (x - middle) / half_ranges, (y - mean) / deviation
    some_x, some_y = at_most(MAX_SEARCH_SETTINGS, coded, standard)
    variance, lengths, noise, likelihood = _most_likely(some_x, some_y)
    # As a density of the table's own values, so that the two forms compare.
    likelihood -= len(some_y) * np.log(deviation)
    if logarithmic:
        likelihood -= np.sum(some_y * deviation + mean)

    # Ridge regression on these features is the exact posterior mean while every setting is a
    # centre, and its Nyström approximation beyond that.
    scaled = coded / lengths
    chosen = spread_out(scaled, MAX_CENTRES)
    strengths, directions = np.linalg.eigh(responses(scaled[chosen], scaled[chosen]))
    usable = strengths > 1e-10
    to_weights = directions[:, usable] * np.sqrt(variance / strengths[usable])
    features = np.column_stack(
        [np.ones(len(y)), coded, responses(scaled, scaled[chosen]) @ to_weights]
    )
    solution = deviation * np.linalg.solve(
        features.T @ features + noise * np.eye(features.shape[1]), standard @ features
    )
    constant, slopes, bumps = np.split(solution, [1, 1 + x.shape[1]])
    slopes = slopes / half_ranges
    model = Gaussians(
        kind="gaussian-process",
        logarithmic=logarithmic,
        widths=(lengths * half_ranges).tolist(),
        centres=x[chosen].tolist(),
        weights=(to_weights @ bumps).tolist(),
        slopes=slopes.tolist(),
        constant=float(mean + constant[0] - slopes @ middle),
    )
    return model, likelihood


def _most_likely(x: Array, y: Array) -> tuple[float, Array, float, float]:
    """The Gaussians' variance, their lengths, the noise variance, and the log likelihood."""
    try:
        from sklearn.exceptions import ConvergenceWarning
        from sklearn.gaussian_process import GaussianProcessRegressor, kernels
    except ImportError:
        raise InputError(
            "a Gaussian process needs scikit-learn; install the extra: "
            "pip install 'feedbench[models]'"
        ) from None
    kernel = (
        kernels.ConstantKernel(0.5, (1e-4, 1e2)) * kernels.RBF(np.ones(x.shape[1]), (0.1, 30))
        + kernels.WhiteKernel(0.05, (1e-6, 2))
        + kernels.DotProduct(1.0, "fixed")
    )
    with warnings.catch_warnings():
        # A length at its bound only says that the input bends the surface little.
        warnings.simplefilter("ignore", ConvergenceWarning)
        process = GaussianProcessRegressor(kernel).fit(x, y)
    found = np.exp(process.kernel_.theta)
    return found[0], found[1:-1], found[-1], process.log_marginal_likelihood_value_
