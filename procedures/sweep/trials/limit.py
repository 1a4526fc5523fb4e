"""The checks that earn a detector's verdict: dwells at a limit, or where a scan points."""

import math
from dataclasses import replace

from procedures.measure.check_levels import (
    CheckLevel,
    GuardBand,
    check_level,
    check_result,
    under_dbm,
)
from procedures.measure.indicator import Decision, Effort
from procedures.model.points import LimitResult, Outcome, Purpose, Result
from procedures.search.from_above import find
from procedures.search.stepped_scan import responses, suspects
from procedures.sm1140.approach import LevelRange
from procedures.sweep.trials.trying import Trying

RUNGS_DB = (24, 18, 12, 6)  # under the limit, since a response may rise and fall again
_MOST_DWELLS = 4
_MOST_PLACES = 4
_GROSS_HARM = 50


class _NoBaseline(Exception):
    pass


class Check:
    """A pass is shown over the limit, and a failure under it, each by the guard band."""

    def __init__(self, trying: Trying, guard: GuardBand) -> None:
        self._trying = trying
        self._point = trying.point
        self._guard, self._guard_db = guard, guard.under_db
        self._aims: dict[int, CheckLevel] = {}

    def run(self) -> Result:
        point = self._point
        try:
            holds = self._scan() if point.purpose is Purpose.SCAN else [self._climb()]
        except _NoBaseline:
            return Result(point.id, Outcome.NO_BASELINE, self._trying.dwells)
        aims = list(self._aims.values())
        return check_result(point, self._trying.dwells, holds, aims, self._guard_db)

    def _aim(self, shift_hz: int = 0) -> CheckLevel:
        if shift_hz not in self._aims:
            bench, max_dbm = self._trying.bench, self._trying.method.max_dbm
            self._aims[shift_hz] = check_level(self._point, bench, max_dbm, self._guard, shift_hz)
        return self._aims[shift_hz]

    def _climb(self) -> LimitResult:
        aim, all_clear = self._aim(), True
        for level_dbm in (math.floor(min(aim.limit_dbm, aim.level_dbm)) - db for db in RUNGS_DB):
            if level_dbm >= aim.lowest_dbm and self._trying.look(level_dbm).cause:
                clear, cause = self._weigh(level_dbm, 0)
                if cause:
                    return replace(self._record(0), tripped_dbm=level_dbm, cause=cause)
                all_clear &= clear
        hold = self._hold(0)
        return hold if all_clear else replace(hold, held_dbm=None)

    def _record(self, shift_hz: int) -> LimitResult:
        point, limit_dbm = self._point, self._aim(shift_hz).limit_dbm
        return LimitResult(point.carriers_hz[0] + shift_hz, point.modulated, round(limit_dbm, 2))

    def _hold(self, shift_hz: int) -> LimitResult:
        aim, hold = self._aim(shift_hz), self._record(shift_hz)
        clear, over_cause = self._weigh(aim.level_dbm, shift_hz)
        if clear:
            return replace(hold, held_dbm=aim.level_dbm)
        level_dbm = under_dbm(aim, self._guard_db)
        if cause := self._weigh(level_dbm, shift_hz)[1]:
            return replace(hold, tripped_dbm=level_dbm, cause=cause)
        return replace(hold, tripped_dbm=aim.level_dbm, cause=over_cause) if over_cause else hold

    def _weigh(self, level_dbm: float, shift_hz: int) -> tuple[bool, str | None]:
        """Whether the level is clear, or else what trips at it; neither, if it cannot be told.

        One dwell can show it clear. After one that did not, it takes two in a row. A trip takes
        two, with the receiver shown to work between them.
        """
        trying = self._trying
        decisions: list[Decision] = []
        while len(decisions) < _MOST_DWELLS:
            decisions.append(last := trying.dwell(level_dbm, shift_hz, Effort.LIMIT))
            if not last.sure:
                break
            if all(each.cause is None for each in decisions[-2:]):
                return True, None
            if last.cause:
                trying.receiver_is_well()
            if sum(each.cause is not None for each in decisions) == 2:
                if trying.undisturbed_harm(more=last.harm < _GROSS_HARM) > 1:
                    raise _NoBaseline
                return False, last.cause
        return False, None

    def _scan(self) -> list[LimitResult]:
        found = suspects(self._trying, lambda shift_hz: self._aim(shift_hz).level_dbm)
        return [self._response(harms) for harms in responses(found)]

    def _response(self, harms: dict[int, float]) -> LimitResult:
        """Its worst step, and until one breaks the limit, each other whose look tripped."""
        from_hz = self._point.carriers_hz[0]
        holds: list[LimitResult] = []
        span_hz = from_hz + min(harms), from_hz + max(harms)
        while harms and len(holds) < _MOST_PLACES:
            worst_hz = [hz for hz, harm in harms.items() if harm == max(harms.values())]
            shift_hz = worst_hz[len(worst_hz) // 2]
            holds.append(replace(self._hold(shift_hz), span_hz=span_hz))
            if holds[-1].breaks_limit(self._guard_db):
                return self._with_threshold(holds[-1], shift_hz)
            harms = {hz: harm for hz, harm in harms.items() if harm >= 1 and hz != shift_hz}
        worst = min(holds, key=lambda hold: hold.held_dbm is not None)
        return replace(worst, held_dbm=None) if harms else worst

    def _with_threshold(self, hold: LimitResult, shift_hz: int) -> LimitResult:
        assert hold.tripped_dbm is not None
        lowest_dbm, highest_dbm = self._aim(shift_hz).lowest_dbm, math.floor(hold.tripped_dbm)
        reach = LevelRange(math.ceil(lowest_dbm), highest_dbm, Outcome.MARGINAL)
        found = find(self._trying, highest_dbm, reach, shift_hz)
        if found.last and found.outcome is Outcome.THRESHOLD:
            return replace(hold, threshold_dbm=found.last.level_dbm)
        return hold
