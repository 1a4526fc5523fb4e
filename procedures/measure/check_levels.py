"""The levels at which a limit is checked: the limit, with a guard band on each side."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from instruments.rig.levels import paths
from instruments.rig.stimulus import Bench
from procedures.model.points import Point
from procedures.model.results import Outcome
from procedures.sm1140.rig import MAX_LEVEL_DBM


@dataclass(frozen=True)
class GuardBand:
    """How far over its limit a check must hold, and how far under it a trip is a failure.

    `low_db` and `high_db` are how far a meter found the interference under or over its setting.
    """

    uncertainty_db: float
    low_db: float = 0.0
    high_db: float = 0.0

    @classmethod
    def of(cls, point: Point, uncertainty_db: float, errors_db: Mapping[str, float]) -> "GuardBand":
        """A point's guard band. `errors_db` are the meter's readings less the settings, by path.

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


@dataclass(frozen=True)
class CheckLevels:
    """`over_dbm` is the limit plus the guard band, as far as the bench can go.

    A trip at `under_dbm` shows that the limit is broken. `short` says what keeps the bench from
    showing that it is met, if anything does.
    """

    limit_dbm: float
    over_dbm: float
    under_dbm: float
    lowest_dbm: float  # that the rig can give
    short: Outcome | None


def check_levels(
    point: Point, bench: Bench, max_dbm: int, guard: GuardBand, shift_hz: int = 0
) -> CheckLevels:
    limit_dbm = point.spec.limit_dbm(point, shift_hz)
    assert limit_dbm is not None, "a check is made only where there is a limit"
    stimulus = point.stimulus(0, shift_hz)
    first_db = stimulus.carriers[0].level_dbm
    lowest_dbm, top_dbm = (dbm - first_db for dbm in bench.level_range_dbm(stimulus))
    plan_dbm = plan_ceiling_dbm(max_dbm) - max(point.offsets_db, default=0)
    highest_dbm = math.floor(min(top_dbm, plan_dbm) * 10 + 1e-9) / 10
    over_dbm = min(_step_up(limit_dbm + guard.over_db), highest_dbm)
    # The level must reach the limit both by the calibration and by the meter.
    needed_dbm = _step_up(limit_dbm + _step_up(max(guard.uncertainty_db, guard.low_db)))
    short = None
    if over_dbm < needed_dbm and plan_dbm <= top_dbm:
        short = Outcome.PLAN_LIMIT
    elif over_dbm < needed_dbm and top_dbm < bench.input_room_dbm(stimulus) - first_db:
        short = Outcome.RIG_LIMIT
    elif over_dbm < limit_dbm + guard.low_db:
        # To protect the receiver's input, a check may go without the margin for uncertainty.
        # It may not stay under the limit itself.
        short = Outcome.INPUT_LIMIT
    over_dbm = max(over_dbm, lowest_dbm)
    under_dbm = math.floor(round((limit_dbm - guard.under_db) * 10, 6)) / 10
    return CheckLevels(
        limit_dbm, over_dbm, max(min(under_dbm, over_dbm), lowest_dbm), lowest_dbm, short
    )


def plan_ceiling_dbm(max_dbm: int) -> float:
    """The highest level that a plan allows a check. The guard band may go on top of +15 dBm."""
    return max_dbm if max_dbm < MAX_LEVEL_DBM else math.inf
