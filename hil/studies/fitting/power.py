"""A power law, by least squares on the logarithms."""

import numpy as np

from feedcore.errors import InputError
from feedcore.models.kind import Array
from feedcore.models.power import Power


def train_power(x: Array, y: Array) -> Power:
    varies = np.ptp(x, axis=0) > 0
    if (x[:, varies] <= 0).any() or y.min() <= 0:
        raise InputError("a power law needs values above 0")
    log_x, log_y = np.log(x[:, varies]), np.log(y)
    centre = log_x.mean(axis=0)
    exponents = np.zeros(x.shape[1])
    exponents[varies] = np.linalg.lstsq(log_x - centre, log_y - log_y.mean(), rcond=1e-9)[0]
    log_constant = float(log_y.mean() - centre @ exponents[varies])
    return Power(log_constant=log_constant, exponents=exponents.tolist())
