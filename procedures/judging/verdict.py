"""Sets one result against an ICAO immunity limit, or against an SM.1009 planning limit.

A margin is the threshold less the limit, in dB a carrier. Positive is better than the limit.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum

from procedures.judging.rejudge import Bracket
from procedures.measure.audit import Trial
from procedures.measure.method import MIN_SAMPLES, CriterionName
from procedures.measure.service import ServiceSpec
from procedures.model.points import (
    HELD,
    MAX_LEVEL_DBM,
    LimitResult,
    Outcome,
    Point,
    Purpose,
    Result,
)

_STEP_DB = 1


class Verdict(StrEnum):
    """In falling order of weight. Only a whole run, or a mechanism of it, can be `partial`."""

    FAIL = "fail"
    INCONCLUSIVE = "inconclusive"
    PARTIAL = "partial"
    PASS = "pass"
    NOT_JUDGED = "not_judged"


@dataclass(frozen=True)
class Level:
    """What a result says of the threshold: its value, or bounds, or nothing.

    With `at_least`, another mechanism set the value, and the test's own is no lower.
    """

    word: str
    value: float | None = None
    above: float | None = None
    at_most: float | None = None
    interval: tuple[float, float] | None = None
    at_least: bool = False

    def less(self, db: float) -> "Level":
        value, above, at_most = (
            None if each is None else each - db for each in (self.value, self.above, self.at_most)
        )
        interval = self.interval and (self.interval[0] - db, self.interval[1] - db)
        return Level(self.word, value, above, at_most, interval, self.at_least)


def known(result: Result) -> Level:
    """In dBm."""
    if isinstance(result, Bracket):
        return Level(result.word, above=result.held_dbm, at_most=result.tripped_dbm)
    outcome, level_dbm = result.outcome, result.level_dbm
    if result.ci_low_dbm is not None and result.ci_high_dbm is not None:
        interval = (result.ci_low_dbm, result.ci_high_dbm)
        return Level(outcome.value, result.threshold_dbm, interval=interval)
    if outcome in HELD:
        return Level(outcome.value, above=level_dbm)
    if outcome is Outcome.SPURIOUS and level_dbm is not None:
        return Level(outcome.value, above=level_dbm - _STEP_DB)
    return Level(outcome.value, at_most=level_dbm if outcome is Outcome.BELOW_MIN else None)


def is_judged_at(spec: ServiceSpec, wanted_dbm: float | None) -> bool:
    """ICAO promises nothing under a reference wanted level, and no more above it."""
    if wanted_dbm is None:
        return spec.has_squelch
    return spec.reference_is_a_choice or wanted_dbm >= spec.reference_dbm


def icao_limit_dbm(point: Point) -> float | None:
    return point.spec.limit_dbm(point) if is_judged_at(point.spec, point.wanted_dbm) else None


@dataclass(frozen=True)
class Check:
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


def check(point: Point, found: Level, limit_dbm: float, uncertainty_db: float) -> Check:
    """An interval includes the level's uncertainty; a bound must clear the limit by it.

    A search ends at +15 dBm (§5.3.5 c), so that counts here; a limit check adds the guard band.
    """
    margin = found.less(limit_dbm)
    if found.word == Outcome.SKIPPED:  # §5.3.5 c ends a search, and shows no immunity
        return Check(point, limit_dbm, Verdict.NOT_JUDGED, margin)
    if margin.interval:
        passes, fails = margin.interval[0] > 0, margin.interval[1] < 0
    else:
        at_top = found.above is not None and found.above >= MAX_LEVEL_DBM
        passes = margin.above is not None and margin.above >= (0 if at_top else uncertainty_db)
        fails = margin.at_most is not None and margin.at_most + _STEP_DB + uncertainty_db < 0
    verdict = Verdict.PASS if passes else Verdict.FAIL if fails else Verdict.INCONCLUSIVE
    return Check(point, limit_dbm, verdict, margin)


def check_threshold(point: Point, result: Result, limit_dbm: float, uncertainty_db: float) -> Check:
    """Against ICAO's limit, which the needle's error and a spurious response can break too."""
    found = known(result)
    if result.doubt:
        return check(point, Level("doubted"), limit_dbm, uncertainty_db)
    if result.outcome is Outcome.SPURIOUS and result.level_dbm is not None:
        found = replace(found, at_most=result.level_dbm)
    own = check(point, found, limit_dbm, uncertainty_db)
    moved_dbm = (result.older_rule_dbm, result.mean_shift_dbm)
    if own.verdict is not Verdict.FAIL and all(d is not None and d <= limit_dbm for d in moved_dbm):
        return Check(
            point, limit_dbm, Verdict.INCONCLUSIVE, replace(own.margin, word="needle_moved")
        )
    return own


def check_other_rules(
    point: Point,
    trials: Sequence[Trial],
    criterion: CriterionName,
    limit_dbm: float,
    uncertainty_db: float,
) -> Check | None:
    """Judge a threshold's dwells by every rule of a limit check, whatever `criterion` it used.

    None unless one trips at or under the limit that `criterion` lets pass. A failure takes two.
    """
    own, every = point.needle.rule(point, criterion), point.needle.limit_rule(point)
    trips = sorted(
        (each.level_dbm, cause)
        for each in trials
        if each.level_dbm <= limit_dbm and each.dwell.count >= MIN_SAMPLES
        if (cause := every.judge(each.dwell, each.baseline).cause)
        if not own.judge(each.dwell, each.baseline).tripped
    )
    if not trips:
        return None
    fails = len(trips) > 1 and trips[1][0] + uncertainty_db <= limit_dbm
    margin = Level("other_rule", at_most=trips[0][0] - limit_dbm)
    verdict = Verdict.FAIL if fails else Verdict.INCONCLUSIVE
    return Check(point, limit_dbm, verdict, margin, cause=trips[0][1])


def check_hold(point: Point, result: Result, hold: LimitResult, uncertainty_db: float) -> Check:
    """A limit that was dwelt on: one combination, or one response that a scan found."""
    if result.doubt:
        return Check(point, hold.limit_dbm, Verdict.INCONCLUSIVE, Level("doubted"), hold)
    verdict, word = Verdict.INCONCLUSIVE, Outcome.MARGINAL
    if hold.breaks_limit(uncertainty_db):
        verdict, word = Verdict.FAIL, Outcome.TRIPPED
    elif hold.held_dbm is not None and hold.held_dbm >= hold.limit_dbm:
        verdict, word = Verdict.PASS, Outcome.CLEAR
    at_most_dbm = hold.tripped_dbm if hold.threshold_dbm is None else None
    found = Level(word.value, hold.threshold_dbm, hold.held_dbm, at_most_dbm)
    return Check(point, hold.limit_dbm, verdict, found.less(hold.limit_dbm), hold)


def check_limit(point: Point, result: Result, uncertainty_db: float) -> Check:
    """A check as a whole. A scan stands by its worst response, or else by the levels it held."""
    limit_dbm = point.spec.limit_dbm(point) or 0.0
    holds = [check_hold(point, result, hold, uncertainty_db) for hold in result.holds or ()]
    if point.purpose is Purpose.SCAN:
        holds = [each for each in holds if each.hold and each.hold.held_dbm is None]
    held = Check(point, limit_dbm, Verdict.PASS, Level("", above=result.guard_db))
    worst = min(holds, key=badness, default=held)
    if result.doubt:
        return replace(worst, verdict=Verdict.INCONCLUSIVE, margin=Level("doubted"))
    verdicts = {Outcome.CLEAR: worst.verdict, Outcome.TRIPPED: Verdict.FAIL}
    return replace(
        worst,
        verdict=verdicts.get(result.outcome, Verdict.INCONCLUSIVE),
        margin=replace(worst.margin, word=result.outcome.value),
    )


def badness(each: Check) -> tuple[int, float]:
    """Sorts failures first, and then by margin."""
    margin = each.margin
    figures = (db for db in (margin.value, margin.at_most, margin.above) if db is not None)
    return list(Verdict).index(each.verdict), next(figures, float("-inf"))
