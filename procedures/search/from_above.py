"""Finds a threshold: short looks for gross harm, then whole dwells from there down.

A dwell that trips is soon over and one that passes is long, so the search comes from above.
It still ends as SM.1140 §5.1.6 does: a level passes, and then the one 1 dB over it trips.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile

from procedures.measure.indicator import Effort, Taken
from procedures.measure.method import START_BELOW_DB
from procedures.model.points import Outcome
from procedures.search.staircase import Staircase
from procedures.sm1140.approach import LevelRange, Rung, Way, climb, ends_on_threshold
from procedures.sweep.trials.trying import Trying

LOOK_STEP_DB = 4
MOST_DWELLS = 200
_SUSPECT_TRIPS = 5  # in a row, going down: the receiver may fail with no interference too
_ATTEMPTS = 3


@dataclass(frozen=True)
class Dwelt:
    level_dbm: int
    cause: str | None

    @property
    def tripped(self) -> bool:
        return self.cause is not None


@dataclass(frozen=True)
class Found:
    """`last` is the dwell that it ended on. `gross_dbm` is the lowest level that a look tripped."""

    outcome: Outcome
    last: Dwelt | None = None
    gross_dbm: int | None = None
    taken: tuple[Taken, ...] = ()


@dataclass(frozen=True)
class _FromAbove:
    expected_dbm: float

    def next_dbm(self, steps: Sequence[Rung]) -> int:
        last = steps[-1]
        if not last.tripped:
            return last.level_dbm + 1
        trips = len(list(takewhile(lambda step: step.tripped, reversed(steps))))
        return last.level_dbm - max(1, (trips - 1) // 2)


class _Ended(Exception):
    def __init__(self, outcome: Outcome) -> None:
        self.outcome = outcome


class _Upset(Exception):
    def __init__(self, level_dbm: int) -> None:
        self.level_dbm = level_dbm


def find(trying: Trying, expected_dbm: float, reach: LevelRange, shift_hz: int = 0) -> Found:
    """A receiver that a trip leaves upset is climbed again by steps, from just under that level."""
    stairs = Staircase(expected_dbm) if trying.method.search == "staircase" else None
    for attempt in range(_ATTEMPTS):
        try:
            return _Attempt(trying, reach, shift_hz, attempt > 0).run(expected_dbm, stairs)
        except _Ended as ended:
            return Found(ended.outcome)
        except _Upset as upset:
            stairs = Staircase(upset.level_dbm + START_BELOW_DB - LOOK_STEP_DB - attempt * 10)
    return Found(Outcome.UNSTABLE)


class _Attempt:
    def __init__(self, trying: Trying, reach: LevelRange, shift_hz: int, was_upset: bool) -> None:
        self._trying = trying
        self._reach = reach
        self._shift_hz = shift_hz
        self._was_upset = was_upset
        self._literal = trying.method.search == "staircase"
        self._steps: list[Dwelt] = []
        self._since = len(trying.taken)

    def run(self, expected_dbm: float, stairs: Staircase | None) -> Found:
        approach: Way[Rung] = stairs or _FromAbove(expected_dbm)
        gross_dbm = None if stairs else self._gross_dbm(expected_dbm)
        first_dbm = self._reach.highest_dbm if gross_dbm is None else gross_dbm - 1
        if stairs:
            first_dbm = stairs.next_dbm([])
        outcome = climb(self._steps, first_dbm, approach, self._reach, self._dwell)
        return Found(outcome, self._steps[-1], gross_dbm, tuple(self._trying.taken[self._since :]))

    def _gross_dbm(self, expected_dbm: float) -> int | None:
        """Up or down in wide steps until one look trips and another does not, then by halves."""
        reach, calm_dbm, gross_dbm = self._reach, None, None
        level_dbm = reach.nearest_dbm(math.floor(expected_dbm - START_BELOW_DB))
        while level_dbm not in (calm_dbm, gross_dbm):
            if self._trying.look(level_dbm, self._shift_hz).cause is None:
                calm_dbm = level_dbm
            elif self._trying.receiver_is_well():
                gross_dbm = level_dbm
            else:
                raise _Upset(level_dbm)
            if gross_dbm is None:
                level_dbm = reach.nearest_dbm(level_dbm + LOOK_STEP_DB)
            elif calm_dbm is None:
                level_dbm = reach.nearest_dbm(level_dbm - START_BELOW_DB)
            else:
                level_dbm = (calm_dbm + gross_dbm) // 2
        return gross_dbm

    def _dwell(self, level_dbm: int) -> Dwelt:
        trying = self._trying
        if len(self._steps) == MOST_DWELLS:
            raise _Ended(Outcome.UNSTABLE)
        foretold = self._literal or self._has_tripped_by(level_dbm + 1)
        step = self._take(level_dbm)
        if not step.tripped:
            return step
        found = ends_on_threshold([*self._steps[-1:], step])
        # A receiver that a careful climb upsets again has simply met its threshold.
        if not trying.receiver_is_well() and not (found and self._was_upset):
            raise _Upset(level_dbm)
        if found and not foretold:  # a dropout trips too, but does not come again
            return self._take(level_dbm)
        only_trips = all(each.tripped for each in self._steps)
        if only_trips and len(self._steps) == _SUSPECT_TRIPS and trying.undisturbed_harm() > 1:
            raise _Ended(Outcome.NO_BASELINE)
        return step

    def _take(self, level_dbm: int) -> Dwelt:
        effort = Effort.STAIRCASE if self._literal else Effort.SEARCH
        return Dwelt(level_dbm, self._trying.dwell(level_dbm, self._shift_hz, effort).cause)

    def _has_tripped_by(self, level_dbm: int) -> bool:
        own = self._trying.taken[self._since :]
        return any(each.tripped and (each.level_dbm or 0) <= level_dbm for each in own)
