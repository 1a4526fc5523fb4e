"""Judges the stored samples of a point again, by another criterion.

The levels were chosen for the run's own criterion, so they may only bracket the new threshold.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from procedures.measure.indicator import Indicator
from procedures.measure.method import Method
from procedures.measure.service import indicator_of
from procedures.measure.threshold import with_threshold
from procedures.model.dwell import Dwell
from procedures.model.points import Point, Purpose
from procedures.model.receiver_model import ReceiverModel
from procedures.model.results import WITHSTOOD, Level, Outcome, Result
from procedures.model.state import RunState
from procedures.sm1140.approach import STEP_DB
from procedures.sm1140.b2_stop import B2Stop
from procedures.sm1140.rig import MAX_LEVEL_DBM


def rejudge(state: RunState, method: Method, calibration_db: float) -> dict[str, Result]:
    """All results, by the criterion of `method`. Flag checks and limit checks do not change."""
    points = (state.points[key] for key in state.points if key in state.results)
    finished = [point for point in points if point.spec.criteria and not point.is_check]
    model, stop, again = ReceiverModel(), B2Stop(), dict(state.results)
    for point in (each for each in finished if each.purpose is not Purpose.FLAG_CHECK):
        indicator, own = indicator_of(point, method), state.results[point.id]
        if dwells := sound_dwells(state, point, indicator.with_model(model)):
            again[point.id] = replace(
                _rejudge_point(own, dwells, indicator.with_model(model), calibration_db),
                doubt=own.doubt,
                audio_threshold_dbm=own.audio_threshold_dbm,
                audio_above_dbm=own.audio_above_dbm,
            )
            pair = [each for each in dwells if each.number in (again[point.id].pair or ())]
            indicator.learn(pair, point, model)
    for point in sorted(finished, key=lambda point: -point.carriers_hz[0]):
        outcome = again[point.id].outcome
        if outcome is Outcome.ABOVE_MAX:
            stop.note_above_max(point)
        elif outcome is Outcome.SKIPPED and not stop.skips(point):
            again[point.id] = replace(
                again[point.id], outcome=Outcome.UNSTABLE, bounds=Level("not_measured")
            )
    return again


def sound_dwells(state: RunState, point: Point, indicator: Indicator[Any]) -> list[Dwell[Any]]:
    """A search's whole dwells since the receiver last had to recover, judged by `indicator`."""
    dwells: list[Dwell[Any]] = []
    for dwell, follows_a_recovery in state.attempt(point.id).with_recoveries(indicator.name):
        if follows_a_recovery:
            dwells = []
        if not dwell.shift_hz and indicator.is_whole(dwell.reading):
            dwells.append(replace(dwell, criterion=indicator))
    return dwells


def _rejudge_point(
    own: Result, dwells: Sequence[Dwell[Any]], indicator: Indicator[Any], calibration_db: float
) -> Result:
    def ended(outcome: Outcome, level_dbm: float | None = None) -> Result:
        return Result(own.point_id, outcome, own.dwells, level_dbm=level_dbm)

    def between(word: str) -> Result:
        """A result with only bounds. It is `unstable`, so that nothing takes it for a threshold."""
        return replace(
            ended(Outcome.UNSTABLE), bounds=Level(word, above=passed_dbm, at_most=tripped_dbm)
        )

    baseline = dwells[-1].baseline.reading
    if indicator.judge(baseline, baseline).tripped:
        return ended(Outcome.NO_BASELINE)
    passing, tripping = _either_side(dwells)
    passed_dbm, tripped_dbm = (each.level_dbm if each else None for each in (passing, tripping))
    if tripping is None:
        if own.outcome in WITHSTOOD and passed_dbm == own.level_dbm:
            return ended(own.outcome, passed_dbm)
        if passed_dbm is not None and passed_dbm >= MAX_LEVEL_DBM:
            return ended(Outcome.ABOVE_MAX, passed_dbm)
        return between("not_measured" if passing is None else "not_reached")
    if own.outcome is Outcome.SPURIOUS:
        # Whatever trips here is the spurious response, which says nothing of B2 (§4.3.9).
        return ended(Outcome.SPURIOUS, None if passed_dbm is None else passed_dbm + STEP_DB)
    if passing is None or passing.level_dbm != tripping.level_dbm - STEP_DB:
        return between("below_start" if passing is None else "between")
    crossing = indicator.crossing(dwells, [], tripping)
    result = with_threshold(ended(Outcome.THRESHOLD), tripping, crossing, calibration_db)
    shift_ua = indicator.columns(tripping.reading, baseline).get("mean_shift_ua")
    return replace(
        result,
        pair=(passing.number, tripping.number),
        mean_shift_ua=shift_ua and round(shift_ua, 2),
    )


def _either_side(dwells: Sequence[Dwell[Any]]) -> tuple[Dwell[Any] | None, Dwell[Any] | None]:
    """The highest level that passed under the lowest that tripped, and that level.

    A trip straight after another is not used, since hysteresis may have caused it. Nor is one that
    the search took for a dropout, and went past.
    """
    trips = [
        each
        for index, each in enumerate(dwells)
        if each.tripped and not (index and dwells[index - 1].tripped)
        if not any(
            later.level_dbm > each.level_dbm + 2 and not later.tripped for later in dwells[index:]
        )
    ]
    tripping = min(trips, key=lambda each: each.level_dbm, default=None)
    under_dbm = tripping.level_dbm if tripping else math.inf
    passes = [each for each in dwells if not each.tripped and each.level_dbm < under_dbm]
    return max(passes, key=lambda each: each.level_dbm, default=None), tripping
