"""A 95 % interval for the true threshold, from one point's own dwells and no prediction."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from instruments.quantities import Floats
from procedures.model.dwell import Dwell, R
from procedures.sm1140.deviation import DeviationSamples
from procedures.uncertainty.correlation import Correlation
from procedures.uncertainty.flag_scatter import FlagScatter
from procedures.uncertainty.likelihood import SLOPES, statistic_likelihood

COVERAGE = 0.95  # chosen
_GRID_DB = 0.05  # chosen
AROUND_DB = np.arange(-180, 181) * _GRID_DB  # chosen: the true threshold is sought within ±9 dB
_USEFUL_DB = 6  # chosen: further from the threshold, one slope no longer describes a needle
_USEFUL_READINGS_DB = 3  # chosen: the same for counts and audio, whose curves are steeper
_LEAST_LIKELIHOOD = 1e-6  # chosen: no single reading may rule a level out


@dataclass(frozen=True)
class Interval:
    low_dbm: float
    high_dbm: float
    estimate_dbm: float

    @property
    def half_width_db(self) -> float:
        return (self.high_dbm - self.low_dbm) / 2


@dataclass(frozen=True, eq=False)
class Crossing:
    """The probability of each true threshold near the measured one, and of each slope."""

    threshold_dbm: float
    probability: Floats
    slope_probability: Floats | None

    def interval(self, calibration_db: float = 0.0) -> Interval:
        """The 95 % interval with equal tails, moved if necessary to hold the measured threshold.

        `calibration_db` is the level's own uncertainty, at 95 %.
        """
        levels_db, probability = _blur(self.probability, calibration_db / 1.96)
        below = np.cumsum(probability) - probability / 2
        at_threshold = float(np.interp(0.0, levels_db, below))
        lower_tail = min(max((1 - COVERAGE) / 2, at_threshold - COVERAGE), at_threshold)
        low_db, high_db = np.interp([lower_tail, lower_tail + COVERAGE], below, levels_db)
        return Interval(
            round(self.threshold_dbm + min(float(low_db), 0.0), 2),
            round(self.threshold_dbm + max(float(high_db), 0.0), 2),
            round(self.threshold_dbm + float(levels_db @ probability), 2),
        )


def crossing_of_needle(
    steps: Sequence[Dwell[DeviationSamples]],
    tripping: Dwell[DeviationSamples],
    slopes: Floats,
    correlation: Correlation,
    baseline_count: int,
    flag_scatter: FlagScatter,
) -> Crossing:
    levels_dbm = tripping.level_dbm + AROUND_DB
    joint = np.repeat(slopes[:, None], len(levels_dbm), axis=1)
    by_flag = np.repeat(flag_scatter.chances_in_a_search[:, None], len(levels_dbm), axis=1)
    flagged = tripping.decision.value is None or any(
        step.decision.failed_fraction for step in steps[-3:]
    )
    for step in _without_repeated_trips(steps):
        below_db = tripping.level_dbm - step.level_dbm
        if -_USEFUL_DB <= below_db <= 2 * _USEFUL_DB:
            far = below_db > _USEFUL_DB
            joint *= statistic_likelihood(step, levels_dbm, correlation, baseline_count, far)
            joint /= joint.sum()
            if flagged:
                by_flag *= flag_scatter.likelihood(
                    step.decision.failed_fraction, step.reading.seconds, step.level_dbm - levels_dbm
                )
                by_flag /= by_flag.sum()
    if flagged:
        earlier = _earlier_of(joint.sum(axis=0), by_flag.sum(axis=0))
        return Crossing(tripping.level_dbm, earlier, None)
    slope_probability = joint.sum(axis=1)
    limit_error_db = _limit_error_db(tripping, correlation.log_variance_error(baseline_count)[1])
    slope = float(slope_probability @ SLOPES)
    sigma_db = math.hypot(limit_error_db / slope, _model_error_db(slope))
    levels_db, blurred = _blur(joint.sum(axis=0), sigma_db)
    probability = np.interp(AROUND_DB, levels_db, blurred)
    return Crossing(tripping.level_dbm, probability, slope_probability)


def crossing_of_readings(
    dwells: Sequence[Dwell[R]],
    threshold_dbm: float,
    slopes: Floats,
    log_likelihood: Callable[[R, Floats], Floats],
) -> Crossing:
    """The crossing from counts or audio readings near the threshold, summed over all `slopes`.

    Readings at the same level are added together.
    """
    pooled: dict[float, Any] = {}
    for each in dwells:
        if abs(each.level_dbm + 0.5 - threshold_dbm) < _USEFUL_READINGS_DB:
            earlier = pooled.get(each.level_dbm)
            pooled[each.level_dbm] = each.reading if earlier is None else earlier + each.reading
    joint = np.ones((len(slopes), len(AROUND_DB)))
    for level_dbm, reading in pooled.items():
        logs = log_likelihood(reading, slopes[:, None] * (level_dbm - threshold_dbm - AROUND_DB))
        joint *= np.exp(logs - logs.max()) + _LEAST_LIKELIHOOD
    return Crossing(threshold_dbm, joint.sum(axis=0) / joint.sum(), None)


def _model_error_db(slope: float) -> float:
    """The standard error added for a slope over 3, which is unlikely to be a true power law."""
    return 0.12 * max(slope - 3, 0.0)


def _earlier_of(by_statistic: Floats, by_flag: Floats) -> Floats:
    """The distribution of the lower of two thresholds: the statistic's and the flag's."""
    statistic_later = by_statistic.sum() - np.cumsum(by_statistic)
    statistic_later += by_statistic[-1] * len(by_statistic) / 2  # past the end of the grid
    flag_later = by_flag.sum() - np.cumsum(by_flag) + by_flag[-1] * len(by_flag) / 2
    probability: Floats = by_flag * statistic_later + by_statistic * flag_later
    probability /= probability.sum()
    return probability


def _without_repeated_trips(
    steps: Sequence[Dwell[DeviationSamples]],
) -> list[Dwell[DeviationSamples]]:
    """Drop each trip that came straight after another, since hysteresis may have caused it."""
    return [
        step
        for index, step in enumerate(steps)
        if not (index and step.tripped and steps[index - 1].tripped)
    ]


def _limit_error_db(tripping: Dwell[DeviationSamples], baseline_log_variance: float) -> float:
    """The standard error that the baseline's own scatter puts on limit² - floor²."""
    floor, limit = tripping.decision.baseline_value, tripping.decision.limit
    floor_error = floor * math.sqrt(baseline_log_variance) / 2
    return 10 / math.log(10) * 2 * limit * floor_error / (limit**2 - floor**2)


def _blur(probability: Floats, sigma_db: float) -> tuple[Floats, Floats]:
    reach = math.ceil(4 * sigma_db / _GRID_DB)
    if reach:
        kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) * _GRID_DB / sigma_db) ** 2)
        probability = np.convolve(probability, kernel)
    half = len(probability) // 2
    return np.arange(-half, half + 1, dtype=np.float64) * _GRID_DB, probability / probability.sum()
