"""Checks a threshold against §5.1.6 and §4.2.13, from its raw samples."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from procedures.measure.method import INTERVAL_S, MIN_SAMPLES, START_BELOW_DB, Method
from procedures.model.points import Outcome, Point, Result
from procedures.sm1140.deviation import DeviationSamples


@dataclass(frozen=True)
class Trial:
    number: int
    level_dbm: int
    dwell: DeviationSamples
    baseline: DeviationSamples


def audit_point(
    point: Point, result: Result, expected_dbm: float, trials: Sequence[Trial], method: Method
) -> list[str]:
    """Each way in which the point's dwells, in order, fail to support its result."""
    faults = []
    if trials and trials[0].level_dbm > expected_dbm - START_BELOW_DB:
        faults.append(
            f"the first dwell, at {trials[0].level_dbm} dBm, is not {START_BELOW_DB} dB under "
            f"the expected {expected_dbm:.1f} dBm"
        )
    if result.outcome is not Outcome.THRESHOLD:
        return faults
    pair = next(
        (two for two in pairwise(trials) if (two[0].number, two[1].number) == result.pair), None
    )
    if pair is None:
        return [*faults, "the two dwells behind the threshold are missing or not consecutive"]
    passing, tripping = pair
    rule = point.needle.rule(point, method.criterion)
    if tripping.level_dbm != result.threshold_dbm:
        faults.append("the threshold is not the level of the dwell that tripped")
    if passing.level_dbm != tripping.level_dbm - 1:
        faults.append("the dwell before the threshold was not 1 dB lower")
    if rule.judge(passing.dwell, passing.baseline).tripped:
        faults.append("the dwell before the threshold tripped")
    if not rule.judge(tripping.dwell, tripping.baseline).tripped:
        faults.append("the dwell at the threshold did not trip")
    count = max(MIN_SAMPLES, method.dwell.count(point))
    if any(t.dwell.count < count or t.dwell.samples.interval_s != INTERVAL_S for t in pair):
        faults.append(f"a dwell behind the threshold has not {count} samples, 50 ms apart")
    return faults
