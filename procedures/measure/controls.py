"""Control dwells, for thresholds whose mechanism the results alone cannot tell.

They are taken after the last point that shares their baseline, when its B2 results are known.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any

from procedures.measure.context import Context
from procedures.measure.mechanism import (
    Inquiry,
    LimitedBy,
    conditions,
    control_point,
    lost_db,
    overload_slope,
)
from procedures.measure.method import Method
from procedures.measure.point_run import NoBaseline, PointRun, level_range_of
from procedures.measure.schedule import Stage
from procedures.measure.service import indicator_of
from procedures.model.dwell import Dwell, Role
from procedures.model.points import Point, Purpose, TestKind
from procedures.model.results import Result
from procedures.model.state import RunState

# The first four are chosen, and tested by benchmarks/mechanism.py.
_ABOVE_THRESHOLD_DB = 1.5  # so near the threshold that the slope of the overload hardly matters
_UNDER_THE_FLAG_DB = -0.5  # used instead where a higher level could raise the flag
_SPARE_DB = 0.8  # near cases get a control too: to miss an overload is the worse mistake
_MOST_FOR_A_FAMILY = 2
_USUAL_CONTROLS = 0.12  # for each threshold; the mean in that benchmark


def expected_controls(stages: Sequence[Stage]) -> dict[str, float]:
    """For a forecast: how many control dwells each point takes, if it ends on a threshold."""
    points = [point for stage in stages for point in stage.points]
    with_b2 = {conditions(p) for p in points if p.test is TestKind.B2 and not p.is_check}

    def count(point: Point) -> float:
        if point.is_check or point.purpose is Purpose.FLAG_CHECK or point.test is TestKind.B2:
            return 0.0
        lacks_b2 = point.test is TestKind.B1 and conditions(point) not in with_b2
        return 1.0 if lacks_b2 else _USUAL_CONTROLS

    return {point.id: count(point) for point in points}


class Controls:
    def __init__(
        self,
        stages: Sequence[Stage],
        context: Context,
        point_run: Callable[[Point, Stage], PointRun[Any]],
    ) -> None:
        self._context = context
        self._point_run = point_run
        self._alike: dict[object, list[Point]] = defaultdict(list)
        self._b2 = [p for stage in stages for p in stage.points if p.test is TestKind.B2]
        self._last_ids: set[str] = set()
        for stage in stages:
            self._last_ids.update({point.wanted_only: point.id for point in stage.points}.values())
            for point in (each for each in stage.points if not each.is_check):
                self._alike[conditions(point)].append(point)

    def after(self, point: Point, result: Result, stage: Stage) -> None:
        """Take any controls now due. Call it before the result is stored, so no break skips it."""
        if point.id not in self._last_ids:
            return
        results = self._context.state.measured | {point.id: result}
        alike = [(p, results[p.id]) for p in self._alike[conditions(point)] if p.id in results]
        controls = control_dwells(self._context.state, (p for p, _ in alike), self._context.method)
        slope = overload_slope((p, results[p.id]) for p in self._b2 if p.id in results)
        inquiry = Inquiry(alike, controls, slope)
        unsettled = [
            (own.crossing_dbm, each, own)
            for each in stage.points
            if each.wanted_only == point.wanted_only and (own := results.get(each.id))
            if own.crossing_dbm is not None and not (own.doubt or own.limited_by)
        ]
        # What is learned at the highest threshold often settles those under it.
        for level_dbm, each, own in sorted(unsettled, key=lambda found: -found[0]):
            while (
                inquiry.limited_by(each, own, _SPARE_DB) is LimitedBy.UNKNOWN
                and inquiry.controls_taken(each, own.cause) < _MOST_FOR_A_FAMILY
            ):
                hides_needle = own.cause != "flag" and inquiry.flag_is_near(each)
                target_dbm = level_dbm + (
                    _UNDER_THE_FLAG_DB if hides_needle else _ABOVE_THRESHOLD_DB
                )
                try:
                    controls[each.id].append(self._take(each, target_dbm, stage))
                except NoBaseline:
                    return

    def _take(self, point: Point, target_dbm: float, stage: Stage) -> Dwell[Any]:
        run, control = self._point_run(point, stage), control_point(point)
        run.take_baseline()
        highest_dbm = level_range_of(run.bench, control, run.method.max_dbm).highest_dbm
        return run.control(control, min(round(target_dbm + lost_db(point)), highest_dbm))


def control_dwells(
    state: RunState, points: Iterable[Point], method: Method
) -> dict[str, list[Dwell[Any]]]:
    """By point id: the controls that are left for `Inquiry`, as this method judges them."""
    return {
        point.id: [
            replace(each, criterion=indicator_of(point, method))
            for each in state.attempt(point.id).readings
            if isinstance(each, Dwell) and each.role is Role.CONTROL and each.level_dbm > -math.inf
        ]
        for point in points
        if point.id not in state.results or not state.results[point.id].limited_by
    }
