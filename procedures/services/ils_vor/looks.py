"""Short looks at a needle. They decide nothing: they tell where a whole dwell is needed.

Half a second of a 1 Hz needle is about one independent reading. But the steps from each sample to
the next are nearly independent, however slow the needle is. So a look goes by those steps.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean, median

from procedures.measure.point_run import PointRun
from procedures.sm1140.deviation import (
    DEVIATION_CHANGE_UA,
    MIN_SAMPLES,
    DeviationSamples,
    read_needle,
    two_sigma_limit_ua,
)
from procedures.uncertainty.correlation import Correlation, neighbour_correlation, step_variance_ua2

# These are chosen. benchmarks/verdict.py measures what a scan finds with them.
LEAST_SAMPLES = 8
SETTLE_SHARE = 0.05  # of a dwell's settling time: noise shows at once, though a mean needs time
_NO_EFFECT, _EFFECT = 3.5, 6.0  # natural logarithms of the odds at which each is decided
_SPARE = 1.4  # times the samples that should be needed, so that one look is usually enough
_SLACK = 0.1  # of the noise that is sought, since the background is never known exactly
_GREATEST_RISE = 8  # in variance. Over a lower background, a look would see the meter's last digit
_NOISIEST_BACKGROUND = 0.6  # of the noise that trips
_FINEST_UA = 0.4  # no shift is read better than this, so soon after a change
_NEIGHBOURS = 5  # steps of a scan, whose median is the background of the next

NeedleRun = PointRun[DeviationSamples]


@dataclass(frozen=True)
class Background:
    """How the needle behaves where there is no response."""

    step_variance_ua2: float
    shift_ua: float


@dataclass(frozen=True)
class Seen:
    """What the looks at one place showed. `fraction_of_limit` is counted over `background`."""

    shows_effect: bool
    fraction_of_limit: float
    background: Background
    measured: Background


def background_of(earlier: Sequence[Seen]) -> Background | None:
    """The median background of the last few steps, since overload changes along the band."""
    last = [each.measured for each in earlier[-_NEIGHBOURS:]]
    if not last:
        return None
    return Background(median(b.step_variance_ua2 for b in last), median(b.shift_ua for b in last))


def tripping_steps_ua2(baseline: DeviationSamples, correlation: float) -> float:
    """What noise that just trips (§4.2.12) adds to the variance of the needle's steps."""
    return (two_sigma_limit_ua(baseline) ** 2 - baseline.two_sigma_ua**2) / 4 * (1 - correlation)


def correlation_of(run: NeedleRun) -> float:
    """The correlation of neighbouring samples. A baseline of meter noise alone would show none."""
    learned = run.model.part(Correlation, run.point.service).next_sample
    return max(neighbour_correlation(run.baseline.reading), learned)


class SequentialLook:
    """A sequential test of whether the needle is noisier than its background, or has shifted.

    It looks for `share` of the noise that trips, and for longer where the background is noisier.
    After `patience` times as long as a place should take, the likelier answer stands.
    `share_at_flag` is under 1 for a receiver whose flag shows before the noise is enough to trip.
    """

    def __init__(
        self, run: NeedleRun, share: float, patience: int = 3, share_at_flag: float = 1.0
    ) -> None:
        self._run = run
        self._patience = patience
        self._baseline = baseline = run.baseline.reading
        self._baseline_ua2 = step_variance_ua2(baseline)
        self._correlation = correlation_of(run)
        evenness = run.model.part(Correlation, run.point.service).step_evenness
        self._worth = _worth_of_a_step(baseline) * evenness
        self._trip_ua2 = share_at_flag * tripping_steps_ua2(baseline, self._correlation)
        self._sought_ua2 = share * self._trip_ua2
        self._sought_ua = min(1.4 * share, 1) * DEVIATION_CHANGE_UA

    def measure(self, level_dbm: float, shift_hz: int = 0, near: Background | None = None) -> Seen:
        """Look at one place. It is compared with the baseline, unless the background is known."""
        near = near or Background(self._baseline_ua2, 0.0)
        if self._run.point.wanted_dbm is None:
            hidden = not self._look(level_dbm, shift_hz, LEAST_SAMPLES).samples.flag.all()
            return Seen(hidden, hidden, near, near)
        most_ua2 = self._baseline_ua2 + _NOISIEST_BACKGROUND * self._trip_ua2
        background_ua2 = min(max(near.step_variance_ua2, self._baseline_ua2), most_ua2)
        noisy_ua2 = background_ua2 + self._sought_ua2
        usual_ua2 = max(background_ua2 + _SLACK * self._sought_ua2, noisy_ua2 / _GREATEST_RISE)
        rise = noisy_ua2 / usual_ua2
        needed = _steps_to_rule_out(rise, background_ua2 / usual_ua2) / self._worth
        count = min(max(math.ceil(needed) + 1, LEAST_SAMPLES), MIN_SAMPLES)
        looks: list[DeviationSamples] = []
        while True:
            looks.append(self._look(level_dbm, shift_hz, count))
            steps = len(looks) * (count - 1)
            measured = Background(
                fmean(map(step_variance_ua2, looks)),
                fmean(look.mean_shift_ua(self._baseline) for look in looks),
            )
            noisier = measured.step_variance_ua2 / usual_ua2 * (1 - 1 / rise) - math.log(rise)
            shifted = self._odds_of_a_shift(measured, near, background_ua2, steps)
            odds = max(self._worth * steps * noisier / 2, shifted)
            flagged = bool(looks[-1].samples.flag.any())
            if flagged or not -_NO_EFFECT <= odds <= _EFFECT or steps > self._patience * needed:
                break
        added = (measured.step_variance_ua2 - background_ua2) / self._trip_ua2
        fraction = max(added, abs(measured.shift_ua) / DEVIATION_CHANGE_UA, 2.0 * flagged)
        return Seen(flagged or odds > 0, fraction, near, measured)

    def _odds_of_a_shift(
        self, measured: Background, near: Background, background_ua2: float, count: int
    ) -> float:
        """The log odds of a shift from the neighbours' mean, which is capped under the limit."""
        rho = self._correlation
        variance_ua2 = self._baseline.two_sigma_ua**2 / 4
        variance_ua2 += (background_ua2 - self._baseline_ua2) / (1 - rho)
        of_mean_ua2 = max(variance_ua2 * min((1 + rho) / (1 - rho) / count, 1), _FINEST_UA**2)
        most_ua = _NOISIEST_BACKGROUND * DEVIATION_CHANGE_UA
        off_ua = abs(measured.shift_ua - min(max(near.shift_ua, -most_ua), most_ua))
        return self._sought_ua * (off_ua - self._sought_ua / 2) / of_mean_ua2

    def _look(self, level_dbm: float, shift_hz: int, count: int) -> DeviationSamples:
        run = self._run
        stimulus = run.point.stimulus(level_dbm, shift_hz)
        reading = read_needle(run.bench, stimulus, SETTLE_SHARE * run.indicator.settle_s, count)
        return run.keep_look(stimulus, level_dbm, reading).reading


def _worth_of_a_step(baseline: DeviationSamples) -> float:
    """A step's weight: 1 if steps are independent, and less for a needle with a second pole."""
    steps_ua = baseline.deflection_ua[1:] - baseline.deflection_ua[:-1]
    alike = max(float(steps_ua[1:] @ steps_ua[:-1]) / (float(steps_ua @ steps_ua) or 1.0), 0.0)
    return (1 - alike**2) / (1 + alike**2)


def _steps_to_rule_out(rise: float, expected: float) -> float:
    """How many steps usually rule out a `rise`, if their variance is `expected` times the usual."""
    odds_a_step = (math.log(rise) - expected * (1 - 1 / rise)) / 2
    return _SPARE * _NO_EFFECT / odds_a_step
