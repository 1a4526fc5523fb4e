"""Where a check at a limit dwells, and what its holds add up to."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from instruments.rig.levels import paths
from instruments.rig.stimulus import Bench
from procedures.model.points import MAX_LEVEL_DBM, LimitResult, Outcome, Point, Result


@dataclass(frozen=True)
class CheckLevel:
    """`level_dbm` is the limit plus the guard band, as far as the bench can go.

    `short` says what keeps it from showing that the limit is met.
    """

    limit_dbm: float
    level_dbm: float
    lowest_dbm: float
    short: Outcome | None


@dataclass(frozen=True)
class GuardBand:
    """How far over its limit a check must hold, and how far under it a trip is a failure.

    `low_db` and `high_db` are how much weaker, or stronger, than was set the interference is by
    what a meter read.
    """

    uncertainty_db: float
    low_db: float = 0.0
    high_db: float = 0.0

    @classmethod
    def of(cls, point: Point, uncertainty_db: float, errors_db: Mapping[str, float]) -> "GuardBand":
        """`errors_db` are the meter's readings less the levels that were set, by path.

        A wanted signal that is 1 dB high counts as carriers that are 1 dB low, which is the most
        that it does in any mechanism.
        """
        fm_db = [errors_db.get(path, 0.0) for _, path in paths(point.stimulus(0))]
        wanted_db = 0.0 if point.wanted_dbm is None else errors_db.get("nav", 0.0)
        low_db = max(-min(fm_db), 0.0) + max(wanted_db, 0.0)
        return cls(uncertainty_db, low_db, max(*fm_db, 0.0) + max(-wanted_db, 0.0))

    @property
    def over_db(self) -> float:
        return _step_up(self.uncertainty_db + self.low_db)

    @property
    def under_db(self) -> float:
        return _step_up(self.uncertainty_db + self.high_db)


def _step_up(db: float) -> float:
    return math.ceil(round(db * 10, 6)) / 10  # generators step by 0.1 dB


def under_dbm(aim: CheckLevel, guard_db: float) -> float:
    """Where a trip shows that the limit is broken."""
    level_dbm = math.floor(round((aim.limit_dbm - guard_db) * 10, 6)) / 10
    return max(min(level_dbm, aim.level_dbm), aim.lowest_dbm)


def check_level(
    point: Point, bench: Bench, max_dbm: int, guard: GuardBand, shift_hz: int = 0
) -> CheckLevel:
    limit_dbm = point.spec.limit_dbm(point, shift_hz)
    assert limit_dbm is not None, "a check is made only where there is a limit"
    stimulus = point.stimulus(0, shift_hz)
    first_db = stimulus.carriers[0].level_dbm
    lowest_dbm, top_dbm = (dbm - first_db for dbm in bench.level_range_dbm(stimulus))
    plan_dbm: float = max_dbm
    if plan_dbm >= MAX_LEVEL_DBM:
        plan_dbm = math.inf  # the guard band goes on top of the Recommendation's own end
    plan_dbm -= max(point.offsets_db, default=0)
    highest_dbm = math.floor(min(top_dbm, plan_dbm) * 10 + 1e-9) / 10
    level_dbm = min(_step_up(limit_dbm + guard.over_db), highest_dbm)
    # The level must reach the limit both by the calibration and by the meter.
    needed_dbm = _step_up(limit_dbm + _step_up(max(guard.uncertainty_db, guard.low_db)))
    short = None
    if level_dbm < needed_dbm and plan_dbm <= top_dbm:
        short = Outcome.PLAN_LIMIT
    elif level_dbm < needed_dbm and top_dbm < bench.input_room_dbm(stimulus) - first_db:
        short = Outcome.RIG_LIMIT
    elif level_dbm < limit_dbm + guard.low_db:  # the input limit excuses the uncertainty alone
        short = Outcome.INPUT_LIMIT
    return CheckLevel(limit_dbm, max(level_dbm, lowest_dbm), lowest_dbm, short)


def check_result(
    point: Point, dwells: int, holds: list[LimitResult], aims: list[CheckLevel], guard_db: float
) -> Result:
    shorts = [aim.short for aim in aims if aim.short]
    outcome = shorts[0] if shorts else Outcome.CLEAR
    if any(hold.breaks_limit(guard_db) for hold in holds):
        outcome = Outcome.TRIPPED
    elif any(hold.held_dbm is None for hold in holds):
        outcome = Outcome.MARGINAL
    return Result(
        point.id,
        outcome,
        dwells,
        guard_db=round(min(aim.level_dbm - aim.limit_dbm for aim in aims), 2),
        holds=tuple(holds),
    )
