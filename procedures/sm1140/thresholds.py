"""§5.3.1 and §5.4.1: what counts as interference to a localizer or VOR receiver."""

from dataclasses import dataclass

from instruments.quantities import UA_PER_DEGREE
from procedures.model.dwell import Decision
from procedures.sm1140.deviation import DEVIATION_CHANGE_UA, DeviationSamples, two_sigma_limit_ua

FLAG_S = 1.0  # §5.3.1.1: the flag shows for this long. §5.3.1.2: it is hidden for longer
DO_196_B1_UA = 1.0 * UA_PER_DEGREE  # §5.4.1.1 note 1. Its 0.5° for B2 is the 7.5 µA of §4.2.14


class TwoSigmaRule:
    """With a wanted signal: 2σ rises by 4.5 µA, or the flag shows (§5.3.1.1, §5.4.1.1)."""

    def judge(self, reading: DeviationSamples, baseline: DeviationSamples) -> Decision:
        limit_ua = two_sigma_limit_ua(baseline)
        return _decide(reading, "two_sigma", reading.two_sigma_ua, baseline.two_sigma_ua, limit_ua)


@dataclass(frozen=True)
class ExcursionRule:
    """The approximation of §4.2.14: the deviation changes by `limit_ua`, or the flag shows."""

    limit_ua: float = DEVIATION_CHANGE_UA

    def judge(self, reading: DeviationSamples, baseline: DeviationSamples) -> Decision:
        # The baseline is held under the limit, since `_decide` divides by their difference.
        baseline_ua = min(baseline.excursion_ua(baseline), 0.99 * self.limit_ua)
        change_ua = reading.excursion_ua(baseline)
        return _decide(reading, "excursion", change_ua, baseline_ua, self.limit_ua)


class FlagMustShowRule:
    """With no wanted signal: the flag disappears for more than 1 s (§5.3.1.2, §5.4.1.2)."""

    def judge(self, reading: DeviationSamples, baseline: DeviationSamples) -> Decision:
        cause = "flag" if reading.flag_hidden_s > FLAG_S else None
        return Decision(cause, failed_fraction=1 - reading.flag_share, like_a_dropout=bool(cause))


def _decide(
    reading: DeviationSamples, cause: str, value_ua: float, baseline_ua: float, limit_ua: float
) -> Decision:
    """If both trip, the flag is the cause: under a flag the output may be parked or stale."""
    if reading.flag_shown_s >= FLAG_S:
        return Decision("flag", failed_fraction=reading.flag_share, like_a_dropout=True)
    return Decision(
        cause if value_ua > limit_ua else None,
        value_ua,
        baseline_ua,
        limit_ua,
        fraction_of_limit=(value_ua - baseline_ua) / (limit_ua - baseline_ua),
        failed_fraction=reading.flag_share,
    )
