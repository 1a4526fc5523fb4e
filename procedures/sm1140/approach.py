"""SM.1140 §5.1.6, whichever search picks the levels."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol, TypeVar

from procedures.model.points import MAX_LEVEL_DBM, Outcome
from procedures.sm1140.deviation import Step


class Rung(Protocol):
    """A dwell, as far as the climb cares."""

    @property
    def level_dbm(self) -> int: ...

    @property
    def tripped(self) -> bool: ...


Kind = TypeVar("Kind", bound=Rung)
Seen = TypeVar("Seen", bound=Rung, contravariant=True)


class Way(Protocol[Seen]):
    """The search for one threshold."""

    @property
    def expected_dbm(self) -> float: ...

    def next_dbm(self, steps: Sequence[Seen]) -> int:
        """The level to dwell at after these steps, which may be none."""


Approach = Way[Step]


@dataclass(frozen=True)
class LevelRange:
    """The whole dBm that can be tried, and what it is called to hold at the highest."""

    lowest_dbm: int
    highest_dbm: int
    held: Outcome

    def nearest_dbm(self, level_dbm: int) -> int:
        return min(max(level_dbm, self.lowest_dbm), self.highest_dbm)


def held_outcome(highest_dbm: int, plan_max_dbm: int) -> Outcome:
    if highest_dbm >= MAX_LEVEL_DBM:
        return Outcome.ABOVE_MAX
    return Outcome.PLAN_LIMIT if highest_dbm == plan_max_dbm else Outcome.RIG_LIMIT


def ends_on_threshold(steps: Sequence[Rung]) -> bool:
    """The last level tripped, straight after the one 1 dB under it passed."""
    if len(steps) < 2:
        return False
    before, last = steps[-2:]
    return last.tripped and not before.tripped and last.level_dbm == before.level_dbm + 1


def climb(
    steps: list[Kind],
    first_dbm: int,
    approach: Way[Kind],
    reach: LevelRange,
    dwell: Callable[[int], Kind],
) -> Outcome:
    """Start low, go up, and end in steps of 1 dB. Each dwell is added to `steps`."""
    level_dbm = first_dbm
    while True:
        step = dwell(reach.nearest_dbm(level_dbm))
        steps.append(step)
        if ends_on_threshold(steps):
            return Outcome.THRESHOLD
        if step.level_dbm == reach.highest_dbm and not step.tripped:
            return reach.held
        if step.level_dbm == reach.lowest_dbm and step.tripped:
            return Outcome.BELOW_MIN
        level_dbm = approach.next_dbm(steps)
