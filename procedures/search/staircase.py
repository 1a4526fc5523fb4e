"""Searches choose levels. `threshold` decides what the dwells at those levels prove."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from procedures.measure.method import START_BELOW_DB
from procedures.measure.point_run import Dwelling
from procedures.model.points import Point, Purpose, Result
from procedures.sm1140.approach import Approach, Rung


class Search(Protocol):
    def approach(self, dwelling: Dwelling) -> Approach: ...

    def follow_up(self, dwelling: Dwelling, expected_dbm: float, result: Result) -> None:
        """Any dwells that this result calls for, while its conditions still hold."""

    def learn(self, point: Point, result: Result) -> None: ...


@dataclass(frozen=True)
class Staircase:
    """§5.1.6 as written. With wider steps, they narrow to 1 dB once anything has tripped."""

    expected_dbm: float
    step_db: int = 1

    def next_dbm(self, steps: Sequence[Rung]) -> int:
        if not steps:
            return math.floor(self.expected_dbm - START_BELOW_DB)
        last = steps[-1]
        if last.tripped:
            passed_below = len(steps) > 1 and not steps[-2].tripped
            return steps[-2].level_dbm if passed_below else last.level_dbm - START_BELOW_DB
        if self.step_db == 1 or any(
            step.tripped and step.level_dbm - last.level_dbm <= self.step_db for step in steps
        ):
            return last.level_dbm + 1
        return last.level_dbm + self.step_db


class StaircaseSearch:
    def approach(self, dwelling: Dwelling) -> Staircase:
        point, method = dwelling.point, dwelling.method
        step_db = method.flag_step_db if point.purpose is Purpose.FLAG_CHECK else 1
        return Staircase(point.spec.expected_dbm(point, method), step_db)

    def follow_up(self, dwelling: Dwelling, expected_dbm: float, result: Result) -> None:
        """A staircase has skipped nothing."""

    def learn(self, point: Point, result: Result) -> None:
        """A staircase starts from the criteria every time."""
