"""Short looks, which decide nothing: they tell where a whole dwell is needed.

Half a second of a 1 Hz needle is about one independent reading, but the steps from each sample
to the next are nearly independent however slow the needle is. So a look goes by those steps.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean, median

from procedures.measure.method import INTERVAL_S, MIN_SAMPLES
from procedures.measure.point_run import Dwelling
from procedures.model.events import CampaignLog, Look
from procedures.sm1140.deviation import DEVIATION_CHANGE_UA, DeviationSamples

LEAST_SAMPLES = 8
SETTLE_SHARE = 0.05  # of a dwell's: noise shows at once, though a mean needs time
# Natural logarithms of the odds at which a place is called quiet, and stirring.
_QUIET, _STIRS = 3.5, 6.0
_SPARE = 1.4  # so that one look is usually enough
_SLACK = 0.1  # of what is sought: the background is never known exactly
_GREATEST_RISE = 8  # over a stiller background than this, a look would hear the meter's last digit
_LOUDEST_BACKGROUND = 0.6  # of the noise that trips
_FINEST_UA = 0.4  # no shift is read better than this, so soon after a change
_NEIGHBOURS = 5
_LOOKS_A_RECORD = 25


@dataclass(frozen=True)
class Background:
    """How the needle behaves where there is no response."""

    step_variance_ua2: float
    shift_ua: float


@dataclass(frozen=True)
class Hearing:
    """`loudness` is 1 where the noise over `against`, or the needle's error, is enough to trip."""

    stirs: bool
    loudness: float
    against: Background
    heard: Background


def background_of(hearings: Sequence[Hearing]) -> Background | None:
    """That of the last few places, since overload grows as the limit changes along the band."""
    last = [each.heard for each in hearings[-_NEIGHBOURS:]]
    if not last:
        return None
    return Background(median(b.step_variance_ua2 for b in last), median(b.shift_ua for b in last))


def tripping_steps_ua2(dwelling: Dwelling) -> float:
    """What noise that just trips adds to the variance of the needle's steps."""
    quiet = dwelling.baseline.dwell
    judgement = dwelling.rule.judge(quiet, quiet)
    return (judgement.limit**2 - judgement.floor**2) / 4 * (1 - _correlation(dwelling))


def _correlation(dwelling: Dwelling) -> float:
    """The baseline's noise may be the meter's, so that of interference counts too."""
    return max(dwelling.baseline.dwell.correlation, dwelling.correlation.next_sample)


class Listener:
    """A sequential test of whether the needle is more restless than its background.

    It looks for `share` of the noise that trips, and for longer where the background is louder.
    After `patience` times as long as a place should take, the likelier answer stands.
    `share_at_flag` is under 1 for a receiver whose flag comes with less noise than trips.
    """

    def __init__(
        self,
        dwelling: Dwelling,
        log: CampaignLog,
        share: float,
        patience: int = 3,
        share_at_flag: float = 1.0,
    ) -> None:
        self._dwelling = dwelling
        self._log = log
        self._patience = patience
        self._quiet = quiet = dwelling.baseline.dwell
        self._correlation = _correlation(dwelling)
        self._worth = _worth_of_a_step(quiet) * dwelling.correlation.step_evenness
        self._trip_ua2 = share_at_flag * tripping_steps_ua2(dwelling)
        self._sought_ua2 = share * self._trip_ua2
        self._sought_ua = min(1.4 * share, 1) * DEVIATION_CHANGE_UA
        self._unlogged: list[Look] = []

    def hear(self, level_dbm: float, shift_hz: int = 0, near: Background | None = None) -> Hearing:
        """Against the baseline, unless the background `near` this place is known."""
        quiet_ua2 = self._quiet.step_variance_ua2
        near = near or Background(quiet_ua2, 0.0)
        if self._dwelling.point.wanted_dbm is None:
            hidden = not self._look(level_dbm, shift_hz, LEAST_SAMPLES).samples.flag.all()
            return Hearing(hidden, hidden, near, near)
        most_ua2 = quiet_ua2 + _LOUDEST_BACKGROUND * self._trip_ua2
        calm_ua2 = min(max(near.step_variance_ua2, quiet_ua2), most_ua2)
        loud_ua2 = calm_ua2 + self._sought_ua2
        usual_ua2 = max(calm_ua2 + _SLACK * self._sought_ua2, loud_ua2 / _GREATEST_RISE)
        rise = loud_ua2 / usual_ua2
        needed = _steps_for(rise, calm_ua2 / usual_ua2) / self._worth
        count = min(max(math.ceil(needed) + 1, LEAST_SAMPLES), MIN_SAMPLES)
        looks: list[DeviationSamples] = []
        while True:
            looks.append(self._look(level_dbm, shift_hz, count))
            steps = len(looks) * (count - 1)
            heard = Background(
                fmean(look.step_variance_ua2 for look in looks),
                fmean(look.mean_shift_ua(self._quiet) for look in looks),
            )
            noisier = heard.step_variance_ua2 / usual_ua2 * (1 - 1 / rise) - math.log(rise)
            shifted = self._odds_of_a_shift(heard, near, calm_ua2, steps)
            odds = max(self._worth * steps * noisier / 2, shifted)
            flagged = bool(looks[-1].samples.flag.any())
            if flagged or not -_QUIET <= odds <= _STIRS or steps > self._patience * needed:
                break
        added = (heard.step_variance_ua2 - calm_ua2) / self._trip_ua2
        loudness = max(added, abs(heard.shift_ua) / DEVIATION_CHANGE_UA, 2.0 * flagged)
        return Hearing(flagged or odds > 0, loudness, near, heard)

    def close(self) -> None:
        if self._unlogged:
            self._log.looks(self._dwelling.point, self._unlogged)
        self._unlogged = []

    def _odds_of_a_shift(
        self, heard: Background, near: Background, calm_ua2: float, count: int
    ) -> float:
        """From where the neighbours had the needle, unless they had it nearly too far already."""
        rho = self._correlation
        variance_ua2 = self._quiet.two_sigma_ua**2 / 4
        variance_ua2 += (calm_ua2 - self._quiet.step_variance_ua2) / (1 - rho)
        of_mean_ua2 = max(variance_ua2 * min((1 + rho) / (1 - rho) / count, 1), _FINEST_UA**2)
        most_ua = _LOUDEST_BACKGROUND * DEVIATION_CHANGE_UA
        off_ua = abs(heard.shift_ua - min(max(near.shift_ua, -most_ua), most_ua))
        return self._sought_ua * (off_ua - self._sought_ua / 2) / of_mean_ua2

    def _look(self, level_dbm: float, shift_hz: int, count: int) -> DeviationSamples:
        dwelling = self._dwelling
        stimulus = dwelling.point.stimulus(level_dbm, shift_hz)
        settle_s = SETTLE_SHARE * dwelling.settle_s
        samples = dwelling.bench.measure(stimulus, settle_s, count, INTERVAL_S)
        self._unlogged.append(Look(stimulus.carriers[0], samples))
        if len(self._unlogged) == _LOOKS_A_RECORD:
            self.close()
        return dwelling.point.needle.read(samples)


def _worth_of_a_step(quiet: DeviationSamples) -> float:
    """1 if steps are independent. A needle with a second pole makes each like the last."""
    steps_ua = quiet.deflection_ua[1:] - quiet.deflection_ua[:-1]
    alike = max(float(steps_ua[1:] @ steps_ua[:-1]) / (float(steps_ua @ steps_ua) or 1.0), 0.0)
    return (1 - alike**2) / (1 + alike**2)


def _steps_for(rise: float, expected: float) -> float:
    """Enough, most times, to rule out a `rise` if the steps are `expected` times the usual."""
    odds_a_step = (math.log(rise) - expected * (1 - 1 / rise)) / 2
    return _SPARE * _QUIET / odds_a_step
