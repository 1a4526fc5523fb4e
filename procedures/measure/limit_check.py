"""A check at a limit: whole dwells until it is plain whether the receiver stands it."""

import math
from dataclasses import replace

from procedures.measure.check_levels import (
    CheckLevel,
    GuardBand,
    check_level,
    check_result,
    under_dbm,
)
from procedures.measure.method import START_BELOW_DB
from procedures.measure.point_run import Dwelling
from procedures.model.events import CampaignLog
from procedures.model.points import LimitResult, Outcome, Point, Result
from procedures.search.staircase import Staircase
from procedures.services.ils_vor.looks import Listener
from procedures.sm1140.approach import LevelRange, climb
from procedures.sm1140.deviation import Step, Weight

MOST_DWELLS = 12
_SEARCH_STEP_DB = 3
_MOST_SEARCH_DWELLS = 60
_DEEPEST_RUNG_DB = 24
_BESIDE_DB = (-2, 0, 2)


class _Endless(Exception):
    pass


def rungs_dbm(point: Point, limit_dbm: float) -> list[int]:
    """Levels to look at on the way up, since a response may rise and fall again under the limit.

    Neighbouring points take different rungs, so that a channel has one about every 2 dB.
    """
    is_single = len(point.carriers_hz) == 1
    if point.offsets_db or (is_single and point.wanted_dbm is None):
        return []
    # A channel has many B2 points and few B1, and a flag stays hidden over a wider range.
    apart_db = 12 if is_single else 6 if point.wanted_dbm is None else 4
    first_db = 2 + 2 * (point.carriers_hz[0] // 100_000 % (apart_db // 2))
    depths_db = range(first_db, _DEEPEST_RUNG_DB + 1, apart_db)
    return [math.floor(limit_dbm) - depth_db for depth_db in reversed(depths_db)]


class LimitCheck:
    """A pass is shown over the limit, and a failure under it, each by the guard band."""

    def __init__(self, dwelling: Dwelling, log: CampaignLog, guard: GuardBand) -> None:
        self.dwelling = dwelling
        self._log = log
        self._guard, self._guard_db = guard, guard.under_db

    def run(self) -> Result:
        dwelling, aim = self.dwelling, self.aim()
        if not self.begin(aim):
            return Result(dwelling.point.id, Outcome.NO_BASELINE)
        listener = Listener(dwelling, self._log, share=1.0)
        rungs = rungs_dbm(dwelling.point, min(aim.limit_dbm, aim.level_dbm))
        hold = None
        for rung_dbm in (dbm for dbm in rungs if dbm + _BESIDE_DB[0] >= aim.lowest_dbm):
            if listener.hear(rung_dbm).stirs and (hold := self._under_limit(aim, rung_dbm)):
                break
        listener.close()
        return self.result([hold or self.hold(aim)], [aim])

    def begin(self, aim: CheckLevel) -> bool:
        """False if the receiver trips with no interference."""
        quiet = self.dwelling.baseline.dwell
        if self.dwelling.rule.judge(quiet, quiet).tripped:
            return False
        self._log.begin(self.dwelling.point, aim.limit_dbm)
        return True

    def aim(self, shift_hz: int = 0) -> CheckLevel:
        dwelling = self.dwelling
        return check_level(
            dwelling.point, dwelling.bench, dwelling.method.max_dbm, self._guard, shift_hz
        )

    def hold(self, aim: CheckLevel, shift_hz: int = 0) -> LimitResult:
        """Dwell at the limit, and find the threshold if the receiver does not stand it."""
        over = self._weigh(aim.level_dbm, shift_hz)
        if over.clear:
            return replace(self._record(aim, shift_hz, over), held_dbm=aim.level_dbm)
        level_dbm = under_dbm(aim, self._guard_db)
        under = self._weigh(level_dbm, shift_hz)
        if under.cause:
            return self._tripped(aim, shift_hz, level_dbm, under)
        if over.cause:
            return self._tripped(aim, shift_hz, aim.level_dbm, over)
        return self._record(aim, shift_hz, over)

    def result(self, holds: list[LimitResult], aims: list[CheckLevel]) -> Result:
        return check_result(self.dwelling.point, self.dwelling.taken, holds, aims, self._guard_db)

    def _under_limit(self, aim: CheckLevel, rung_dbm: int) -> LimitResult | None:
        """None if the receiver stands every level around a rung that stirred."""
        unsure = None
        for level_dbm in (rung_dbm + db for db in _BESIDE_DB):
            if level_dbm >= aim.limit_dbm - self._guard_db:
                break
            weight = self._weigh(level_dbm, 0)
            if weight.cause:
                return self._tripped(aim, 0, level_dbm, weight)
            unsure = unsure if weight.clear else weight
        if unsure is None:
            return None
        at_limit = self.hold(aim)
        return at_limit if at_limit.held_dbm is None else self._record(aim, 0, unsure)

    def _weigh(self, level_dbm: float, shift_hz: int) -> Weight:
        """One dwell can show a level clear. A trip takes two, with a sound baseline between."""
        dwelling = self.dwelling
        rule = dwelling.point.needle.limit_rule(dwelling.point)
        dwells = [dwelling.at(level_dbm, shift_hz).dwell]
        weight = rule.weigh(dwells, dwelling.baseline.dwell)
        if not weight.clear and not dwelling.receiver_is_well():
            # An upset that outlasts the carriers counts; a needle that has drifted does not.
            dwells = dwells if weight.flagged else []
        while not (weight.clear or weight.cause) and len(dwells) < MOST_DWELLS:
            dwells.append(dwelling.at(level_dbm, shift_hz).dwell)
            weight = rule.weigh(dwells, dwelling.baseline.dwell)
        return weight

    def _record(self, aim: CheckLevel, shift_hz: int, weight: Weight) -> LimitResult:
        point = self.dwelling.point
        return LimitResult(
            point.carriers_hz[0] + shift_hz,
            point.modulated,
            round(aim.limit_dbm, 2),
            cause=weight.cause,
            two_sigma_ua=weight.two_sigma_ua,
            two_sigma_limit_ua=weight.two_sigma_limit_ua,
            needle_error_ua=weight.needle_error_ua,
        )

    def _tripped(
        self, aim: CheckLevel, shift_hz: int, level_dbm: float, weight: Weight
    ) -> LimitResult:
        hold = replace(self._record(aim, shift_hz, weight), tripped_dbm=level_dbm)
        first = self._threshold(aim, shift_hz, level_dbm)
        if first is None:
            return hold
        cause = "flag_hidden" if self.dwelling.point.wanted_dbm is None else first.judgement.cause
        return replace(hold, threshold_dbm=first.level_dbm, cause=cause)

    def _threshold(self, aim: CheckLevel, shift_hz: int, tripped_dbm: float) -> Step | None:
        """By §5.1.6, near the level that tripped. None if no whole dBm there shows one."""
        steps: list[Step] = []

        def dwell(level_dbm: int) -> Step:
            if len(steps) == _MOST_SEARCH_DWELLS:
                raise _Endless
            return self.dwelling.at(level_dbm, shift_hz)

        # One dwell may pass by chance where several tripped, so there is room for a step more.
        top_dbm = min(tripped_dbm + _SEARCH_STEP_DB, aim.limit_dbm - self._guard_db, aim.level_dbm)
        highest_dbm = math.floor(max(tripped_dbm, top_dbm))
        reach = LevelRange(math.ceil(aim.lowest_dbm), highest_dbm, Outcome.MARGINAL)
        self.dwelling.receiver_is_well()
        stairs = Staircase(tripped_dbm, _SEARCH_STEP_DB)
        try:
            ended = climb(steps, math.floor(tripped_dbm) - START_BELOW_DB, stairs, reach, dwell)
        except _Endless:
            return None
        return steps[-1] if ended is Outcome.THRESHOLD else None
