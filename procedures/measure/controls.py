"""Control dwells, for the thresholds whose mechanism the results alone cannot tell.

They wait for the last point that shares their baseline, when its B2 results are in.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence

from procedures.measure.mechanism import (
    Control,
    Inquiry,
    LimitedBy,
    conditions,
    control_point,
    crossing_dbm,
    lost_db,
    overload_slope,
)
from procedures.measure.point_run import Dwelling, level_range_of
from procedures.measure.schedule import Stage
from procedures.model.points import Point, Purpose, Result, TestKind

ABOVE_THRESHOLD_DB = 1.5  # so near that the slope of the overload hardly matters
UNDER_THE_FLAG_DB = -0.5
SPARE_DB = 0.8  # to call overload the test's own is the worse mistake, so a near case is checked
MOST_FOR_A_FAMILY = 2


def expected_controls(stages: Sequence[Stage]) -> dict[str, float]:
    """For each point, should it end on a threshold. Means from benchmarks/mechanism.py."""
    points = [point for stage in stages for point in stage.points]
    with_b2 = {
        conditions(point) for point in points if point.test is TestKind.B2 and not point.is_check
    }

    def count(point: Point) -> float:
        if point.is_check or point.purpose is Purpose.FLAG_CHECK or point.test is TestKind.B2:
            return 0.0
        return 1.0 if point.test is TestKind.B1 and conditions(point) not in with_b2 else 0.12

    return {point.id: count(point) for point in points}


class Controls:
    def __init__(
        self,
        stages: Sequence[Stage],
        earlier: Mapping[str, Result],
        dwelling_for: Callable[[Point, Stage], Dwelling],
    ) -> None:
        self._results = dict(earlier)
        self._dwelling_for = dwelling_for
        self._taken: dict[str, list[Control]] = {}
        self._alike: dict[object, list[Point]] = defaultdict(list)
        self._b2 = [p for stage in stages for p in stage.points if p.test is TestKind.B2]
        self._last: set[str] = set()
        for stage in stages:
            self._last.update({point.wanted_only: point.id for point in stage.points}.values())
            for point in (each for each in stage.points if not each.is_check):
                self._alike[conditions(point)].append(point)

    def after(self, point: Point, result: Result, stage: Stage) -> None:
        """Call before the result is logged, so that a resumed run cannot miss them."""
        results = self._results
        results[point.id] = result
        if point.id not in self._last:
            return
        alike = [(p, results[p.id]) for p in self._alike[conditions(point)] if p.id in results]
        slope = overload_slope((p, results[p.id]) for p in self._b2 if p.id in results)
        inquiry = Inquiry(alike, self._taken, slope)
        tripped = [
            (level_dbm, each)
            for each in stage.points
            if each.wanted_only == point.wanted_only
            and each.id in results
            and not results[each.id].doubt
            if (level_dbm := crossing_dbm(results[each.id])) is not None
        ]
        # What is learned at the highest threshold often settles those under it.
        for level_dbm, each in sorted(tripped, key=lambda pair: -pair[0]):
            own = results[each.id]
            while (
                inquiry.limited_by(each, own, SPARE_DB) is LimitedBy.UNKNOWN
                and inquiry.controls_taken(each, own.cause) < MOST_FOR_A_FAMILY
            ):
                hides_needle = own.cause != "flag" and inquiry.flag_is_near(each)
                aim_dbm = level_dbm + (UNDER_THE_FLAG_DB if hides_needle else ABOVE_THRESHOLD_DB)
                self._taken.setdefault(each.id, []).append(self._take(each, aim_dbm, stage))

    def _take(self, point: Point, aim_dbm: float, stage: Stage) -> Control:
        dwelling, control = self._dwelling_for(point, stage), control_point(point)
        reach = level_range_of(dwelling.bench, control, dwelling.method.max_dbm)
        level_dbm = min(round(aim_dbm + lost_db(point)), reach.highest_dbm)
        dwelling.bench.rest(0.0)  # lets go of any hysteresis
        return Control(level_dbm, dwelling.control(control.stimulus(level_dbm), level_dbm))
