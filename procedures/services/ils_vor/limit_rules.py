"""What counts as interference at an ICAO limit, and when dwells have shown it beyond chance."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from instruments.quantities import Samples
from procedures.model.dwell import Decision
from procedures.model.points import Point
from procedures.sm1140.deviation import DEVIATION_CHANGE_UA, DeviationSamples, two_sigma_limit_ua
from procedures.sm1140.thresholds import FLAG_S, FlagMustShowRule, TwoSigmaRule
from procedures.uncertainty.correlation import neighbour_correlation

MOST_DWELLS = 12  # chosen: at one level, after which it is too near the limit to tell
_STANDARD_ERRORS = 2.5  # chosen: between a statistic and its limit, for an answer to be certain
_SPACING = 6  # chosen: samples this far apart show a needle's correlation behind a second pole
_FIRST_DWELL_SHARE = 0.7  # chosen: by the first dwell, a slow needle may have moved only this far
_STEADY_UA = DEVIATION_CHANGE_UA / 3  # chosen: over this 2σ, noise alone breaks §4.2.14
_FORGIVEN_AFTER = 8  # chosen: the dwells needed to pass if the flag was wrong in one of them


def needle_error_ua(readings: Sequence[DeviationSamples], baseline: DeviationSamples) -> float:
    """The error that SM.1009 Annex 1 §4.1 limits to 7.5 µA.

    It is read as in SM.1140 §4.2.14. If the needle wanders that far by itself, the mean counts.
    """
    shift_ua = abs(sum(each.mean_shift_ua(baseline) for each in readings)) / len(readings)
    if baseline.two_sigma_ua > _STEADY_UA:
        return shift_ua
    return max(shift_ua, sum(each.excursion_ua(baseline) for each in readings) / len(readings))


class NeedleAndFlagRule:
    """With a wanted signal: 2σ (§5.3.1.1), the needle's error or the flag, whichever trips."""

    def judge(self, reading: DeviationSamples, baseline: DeviationSamples) -> Decision:
        decision = TwoSigmaRule().judge(reading, baseline)
        if not decision.tripped and needle_error_ua([reading], baseline) > DEVIATION_CHANGE_UA:
            return replace(decision, cause="needle_error")
        return decision

    def decide(
        self, readings: Sequence[DeviationSamples], baseline: DeviationSamples
    ) -> Decision | None:
        valid = [each for each in readings if each.flag_shown_s < FLAG_S]
        if len(readings) - len(valid) >= 2:
            return Decision("flag")
        if not valid:
            return None
        joined, limit_ua = _joined(valid, baseline), two_sigma_limit_ua(baseline)
        # Correlated samples count for fewer (§4.2.13), both in a deviation and in a mean.
        alike = _samples_worth_one(joined, baseline)
        spread = math.exp(
            _STANDARD_ERRORS * math.sqrt(alike * _click_factor(joined) / (2 * joined.count))
        )
        of_means_ua2 = sum(each.two_sigma_ua**2 / 4 / each.count for each in (joined, baseline))
        chance_ua = _STANDARD_ERRORS * math.sqrt(of_means_ua2 * 2 * alike)
        error_ua = needle_error_ua(valid, baseline)
        figures = {
            "two_sigma_ua": round(joined.two_sigma_ua, 2),
            "two_sigma_limit_ua": round(limit_ua, 2),
            "needle_error_ua": round(error_ua, 2),
        }
        allowed_ua = DEVIATION_CHANGE_UA * (_FIRST_DWELL_SHARE if len(readings) == 1 else 1)
        is_within = joined.two_sigma_ua * spread <= limit_ua and error_ua + chance_ua <= allowed_ua
        if is_within and _flag_is_cleared([each.flag_shown_s for each in readings]):
            return Decision(None, figures=figures)
        # One outlying dwell, as from a receiver that dropped out, is not a trip.
        trips = sum(self.judge(each, baseline).tripped for each in readings)
        if trips >= max(2, len(readings) / 2):
            if joined.two_sigma_ua / spread > limit_ua:
                return Decision("two_sigma", figures=figures)
            if error_ua - chance_ua > DEVIATION_CHANGE_UA:
                return Decision("needle_error", figures=figures)
        return (
            None if len(readings) < MOST_DWELLS else Decision(None, certain=False, figures=figures)
        )


class HiddenFlagRule(FlagMustShowRule):
    """With no wanted signal: the flag must show (§5.3.1.2)."""

    def decide(
        self, readings: Sequence[DeviationSamples], baseline: DeviationSamples
    ) -> Decision | None:
        if _flag_is_cleared([each.flag_hidden_s for each in readings]):
            return Decision(None)
        if sum(self.judge(each, baseline).tripped for each in readings) >= 2:
            return Decision("flag_hidden")
        return None if len(readings) < MOST_DWELLS else Decision(None, certain=False)


def limit_rule(point: Point) -> NeedleAndFlagRule | HiddenFlagRule:
    """The rule of a limit check. The plan's `criterion` does not change it."""
    return HiddenFlagRule() if point.wanted_dbm is None else NeedleAndFlagRule()


def _flag_is_cleared(wrong_for_s: Sequence[float]) -> bool:
    """Whether the flag passes. One that flickered, or was wrong once, needs more dwells."""
    wrong = sum(seconds >= FLAG_S for seconds in wrong_for_s)
    return not any(wrong_for_s) or (wrong < 2 and len(wrong_for_s) >= _FORGIVEN_AFTER)


def _joined(readings: Sequence[DeviationSamples], baseline: DeviationSamples) -> DeviationSamples:
    if len(readings) == 1:
        return readings[0]
    about_ua = [
        each.deflection_ua - each.mean_ua + each.mean_shift_ua(baseline) for each in readings
    ]
    flag = np.concatenate([each.samples.flag for each in readings])
    return DeviationSamples(Samples(np.concatenate(about_ua), flag, baseline.samples.interval_s))


def _samples_worth_one(*readings: DeviationSamples) -> float:
    """How many samples count as one independent sample in a variance: the sum of ρ² over lags."""

    def of(reading: DeviationSamples) -> float:
        # Behind a second pole, neighbours are far more alike than one pole would make them.
        spaced = DeviationSamples(
            replace(reading.samples, deflection_ua=reading.deflection_ua[::_SPACING])
        )
        rho = min(
            neighbour_correlation(reading),
            max(neighbour_correlation(spaced), 0.5) ** (1 / _SPACING),
        )
        return (1 + rho**2) / (1 - rho**2)

    return max(map(of, readings))


def _click_factor(reading: DeviationSamples) -> float:
    """How many times more a variance scatters than for Gaussian noise, whose kurtosis is 3."""
    squares_ua2 = (reading.deflection_ua - reading.mean_ua) ** 2
    mean_ua2 = float(squares_ua2.mean()) or 1.0
    return max((float(squares_ua2 @ squares_ua2) / reading.count / mean_ua2**2 - 1) / 2, 1.0)
