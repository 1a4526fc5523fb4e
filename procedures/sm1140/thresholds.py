"""What counts as interference to a localizer or VOR receiver."""

from dataclasses import dataclass

from procedures.sm1140.deviation import (
    DEVIATION_CHANGE_UA,
    FLAG_S,
    TWO_SIGMA_RISE_UA,
    DeviationSamples,
    Judgement,
)


def two_sigma_limit_ua(baseline: DeviationSamples) -> float:
    """Highest 2σ that still counts as no interference (§4.2.12)."""
    return baseline.two_sigma_ua + TWO_SIGMA_RISE_UA


def _or_flag(
    dwell: DeviationSamples, cause: str, value: float, floor: float, limit: float
) -> Judgement:
    # Under a flag the output may be parked or stale, so the flag is named when both trip.
    if dwell.flag_shown_s >= FLAG_S:
        return Judgement("flag")
    return Judgement(cause if value > limit else None, value, floor, limit)


class TwoSigmaRule:
    """§5.3.1.1 and §5.4.1.1."""

    def judge(self, dwell: DeviationSamples, baseline: DeviationSamples) -> Judgement:
        limit_ua = two_sigma_limit_ua(baseline)
        return _or_flag(dwell, "two_sigma", dwell.two_sigma_ua, baseline.two_sigma_ua, limit_ua)


@dataclass(frozen=True)
class ExcursionRule:
    """§4.2.14, and with other limits DO-196 (§5.4.1.1 note 1)."""

    limit_ua: float = DEVIATION_CHANGE_UA

    def judge(self, dwell: DeviationSamples, baseline: DeviationSamples) -> Judgement:
        floor_ua = min(baseline.excursion_ua(baseline), 0.99 * self.limit_ua)
        return _or_flag(dwell, "excursion", dwell.excursion_ua(baseline), floor_ua, self.limit_ua)


class FlagMustShowRule:
    """With no wanted signal (§5.3.1.2, §5.4.1.2)."""

    def judge(self, dwell: DeviationSamples, baseline: DeviationSamples) -> Judgement:
        return Judgement("flag" if dwell.flag_hidden_s > FLAG_S else None)
