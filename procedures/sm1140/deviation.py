"""§4.2.11 to §4.2.14: the statistics of the course deviation current."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from instruments.quantities import FULL_TURN_UA, Channel, Floats, Samples, Service
from instruments.rig.stimulus import Bench, Stimulus

TWO_SIGMA_RISE_UA = 4.5  # §4.2.11 and §4.2.12: 5 % of 0.093 DDM, or 0.3° for a VOR
INTERVAL_S = 0.05  # §4.2.13: between samples
MIN_SAMPLES = 50  # §4.2.13
SOFT_SAMPLES = (200, 300)  # §4.3.7: A1 is a soft effect, and may need 10 to 15 s
DEVIATION_CHANGE_UA = 7.5  # §4.2.14: a change of this much ...
CHANGE_LASTS_S = 0.2  # ... for more than this long ...
CHANGE_WINDOW_S = 2.0  # ... in any window of this length

NEEDLE = "needle"  # the name of the indicator that reads these samples


@dataclass(frozen=True, eq=False)
class DeviationSamples:
    """Samples of the course deviation current and of the warning flag, at one setting."""

    samples: Samples
    is_bearing: bool = False

    @cached_property
    def deflection_ua(self) -> Floats:
        """The samples in µA. A VOR is tested at 000, so 359.9° is made to lie next to 0.1°."""
        raw_ua = self.samples.deflection_ua
        if not self.is_bearing or np.abs(raw_ua).max() < FULL_TURN_UA / 4:
            return raw_ua
        ua_per_radian = FULL_TURN_UA / math.tau
        centre_ua = float(np.angle(np.exp(1j * raw_ua / ua_per_radian).sum())) * ua_per_radian
        return centre_ua + (
            (raw_ua - centre_ua + FULL_TURN_UA / 2) % FULL_TURN_UA - FULL_TURN_UA / 2
        )

    @property
    def count(self) -> int:
        return len(self.samples.deflection_ua)

    @property
    def monitor_dbm(self) -> float | None:
        return self.samples.monitor_dbm

    @property
    def seconds(self) -> float:
        return self.count * self.samples.interval_s

    @cached_property
    def mean_ua(self) -> float:
        return float(self.deflection_ua.sum()) / self.count

    @cached_property
    def two_sigma_ua(self) -> float:
        """Two sample standard deviations about the mean of these samples (§4.2.12)."""
        about_mean_ua = self.deflection_ua - self.mean_ua
        return 2 * math.sqrt(float(about_mean_ua @ about_mean_ua) / (self.count - 1))

    def mean_shift_ua(self, baseline: "DeviationSamples") -> float:
        shift_ua = self.mean_ua - baseline.mean_ua
        return math.remainder(shift_ua, FULL_TURN_UA) if self.is_bearing else shift_ua

    def excursion_ua(self, baseline: "DeviationSamples") -> float:
        """The largest change from the baseline that lasts over 200 ms in any 2 s (§4.2.14)."""
        change_ua = np.abs(self.deflection_ua - self.mean_ua + self.mean_shift_ua(baseline))
        window = min(self.count, round(CHANGE_WINDOW_S / self.samples.interval_s))
        windows = change_ua[np.arange(self.count - window + 1)[:, None] + np.arange(window)]
        # More than 200 ms is five samples, so each window's fifth largest change is what counts.
        rank = window - (round(CHANGE_LASTS_S / self.samples.interval_s) + 1)
        return float(np.sort(windows)[:, rank].max())

    @cached_property
    def flag_share(self) -> float:
        """The fraction of the time for which the flag shows."""
        return np.count_nonzero(self.samples.flag) / self.count

    @cached_property
    def flag_shown_s(self) -> float:
        """The longest time for which the flag shows without a break."""
        return self._longest_s(self.samples.flag)

    @property
    def flag_hidden_s(self) -> float:
        """The longest time for which the flag is hidden without a break."""
        return self._longest_s(~self.samples.flag)

    def _longest_s(self, true: NDArray[np.bool_]) -> float:
        if not true.any():
            return 0.0
        breaks = np.flatnonzero(np.concatenate(([True], ~true, [True])))
        return round((int(np.diff(breaks).max()) - 1) * self.samples.interval_s, 6)


def two_sigma_limit_ua(baseline: DeviationSamples) -> float:
    """The highest 2σ that still counts as no interference (§4.2.12)."""
    return baseline.two_sigma_ua + TWO_SIGMA_RISE_UA


def deviation_of(channel: Channel, samples: Samples) -> DeviationSamples:
    """A VOR's samples are a bearing, which wraps round at 360°."""
    return DeviationSamples(samples, is_bearing=channel.service is Service.VOR)


def read_needle(
    bench: Bench, stimulus: Stimulus, settle_s: float, count: int, interval_s: float = INTERVAL_S
) -> DeviationSamples:
    """Apply the signals, wait, and take the samples (§4.2.12, §4.2.13)."""
    return deviation_of(stimulus.channel, bench.measure(stimulus, settle_s, count, interval_s))
