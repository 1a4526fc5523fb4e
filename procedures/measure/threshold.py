"""Measures one point: the climb, the test for a spurious response, and the interval."""

import math
from dataclasses import replace

from procedures.measure.method import MAX_SAMPLES
from procedures.measure.point_run import Dwelling
from procedures.measure.recovery import GuardedClimb
from procedures.measure.spurious import is_spurious
from procedures.model.events import CampaignLog
from procedures.model.points import Outcome, Result
from procedures.model.receiver_model import ReceiverModel
from procedures.search.staircase import Staircase
from procedures.sm1140.approach import Approach
from procedures.sm1140.deviation import Step
from procedures.uncertainty.interval import Crossing, Interval, crossing

MAX_REFINEMENTS = 5
NEARLY = 0.7  # growth


class Measurement:
    def __init__(self, dwelling: Dwelling, experience: ReceiverModel, log: CampaignLog) -> None:
        self._dwelling = dwelling
        self._point = dwelling.point
        self._method = dwelling.method
        self._experience = experience
        self._log = log
        self._steps: list[Step] = []

    def run(self, approach: Approach, calibration_db: float) -> Result:
        quiet = self._dwelling.baseline.dwell
        if self._dwelling.rule.judge(quiet, quiet).tripped:
            return Result(self._point.id, Outcome.NO_BASELINE)
        self._log.begin(self._point, approach.expected_dbm)
        outcome = self._climb(approach, approach.next_dbm([]))
        if outcome is Outcome.THRESHOLD and is_spurious(self._dwelling, self._steps[-1]):
            outcome = Outcome.SPURIOUS
        for _ in range(MAX_REFINEMENTS if self._method.precision_db else 0):
            if outcome is not Outcome.THRESHOLD:
                break
            interval = self._crossing().interval()
            if self._shortfall(interval) <= 1:
                break
            outcome = self._refine(interval)
        self._dwelling.log_glances()
        return self._result(outcome, calibration_db)

    def _climb(self, approach: Approach, first_dbm: int) -> Outcome:
        guarded = GuardedClimb(self._dwelling, self._steps)
        outcome = guarded.run(approach, first_dbm)
        known, self._steps = {step.number for step in self._steps}, guarded.steps
        if outcome is Outcome.THRESHOLD and self._point.wanted_dbm is not None:
            near = (s for s in self._steps if abs(s.level_dbm - self._steps[-1].level_dbm) <= 3)
            new = [step.dwell for step in near if step.number not in known]
            self._experience.learn_noise(self._point, new)
        return outcome

    def _shortfall(self, interval: Interval) -> float:
        """How many times wider the interval is than the plan allows."""
        precision_db = self._method.precision_db
        return interval.half_width_db / precision_db if precision_db else 0.0

    def _refine(self, interval: Interval) -> Outcome:
        longer = min(max(self._shortfall(interval) ** 2, 2.0), 8.0)
        self._dwelling.sample_count = min(round(self._dwelling.sample_count * longer), MAX_SAMPLES)
        threshold_dbm = self._steps[-1].level_dbm
        from_dbm = math.floor(interval.estimate_dbm - 0.5)
        return self._climb(Staircase(threshold_dbm), min(from_dbm, threshold_dbm - 1))

    def _crossing(self) -> Crossing:
        return crossing(
            self._steps,
            self._steps[-1],
            self._experience.slopes(self._point),
            self._experience.correlation(self._point),
            self._dwelling.baseline.dwell.count,
            self._experience.flag_scatter,
        )

    def _result(self, outcome: Outcome, calibration_db: float) -> Result:
        result = Result(
            self._point.id,
            outcome,
            self._dwelling.taken,
            older_rule_dbm=min(self._dwelling.older_rule_dbm, default=None),
            mean_shift_dbm=min(self._dwelling.mean_shift_dbm, default=None),
        )
        if outcome is Outcome.UNSTABLE:
            return result
        last = self._steps[-1]
        if outcome is not Outcome.THRESHOLD:
            return replace(result, level_dbm=last.level_dbm)
        passing = self._steps[-2]
        found = self._crossing()
        interval, scatter = found.interval(calibration_db), found.interval()
        if self._experience.irregular:  # it may have been due at any level that came near
            near_dbm = (step.level_dbm - 1 for step in self._steps if step.stirs(NEARLY))
            interval = replace(
                interval, low_dbm=min(interval.low_dbm, min(near_dbm, default=math.inf))
            )
        result = replace(
            result,
            threshold_dbm=last.level_dbm,
            cause=last.judgement.cause,
            ci_low_dbm=interval.low_dbm,
            ci_high_dbm=interval.high_dbm,
            estimate_dbm=interval.estimate_dbm,
            scatter_db=round(scatter.half_width_db, 2),
            pair=(passing.number, last.number),
            precision_missed=self._shortfall(scatter) > 1,
        )
        if self._point.wanted_dbm is None:
            return result
        self._experience.learn(self._point, found)
        shift_ua = last.dwell.mean_shift_ua(self._dwelling.baseline.dwell)
        return replace(result, mean_shift_ua=round(shift_ua, 2))
