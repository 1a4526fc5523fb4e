"""Learns a needle's bandwidth and kurtosis, to count its independent samples (§4.2.13)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from procedures.sm1140.deviation import INTERVAL_S, MIN_SAMPLES, DeviationSamples

_LAGS = np.arange(1, 91)  # chosen: in samples, up to 4.5 s
_PRIOR_BANDWIDTH_HZ = 1.0  # chosen: assumed until dwells have been seen
_PRIOR_SAMPLES = 40.0  # chosen: the weight of that assumption, in pairs of samples
_LEAST_PAIRS = 10  # chosen: a dwell counts for a lag only if it has this many pairs
_LEAST_SILL_LAG = 10  # chosen: the first lag at which the variogram may be taken as level
_SHAPES = 0.5 * 0.85 ** np.arange(24)  # chosen: gamma shapes of the squares; 0.5 is Gaussian noise
_GAUSSIAN_EXCESS = 0.7  # chosen: the excess kurtosis that a few dwells may show by chance
_CLICK_ALLOWANCE = 1.15  # chosen: an exponent, since a short dwell misses the largest clicks


@dataclass(frozen=True)
class Scatter:
    """The distribution of s² / σ² over dwells: its mean (`kept`) and its degrees of freedom."""

    kept: float
    freedom: float


class Correlation:
    """A variogram and a kurtosis, pooled over dwells whose noise comes from interference.

    A variogram needs no mean, so short dwells do not bias it as they would an autocorrelation.
    Before the first dwell, the needle is assumed to have 1 Hz of bandwidth and Gaussian noise.
    """

    def __init__(self) -> None:
        self._sums = np.zeros(len(_LAGS))
        self._pairs = np.zeros(len(_LAGS))
        self._kurtoses: dict[int, list[float]] = {}  # by length: [dwells, sum of kurtoses]
        self._rho = np.exp(-math.tau * _PRIOR_BANDWIDTH_HZ * INTERVAL_S * _LAGS)
        self._prior_rho = self._rho
        self._tail_factor = 1.0
        self._step_kurtoses = 0.0
        self._known: dict[int, Scatter] = {}
        self._dwells = self._fitted_dwells = 0

    def learn(self, dwells: Sequence[DeviationSamples]) -> None:
        for dwell in dwells:
            if (
                dwell.count >= MIN_SAMPLES
                and step_variance_ua2(dwell)
                and not dwell.samples.flag.any()
            ):
                self._pool(dwell)
        if self._dwells > 1.05 * self._fitted_dwells:  # fit again only after 5 % more dwells
            self._fitted_dwells = self._dwells
            self._rho = self._fit_correlation()
            self._tail_factor = self._fit_tail_factor()
            self._known.clear()

    @property
    def is_new(self) -> bool:
        """Whether too few dwells have been seen to rule out a slow needle, or clicks."""
        return self._dwells < 4

    @property
    def next_sample(self) -> float:
        """The correlation of one sample with the next."""
        return float(self._rho[0])

    @property
    def step_evenness(self) -> float:
        """How Gaussian the steps between samples are: 1 if fully, and less with rare clicks.

        It is twice the gamma shape of their squares, as in `_fit_tail_factor`.
        """
        if not self._dwells:
            return 1.0
        steps = MIN_SAMPLES - 1
        kurtosis = max(self._step_kurtoses / self._dwells - _GAUSSIAN_EXCESS, 2.0)
        return min(max(2 * (steps - kurtosis) / (steps * (kurtosis - 1)), 0.02), 1.0)

    def scatter(self, count: int) -> Scatter:
        if count not in self._known:
            pair_share = np.maximum(1 - _LAGS / count, 0.0)
            kept = 1 - 2 * float(pair_share @ self._rho) / (count - 1)
            freedom = self._independent(count) / self._tail_factor
            self._known[count] = Scatter(max(kept, 0.03), freedom)
        return self._known[count]

    def log_variance_error(self, count: int) -> tuple[float, float]:
        """Mean and variance of ln(s² / σ²), from the log-normal with the same two moments."""
        scatter = self.scatter(count)
        variance = math.log1p(2 / scatter.freedom)
        return math.log(scatter.kept) - variance / 2, variance

    def samples_for(self, freedom: float) -> int:
        return math.ceil(freedom * self._tail_factor * (1 + 2 * float(self._rho @ self._rho)))

    def _independent(self, count: int) -> float:
        pair_share = np.maximum(1 - _LAGS / count, 0.0)
        return (count - 1) / (1 + 2 * float(pair_share @ self._rho**2))

    def _pool(self, dwell: DeviationSamples) -> None:
        x, count = dwell.deflection_ua - dwell.mean_ua, dwell.count
        lags = _LAGS[: count - _LEAST_PAIRS]
        products = np.correlate(x, x, "full")[count : count + len(lags)]
        energy = np.cumsum(x * x)
        sums = (energy[-1 - lags] + energy[-1] - energy[lags - 1]) / 2 - products
        # Normalise by the first three lags, which one dwell measures better than its variance.
        self._sums[: len(lags)] += sums * (count - 2) / sums[:3].mean()
        self._pairs[: len(lags)] += count - lags
        kurtosis = count * float((x**4).sum()) / float(energy[-1]) ** 2
        pooled = self._kurtoses.setdefault(count, [0.0, 0.0])
        pooled[0] += 1
        pooled[1] += kurtosis
        steps = np.diff(x[:MIN_SAMPLES]) ** 2
        self._step_kurtoses += len(steps) * float(steps @ steps) / (float(steps.sum()) ** 2 or 1.0)
        self._dwells += 1

    def _fit_correlation(self) -> NDArray[np.float64]:
        """The autocorrelation at each lag: 1 - variogram / sill. The sill is its final level."""
        known = int(np.count_nonzero(self._pairs))
        sums, pairs = self._sums[:known], self._pairs[:known]
        variogram, start = sums / pairs, _LEAST_SILL_LAG
        for _ in range(4):
            sill = sums[start : 2 * start + 10].sum() / pairs[start : 2 * start + 10].sum()
            half_way = int(np.argmax(variogram >= sill / 2)) + 1
            start = min(max(3 * half_way, _LEAST_SILL_LAG), known - 8)
        rho = np.zeros(len(_LAGS))
        rho[:start] = np.minimum.accumulate(np.clip(1 - variogram[:start] / sill, 0.0, 1.0))
        trust = pairs[0] / (pairs[0] + _PRIOR_SAMPLES)
        mixed: NDArray[np.float64] = trust * rho + (1 - trust) * self._prior_rho
        return mixed

    def _fit_tail_factor(self) -> float:
        """How many times more a variance scatters than that of Gaussian noise.

        Of n squares with the gamma shape a, the kurtosis is on average n (a + 1) / (n a + 1).
        """
        seen, due, weights = 0.0, np.zeros(len(_SHAPES)), 0.0
        for count, (dwells, total) in self._kurtoses.items():
            independent = self._independent(count) + 1
            seen += independent * total
            due += independent * dwells * independent * (_SHAPES + 1) / (independent * _SHAPES + 1)
            weights += independent * dwells
        chance = math.sqrt(6 / weights) + 0.05  # what Gaussian noise may show
        shape = float(np.interp(seen / weights - chance, due / weights, _SHAPES))
        return float((0.5 / shape) ** _CLICK_ALLOWANCE)


def step_variance_ua2(samples: DeviationSamples) -> float:
    """Half the mean square step from each sample to the next.

    It equals the variance if the samples are independent, and is smaller for a slow needle.
    """
    steps_ua = samples.deflection_ua[1:] - samples.deflection_ua[:-1]
    return float(steps_ua @ steps_ua) / (2 * len(steps_ua))


def neighbour_correlation(samples: DeviationSamples) -> float:
    """The correlation of each sample with the next, in this one dwell."""
    variance_ua2 = samples.two_sigma_ua**2 / 4
    alike = 1 - step_variance_ua2(samples) / variance_ua2 if variance_ua2 > 1e-9 else 0.0
    return min(max(alike, 0.0), 0.998)
