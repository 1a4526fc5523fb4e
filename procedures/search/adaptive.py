"""The adaptive search for a needle: looks at the levels that are nearly sure to pass, then dwells.

It starts 10 dB under its prediction and ends in a step of 1 dB, as SM.1140 §5.1.6 asks.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from procedures.measure.baselines import BaselineState
from procedures.measure.dwell_length import dwell_samples
from procedures.measure.method import Method
from procedures.measure.point_run import PointRun
from procedures.model.dwell import Decision, Dwell, Role
from procedures.model.points import Point, Purpose, TestKind
from procedures.model.receiver_model import ReceiverModel
from procedures.model.results import WITHSTOOD, Result
from procedures.search.belief import Belief
from procedures.search.prediction import Prediction, Predictor
from procedures.search.staircase import CLIMB_DB, StaircaseSearch
from procedures.sm1140.approach import START_BELOW_DB, Approach, Staircase
from procedures.sm1140.deviation import DeviationSamples

# These are chosen, and tested by benchmarks/search.py and benchmarks/intervals.py.
_LOOK_STEP_DB, _THOROUGH_STEP_DB = 3, 2
_NEAR_DB, _NEAR_CHANCE = 1.5, 0.2  # looks end once the threshold is this likely to be this near
_MOST_JUMP_DB = 10
_MOST_BLIND_JUMP_DB = 5  # once the level is past the prediction
_UNSURE_BELOW_DB = 16  # the lowest start, for a poor prediction
# The first points of each test, and every eighth after them, start lower and look more closely.
_THOROUGH_FIRST, _THOROUGH_EVERY = 3, 8
_THOROUGH_BELOW_DB = {TestKind.A1: 22, TestKind.A2: 22, TestKind.B2: 15}
_SURPRISE_DB = 5  # a threshold this far under its prediction may be a rise that falls again
_RISEN, _FALLEN = 0.55, 0.3  # fractions of the limit
_MOST_FALLS_TRIED = 2
# Over a baseline this near the limit, chance alone can rise and fall, so it takes more repeats.
_NOISY_SHARE, _NOISY_ROUNDS = 0.3, 4

# For the forecast: means from benchmarks/search.py. The first points of a test take longer.
_WHOLE_DWELLS, _LOOKS = 3.05, 3.0
_LEARNING_DWELLS, _LEARNING_LOOKS, _LEARNING_POINTS = 1.0, 5.0, 6
_FIRST_LOOK_S, _LOOK_S = 1.3, 0.55  # the first includes its share of the baseline's rechecks

Needle = Dwell[DeviationSamples]


def _is_near_baseline(decision: Decision) -> bool:
    return decision.value is not None and decision.fraction_of_limit < _FALLEN


def _look(run: PointRun[DeviationSamples], level_dbm: int) -> Needle:
    """A point's first look is journalled as a dwell, to show where the climb of §5.1.6 began."""
    return run.look(level_dbm, role=Role.LOOK if run.dwell_count else Role.DWELL)


class AdaptiveSearch(StaircaseSearch):
    """Predicts each threshold, or uses the staircase if the response is non-monotonic."""

    def __init__(self, method: Method, model: ReceiverModel) -> None:
        super().__init__(method, model)
        self._predictor = Predictor()
        self._approached: Counter[object] = Counter()

    def approach(self, run: PointRun[DeviationSamples], expected_dbm: float) -> Approach:
        point = run.point
        if point.purpose is Purpose.FLAG_CHECK:
            return _LookingStaircase(expected_dbm, self.method.flag_step_db, run)
        prediction = self._predictor.predict(point, expected_dbm)
        if point.expected_dbm is not None:
            prediction = Prediction(point.expected_dbm, min(prediction.sigma_db, 4.0))
        below_db = min(max(START_BELOW_DB, 2.5 * prediction.sigma_db), _UNSURE_BELOW_DB)
        number = self._approached[point.service, point.test]
        self._approached[point.service, point.test] += 1
        is_thorough = number < _THOROUGH_FIRST or number % _THOROUGH_EVERY == 0
        if is_thorough or self.model.is_non_monotonic:
            below_db = max(below_db, _THOROUGH_BELOW_DB.get(point.test, 0))
        if self.model.is_non_monotonic:
            return Staircase(min(expected_dbm, prediction.level_dbm - below_db + START_BELOW_DB))
        step_db = _THOROUGH_STEP_DB if is_thorough else _LOOK_STEP_DB
        return _AdaptiveApproach(run, prediction, below_db, step_db)

    def follow_up(
        self, run: PointRun[DeviationSamples], approach: Approach, result: Result
    ) -> Result:
        """After a threshold far under its prediction, see whether a higher level passes again."""
        point, threshold_dbm = run.point, result.threshold_dbm
        if threshold_dbm is None or point.wanted_dbm is None or self.model.is_non_monotonic:
            return result
        # A test's first prediction is often wrong. Only A1's low levels are then safe to exceed.
        has_learned = self._approached[point.service, point.test] > 1 or point.test is TestKind.A1
        surprise_db = min(approach.expected_dbm, run.levels.highest_dbm + 3) - threshold_dbm
        if has_learned and surprise_db >= _SURPRISE_DB:
            higher_db = min(0.6 * surprise_db, 10 if point.test is TestKind.A1 else 7)
            if _is_near_baseline(run.confirm(run.levels.nearest_dbm(threshold_dbm + higher_db))):
                self.model.learn_non_monotonic()
            run.recheck_baseline()
        return result

    def learn(self, point: Point, expected_dbm: float, result: Result) -> None:
        if point.wanted_dbm is None or point.expected_dbm is not None or point.is_check:
            return
        if result.estimate_dbm is not None:
            noise_db = 0.35 if len(point.carriers_hz) > 1 else 0.55
            self._predictor.add(point, expected_dbm, result.estimate_dbm, noise_db)
        elif result.outcome in WITHSTOOD and result.level_dbm is not None:
            # A lower bound teaches something only where it contradicts the prediction.
            bound_dbm = result.level_dbm + 2
            if self._predictor.predict(point, expected_dbm).level_dbm < bound_dbm:
                self._predictor.add(point, expected_dbm, bound_dbm + 1, 2.0)

    def _forecast_levels(self, point: Point, room_db: int) -> tuple[float, float]:
        novelty = math.exp(-self._approached[point.test] / _LEARNING_POINTS)
        self._approached[point.test] += 1
        if point.purpose is Purpose.FLAG_CHECK:
            return 1, _FIRST_LOOK_S + (math.ceil(room_db / self.method.flag_step_db) + 1) * _LOOK_S
        if self.method.criterion != "two-sigma":
            return _WHOLE_DWELLS + 1 + 3 * novelty, 0.0
        dwells = 1 if room_db < CLIMB_DB else _WHOLE_DWELLS + _LEARNING_DWELLS * novelty
        return dwells, _FIRST_LOOK_S + (_LOOKS + _LEARNING_LOOKS * novelty) * _LOOK_S


@dataclass(frozen=True)
class _LookingStaircase:
    """For a flag check: whole dwells begin where a look first finds the flag hidden."""

    expected_dbm: float
    step_db: int
    run: PointRun[DeviationSamples]

    def next_dbm(self, dwells: Sequence[Needle]) -> float:
        levels = self.run.levels
        level_dbm = levels.nearest_dbm(Staircase(self.expected_dbm, self.step_db).next_dbm(dwells))
        while not dwells and level_dbm < levels.highest_dbm:
            if _look(self.run, level_dbm).decision.failed_fraction:
                break
            level_dbm += self.step_db
        return level_dbm


class _AdaptiveApproach:
    """The approach to one threshold. It takes a look every `step_db` on the way up."""

    def __init__(
        self, run: PointRun[DeviationSamples], prediction: Prediction, below_db: float, step_db: int
    ) -> None:
        self.expected_dbm = round(prediction.level_dbm, 2)
        self._start_dbm = run.levels.nearest_dbm(math.floor(self.expected_dbm - below_db))
        self._step_db = step_db
        self._run = run
        self._belief = Belief(run.point, prediction, run.model, run.method.dwell.baseline_samples)
        self._dwell_samples = dwell_samples(run.point, run.context)
        # The other criteria count excursions, of which a short look says little.
        self._may_look = run.method.criterion == "two-sigma"
        self._seen: list[Needle] = []
        self._falls_tried = 0

    def next_dbm(self, dwells: Sequence[Needle]) -> float:
        if not dwells:
            return self._find_first_dbm()
        last, last_dbm = dwells[-1], round(dwells[-1].level_dbm)
        if self._run.model.is_non_monotonic:
            return Staircase(self.expected_dbm).next_dbm(dwells)
        if self._take_in(last):
            return self._start_dbm
        if last.tripped:
            # Each trip in a row doubles the way down, to get clear of any hysteresis.
            in_a_row = next((n for n, each in enumerate(reversed(dwells)) if not each.tripped), 3)
            highest_dbm = last_dbm - 2 ** min(in_a_row - 1, 4)
            return self._safe_dbm(highest_dbm - 15, highest_dbm)
        under_trips_dbm = (round(each.level_dbm) - 1 for each in dwells if each.tripped)
        highest_dbm = min(under_trips_dbm, default=self._run.levels.highest_dbm)
        if self._may_look:
            return self._look_upward(last_dbm, last_dbm + 1, highest_dbm)
        blind_dbm = max(last_dbm + _MOST_BLIND_JUMP_DB, math.floor(self.expected_dbm))
        return self._safe_dbm(last_dbm + 1, min(highest_dbm, last_dbm + _MOST_JUMP_DB, blind_dbm))

    def _find_first_dbm(self) -> int:
        run, start_dbm = self._run, self._start_dbm
        if not self._may_look or start_dbm >= run.levels.highest_dbm:
            return start_dbm
        first = _look(run, start_dbm)
        if (
            run.indicator.is_disturbed(first)
            and run.recheck_baseline() is not BaselineState.UNCHANGED
        ):
            first = _look(run, start_dbm)
        if first.decision.shows_effect():
            return start_dbm
        self._take_in(first)
        return self._look_upward(start_dbm, start_dbm, run.levels.highest_dbm)

    def _look_upward(self, seen_dbm: int, lowest_dbm: int, highest_dbm: int) -> int:
        """Look at higher and higher levels, and return the level for the next whole dwell."""
        while (level_dbm := seen_dbm + self._step_db) < highest_dbm:
            if self._belief.chance_under(level_dbm + _NEAR_DB) > _NEAR_CHANCE:
                break
            look, seen_dbm = _look(self._run, level_dbm), level_dbm
            if self._take_in(look):
                return self._start_dbm
            if look.decision.shows_effect():
                self._run.bench.rest(0.0)  # releases any hysteresis
                highest_dbm = level_dbm
        lowest_dbm = max(lowest_dbm, seen_dbm - self._step_db)
        return self._safe_dbm(lowest_dbm, min(seen_dbm + self._step_db + 1, highest_dbm))

    def _safe_dbm(self, lowest_dbm: int, highest_dbm: int) -> int:
        return self._belief.highest_safe_dbm(lowest_dbm, highest_dbm, self._dwell_samples)

    def _take_in(self, dwell: Needle) -> bool:
        """Add a reading to the belief. If the response has fallen since a lower level, measure
        both again. Returns True if that shows it to be non-monotonic.
        """
        self._belief.take(dwell)
        lower = (each for each in self._seen if each.level_dbm < dwell.level_dbm - 1)
        risen = [each for each in lower if each.decision.fraction_of_limit > _RISEN]
        self._seen.append(dwell)
        has_fallen = risen and _is_near_baseline(dwell.decision)
        if not has_fallen or self._falls_tried == _MOST_FALLS_TRIED:
            return False
        self._falls_tried += 1
        self._seen = [dwell]
        peak = max(risen, key=lambda each: each.decision.fraction_of_limit)
        confirm, scale = self._run.confirm, dwell.decision
        rounds = _NOISY_ROUNDS if scale.baseline_value > _NOISY_SHARE * scale.limit else 1
        if all(
            _is_near_baseline(confirm(dwell.level_dbm))
            and confirm(peak.level_dbm).fraction_of_limit > _RISEN
            for _ in range(rounds)
        ):
            self._run.model.learn_non_monotonic()
        return self._run.model.is_non_monotonic
