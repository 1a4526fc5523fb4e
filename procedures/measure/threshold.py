"""Finds one threshold: the climb of §5.1.6, the test for a spurious response, and the interval."""

import math
from dataclasses import replace
from typing import Any, Generic

from instruments.notes import Note
from procedures.measure.moved_carrier import run_spurious_test
from procedures.measure.point_run import NoBaseline, PointRun
from procedures.measure.recovery import GuardedClimb
from procedures.measure.service import Search
from procedures.model.dwell import Dwell, R
from procedures.model.results import Outcome, Result
from procedures.sm1140.approach import STEP_DB, Approach, Staircase
from procedures.sm1140.spurious import may_be_spurious, spurious_result
from procedures.uncertainty.interval import Crossing, Interval

_MOST_REFINEMENTS = 5  # chosen
_NEAR_DB = 3  # chosen: dwells this near a threshold show how the receiver behaves at one
_FAR_UNDER_DB = 4  # chosen: under the lowest look that tripped
_MOST_OWN_FRACTION = 0.4  # chosen: of the limit, for the failures with no FM signal

_NEAR_ITS_LIMIT = Note(
    "near_its_limit", "with no interference the receiver is near its limit already"
)


def find_threshold(run: PointRun[R], search: Search, expected_dbm: float) -> Result:
    approach = search.approach(run, expected_dbm)
    try:
        run.begin(approach.expected_dbm)
        result = _Measurement(run).measure(approach)
    except NoBaseline:
        return Result(run.point.id, Outcome.NO_BASELINE, run.dwell_count)
    return search.follow_up(run, approach, result)


class _Measurement(Generic[R]):
    def __init__(self, run: PointRun[R]) -> None:
        self._run = run
        self._dwells: list[Dwell[R]] = []

    def measure(self, approach: Approach) -> Result:
        run, doubt, is_spurious = self._run, None, False
        outcome = self._climb(approach)
        if outcome is Outcome.THRESHOLD:
            doubt = self._check_own_failures()
            is_spurious = may_be_spurious(run.point) and run_spurious_test(run, self._dwells[-1])
        if outcome is Outcome.THRESHOLD and not is_spurious:
            outcome = self._refine()
        result, crossing = Result(run.point.id, outcome, run.dwell_count, doubt=doubt), None
        if is_spurious:
            result = spurious_result(result, self._dwells[-1].level_dbm)
        elif outcome is Outcome.THRESHOLD:
            result = self._with_threshold(result, crossing := self._crossing())
        elif outcome is not Outcome.UNSTABLE:
            result = replace(result, level_dbm=self._dwells[-1].level_dbm)
        return run.indicator.completed(result, self._dwells, crossing)

    def _climb(self, approach: Approach, first_dbm: float | None = None) -> Outcome:
        run, earlier = self._run, set(self._dwells)
        guarded = GuardedClimb(run, self._dwells)
        outcome, self._dwells = guarded.measure(approach, first_dbm), guarded.dwells
        if outcome is Outcome.THRESHOLD:
            threshold_dbm = self._dwells[-1].level_dbm
            near = (
                each for each in self._dwells if abs(each.level_dbm - threshold_dbm) <= _NEAR_DB
            )
            new = [each for each in near if each not in earlier]
            run.indicator.learn(new, run.point, run.model)
        return outcome

    def _check_own_failures(self) -> Note | None:
        """A doubt, if the receiver's failures with no FM signal may have set the threshold."""
        gross_dbm = min(
            (each.level_dbm for each in self._run.looks if each.tripped), default=math.inf
        )
        is_far_under = self._dwells[-1].level_dbm <= gross_dbm - _FAR_UNDER_DB
        fraction = self._run.require_few_own_failures(measure=is_far_under)
        return _NEAR_ITS_LIMIT if fraction > _MOST_OWN_FRACTION else None

    def _refine(self) -> Outcome:
        """Climb again with longer dwells, until the interval is as narrow as the plan asks."""
        run, outcome = self._run, Outcome.THRESHOLD
        for _ in range(_MOST_REFINEMENTS if run.method.precision_db else 0):
            interval = self._crossing().interval()
            excess = self._times_too_wide(interval)
            longer = run.indicator.lengthened(min(max(excess**2, 2.0), 8.0))
            if excess <= 1 or longer is None:
                break
            run.indicator, threshold_dbm = longer, self._dwells[-1].level_dbm
            first_dbm = min(math.floor(interval.estimate_dbm - 0.5), threshold_dbm - STEP_DB)
            outcome = self._climb(Staircase(threshold_dbm), first_dbm)
            if outcome is not Outcome.THRESHOLD:
                break
        return outcome

    def _times_too_wide(self, interval: Interval) -> float:
        precision_db = self._run.method.precision_db
        return interval.half_width_db / precision_db if precision_db else 0.0

    def _crossing(self) -> Crossing:
        looks = [each for each in self._run.looks if not each.shift_hz]
        return self._run.indicator.crossing(self._dwells, looks, self._dwells[-1])

    def _with_threshold(self, result: Result, crossing: Crossing) -> Result:
        too_wide = self._times_too_wide(crossing.interval()) > 1
        return replace(
            with_threshold(result, self._dwells[-1], crossing, self._run.context.calibration_db),
            precision_missed=too_wide and self._run.indicator.lengthened(1.0) is not None,
        )


def with_threshold(
    result: Result, tripping: Dwell[Any], crossing: Crossing, calibration_db: float
) -> Result:
    """The result, with the level of the dwell that tripped and its 95 % interval."""
    interval = crossing.interval(calibration_db)
    return replace(
        result,
        threshold_dbm=tripping.level_dbm,
        cause=tripping.decision.cause,
        ci_low_dbm=interval.low_dbm,
        ci_high_dbm=interval.high_dbm,
        estimate_dbm=interval.estimate_dbm,
        scatter_db=round(crossing.interval().half_width_db, 2),
    )
