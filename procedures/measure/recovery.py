"""Keeps a dropout, or a slow recovery from a strong signal, from being taken for a threshold.

`climb` (SM.1140 §5.1.6) trusts each dwell. `GuardedClimb` checks the doubtful ones.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic

from procedures.measure.baselines import BaselineState
from procedures.measure.point_run import PointRun
from procedures.model.dwell import Decision, Dwell, R
from procedures.model.results import Outcome
from procedures.sm1140.approach import Approach, Staircase, climb, ends_on_threshold

MOST_DWELLS = 400  # chosen: a point that needs more is `unstable`
CONFIRM_OVER_DB = 2  # chosen: a true trip is nearly sure to come again this much higher
_OVERSHOT = 1.4  # chosen: after this many times the limit, the receiver may be slow to recover
_ABRUPT = 2.0  # chosen: a step of 1 dB seldom takes the statistic to this many times the limit
_NO_SIGN = 0.2  # chosen: under this fraction of the limit, a dwell shows no sign of the carriers
_SUSPECT_TRIPS = 5  # chosen: after more trips in a row, test whether it fails with no FM too


@dataclass
class NotRecovered(Exception):
    """The receiver was not back at its baseline after this level, so the climb starts again."""

    level_dbm: float


class TooManyDwells(Exception):
    pass


def _is_abrupt(trip: Decision) -> bool:
    """Whether the loss of the wanted signal, or a failing receiver, would trip like this too."""
    return trip.like_a_dropout or (trip.value or 0.0) > _ABRUPT * trip.limit


def _is_as_bad(repeat: Decision, first: Decision) -> bool:
    """Whether a repeat trips in the way that the first did. A flag is worse than any noise."""
    if repeat.like_a_dropout or first.like_a_dropout:
        return repeat.like_a_dropout
    return repeat.tripped and (repeat.value or 0.0) > (first.value or 0.0) / 2


class GuardedClimb(Generic[R]):
    """One climb to a threshold. If it must start again, the `earlier` dwells are dropped too."""

    def __init__(self, run: PointRun[R], earlier: Sequence[Dwell[R]] = ()) -> None:
        self._run = run
        self._earlier = list(earlier)
        self._dwells: list[Dwell[R]] = []
        self._restarted = self._repeated = False

    @property
    def dwells(self) -> list[Dwell[R]]:
        return self._earlier + self._dwells

    def measure(self, approach: Approach, first_dbm: float | None = None) -> Outcome:
        while True:
            try:
                first_dbm = approach.next_dbm([]) if first_dbm is None else first_dbm
                outcome = climb(self._dwells, first_dbm, approach, self._run.levels, self._dwell)
            except TooManyDwells:
                return Outcome.UNSTABLE
            except NotRecovered as error:
                if self._dwells or self._restarted:
                    approach = Staircase(error.level_dbm)
                self._earlier, self._dwells, self._restarted, first_dbm = [], [], True, None
                continue
            again = self._check_the_pass(outcome) or self._confirm_the_trip(outcome)
            if again is None:
                return outcome
            first_dbm = again.level_dbm

    def _dwell(self, level_dbm: int) -> Dwell[R]:
        run = self._run
        if run.dwell_count >= MOST_DWELLS:
            raise TooManyDwells
        dwell = run.dwell(level_dbm)
        found = ends_on_threshold([*self._dwells[-1:], dwell])
        suspect = (
            _is_abrupt(dwell.decision) and not self._repeated if found else self._is_suspect(dwell)
        )
        changed = suspect and run.recheck_baseline() is not BaselineState.UNCHANGED
        # If the baseline changes again where a second climb ends, that level is the threshold.
        if changed and not (found and self._restarted):
            raise NotRecovered(level_dbm)
        trips = [each.tripped for each in (*self._dwells, dwell)]
        if trips == [True] * (_SUSPECT_TRIPS + 1):
            run.require_few_own_failures(measure=True)
        return dwell

    def _is_suspect(self, dwell: Dwell[R]) -> bool:
        """Whether the baseline needs a recheck after this dwell, which did not end the climb."""
        decision, is_first = dwell.decision, self._run.dwell_count == 1
        if not decision.tripped:
            return is_first and self._run.indicator.is_disturbed(dwell)
        overshot = decision.like_a_dropout or (decision.value or 0.0) >= _OVERSHOT * decision.limit
        return overshot or is_first or any(each.tripped for each in self._dwells)

    def _confirm_the_trip(self, outcome: Outcome) -> Dwell[R] | None:
        """Repeat a trip that came with no warning. Returns it if it does not come again."""
        if outcome is not Outcome.THRESHOLD:
            return None
        passing, tripping = self._dwells[-2:]
        if passing.decision.fraction_of_limit >= _NO_SIGN and not _is_abrupt(tripping.decision):
            return None
        over_dbm = self._run.levels.nearest_dbm(tripping.level_dbm + CONFIRM_OVER_DB)
        repeats = map(self._run.confirm, (over_dbm, tripping.level_dbm))
        return None if any(_is_as_bad(each, tripping.decision) for each in repeats) else tripping

    def _check_the_pass(self, outcome: Outcome) -> Dwell[R] | None:
        """Returns the last dwell that passed, if a generator may have dropped out during it.

        That can go unnoticed only if the generator cannot be read back.
        """
        run, last = self._run, self._dwells[-1]
        if (
            outcome is Outcome.BELOW_MIN
            or self._repeated
            or not run.indicator.needs_a_sign_of_the_carrier
        ):
            return None
        passing = self._dwells[-2] if last.tripped else last
        shows_carriers = passing.decision.fraction_of_limit >= _NO_SIGN
        if shows_carriers or run.bench.reads_back(run.point.stimulus(0)):
            return None
        if not last.tripped and run.method.search == "adaptive":
            looks = (run.look(last.level_dbm).decision for _ in range(2))
            if not any(each.shows_effect(_NO_SIGN) for each in looks):
                return None
        self._repeated = True
        if last.tripped and not _is_abrupt(last.decision):
            run.bench.rest(run.indicator.settle_s)  # releases any hysteresis
        return passing
