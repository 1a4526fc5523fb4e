"""The probability of each threshold, from a prediction and then from each dwell."""

import math

import numpy as np

from instruments.quantities import Floats
from procedures.model.dwell import Dwell
from procedures.model.points import Point
from procedures.model.receiver_model import ReceiverModel
from procedures.search.prediction import Prediction
from procedures.sm1140.deviation import DeviationSamples
from procedures.uncertainty.correlation import Correlation
from procedures.uncertainty.flag_scatter import FlagScatter
from procedures.uncertainty.habits import Habits
from procedures.uncertainty.likelihood import (
    OUTLIER,
    SLOPES,
    log_value_squared,
    logistic,
    statistic_likelihood,
)

# A staircase could have tripped at a level that a search skips. So skipping biases the result
# upward, by about that chance times the scatter of a dwell. All these values are chosen.
LIFT_DB = 0.12  # the most bias that is allowed
UNSURE_LIFT_DB = 0.05  # the same after a poor prediction, which nearly always uses it all
UNSURE_DB = 1.5  # a prediction with this standard deviation is poor
LEAST_SCATTER_DB = 0.5  # of the level at which a dwell trips
OVERSHOOT_DB = 5
OVERSHOOT_RISK = 0.02  # the most chance of a level that is `OVERSHOOT_DB` over the threshold

_GRID_DB = 0.25  # chosen
_AROUND_DB: Floats = np.arange(-200, 201, dtype=np.float64) * _GRID_DB  # chosen: ±50 dB
_FLAG_LEAD = 60  # chosen: the flag and the statistic trip within this many grid steps (15 dB)


class Belief:
    def __init__(
        self, point: Point, prediction: Prediction, model: ReceiverModel, baseline_count: int
    ) -> None:
        sigma_db = max(prediction.sigma_db, 0.25)
        self._lift_db = LIFT_DB if sigma_db < UNSURE_DB else UNSURE_LIFT_DB
        self._levels_dbm = round(prediction.level_dbm) + _AROUND_DB
        self._correlation = model.part(Correlation, point.service)
        self._flag_first_chance = model.part(Habits).chance_of_flag_first(point.test)
        self._flag_softness_db = max(model.part_of_proofs(FlagScatter).typical_db, 0.25) / 1.7
        self._baseline_count = baseline_count
        off_db = self._levels_dbm - prediction.level_dbm
        self._prior = sum(
            share / width_db * np.exp(-0.5 * (off_db / width_db) ** 2)
            for share, width_db in ((0.92, sigma_db), (0.07, 3 * sigma_db), (0.01, 20.0))
        )
        slopes = model.part(Habits).slopes(point.test)
        self._statistic = np.repeat(slopes[:, None], len(_AROUND_DB), axis=1)
        self._flag = np.ones(len(_AROUND_DB))
        self._measured: Dwell[DeviationSamples] | None = None
        self._known: tuple[Floats, Floats] | None = None

    def take(self, step: Dwell[DeviationSamples]) -> None:
        self._known = None
        if step.decision.value is not None and step.decision.failed_fraction < 0.5:
            self._measured = step
            self._statistic *= statistic_likelihood(
                step, self._levels_dbm, self._correlation, self._baseline_count
            )
            self._statistic /= self._statistic.max()
        shows = logistic((step.level_dbm - self._levels_dbm) / self._flag_softness_db)
        flag_share = step.decision.failed_fraction
        self._flag *= flag_share * shows + (1 - flag_share) * (1 - shows) + OUTLIER
        self._flag /= self._flag.max()

    def chance_under(self, level_dbm: float) -> float:
        statistic_first, flag_first = self._posterior()
        under = int(np.searchsorted(self._levels_dbm, level_dbm))
        return float(statistic_first[:, :under].sum() + flag_first[:under].sum())

    def highest_safe_dbm(self, lowest_dbm: int, highest_dbm: int, count: int) -> int:
        """The highest level by which a staircase would most likely not have tripped yet."""
        if highest_dbm <= lowest_dbm:
            return lowest_dbm
        statistic_first, flag_first = self._posterior()
        at_or_below = np.cumsum(statistic_first.sum(axis=0) + flag_first)
        passes, scatter_db = self._dwell_model(count)
        slope_shares = statistic_first.sum(axis=1)
        safe_dbm = lowest_dbm
        for level_dbm in range(lowest_dbm, highest_dbm + 1):
            above_db = level_dbm - self._levels_dbm
            columns = ((above_db - _AROUND_DB[0]) / _GRID_DB).astype(int)  # the grids coincide
            statistic_first = statistic_first * passes.take(columns, axis=1, mode="clip")
            lift_db = (slope_shares - statistic_first.sum(axis=1)) @ scatter_db
            lift_db += flag_first[above_db >= 0].sum() * LEAST_SCATTER_DB
            overshoot = np.interp(level_dbm - OVERSHOOT_DB, self._levels_dbm, at_or_below)
            if lift_db > self._lift_db or overshoot > OVERSHOOT_RISK:
                break
            safe_dbm = level_dbm
        return safe_dbm

    def _posterior(self) -> tuple[Floats, Floats]:
        """The probability that the statistic trips first (by slope and level), or the flag does."""
        if self._known:
            return self._known
        flag_first = self._flag * _mean_above(self._statistic.sum(axis=0))
        flag_first = self._flag_first_chance * self._prior * flag_first
        statistic_first = self._statistic * (
            self._prior * _mean_above(self._flag) * (1 - self._flag_first_chance)
        )
        total = statistic_first.sum() + flag_first.sum()
        self._known = statistic_first / total, flag_first / total
        return self._known

    def _dwell_model(self, count: int) -> tuple[Floats, Floats]:
        """For each slope: the chance of passing at each distance, and the scatter in level."""
        measured = self._measured
        if measured is None:
            return np.tile(1.0 * (_AROUND_DB < 0), (len(SLOPES), 1)), np.ones(len(SLOPES))
        bias, variance = self._correlation.log_variance_error(count)
        excess = log_value_squared(measured, _AROUND_DB) + bias
        excess -= 2 * math.log(measured.decision.limit)
        passes = logistic(-1.7 * excess / variance**0.5)  # the normal distribution, within 1 %
        scatter_db = 10 / math.log(10) * variance**0.5 / SLOPES
        return passes, np.maximum(scatter_db, LEAST_SCATTER_DB)


def _mean_above(likelihood: Floats) -> Floats:
    """For each level, the mean likelihood just above it, where the second threshold may lie."""
    downward = np.full(1 + _FLAG_LEAD + len(likelihood), likelihood[-1])
    downward[0], downward[1 + _FLAG_LEAD :] = 0.0, likelihood[::-1]
    sums = downward.cumsum()[::-1]
    means: Floats = (sums[1:-_FLAG_LEAD] - sums[_FLAG_LEAD + 1 :]) / _FLAG_LEAD
    return np.maximum(means, 0.0)
