"""§5.1.6: how the level of the FM signal approaches a threshold.

Start at least 10 dB under the expected threshold, raise the level until the receiver trips, and use
steps of 1 dB near the threshold.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from procedures.model.dwell import Dwell, R
from procedures.model.results import Outcome

START_BELOW_DB = 10  # §5.1.6
STEP_DB = 1  # §5.1.6


class Approach(Protocol):
    """Chooses the levels for one threshold. `Staircase` is the clause as it is written."""

    @property
    def expected_dbm(self) -> float: ...

    def next_dbm(self, dwells: Sequence[Dwell[Any]]) -> float:
        """The level to try after these dwells, of which there may be none yet."""


@dataclass(frozen=True)
class Staircase:
    """Goes up in equal steps. Wider steps narrow to 1 dB just under any level that has tripped."""

    expected_dbm: float
    step_db: int = STEP_DB

    def next_dbm(self, dwells: Sequence[Dwell[Any]]) -> float:
        if not dwells:
            return math.floor(self.expected_dbm - START_BELOW_DB)
        last = dwells[-1]
        if last.tripped:  # go back to a level that passed, or start lower
            passed_below = len(dwells) > 1 and not dwells[-2].tripped
            return dwells[-2].level_dbm if passed_below else last.level_dbm - START_BELOW_DB
        near_a_trip = any(
            each.tripped and each.level_dbm - last.level_dbm <= self.step_db for each in dwells
        )
        return last.level_dbm + (STEP_DB if near_a_trip else self.step_db)


@dataclass(frozen=True)
class LevelRange:
    """The levels that the rig can give. `if_withstood` is the outcome if the highest passes."""

    lowest_dbm: int
    highest_dbm: int
    if_withstood: Outcome

    def nearest_dbm(self, level_dbm: float) -> int:
        return min(max(round(level_dbm), self.lowest_dbm), self.highest_dbm)


def ends_on_threshold(dwells: Sequence[Dwell[Any]]) -> bool:
    """Whether the last level tripped, straight after the level 1 dB under it passed."""
    if len(dwells) < 2:
        return False
    before, last = dwells[-2:]
    return last.tripped and not before.tripped and last.level_dbm == before.level_dbm + STEP_DB


def climb(
    dwells: list[Dwell[R]],
    first_dbm: float,
    approach: Approach,
    levels: LevelRange,
    measure: Callable[[int], Dwell[R]],
) -> Outcome:
    """Measure one level after another until there is an outcome. Each is added to `dwells`."""
    level_dbm = first_dbm
    while True:
        dwell = measure(levels.nearest_dbm(level_dbm))
        dwells.append(dwell)
        if ends_on_threshold(dwells):
            return Outcome.THRESHOLD
        if dwell.level_dbm == levels.highest_dbm and not dwell.tripped:
            return levels.if_withstood
        if dwell.level_dbm == levels.lowest_dbm and dwell.tripped:
            return Outcome.BELOW_MIN
        level_dbm = approach.next_dbm(dwells)
