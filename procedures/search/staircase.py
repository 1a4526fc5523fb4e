"""The search of SM.1140 §5.1.6 as it is written: from 10 dB under, up in steps of 1 dB."""

import math
from typing import Any

from procedures.measure.indicator import Cost
from procedures.measure.point_run import PointRun
from procedures.measure.service import ASSUMED_MARGIN_DB, Forecast, Search
from procedures.model.points import Point, Purpose, TestKind
from procedures.sm1140.approach import START_BELOW_DB, STEP_DB, Approach, LevelRange, Staircase
from procedures.sm1140.deviation import INTERVAL_S, MIN_SAMPLES
from procedures.sm1140.rig import MAX_LEVEL_DBM

CLIMB_DB = START_BELOW_DB + ASSUMED_MARGIN_DB + 1  # from the first level to the assumed threshold
_STEP_FROM_TRIP_DB = 3  # chosen: a limit check has already shown roughly where the threshold is
# From benchmarks/search.py: half the width of a 95 % interval, with dwells of 50 samples.
_HALF_WIDTH_DB = {TestKind.A1: 1.9, TestKind.A2: 1.5, TestKind.B2: 1.3}
_B1_HALF_WIDTH_DB = 0.9


class StaircaseSearch(Search):
    def approach(self, run: PointRun[Any], expected_dbm: float) -> Approach:
        is_flag_check = run.point.purpose is Purpose.FLAG_CHECK
        return Staircase(expected_dbm, self.method.flag_step_db if is_flag_check else STEP_DB)

    def approach_from_trip(
        self, run: PointRun[Any], tripped_dbm: float, shift_hz: int, levels: LevelRange
    ) -> Approach:
        return Staircase(tripped_dbm, _STEP_FROM_TRIP_DB)

    def forecast(
        self, point: Point, cost: Cost, room_db: float, top_dbm: int, controls: float
    ) -> Forecast:
        room_db = max(math.ceil(room_db), 0)
        dwells, looking_s = self._forecast_levels(point, room_db)
        seconds, is_withstood = dwells * cost.dwell_s + looking_s, room_db < CLIMB_DB
        if point.purpose is not Purpose.FLAG_CHECK and not is_withstood:
            extra_samples = self.method.dwell.count(point) - self.method.dwell.samples
            seconds += controls * (cost.dwell_s - extra_samples * INTERVAL_S)
            seconds += self._refinement_s(point)
        return Forecast(
            dwells + bool(looking_s), seconds, is_withstood and top_dbm >= MAX_LEVEL_DBM
        )

    def _forecast_levels(self, point: Point, room_db: int) -> tuple[float, float]:
        """The number of whole dwells, and the seconds that looks add."""
        if point.purpose is Purpose.FLAG_CHECK:
            return math.ceil(room_db / self.method.flag_step_db) + 1, 0.0
        tests_for_spurious = point.test is TestKind.B2 and room_db >= CLIMB_DB
        return min(CLIMB_DB, room_db) + 1 + tests_for_spurious, 0.0

    def _refinement_s(self, point: Point) -> float:
        """The time of the longer dwells that the plan's `precision_db` calls for."""
        method, count = self.method, self.method.dwell.count(point)
        half_width_db = (
            _HALF_WIDTH_DB.get(point.test, _B1_HALF_WIDTH_DB) * (MIN_SAMPLES / count) ** 0.5
        )
        if method.precision_db is None or half_width_db <= method.precision_db:
            return 0.0
        longer = max((half_width_db / method.precision_db) ** 2, 2.0)
        return 3 * (method.dwell.settle_s + longer * count * INTERVAL_S)
