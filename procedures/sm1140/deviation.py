"""What a dwell's samples say, and how a rule judges them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from instruments.quantities import FULL_TURN_UA, Samples

TWO_SIGMA_RISE_UA = 4.5
DEVIATION_CHANGE_UA = 7.5
FLAG_S = 1.0
EXCURSION_S = 0.2
EXCURSION_WINDOW_S = 2.0


def _within_half_turn(angle_ua: NDArray[np.float64]) -> NDArray[np.float64]:
    return (angle_ua + FULL_TURN_UA / 2) % FULL_TURN_UA - FULL_TURN_UA / 2


def _longest_run(true: NDArray[np.bool_]) -> int:
    if not true.any():
        return 0
    breaks = np.flatnonzero(np.concatenate(([True], ~true, [True])))
    return int(np.diff(breaks).max()) - 1


@dataclass(frozen=True, eq=False)
class DeviationSamples:
    samples: Samples
    is_bearing: bool = False

    @cached_property
    def deflection_ua(self) -> NDArray[np.float64]:
        """A bearing is unwrapped about its circular mean, so 359.9° lies next to 0.1°."""
        raw_ua = self.samples.deflection_ua
        if not self.is_bearing or np.abs(raw_ua).max() < FULL_TURN_UA / 4:
            return raw_ua
        ua_per_radian = FULL_TURN_UA / math.tau
        centre_ua = float(np.angle(np.exp(1j * raw_ua / ua_per_radian).sum())) * ua_per_radian
        return centre_ua + _within_half_turn(raw_ua - centre_ua)

    @property
    def count(self) -> int:
        return len(self.samples.deflection_ua)

    @cached_property
    def mean_ua(self) -> float:
        return float(self.deflection_ua.sum()) / self.count

    @cached_property
    def two_sigma_ua(self) -> float:
        about_mean_ua = self.deflection_ua - self.mean_ua
        return 2 * math.sqrt(float(about_mean_ua @ about_mean_ua) / (self.count - 1))

    @cached_property
    def step_variance_ua2(self) -> float:
        """Half the mean square step from sample to sample: the variance, if none were alike."""
        steps_ua = self.deflection_ua[1:] - self.deflection_ua[:-1]
        return float(steps_ua @ steps_ua) / (2 * len(steps_ua))

    @property
    def correlation(self) -> float:
        """Of each sample with the next."""
        variance_ua2 = self.two_sigma_ua**2 / 4
        alike = 1 - self.step_variance_ua2 / variance_ua2 if variance_ua2 > 1e-9 else 0.0
        return min(max(alike, 0.0), 0.998)

    @property
    def seconds(self) -> float:
        return self.count * self.samples.interval_s

    @cached_property
    def flag_share(self) -> float:
        return np.count_nonzero(self.samples.flag) / self.count

    @cached_property
    def flag_shown_s(self) -> float:
        """The longest spell without a break."""
        return round(_longest_run(self.samples.flag) * self.samples.interval_s, 6)

    @property
    def flag_hidden_s(self) -> float:
        return round(_longest_run(~self.samples.flag) * self.samples.interval_s, 6)

    def mean_shift_ua(self, baseline: "DeviationSamples") -> float:
        shift_ua = self.mean_ua - baseline.mean_ua
        return math.remainder(shift_ua, FULL_TURN_UA) if self.is_bearing else shift_ua

    def excursion_ua(self, baseline: "DeviationSamples") -> float:
        """The largest change that adds up to more than 200 ms in any 2 s (§4.2.14)."""
        change_ua = np.abs(self.deflection_ua - self.mean_ua + self.mean_shift_ua(baseline))
        window = min(self.count, round(EXCURSION_WINDOW_S / self.samples.interval_s))
        rank = window - (round(EXCURSION_S / self.samples.interval_s) + 1)
        windows = change_ua[np.arange(self.count - window + 1)[:, None] + np.arange(window)]
        return float(np.sort(windows)[:, rank].max())


@dataclass(frozen=True)
class Judgement:
    """`value` is the rule's statistic, `floor` the baseline's, and `limit` the most that passes.

    The three are None where there is only the flag to go by.
    """

    cause: str | None
    value: float | None = None
    floor: float = 0.0
    limit: float = 0.0

    @property
    def tripped(self) -> bool:
        return self.cause is not None

    @property
    def growth(self) -> float:
        """0 at the baseline, 1 at the limit."""
        return 0.0 if self.value is None else (self.value - self.floor) / (self.limit - self.floor)


class TripRule(Protocol):
    def judge(self, dwell: DeviationSamples, baseline: DeviationSamples) -> Judgement: ...


@dataclass(frozen=True)
class Weight:
    """What dwells at one level show beyond chance: `clear`, a `cause`, or neither yet."""

    clear: bool
    cause: str | None
    flagged: bool = False
    two_sigma_ua: float | None = None
    two_sigma_limit_ua: float | None = None
    needle_error_ua: float | None = None


class LimitRule(TripRule, Protocol):
    def weigh(self, dwells: Sequence[DeviationSamples], baseline: DeviationSamples) -> Weight: ...


@dataclass(frozen=True, eq=False)
class Step:
    """A dwell of a search. `number` counts the dwells and baselines of the whole run.

    `flag_is_due` is for a point with no wanted signal.
    """

    number: int
    level_dbm: int
    dwell: DeviationSamples
    judgement: Judgement
    flag_is_due: bool = False

    def stirs(self, growth: float) -> bool:
        """Whether it shows that much growth, or any wrong flag: a glance is too short to trip."""
        return self.judgement.growth > growth or self.failed_fraction > 0

    @property
    def failed_fraction(self) -> float:
        """Of the dwell for which the flag was not as it should be."""
        return abs(self.flag_is_due - self.dwell.flag_share)

    @property
    def tripped(self) -> bool:
        return self.judgement.tripped
