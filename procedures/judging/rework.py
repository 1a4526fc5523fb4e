"""Works a result out again from its dwells, whichever search chose their levels."""

from collections.abc import Sequence
from dataclasses import dataclass

from procedures.measure.spurious import stays_quiet
from procedures.model.points import Outcome, Result
from procedures.sm1140.approach import ends_on_threshold, held_outcome
from procedures.sm1140.deviation import Step


@dataclass(frozen=True)
class Ending:
    """What the dwells alone settle of a result."""

    outcome: Outcome
    level_dbm: float | None = None
    cause: str | None = None

    @classmethod
    def of(cls, result: Result) -> "Ending":
        level_dbm = result.level_dbm if result.threshold_dbm is None else result.threshold_dbm
        return cls(result.outcome, level_dbm, result.cause)

    def __str__(self) -> str:
        level = "" if self.level_dbm is None else f" at {self.level_dbm:g} dBm"
        return f"{self.outcome}{level}" + (f" by {self.cause}" if self.cause else "")


def ending(steps: Sequence[Step], moved: Sequence[Step], max_dbm: int) -> Ending:
    """`moved` are the dwells with the carrier shifted, to test for a spurious response."""
    last = steps[-1]
    if not last.tripped:
        return Ending(held_outcome(last.level_dbm, max_dbm), last.level_dbm)
    if not ends_on_threshold(steps):
        return Ending(Outcome.BELOW_MIN, last.level_dbm)
    tested_last = moved and moved[-1].number > last.number
    if tested_last and all(stays_quiet(step, last.level_dbm) for step in moved):
        return Ending(Outcome.SPURIOUS, last.level_dbm)
    return Ending(Outcome.THRESHOLD, last.level_dbm, last.judgement.cause)
