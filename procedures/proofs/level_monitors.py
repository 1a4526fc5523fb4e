"""Level monitors: the level at which the receiver's flag shows, or its needle has a set noise."""

import math
from collections.abc import Callable
from typing import Protocol

import numpy as np

from procedures.model.findings import Estimate
from procedures.sm1140.deviation import INTERVAL_S, MIN_SAMPLES, DeviationSamples
from procedures.uncertainty.correlation import Correlation
from procedures.uncertainty.flag_scatter import FlagScatter

BEYOND_DB = 6.0  # chosen: a level that is out of reach is read as this far past the span
_GRID_DB = 0.1  # chosen
_GUESS_SIGMA_DB = 2.5  # chosen: the least standard error of a first guess
_USUAL_LOOKS, _MOST_LOOKS = 3, 16  # chosen
_LOOK_S, _FLICKERING_LOOK_S = 0.5, 1.5  # chosen
_SHARP_DB = 0.55  # chosen: a flag whose level scatters by more than this, rms, is flickering
_FLICKER_TEST_DB = (-1.2, 1.2)  # chosen: the offsets of two long looks that test for flicker
_NOISE_UA2 = 9.0  # chosen: a variance well over the baseline's, and well short of capture
_SATURATED_UA = 20.0  # chosen: over this σ, the noise no longer follows the level
_NO_EFFECT_DB = 15.0  # chosen: a carrier that stays this far under that variance has no effect
_MOST_STEP_DB = 14.0  # chosen: from one look to the next


class Shown(Protocol):
    """A look at the flag. For a receiver with no flag, its failures count as the flag."""

    @property
    def flag_share(self) -> float: ...

    @property
    def seconds(self) -> float: ...


class LevelMonitor(Protocol):
    span_db: tuple[float, float]
    most_near_looks: int

    @property
    def least_looks(self) -> int:
        """The fewest looks that a comparison with an earlier reading needs."""

    @property
    def least_sigma_db(self) -> float:
        """The least standard error of an earlier reading, given the receiver's scatter."""

    def look(self) -> None:
        """Take one more look, at the level that best improves the reading."""

    @property
    def reading(self) -> Estimate:
        """The level found. It is past the end of `span_db` if no level inside had the effect."""


def read_level(monitor: LevelMonitor, sigma_db: float) -> Estimate:
    """Look until the standard error is `sigma_db`, or the looks near the level are used up."""
    near_looks = 0
    for _ in range(_MOST_LOOKS):
        reading = monitor.reading
        near_looks += reading.sigma_db < max(3 * sigma_db, 2.5)
        if reading.sigma_db <= sigma_db or near_looks > monitor.most_near_looks:
            break
        monitor.look()
    return monitor.reading


def measure_agreement(
    monitor: LevelMonitor, other: Estimate, tolerance_db: float, after_failure: bool = False
) -> bool:
    """Look until it is clear whether the monitor agrees with `other`, allowing for the scatter.

    `after_failure` asks for more looks, so that a fault cannot pass a repeated proof by chance.
    """
    for looks in range(1, _MOST_LOOKS + 1):
        monitor.look()
        reading = monitor.reading
        off_db = abs(reading.db - other.db)
        sigma_db = math.hypot(reading.sigma_db, max(other.sigma_db, monitor.least_sigma_db))
        if looks < max(monitor.least_looks, after_failure * _USUAL_LOOKS):
            continue
        if off_db + 2 * sigma_db < 5 / 3 * tolerance_db:
            return True
        likely = off_db + 1.3 * sigma_db < 5 / 3 * tolerance_db
        if looks >= _USUAL_LOOKS and likely and max(off_db, reading.sigma_db) <= tolerance_db:
            return True
        if looks >= _USUAL_LOOKS and off_db > tolerance_db + 3 * sigma_db:
            return False
    return off_db <= max(tolerance_db, 3.5 * min(sigma_db, tolerance_db))


class FlagMonitor:
    """Finds the level at which the flag shows half of the time. It shows more at higher levels.

    `dwell_at` takes a level in dB and a time in seconds.
    """

    most_near_looks = 9  # with fewer, the scatter of a flickering flag can hide a loss of 3 dB

    def __init__(
        self,
        dwell_at: Callable[[float, float], Shown],
        span_db: tuple[float, float],
        guess: Estimate,
        scatter: FlagScatter,
    ) -> None:
        self.span_db = span_db
        self._dwell_at = dwell_at
        self._scatter = scatter
        self._grid_db = np.arange(span_db[0] - BEYOND_DB, span_db[1] + BEYOND_DB, _GRID_DB)
        width_db = max(guess.sigma_db, _GUESS_SIGMA_DB)
        prior = np.exp(-0.5 * ((self._grid_db - guess.db) / width_db) ** 2) / width_db + 0.003
        self._joint = np.outer(np.ones(len(scatter.chances)), prior / prior.sum())

    def look(self) -> None:
        scatter, at = self._scatter, self._estimate()
        at_db = at.db
        seconds = _FLICKERING_LOOK_S if scatter.typical_db > _SHARP_DB else _LOOK_S
        if self._flicker_test_due(at):
            at_db, seconds = at_db + _FLICKER_TEST_DB[scatter.trials], _FLICKERING_LOOK_S
            scatter.trials += 1
        at_db = round(min(max(at_db, self.span_db[0]), self.span_db[1]), 1)
        dwell = self._dwell_at(at_db, seconds)
        self._joint *= self._scatter.likelihood(
            dwell.flag_share, dwell.seconds, at_db - self._grid_db
        )
        evidence = self._joint.sum(axis=1)
        self._joint /= evidence[:, None]
        self._scatter.learn(evidence)

    @property
    def reading(self) -> Estimate:
        estimate = self._estimate()
        return (
            Estimate(estimate.db, _GUESS_SIGMA_DB) if self._flicker_test_due(estimate) else estimate
        )

    @property
    def least_looks(self) -> int:
        return 2 * _USUAL_LOOKS if self._scatter.typical_db > _SHARP_DB else 1

    @property
    def least_sigma_db(self) -> float:
        return 0.33 * self._scatter.typical_db

    def _flicker_test_due(self, estimate: Estimate) -> bool:
        """Whether long looks beside the level are due, since short ones can miss a flicker."""
        return self._scatter.trials < len(_FLICKER_TEST_DB) and 0 < estimate.sigma_db < 0.7

    def _estimate(self) -> Estimate:
        below = np.cumsum(self._scatter.chances @ self._joint)
        low_db, middle_db, high_db = np.interp((0.05, 0.5, 0.95), below, self._grid_db)
        if low_db >= self.span_db[1]:  # no look can say how far beyond
            return Estimate(self.span_db[1] + BEYOND_DB, 0.0)
        if high_db <= self.span_db[0]:
            return Estimate(self.span_db[0] - BEYOND_DB, 0.0)
        return Estimate(float(middle_db), float(high_db - low_db) / 3.29)


class NoiseMonitor:
    """Finds the level of a modulated carrier that adds a set variance to the needle, dB for dB."""

    least_looks, most_near_looks = 1, _USUAL_LOOKS

    def __init__(
        self,
        dwell_at: Callable[[float, float], DeviationSamples],
        span_db: tuple[float, float],
        guess: Estimate,
        baseline: DeviationSamples,
        correlation: Correlation,
        learn: Callable[[DeviationSamples], None],
    ) -> None:
        self.span_db = span_db
        self._dwell_at = dwell_at
        self._baseline_ua2 = baseline.two_sigma_ua**2 / 4
        self._goal_ua2 = max(_NOISE_UA2, 4 * self._baseline_ua2)
        self._correlation = correlation
        self._learn = learn
        self._db = self._last_db = guess.db
        self._ceiling_db = span_db[1]
        self._looks: list[tuple[float, DeviationSamples]] = []

    def look(self) -> None:
        at_db = min(self._db, self._last_db + _MOST_STEP_DB, self._ceiling_db)
        self._last_db = at_db = round(max(at_db, self.span_db[0]), 1)
        dwell = self._dwell_at(at_db, self._count * INTERVAL_S)
        if dwell.flag_share == 1 or dwell.two_sigma_ua > 2 * _SATURATED_UA:
            self._ceiling_db = at_db - 3
            if not self._looks:
                self._db = at_db - _MOST_STEP_DB
            return
        self._looks.append((at_db, dwell))
        if dwell.two_sigma_ua**2 / 4 > 4 * self._baseline_ua2 + 1:
            self._learn(dwell)
        for _ in range(3):  # the weights depend on the answer
            self._db = min(self._fit()[0], self._ceiling_db + _NO_EFFECT_DB + 3)

    @property
    def reading(self) -> Estimate:
        if not self._looks:
            return Estimate(self._db, math.inf)
        at_the_top = sum(at_db >= self._ceiling_db - 0.1 for at_db, _ in self._looks)
        if at_the_top > 1 and self._db > self._ceiling_db + _NO_EFFECT_DB:
            return Estimate(self.span_db[1] + BEYOND_DB, 0.0)
        return Estimate(self._db, self._fit()[1] * (1 + self._correlation.is_new))

    @property
    def least_sigma_db(self) -> float:
        freedom = 5 * self._correlation.scatter(self._count).freedom
        return 10 / math.log(10) * math.sqrt(2 / freedom)

    @property
    def _count(self) -> int:
        return min(max(self._correlation.samples_for(5), MIN_SAMPLES), 3 * MIN_SAMPLES)

    def _fit(self) -> tuple[float, float]:
        """The level and its standard error. Looks in which the carrier dominates weigh more."""
        weights = gains = 0.0
        for at_db, dwell in self._looks:
            due_ua2 = self._goal_ua2 * 10 ** ((at_db - self._db) / 10)
            scatter = self._correlation.scatter(dwell.count)
            added_ua2 = dwell.two_sigma_ua**2 / 4 / scatter.kept - self._baseline_ua2
            weight = (due_ua2 / (due_ua2 + self._baseline_ua2 + 0.25)) ** 2 * scatter.freedom / 2
            weights += weight
            gains += weight * added_ua2 / due_ua2
        step_db = 10 * math.log10(max(gains / weights, 0.05))
        return self._db - step_db, 10 / math.log(10) / math.sqrt(weights)
