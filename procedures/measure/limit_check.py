"""Checks a limit: at one combination of frequencies, or across the whole FM band.

A pass is shown over the limit, and a failure under it, each by the guard band. These checks are
navbench's own. SM.1140 defines no pass or fail.
"""

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, Generic, cast

from procedures.measure.baselines import BaselineState
from procedures.measure.check_levels import CheckLevels, GuardBand, check_levels
from procedures.measure.indicator import Effort
from procedures.measure.point_run import NoBaseline, PointRun
from procedures.measure.recovery import NotRecovered, TooManyDwells
from procedures.measure.service import Place, Search, service_of
from procedures.model.dwell import Decision, Dwell, R
from procedures.model.points import Purpose
from procedures.model.results import LimitResult, Outcome, Result
from procedures.sm1140.approach import LevelRange, climb

_BESIDE_DB = (-2, 0, 2)  # chosen: the levels to dwell at, around a look that showed an effect
_SEARCH_ROOM_DB = 3  # chosen: one dwell may pass by chance at a level where several tripped
_MOST_SEARCH_DWELLS = 60  # chosen
_MOST_UNDECIDED = 3  # chosen: places to try in a response that is too near the limit to tell
_GROSS_FRACTION = 50  # chosen: the receiver's own failures cannot explain this many times the limit


def check_limit(run: PointRun[R], search: Search, guard: GuardBand) -> Result:
    """Measure a limit check or a scan."""
    check = _LimitCheck(run, search, guard)
    try:
        run.begin(check.levels(0).limit_dbm)
        found = check.scan_band() if run.point.purpose is Purpose.SCAN else [check.approach_limit()]
    except NoBaseline:
        return Result(run.point.id, Outcome.NO_BASELINE, run.dwell_count)
    return check.result(found)


def is_void(first: Dwell[Any]) -> bool:
    """Whether a first dwell is dropped, once the receiver has had to recover or has drifted.

    A needle that drifted was judged against the wrong baseline. A failure that outlasted the
    carriers is real, and counts.
    """
    return not first.decision.like_a_dropout


class _LimitCheck(Generic[R]):
    def __init__(self, run: PointRun[R], search: Search, guard: GuardBand) -> None:
        self._run = run
        self._point = run.point
        self._search = search
        self._scanner = service_of(run.point).scanner
        self._guard = guard
        self._levels: dict[int, CheckLevels] = {}

    def levels(self, shift_hz: int) -> CheckLevels:
        if shift_hz not in self._levels:
            bench, max_dbm = self._run.bench, self._run.method.max_dbm
            self._levels[shift_hz] = check_levels(
                self._point, bench, max_dbm, self._guard, shift_hz
            )
        return self._levels[shift_hz]

    def result(self, found: Sequence[LimitResult]) -> Result:
        levels = self._levels.values()
        outcome = next((each.short for each in levels if each.short), Outcome.CLEAR)
        if any(map(self._breaks_limit, found)):
            outcome = Outcome.TRIPPED
        elif any(each.held_dbm is None for each in found):
            outcome = Outcome.MARGINAL
        guard_db = round(min(each.over_dbm - each.limit_dbm for each in levels), 2)
        return Result(
            self._point.id, outcome, self._run.dwell_count, guard_db=guard_db, holds=tuple(found)
        )

    def approach_limit(self) -> LimitResult:
        """Look at lower levels on the way up, since a response may rise and fall again."""
        levels = self.levels(0)
        prescan_dbm = self._scanner.prescan_levels_dbm(
            self._point, min(levels.limit_dbm, levels.over_dbm)
        )
        reachable_dbm = (dbm for dbm in prescan_dbm if dbm + _BESIDE_DB[0] >= levels.lowest_dbm)
        for level_dbm in self._scanner.prescan(self._run, reachable_dbm):
            if found := self._check_under_limit(level_dbm):
                return found
        return self._check_at_limit(0)

    def scan_band(self) -> list[LimitResult]:
        """One result for each response that the scanner finds."""
        found: list[LimitResult] = []
        for new in self._scanner.locate(
            self._run, lambda hz: self.levels(hz).over_dbm, self._examine
        ):
            if not any(self._repeats(new, old) for old in found):
                found.append(new)
        return found

    def _repeats(self, new: LimitResult, old: LimitResult) -> bool:
        """Whether `new` is the same response as `old`, found from another step, and no worse."""
        low_hz, high_hz = old.span_hz or (old.fm_hz, old.fm_hz)
        return low_hz <= new.fm_hz <= high_hz and (
            new.held_dbm is not None or self._breaks_limit(old)
        )

    def _examine(self, places: Iterable[Place], span_hz: tuple[int, int]) -> LimitResult:
        """The first place that breaks the limit, or else an undecided one, or else the first."""
        found: list[LimitResult] = []
        for shift_hz, modulation in places:
            self._run.point = replace(self._point, modulations=(modulation,))
            found.append(replace(self._check_at_limit(shift_hz), span_hz=span_hz))
            if self._breaks_limit(found[-1]):
                return found[-1]
            if sum(each.held_dbm is None for each in found) == _MOST_UNDECIDED:
                break
        return min(found, key=lambda each: each.held_dbm is not None)

    def _breaks_limit(self, found: LimitResult) -> bool:
        return found.breaks_limit(self._guard.under_db)

    def _check_at_limit(self, shift_hz: int) -> LimitResult:
        levels = self.levels(shift_hz)
        over = self._decide(levels.over_dbm, shift_hz)
        if over.is_clear:
            return replace(self._record(shift_hz, over), held_dbm=levels.over_dbm)
        under = self._decide(levels.under_dbm, shift_hz)
        if under.tripped:
            return self._with_threshold(shift_hz, levels.under_dbm, under)
        if over.tripped:
            return self._with_threshold(shift_hz, levels.over_dbm, over)
        return self._record(shift_hz, over)

    def _check_under_limit(self, look_dbm: int) -> LimitResult | None:
        """Dwell around a look that showed an effect. None if the receiver withstands each level."""
        undecided = None
        for level_dbm in (look_dbm + db for db in _BESIDE_DB):
            if level_dbm >= self.levels(0).limit_dbm - self._guard.under_db:
                break
            decision = self._decide(level_dbm, 0)
            if decision.tripped:
                return self._with_threshold(0, level_dbm, decision)
            undecided = undecided if decision.is_clear else decision
        if undecided is None:
            return None
        at_limit = self._check_at_limit(0)
        return at_limit if at_limit.held_dbm is None else self._record(0, undecided)

    def _decide(self, level_dbm: float, shift_hz: int) -> Decision:
        """Dwell at one level until the indicator has decided.

        If the first dwell does not clear the level, the baseline is checked before the next.
        """
        run = self._run
        first = run.dwell(level_dbm, shift_hz, Effort.LIMIT)
        readings = [first.reading]
        decision = run.indicator.decide(readings, run.baseline.reading)
        if decision is None and run.recheck_baseline() is not BaselineState.UNCHANGED:
            readings = [] if is_void(first) else readings
        while decision is None:
            readings.append(run.dwell(level_dbm, shift_hz, Effort.LIMIT).reading)
            decision = run.indicator.decide(readings, run.baseline.reading)
        if decision.tripped:
            run.require_few_own_failures(measure=decision.fraction_of_limit < _GROSS_FRACTION)
        return decision

    def _record(self, shift_hz: int, decision: Decision) -> LimitResult:
        point, figures = self._run.point, cast(dict[str, Any], decision.figures)
        fm_hz = point.carriers_hz[0] + shift_hz
        limit_dbm = round(self.levels(shift_hz).limit_dbm, 2)
        return LimitResult(fm_hz, point.modulated, limit_dbm, cause=decision.cause, **figures)

    def _with_threshold(self, shift_hz: int, tripped_dbm: float, decision: Decision) -> LimitResult:
        """Record a trip, and find its threshold by §5.1.6 if a whole dBm shows one."""
        run, levels = self._run, self.levels(shift_hz)
        found = replace(self._record(shift_hz, decision), tripped_dbm=tripped_dbm)
        top_dbm = min(
            tripped_dbm + _SEARCH_ROOM_DB, levels.limit_dbm - self._guard.under_db, levels.over_dbm
        )
        highest_dbm = math.floor(max(tripped_dbm, top_dbm))
        within = LevelRange(math.ceil(levels.lowest_dbm), highest_dbm, Outcome.MARGINAL)
        dwells: list[Dwell[R]] = []

        def measure(level_dbm: int) -> Dwell[R]:
            if len(dwells) == _MOST_SEARCH_DWELLS:
                raise TooManyDwells
            return run.dwell(level_dbm, shift_hz)

        run.recheck_baseline()
        approach = self._search.approach_from_trip(run, tripped_dbm, shift_hz, within)
        with suppress(TooManyDwells, NotRecovered):
            if (
                approach
                and climb(dwells, approach.next_dbm([]), approach, within, measure)
                is Outcome.THRESHOLD
            ):
                # With a wanted signal, another rule may trip first at the lower level.
                cause = found.cause if run.point.wanted_dbm is None else dwells[-1].decision.cause
                return replace(found, threshold_dbm=dwells[-1].level_dbm, cause=cause)
        return found
