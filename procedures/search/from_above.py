"""The search for counts and audio: looks find gross interference, and whole dwells go down from it.

A dwell that trips is soon over and one that passes is long, so this search comes from above. It
still ends as SM.1140 §5.1.6 does: a level passes, and then the level 1 dB over it trips.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile
from typing import Any

from procedures.measure.baselines import BaselineState
from procedures.measure.indicator import Cost, Effort
from procedures.measure.mechanism import IN_CHANNEL_HZ, SIDEBANDS_HZ, LimitedBy, own_limit
from procedures.measure.point_run import PointRun, level_range_of
from procedures.measure.recovery import NotRecovered
from procedures.measure.service import ASSUMED_MARGIN_DB, Forecast, Search
from procedures.model.dwell import Dwell
from procedures.model.points import Point, Purpose
from procedures.model.results import Result
from procedures.sm1140.approach import START_BELOW_DB, STEP_DB, Approach, LevelRange, Staircase
from procedures.sm1140.rig import MAX_LEVEL_DBM

_LOOK_STEP_DB = 4  # chosen
_CONTROL_OVER_DB = 2  # chosen: over the threshold, so that the same mechanism is sure to trip
_PRODUCT_AWAY_HZ = 700_000  # chosen: well outside the offset tables of SM.1009
_LOWEST_FM_HZ = 88_000_000  # chosen: a control's carrier stays above this, in the FM band


class FromAbove:
    """The approach to one threshold. `gross_dbm` is the lowest level at which a look tripped."""

    def __init__(
        self, run: PointRun[Any], expected_dbm: float, levels: LevelRange, shift_hz: int = 0
    ) -> None:
        self.expected_dbm = expected_dbm
        self.gross_dbm: int | None = None
        self._run = run
        self._levels = levels
        self._shift_hz = shift_hz

    def next_dbm(self, dwells: Sequence[Dwell[Any]]) -> float:
        if not dwells:
            self.gross_dbm = self._find_gross_dbm()
            return self._levels.highest_dbm if self.gross_dbm is None else self.gross_dbm - STEP_DB
        last = dwells[-1]
        if not last.tripped:
            return last.level_dbm + STEP_DB
        trips = len(list(takewhile(lambda each: each.tripped, reversed(dwells))))
        return last.level_dbm - max(STEP_DB, (trips - 1) // 2)

    def _find_gross_dbm(self) -> int | None:
        """Look in wide steps until one look trips and another does not, and then bisect."""
        run, levels, passed_dbm, gross_dbm = self._run, self._levels, None, None
        level_dbm = levels.nearest_dbm(math.floor(self.expected_dbm - START_BELOW_DB))
        while level_dbm not in (passed_dbm, gross_dbm):
            if not run.look(level_dbm, self._shift_hz).tripped:
                passed_dbm = level_dbm
            elif run.recheck_baseline() is BaselineState.UNCHANGED:
                gross_dbm = level_dbm
            else:
                raise NotRecovered(level_dbm)
            if gross_dbm is None:
                level_dbm = levels.nearest_dbm(level_dbm + _LOOK_STEP_DB)
            elif passed_dbm is None:
                level_dbm = levels.nearest_dbm(level_dbm - START_BELOW_DB)
            else:
                level_dbm = (passed_dbm + gross_dbm) // 2
        return gross_dbm


class SearchFromAbove(Search):
    """Uses `FromAbove` or, with `search = "staircase"`, steps of 1 dB and fixed-length dwells."""

    def approach(self, run: PointRun[Any], expected_dbm: float) -> Approach:
        if self.method.search == "staircase":
            return Staircase(expected_dbm)
        return FromAbove(run, expected_dbm, run.levels)

    def approach_from_trip(
        self, run: PointRun[Any], tripped_dbm: float, shift_hz: int, levels: LevelRange
    ) -> Approach | None:
        """Search only for a scan's response. The matrix has the threshold of every other check."""
        if run.point.purpose is not Purpose.SCAN:
            return None
        return FromAbove(run, math.floor(tripped_dbm), levels, shift_hz)

    def follow_up(self, run: PointRun[Any], approach: Approach, result: Result) -> Result:
        if result.threshold_dbm is None:
            return result
        gross_dbm = approach.gross_dbm if isinstance(approach, FromAbove) else None
        limited_by = _find_mechanism(run, round(result.threshold_dbm), gross_dbm)
        return replace(result, limited_by=limited_by.value)

    def forecast(
        self, point: Point, cost: Cost, room_db: float, top_dbm: int, controls: float
    ) -> Forecast:
        expected_dbm = top_dbm - room_db + START_BELOW_DB
        reaches_the_top = expected_dbm + ASSUMED_MARGIN_DB >= MAX_LEVEL_DBM
        if self.method.search == "staircase":
            dwells = min(max(room_db, 0) + 1, START_BELOW_DB + ASSUMED_MARGIN_DB + 1)
            return Forecast(dwells, dwells * cost.dwell_s, reaches_the_top)
        return Forecast(3, cost.search_s, reaches_the_top)


def _find_mechanism(run: PointRun[Any], threshold_dbm: int, gross_dbm: int | None) -> LimitedBy:
    """Measure with the product moved away, or the modulation off, which leaves only overload."""
    point, own = run.point, own_limit(run.point)
    *upper_hz, lowest_hz = point.carriers_hz
    gap_hz = abs(point.wanted_hz - point.carriers_hz[0])
    if own is LimitedBy.B2 and (not point.modulated or gap_hz > SIDEBANDS_HZ):
        return own
    if own is LimitedBy.A1 and gap_hz <= IN_CHANNEL_HZ:
        return own
    control = replace(point, modulations=(None,))
    if upper_hz:
        away_hz = _PRODUCT_AWAY_HZ * (-1 if lowest_hz > _LOWEST_FM_HZ + _PRODUCT_AWAY_HZ else 1)
        control = replace(point, carriers_hz=(*upper_hz, lowest_hz + away_hz))
    top_dbm = level_range_of(run.bench, control, run.method.max_dbm).highest_dbm

    def measure_control(over_db: int) -> Dwell[Any] | None:
        """Take a control, a short one where looks tripped. None if the rig cannot go so high."""
        if gross_dbm is not None and (dbm := max(gross_dbm, threshold_dbm) + over_db) <= top_dbm:
            return run.control(control, dbm)
        level_dbm = min(threshold_dbm + over_db, top_dbm)
        if level_dbm < threshold_dbm + bool(over_db):
            return None
        return run.control(control, level_dbm, Effort.SEARCH)

    if (higher := measure_control(_CONTROL_OVER_DB)) and not higher.tripped:
        return LimitedBy.A2 if own is LimitedBy.B2 else own
    has_sidebands = bool(upper_hz) and point.modulated and gap_hz <= SIDEBANDS_HZ
    level = None if has_sidebands else measure_control(0)
    return LimitedBy.B2 if level and level.tripped else LimitedBy.UNKNOWN
