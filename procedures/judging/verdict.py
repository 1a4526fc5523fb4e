"""Sets one result against an ICAO immunity limit, or against an SM.1009 planning limit.

A margin is the threshold less the limit, in dB per carrier. Positive is better than the limit.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any

from procedures.measure.indicator import Indicator
from procedures.model.dwell import Dwell
from procedures.model.points import Point, Purpose, ServiceSpec
from procedures.model.results import Level, LimitResult, Outcome, Result
from procedures.sm1140.approach import STEP_DB
from procedures.sm1140.rig import MAX_LEVEL_DBM


class Verdict(StrEnum):
    """The verdicts, the worst first. Only a whole run, or a mechanism of it, can be `partial`."""

    FAIL = "fail"
    INCONCLUSIVE = "inconclusive"
    PARTIAL = "partial"
    PASS = "pass"
    NOT_JUDGED = "not_judged"


def is_judged_at(spec: ServiceSpec, wanted_dbm: float | None) -> bool:
    """Whether ICAO's limits apply at this wanted level. They do not under the reference one."""
    if wanted_dbm is None:
        return spec.has_squelch
    return spec.reference_is_a_choice or wanted_dbm >= spec.reference_dbm


def icao_limit_dbm(point: Point) -> float | None:
    return point.spec.limit_dbm(point) if is_judged_at(point.spec, point.wanted_dbm) else None


@dataclass(frozen=True)
class Comparison:
    """One point against one limit."""

    point: Point
    limit_dbm: float
    verdict: Verdict
    margin: Level
    hold: LimitResult | None = None
    cause: str | None = None

    @property
    def fm_hz(self) -> int:
        return self.hold.fm_hz if self.hold else self.point.carriers_hz[0]


def compare(point: Point, found: Level, limit_dbm: float, uncertainty_db: float) -> Comparison:
    """Compare a level with a limit. A bound must clear it by the uncertainty.

    An interval already includes the uncertainty. A bound at +15 dBm needs none, since a search
    ends there (§5.3.5 c); a limit check adds the guard band.
    """
    margin = found.less(limit_dbm)
    if found.word == Outcome.SKIPPED:  # §5.3.5 c ends a search, and shows no immunity
        return Comparison(point, limit_dbm, Verdict.NOT_JUDGED, margin)
    if margin.interval:
        passes, fails = margin.interval[0] > 0, margin.interval[1] < 0
    else:
        at_top = found.above is not None and found.above >= MAX_LEVEL_DBM
        passes = margin.above is not None and margin.above >= (0 if at_top else uncertainty_db)
        fails = margin.at_most is not None and margin.at_most + STEP_DB + uncertainty_db < 0
    verdict = Verdict.PASS if passes else Verdict.FAIL if fails else Verdict.INCONCLUSIVE
    return Comparison(point, limit_dbm, verdict, margin)


def compare_threshold(
    point: Point, result: Result, limit_dbm: float, uncertainty_db: float
) -> Comparison:
    """Compare a result with ICAO's limit.

    It cannot pass if, at or under the limit, the needle both broke §4.2.14 and shifted its mean.
    """
    if result.doubt:
        return compare(point, Level("doubted"), limit_dbm, uncertainty_db)
    found = result.level
    own = compare(point, found, limit_dbm, uncertainty_db)
    moved_dbm = (result.older_rule_dbm, result.mean_shift_dbm)
    if own.verdict is not Verdict.FAIL and all(d is not None and d <= limit_dbm for d in moved_dbm):
        margin = replace(own.margin, word="needle_moved")
        return Comparison(point, limit_dbm, Verdict.INCONCLUSIVE, margin)
    return own


def compare_by_other_rules(
    point: Point,
    dwells: Sequence[Dwell[Any]],
    every: Indicator[Any],
    limit_dbm: float,
    uncertainty_db: float,
) -> Comparison | None:
    """Judge a threshold's dwells by `every` rule of a limit check, whatever criterion they used.

    None unless a dwell that passed now trips, at or under the limit. Two such dwells can fail.
    """
    trips = sorted(
        (each.level_dbm, cause)
        for each in dwells
        if each.level_dbm <= limit_dbm and not each.tripped
        if (cause := every.judge(each.reading, each.baseline.reading).cause)
    )
    if not trips:
        return None
    fails = len(trips) > 1 and trips[1][0] + uncertainty_db <= limit_dbm
    margin = Level("other_rule", at_most=trips[0][0] - limit_dbm)
    verdict = Verdict.FAIL if fails else Verdict.INCONCLUSIVE
    return Comparison(point, limit_dbm, verdict, margin, cause=trips[0][1])


def compare_limit_result(
    point: Point, result: Result, hold: LimitResult, uncertainty_db: float
) -> Comparison:
    """Judge the dwells at one limit: for one combination, or one response that a scan found."""
    if result.doubt:
        return Comparison(point, hold.limit_dbm, Verdict.INCONCLUSIVE, Level("doubted"), hold)
    verdict, word = Verdict.INCONCLUSIVE, Outcome.MARGINAL
    if hold.breaks_limit(uncertainty_db):
        verdict, word = Verdict.FAIL, Outcome.TRIPPED
    elif hold.held_dbm is not None and hold.held_dbm >= hold.limit_dbm:
        verdict, word = Verdict.PASS, Outcome.CLEAR
    found = replace(hold.level, word=word.value)
    return Comparison(point, hold.limit_dbm, verdict, found.less(hold.limit_dbm), hold)


def compare_limit_check(point: Point, result: Result, uncertainty_db: float) -> Comparison:
    """Judge a whole check. A scan gets its worst response, or else the levels it withstood."""
    limit_dbm = point.spec.limit_dbm(point) or 0.0
    holds = [
        compare_limit_result(point, result, hold, uncertainty_db) for hold in result.holds or ()
    ]
    if point.purpose is Purpose.SCAN:
        holds = [each for each in holds if each.hold and each.hold.held_dbm is None]
    withstood = Comparison(point, limit_dbm, Verdict.PASS, Level("", above=result.guard_db))
    worst = min(holds, key=badness, default=withstood)
    if result.doubt:
        return replace(worst, verdict=Verdict.INCONCLUSIVE, margin=Level("doubted"))
    verdicts = {Outcome.CLEAR: worst.verdict, Outcome.TRIPPED: Verdict.FAIL}
    return replace(
        worst,
        verdict=verdicts.get(result.outcome, Verdict.INCONCLUSIVE),
        margin=replace(worst.margin, word=result.outcome.value),
    )


def badness(each: Comparison) -> tuple[int, float]:
    """A sort key that puts failures first, and then the least margin."""
    margin = each.margin
    figures = (db for db in (margin.value, margin.at_most, margin.above) if db is not None)
    return list(Verdict).index(each.verdict), next(figures, float("-inf"))


def as_lower_bound(each: Comparison, can_fail: bool) -> Comparison:
    """Mark a margin as a lower bound, because another mechanism set its threshold.

    Interference under an ICAO limit fails whatever its cause. SM.1009 has a limit for each
    mechanism, which a lower bound can meet but cannot miss.
    """
    if can_fail and each.verdict is not Verdict.PASS:
        return each
    verdict = Verdict.INCONCLUSIVE if each.verdict is Verdict.FAIL else each.verdict
    return replace(each, verdict=verdict, margin=replace(each.margin, at_least=True))
