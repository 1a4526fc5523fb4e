"""What is done about a doubtful dwell, so that `climb` sees only sound ones."""

from collections.abc import Sequence
from dataclasses import dataclass

from procedures.measure.baselines import is_quieter, moved, noisiest_ua
from procedures.measure.method import MIN_SAMPLES
from procedures.measure.point_run import Dwelling
from procedures.model.points import Outcome, TestKind
from procedures.search.staircase import Staircase
from procedures.sm1140.approach import Approach, climb, ends_on_threshold
from procedures.sm1140.deviation import Judgement, Step

MAX_DWELLS = 400
CONFIRM_OVER_DB = 2  # where a true trip is nearly sure to come again, so that none is lost
OVERSHOT = 1.4  # times the limit
SILENT_GROWTH = 0.2  # below this, a dwell shows no sign that the carriers were on


@dataclass
class _ReceiverUpset(Exception):
    level_dbm: int


class _Endless(Exception):
    pass


def _is_abrupt(tripping: Step) -> bool:
    """Losing the wanted signal, or a failing receiver, would trip like this too."""
    judgement = tripping.judgement
    return judgement.value is None or judgement.value > 2 * judgement.limit


def _is_as_bad(repeat: Judgement, first: Judgement) -> bool:
    """A flag is worse than any noise."""
    if repeat.value is None or first.value is None:
        return repeat.tripped and repeat.value is None
    return repeat.tripped and repeat.value > first.value / 2


def is_restless(first: Step, dwelling: Dwelling) -> bool:
    """Whether a point's first dwell, far under its threshold, is unlike the baseline."""
    judgement, quiet = first.judgement, dwelling.baseline.dwell
    if judgement.value is None:
        return False
    # 10 dB under its threshold, a linear mechanism already shows a tenth of its power.
    linear = dwelling.point.test in (TestKind.A1, TestKind.A2)
    allowed = noisiest_ua(judgement.floor) ** 2
    allowed += (0.2 if linear else 0.02) * (judgement.limit**2 - judgement.floor**2)
    quieter = first.dwell.count >= MIN_SAMPLES and is_quieter(first.dwell, quiet)
    return judgement.value**2 > allowed or moved(first.dwell, quiet, 1.0) or quieter


class GuardedClimb:
    """One climb, begun again if the receiver was upset. `earlier` steps are void with its own."""

    def __init__(self, dwelling: Dwelling, earlier: Sequence[Step] = ()) -> None:
        self._dwelling = dwelling
        self._earlier = list(earlier)
        self._steps: list[Step] = []
        self._restarted = self._repeated = False

    @property
    def steps(self) -> list[Step]:
        return self._earlier + self._steps

    def run(self, approach: Approach, first_dbm: int) -> Outcome:
        while True:
            try:
                outcome = climb(self._steps, first_dbm, approach, self._dwelling.reach, self._dwell)
            except _Endless:
                return Outcome.UNSTABLE
            except _ReceiverUpset as upset:
                if self._steps or self._restarted:
                    approach = Staircase(upset.level_dbm)
                self._earlier, self._steps, self._restarted = [], [], True
                first_dbm = approach.next_dbm([])
                continue
            again = self._pass_to_repeat(outcome) or self._unconfirmed_trip(outcome)
            if again is None:
                return outcome
            first_dbm = again.level_dbm

    def _dwell(self, level_dbm: int) -> Step:
        if self._dwelling.taken >= MAX_DWELLS:
            raise _Endless
        step = self._dwelling.at(level_dbm)
        found = ends_on_threshold([*self._steps[-1:], step])
        suspect = _is_abrupt(step) and not self._repeated if found else self._is_suspect(step)
        # A receiver that a careful climb upsets again has simply met its threshold.
        if suspect and not self._dwelling.receiver_is_well() and not (found and self._restarted):
            raise _ReceiverUpset(level_dbm)
        return step

    def _is_suspect(self, step: Step) -> bool:
        """An overshoot may have upset the receiver; a restless first dwell says one has."""
        if not step.tripped:
            return self._dwelling.taken == 1 and is_restless(step, self._dwelling)
        value, limit = step.judgement.value, step.judgement.limit
        barely = value is not None and value < OVERSHOT * limit and self._dwelling.taken > 1
        return not barely or any(each.tripped for each in self._steps)

    def _unconfirmed_trip(self, outcome: Outcome) -> Step | None:
        """A dropout trips like interference, but gives no warning and does not come again."""
        if outcome is not Outcome.THRESHOLD:
            return None
        passing, tripping = self._steps[-2:]
        if passing.judgement.growth >= SILENT_GROWTH and not _is_abrupt(tripping):
            return None
        over_dbm = self._dwelling.reach.nearest_dbm(tripping.level_dbm + CONFIRM_OVER_DB)
        repeats = map(self._dwelling.again, (over_dbm, tripping.level_dbm))
        return None if any(_is_as_bad(each, tripping.judgement) for each in repeats) else tripping

    def _pass_to_repeat(self, outcome: Outcome) -> Step | None:
        """A generator that cannot be read back may have dropped out for the dwell that passed."""
        if outcome is Outcome.BELOW_MIN or self._repeated:
            return None
        dwelling, last = self._dwelling, self._steps[-1]
        passing = self._steps[-2] if last.tripped else last
        stirred = passing.judgement.growth >= SILENT_GROWTH
        if stirred or dwelling.bench.reads_back(dwelling.point.stimulus(0)):
            return None
        glances = (dwelling.glance(last.level_dbm) for _ in range(2))
        if (
            not last.tripped
            and dwelling.method.search == "adaptive"
            and not any(each.stirs(SILENT_GROWTH) for each in glances)
        ):
            return None
        self._repeated = True
        if last.tripped and not _is_abrupt(last):
            dwelling.bench.rest(dwelling.settle_s)  # lets go of any hysteresis
        return passing
