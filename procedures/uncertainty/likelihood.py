"""What the dwells of one search say about where the true threshold lies.

The true threshold T is the level at which an endless dwell would just trip. Interference adds
to the baseline in power, and rises `slope` dB for each dB of FM level L:

    value² = floor² + (limit² - floor²) · 10^(slope (L - T) / 10)

`floor` is the baseline's value. The flag may trip first, at a level that this does not predict.
"""

import math
from functools import lru_cache

import numpy as np

from instruments.quantities import Floats
from procedures.model.dwell import Dwell
from procedures.model.points import TestKind
from procedures.sm1140.deviation import DeviationSamples
from procedures.uncertainty.correlation import Correlation

SLOPES = np.array([0.6, 1.0, 1.4, 2.0, 3.0, 4.5, 7.0])  # chosen
# Chosen: correlated samples give a very low variance less often than a chi-square would.
_FREEDOM_FACTOR = 1.15
OUTLIER = 1e-4  # chosen: added to each likelihood, so that no single dwell rules a level out

# Chosen: the probability of each of `SLOPES`. Type A is linear, B1 is third order, and B2 varies.
_SLOPE_PRIORS = {
    TestKind.A1: (0.02, 0.78, 0.08, 0.06, 0.04, 0.01, 0.01),
    TestKind.A2: (0.05, 0.45, 0.12, 0.18, 0.12, 0.04, 0.04),
    TestKind.B1: (0.005, 0.02, 0.03, 0.12, 0.725, 0.07, 0.03),
    TestKind.B1_OFFSET: (0.01, 0.03, 0.05, 0.20, 0.61, 0.07, 0.03),
    TestKind.B2: (0.05, 0.15, 0.15, 0.25, 0.20, 0.12, 0.08),
}


def slope_prior(test: TestKind) -> Floats:
    return np.array(_SLOPE_PRIORS[test])


def logistic(x: Floats) -> Floats:
    return 0.5 + 0.5 * np.tanh(x / 2)


@lru_cache(maxsize=128)
def _growth(above_threshold_db: bytes) -> Floats:
    """10^(slope (L - T) / 10). The same grids recur, so they come as bytes, which can be cached."""
    decades = np.clip(SLOPES[:, None] * np.frombuffer(above_threshold_db) / 10, -12.0, 1.5)
    return np.asarray(10.0**decades)


def log_value_squared(step: Dwell[DeviationSamples], above_threshold_db: Floats) -> Floats:
    """ln(value²) by the formula at the top of this module, with a row for each slope."""
    floor, limit = step.decision.baseline_value, step.decision.limit
    growth = _growth(np.asarray(above_threshold_db, np.float64).tobytes())
    # A digital output can be perfectly still, and needs a floor to take the logarithm of.
    floor_squared = max(floor, limit / 20) ** 2
    logarithm: Floats = np.log(floor_squared + (limit**2 - floor_squared) * growth)
    return logarithm


def statistic_likelihood(
    step: Dwell[DeviationSamples],
    thresholds_dbm: Floats,
    correlation: Correlation,
    baseline_count: int,
    only_as_ceiling: bool = False,
) -> Floats:
    """The likelihood of this dwell's statistic, for each slope (rows) and threshold (columns).

    With `only_as_ceiling`, any excess over the model is put down to another mechanism.
    """
    decision = step.decision
    if decision.value is None:
        return np.ones((len(SLOPES), len(thresholds_dbm)))
    scatter = correlation.scatter(step.reading.count)
    expected = log_value_squared(step, step.level_dbm - thresholds_dbm)
    least = decision.limit / 20
    baseline_share = max(decision.baseline_value, least) ** 2 * np.exp(-expected)
    # A variance is a gamma variable: a value far too low is likelier than one far too high.
    spread = (
        2 / (_FREEDOM_FACTOR * scatter.freedom)
        + baseline_share**2 * 2 / correlation.scatter(baseline_count).freedom
    )
    # Far above the threshold a needle saturates, so the model and the reading are both capped.
    seen = 2 * math.log(
        min(max(decision.value / math.sqrt(scatter.kept), least), 5 * decision.limit)
    )
    excess = seen - expected
    if only_as_ceiling:
        excess = np.minimum(excess + 2 * np.sqrt(spread), 0.0)  # flat until it is 2σ too low
    density: Floats = np.exp((excess - np.expm1(excess)) / spread)
    return (density if only_as_ceiling else density / np.sqrt(spread)) + OUTLIER


def log_normal_cdf(z: Floats) -> Floats:
    from scipy.special import log_ndtr

    return np.asarray(log_ndtr(z))
