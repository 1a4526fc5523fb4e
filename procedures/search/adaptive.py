"""The adaptive search: glance at the levels that are nearly sure to pass, then step by 1 dB."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from procedures.measure.method import START_BELOW_DB, Method
from procedures.measure.point_run import Dwelling
from procedures.measure.recovery import is_restless
from procedures.model.points import HELD, Point, Purpose, Result, TestKind
from procedures.model.receiver_model import ReceiverModel
from procedures.search.belief import Belief
from procedures.search.prediction import Prediction, Predictor
from procedures.search.staircase import Staircase, StaircaseSearch
from procedures.sm1140.approach import Approach
from procedures.sm1140.deviation import Judgement, Step

GLANCE_STEP_DB, THOROUGH_STEP_DB = 3, 2
NEAR_DB, NEAR_CHANCE = 1.5, 0.2  # the glances end before one that is this likely to be this near
MAX_JUMP_DB = 10
MAX_BLIND_JUMP_DB = 5  # once past the prediction
UNSURE_BELOW_DB = 16
# The first points of a kind, and every so many after, start lower and glance more closely.
THOROUGH_FIRST, THOROUGH_EVERY = 3, 8
THOROUGH_BELOW_DB = {TestKind.A1: 22, TestKind.A2: 22, TestKind.B2: 15}
SURPRISE_DB = 5
RISEN, FALLEN = 0.55, 0.3  # growths
MOST_FALLS_TRIED = 2
# Over a baseline this near the limit, chance alone can rise and fall, and a staircase costs days.
NOISY_SHARE, NOISY_ROUNDS = 0.3, 4


def _is_calm(judgement: Judgement) -> bool:
    return judgement.value is not None and judgement.growth < FALLEN


class AdaptiveSearch:
    def __init__(self, method: Method, experience: ReceiverModel) -> None:
        self._method = method
        self._experience = experience
        self._predictor = Predictor()
        self._approached: Counter[object] = Counter()

    def approach(self, dwelling: Dwelling) -> Approach:
        point, stairs = dwelling.point, StaircaseSearch().approach(dwelling)
        if point.purpose is Purpose.FLAG_CHECK:
            return _GlancingStairs(stairs, dwelling)
        prediction = self._predictor.predict(point, stairs.expected_dbm)
        if point.expected_dbm is not None:
            prediction = Prediction(point.expected_dbm, min(prediction.sigma_db, 4.0))
        below_db = min(max(START_BELOW_DB, 2.5 * prediction.sigma_db), UNSURE_BELOW_DB)
        number = self._approached[point.service, point.test]
        self._approached[point.service, point.test] += 1
        thorough = number < THOROUGH_FIRST or number % THOROUGH_EVERY == 0
        if thorough or self._experience.irregular:
            below_db = max(below_db, THOROUGH_BELOW_DB.get(point.test, 0))
        if self._experience.irregular:
            return Staircase(
                min(stairs.expected_dbm, prediction.level_dbm - below_db + START_BELOW_DB)
            )
        step_db = THOROUGH_STEP_DB if thorough else GLANCE_STEP_DB
        return _Glide(dwelling, prediction, below_db, step_db, self._experience)

    def follow_up(self, dwelling: Dwelling, expected_dbm: float, result: Result) -> None:
        """A threshold far under its prediction may be a rise that was jumped elsewhere."""
        threshold_dbm, experience = result.threshold_dbm, self._experience
        if threshold_dbm is None or dwelling.point.wanted_dbm is None or experience.irregular:
            return
        # A first point is often a surprise. Only at A1's low levels is it harmless to look higher.
        point = dwelling.point
        learned = self._approached[point.service, point.test] > 1 or point.test is TestKind.A1
        surprise_db = min(expected_dbm, dwelling.reach.highest_dbm + 3) - threshold_dbm
        if learned and surprise_db >= SURPRISE_DB:
            between_dbm = round(
                threshold_dbm + min(0.6 * surprise_db, 10 if point.test is TestKind.A1 else 7)
            )
            if _is_calm(dwelling.again(dwelling.reach.nearest_dbm(between_dbm))):
                experience.learn_irregular()
            dwelling.receiver_is_well()

    def learn(self, point: Point, result: Result) -> None:
        if point.wanted_dbm is None or point.expected_dbm is not None or point.is_check:
            return
        prior_dbm = point.spec.expected_dbm(point, self._method)
        if result.estimate_dbm is not None:
            noise_db = 0.35 if len(point.carriers_hz) > 1 else 0.55
            self._predictor.add(point, prior_dbm, result.estimate_dbm, noise_db)
        elif result.outcome in HELD and result.level_dbm is not None:
            # A bound teaches something only where it contradicts the prediction.
            bound_dbm = result.level_dbm + 2
            if self._predictor.predict(point, prior_dbm).level_dbm < bound_dbm:
                self._predictor.add(point, prior_dbm, bound_dbm + 1, 2.0)


@dataclass(frozen=True)
class _GlancingStairs:
    """For a flag check: whole dwells begin where the flag first stirs, or else at the top."""

    stairs: Staircase
    dwelling: Dwelling

    @property
    def expected_dbm(self) -> float:
        return self.stairs.expected_dbm

    def next_dbm(self, steps: Sequence[Step]) -> int:
        reach = self.dwelling.reach
        level_dbm = reach.nearest_dbm(self.stairs.next_dbm(steps))
        while (
            not steps
            and level_dbm < reach.highest_dbm
            and not self.dwelling.glance(level_dbm).failed_fraction
        ):
            level_dbm += self.stairs.step_db
        return level_dbm


class _Glide:
    """One point's approach. It glances every `step_db` on the way up."""

    def __init__(
        self,
        dwelling: Dwelling,
        prediction: Prediction,
        below_db: float,
        step_db: int,
        experience: ReceiverModel,
    ) -> None:
        self.expected_dbm = round(prediction.level_dbm, 2)
        self._start_dbm = dwelling.reach.nearest_dbm(math.floor(self.expected_dbm - below_db))
        self._step_db = step_db
        self._dwelling = dwelling
        self._experience = experience
        self._belief = Belief(dwelling.point, prediction, experience, dwelling.baseline.dwell.count)
        # The other criteria count excursions, of which a glance says little.
        self._glances = dwelling.method.criterion == "two-sigma"
        self._seen: list[Step] = []
        self._falls_tried = 0

    def next_dbm(self, steps: Sequence[Step]) -> int:
        if not steps:
            return self._first_dbm()
        last = steps[-1]
        if self._experience.irregular:
            return Staircase(self.expected_dbm).next_dbm(steps)
        if self._see(last):
            return self._start_dbm
        if last.tripped:
            # Each trip in a row doubles the way down, to get clear of any hysteresis.
            in_a_row = next((n for n, step in enumerate(reversed(steps)) if not step.tripped), 3)
            highest_dbm = last.level_dbm - 2 ** min(in_a_row - 1, 4)
            return self._safe_dbm(highest_dbm - 15, highest_dbm)
        reach_dbm = max(last.level_dbm + MAX_BLIND_JUMP_DB, math.floor(self.expected_dbm))
        under_trips_dbm = (step.level_dbm - 1 for step in steps if step.tripped)
        highest_dbm = min(under_trips_dbm, default=self._dwelling.reach.highest_dbm)
        if not self._glances:
            return self._safe_dbm(
                last.level_dbm + 1, min(highest_dbm, last.level_dbm + MAX_JUMP_DB, reach_dbm)
            )
        return self._glide(last.level_dbm, last.level_dbm + 1, highest_dbm)

    def _first_dbm(self) -> int:
        dwelling, start_dbm = self._dwelling, self._start_dbm
        if not self._glances or start_dbm >= dwelling.reach.highest_dbm:
            return start_dbm
        first = dwelling.glance(start_dbm)
        if is_restless(first, dwelling) and not dwelling.receiver_is_well():
            first = dwelling.glance(start_dbm)
        if first.stirs(1.0):
            return start_dbm
        self._see(first)
        return self._glide(start_dbm, start_dbm, dwelling.reach.highest_dbm)

    def _glide(self, seen_dbm: int, lowest_dbm: int, highest_dbm: int) -> int:
        """Glances upward from `seen_dbm`, and gives the level of the next whole dwell."""
        while (level_dbm := seen_dbm + self._step_db) < highest_dbm:
            if self._belief.chance_under(level_dbm + NEAR_DB) > NEAR_CHANCE:
                break
            glance, seen_dbm = self._dwelling.glance(level_dbm), level_dbm
            if self._see(glance):
                return self._start_dbm
            if glance.stirs(1.0):
                self._dwelling.bench.rest(0.0)  # lets go of any hysteresis
                highest_dbm = level_dbm
        lowest_dbm = max(lowest_dbm, seen_dbm - self._step_db)
        return self._safe_dbm(lowest_dbm, min(seen_dbm + self._step_db + 1, highest_dbm))

    def _safe_dbm(self, lowest_dbm: int, highest_dbm: int) -> int:
        return self._belief.highest_safe_dbm(lowest_dbm, highest_dbm, self._dwelling.sample_count)

    def _see(self, step: Step) -> bool:
        """Whether it proves the receiver irregular, so that the point is begun again by stairs."""
        self._belief.take(step)
        risen = [
            s for s in self._seen if s.level_dbm < step.level_dbm - 1 and s.judgement.growth > RISEN
        ]
        self._seen.append(step)
        if not (risen and _is_calm(step.judgement)) or self._falls_tried == MOST_FALLS_TRIED:
            return False
        self._falls_tried += 1
        self._seen = [step]
        peak = max(risen, key=lambda each: each.judgement.growth)
        again, scale = self._dwelling.again, step.judgement
        if all(
            _is_calm(again(step.level_dbm)) and again(peak.level_dbm).growth > RISEN
            for _ in range(NOISY_ROUNDS if scale.floor > NOISY_SHARE * scale.limit else 1)
        ):
            self._experience.learn_irregular()
        return self._experience.irregular
