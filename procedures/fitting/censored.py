"""Linear regression in which some values are only lower bounds (a Tobit model)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize_scalar
from scipy.special import log_ndtr

from instruments.quantities import Floats

Flags = NDArray[np.bool_]

_MAX_MISFIT = 40.0
_LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2


@dataclass(frozen=True, eq=False)
class Regression:
    """`misfit` is the standard deviation that the values show beyond their own `sigma`."""

    coefficients: Floats
    information: Floats
    log_likelihood: float
    misfit: float

    @property
    def standard_errors(self) -> Floats:
        return np.asarray(np.sqrt(np.diag(np.linalg.inv(self.information))))


def regress(design: Floats, values: Floats, sigma: Floats, is_bound: Flags) -> Regression:
    """The rows that are not bounds must determine every column."""
    start = np.linalg.lstsq(design[~is_bound], values[~is_bound])[0].astype(np.float64)

    def fitted(misfit: float) -> Regression:
        return _newton(design, values, sigma, is_bound, misfit, start)

    def cost(misfit: float) -> float:
        # The restricted likelihood: the plain one understates the misfit of a small table.
        fit = fitted(misfit)
        return float(np.linalg.slogdet(fit.information)[1]) / 2 - fit.log_likelihood

    if np.count_nonzero(~is_bound) <= design.shape[1]:
        return fitted(0.0)
    best = minimize_scalar(cost, bounds=(0, _MAX_MISFIT), options={"xatol": 0.02})
    return fitted(float(best.x))


def _newton(
    design: Floats, values: Floats, sigma: Floats, is_bound: Flags, misfit: float, start: Floats
) -> Regression:
    spread, coefficients = np.hypot(sigma, misfit), start
    for _ in range(100):
        z = (design @ coefficients - values) / spread
        log_density, log_above = -(z**2) / 2 - _LOG_ROOT_TWO_PI, log_ndtr(z)
        mills = np.exp(log_density - log_above)
        slope = np.where(is_bound, mills, -z) / spread
        weight = np.where(is_bound, np.clip(mills * (mills + z), 0, 1), 1) / spread**2
        information = design.T @ (design * weight[:, None])
        step = np.linalg.solve(information, design.T @ slope)
        coefficients = coefficients + step
        if np.abs(step).max(initial=0) < 1e-5:
            break
    log_likelihood = np.where(is_bound, log_above, log_density - np.log(spread)).sum()
    return Regression(coefficients, information, float(log_likelihood), misfit)
