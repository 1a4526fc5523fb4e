"""What counts as interference at an ICAO limit, and when dwells have shown it beyond chance."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from instruments.quantities import Samples
from procedures.sm1140.deviation import (
    DEVIATION_CHANGE_UA,
    FLAG_S,
    DeviationSamples,
    Judgement,
    Weight,
)
from procedures.sm1140.thresholds import FlagMustShowRule, TwoSigmaRule, two_sigma_limit_ua

SURE = 2.5  # standard errors
_SPACING = 6  # samples
_UNSETTLED = 0.7  # a needle may have come only this far by the first dwell
_STEADY_UA = DEVIATION_CHANGE_UA / 3
_FORGIVEN_AFTER = 8  # dwells, of which the flag was wrong in one


def needle_error_ua(dwells: Sequence[DeviationSamples], baseline: DeviationSamples) -> float:
    """SM.1009 Annex 1 §4.1, read as in §4.2.14 unless the needle wanders that far by itself."""
    shift_ua = abs(sum(dwell.mean_shift_ua(baseline) for dwell in dwells)) / len(dwells)
    if baseline.two_sigma_ua > _STEADY_UA:
        return shift_ua
    return max(shift_ua, sum(dwell.excursion_ua(baseline) for dwell in dwells) / len(dwells))


def _flag_is_cleared(spells_s: Sequence[float]) -> bool:
    """A flag that wavers, or was wrong once, is watched for longer."""
    wrong = sum(spell_s >= FLAG_S for spell_s in spells_s)
    return not any(spells_s) or (wrong < 2 and len(spells_s) >= _FORGIVEN_AFTER)


def _joined(dwells: Sequence[DeviationSamples], baseline: DeviationSamples) -> DeviationSamples:
    if len(dwells) == 1:
        return dwells[0]
    about_ua = [d.deflection_ua - d.mean_ua + d.mean_shift_ua(baseline) for d in dwells]
    flag = np.concatenate([dwell.samples.flag for dwell in dwells])
    return DeviationSamples(Samples(np.concatenate(about_ua), flag, baseline.samples.interval_s))


def _alike_samples(*dwells: DeviationSamples) -> float:
    """How many samples are worth one independent one in a variance: the sum of ρ² over all lags."""

    def of(dwell: DeviationSamples) -> float:
        rho = dwell.correlation
        # Behind a second pole, neighbours are far more alike than one pole would make them.
        spaced = replace(dwell.samples, deflection_ua=dwell.deflection_ua[::_SPACING])
        rho = min(rho, max(DeviationSamples(spaced).correlation, 0.5) ** (1 / _SPACING))
        return (1 + rho**2) / (1 - rho**2)

    return max(map(of, dwells))


def _heaviness(dwell: DeviationSamples) -> float:
    """Clicks make a variance scatter more than Gaussian noise does, whose kurtosis is 3."""
    squares_ua2 = (dwell.deflection_ua - dwell.mean_ua) ** 2
    mean_ua2 = float(squares_ua2.mean()) or 1.0
    return max((float(squares_ua2 @ squares_ua2) / dwell.count / mean_ua2**2 - 1) / 2, 1.0)


class NeedleAndFlagRule:
    """2σ (§5.3.1.1), the needle's error and the flag, whichever trips."""

    def judge(self, dwell: DeviationSamples, baseline: DeviationSamples) -> Judgement:
        judgement = TwoSigmaRule().judge(dwell, baseline)
        if not judgement.tripped and needle_error_ua([dwell], baseline) > DEVIATION_CHANGE_UA:
            return replace(judgement, cause="needle_error")
        return judgement

    def weigh(self, dwells: Sequence[DeviationSamples], baseline: DeviationSamples) -> Weight:
        valid = [dwell for dwell in dwells if dwell.flag_shown_s < FLAG_S]
        flags = len(dwells) - len(valid)
        if flags >= 2 or not valid:
            return Weight(False, "flag" if flags >= 2 else None, flagged=True)
        joined, limit_ua = _joined(valid, baseline), two_sigma_limit_ua(baseline)
        # Correlated samples count for fewer (§4.2.13), in a deviation and in a mean.
        alike = _alike_samples(joined, baseline)
        spread = math.exp(SURE * math.sqrt(alike * _heaviness(joined) / (2 * joined.count)))
        of_means_ua2 = sum(d.two_sigma_ua**2 / 4 / d.count for d in (joined, baseline))
        chance_ua = SURE * math.sqrt(of_means_ua2 * 2 * alike)
        error_ua = needle_error_ua(valid, baseline)
        allowed_ua = DEVIATION_CHANGE_UA * (_UNSETTLED if len(dwells) == 1 else 1)
        clear = joined.two_sigma_ua * spread <= limit_ua and error_ua + chance_ua <= allowed_ua
        cause = None
        if joined.two_sigma_ua / spread > limit_ua:
            cause = "two_sigma"
        elif error_ua - chance_ua > DEVIATION_CHANGE_UA:
            cause = "needle_error"
        # One wild dwell, as from a receiver that dropped out, is no trip.
        trips = sum(self.judge(dwell, baseline).tripped for dwell in dwells)
        return Weight(
            clear and _flag_is_cleared([dwell.flag_shown_s for dwell in dwells]),
            cause if trips >= max(2, len(dwells) / 2) else None,
            flags > 0,
            round(joined.two_sigma_ua, 2),
            round(limit_ua, 2),
            round(error_ua, 2),
        )


class HiddenFlagRule(FlagMustShowRule):
    def weigh(self, dwells: Sequence[DeviationSamples], baseline: DeviationSamples) -> Weight:
        trips = sum(self.judge(dwell, baseline).tripped for dwell in dwells)
        clear = _flag_is_cleared([dwell.flag_hidden_s for dwell in dwells])
        return Weight(clear, "flag_hidden" if trips >= 2 else None, trips > 0)
