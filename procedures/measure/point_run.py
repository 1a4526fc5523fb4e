"""The dwells of one point: taken, judged against its baseline, and logged."""

import math
from dataclasses import replace

from instruments.rig.stimulus import Bench, Stimulus
from procedures.measure.baselines import Baselines
from procedures.measure.method import INTERVAL_S, MIN_SAMPLES, STAIRCASE_SETTLE_S, Method
from procedures.model.events import CampaignLog, Look
from procedures.model.points import Point, TestKind
from procedures.model.receiver_model import ReceiverModel
from procedures.sm1140.approach import LevelRange, held_outcome
from procedures.sm1140.deviation import (
    DEVIATION_CHANGE_UA,
    TWO_SIGMA_RISE_UA,
    DeviationSamples,
    Judgement,
    Step,
)

LEAST_FREEDOM = 10  # 50 samples of a 1 Hz needle have 15
LONGEST_SAMPLES = 300  # the 15 s of §4.3.7
GLANCE_SAMPLES = (8, 20)
GENTLE_STEP_DB = 5
# Of the settling time: after a gentle step up, there is little to settle, and a glance
# decides nothing.
_GENTLE_SHARE, _GLANCE_SHARE, _FIRST_GLANCE_SHARE = 0.4, 0.15, 0.6


def level_range_of(bench: Bench, point: Point, max_dbm: int, shift_hz: int = 0) -> LevelRange:
    lowest_dbm, top_dbm = bench.level_range_dbm(point.stimulus(0, shift_hz))
    highest_dbm = min(math.floor(top_dbm + 1e-9), max_dbm)
    return LevelRange(math.ceil(lowest_dbm), highest_dbm, held_outcome(highest_dbm, max_dbm))


class Dwelling:
    """`older_rule_dbm` and `mean_shift_dbm` are levels that passed, but not by those measures."""

    def __init__(
        self,
        point: Point,
        method: Method,
        bench: Bench,
        baselines: Baselines,
        experience: ReceiverModel,
        log: CampaignLog,
    ) -> None:
        self.point = point
        self.method = method
        self.bench = bench
        self._baselines = baselines
        self._log = log
        self.rule = point.needle.rule(point, method.criterion)
        self.baseline = baselines.for_point(point)
        self.reach = level_range_of(bench, point, method.max_dbm)
        self.settle_s = max(method.dwell.settle_s, experience.settling_s)
        self._gentle_s = max(method.dwell.settle_s, _GENTLE_SHARE * experience.settling_s)
        if method.search == "staircase":
            self.settle_s = self._gentle_s = max(self.settle_s, STAIRCASE_SETTLE_S)
        self.experience = experience
        self.correlation = experience.correlation(point)
        self._needed = _needed_samples(point, method, bench, experience, LEAST_FREEDOM)
        soft = _needed_samples(point, method, bench, experience, 2 * LEAST_FREEDOM)  # §4.3.7
        self.sample_count = max(
            method.dwell.count(point), soft if point.test is TestKind.A1 else self._needed
        )
        self._calm_dbm: float | None = None
        self._glances: list[Look] = []
        self.taken = 0
        self.older_rule_dbm: list[float] = []
        self.mean_shift_dbm: list[float] = []

    def at(self, level_dbm: float, shift_hz: int = 0) -> Step:
        """Only a check asks for a level between whole dBm, and it keeps that level itself."""
        self.log_glances()
        if self.experience.irregular:  # hysteresis could carry it past a narrow rise
            self.bench.rest(0.0)
        settle_s = self._gentle_s if self._is_gentle(level_dbm) and not shift_hz else self.settle_s
        dwell = self._measure(self.point.stimulus(level_dbm, shift_hz), settle_s, self.sample_count)
        step = self._keep(level_dbm, shift_hz, dwell)
        if not shift_hz and not step.tripped:
            self._calm_dbm = level_dbm
            self._note_needle(level_dbm, dwell)
        return step

    def glance(self, level_dbm: int, shift_hz: int = 0) -> Step:
        """A short dwell, which decides nothing. A point's first is logged as a dwell."""
        gentle = self._is_gentle(level_dbm) and not shift_hz
        settle_s = (_GLANCE_SHARE if gentle else _FIRST_GLANCE_SHARE) * self.settle_s
        least, most = GLANCE_SAMPLES
        stimulus = self.point.stimulus(level_dbm, shift_hz)
        dwell = self._measure(stimulus, settle_s, min(max(self._needed // 7, least), most))
        if self.taken:
            self._glances.append(Look(stimulus.carriers[0], dwell.samples))
            step = self._step(0, level_dbm, dwell)
        else:
            step = self._keep(level_dbm, 0, dwell)
        self._calm_dbm = None if step.stirs(1.0) or shift_hz else level_dbm
        return step

    def control(self, stimulus: Stimulus, level_dbm: int) -> Judgement:
        """A dwell with part of the interference taken away, which is no step of the search."""
        dwell = self._measure(stimulus, self.settle_s, max(self.method.dwell.samples, self._needed))
        self._log.control(self.point, level_dbm, dwell, self.baseline.number)
        return self.rule.judge(dwell, self.baseline.dwell)

    def again(self, level_dbm: int) -> Judgement:
        """A whole dwell that only bears out another, and is no step of the search."""
        stimulus = self.point.stimulus(level_dbm)
        dwell = self._measure(stimulus, self.settle_s, self.sample_count)
        self._glances.append(Look(stimulus.carriers[0], dwell.samples))
        self.log_glances()
        return self.rule.judge(dwell, self.baseline.dwell)

    def receiver_is_well(self) -> bool:
        """If it is not, the dwells so far are void, and later ones have a new baseline."""
        self.log_glances()
        self._calm_dbm = None
        if self._baselines.still_holds(self.baseline):
            return True
        self.baseline = self._baselines.for_point(self.point)
        self.older_rule_dbm.clear()
        self.mean_shift_dbm.clear()
        return False

    def _is_gentle(self, level_dbm: float) -> bool:
        return self._calm_dbm is not None and 0 <= level_dbm - self._calm_dbm <= GENTLE_STEP_DB

    def _measure(self, stimulus: Stimulus, settle_s: float, count: int) -> DeviationSamples:
        self._calm_dbm = None
        return self.point.needle.read(self.bench.measure(stimulus, settle_s, count, INTERVAL_S))

    def _step(self, number: int, level_dbm: float, dwell: DeviationSamples) -> Step:
        judgement = self.rule.judge(dwell, self.baseline.dwell)
        return Step(number, round(level_dbm), dwell, judgement, self.point.wanted_dbm is None)

    def _keep(self, level_dbm: float, shift_hz: int, dwell: DeviationSamples) -> Step:
        quiet, step = self.baseline.dwell, self._step(0, level_dbm, dwell)
        self.taken += 1
        number = self._log.dwell(
            self.point,
            level_dbm,
            shift_hz,
            dwell,
            step.judgement,
            self.baseline.number,
            dwell.mean_shift_ua(quiet),
            dwell.excursion_ua(quiet),
        )
        return replace(step, number=number)

    def _note_needle(self, level_dbm: float, dwell: DeviationSamples) -> None:
        if self.point.wanted_dbm is None:
            return
        if dwell.excursion_ua(self.baseline.dwell) > DEVIATION_CHANGE_UA:
            self.older_rule_dbm.append(level_dbm)
        if abs(dwell.mean_shift_ua(self.baseline.dwell)) > TWO_SIGMA_RISE_UA:
            self.mean_shift_dbm.append(level_dbm)

    def log_glances(self) -> None:
        if self._glances:
            self._log.looks(self.point, self._glances)
        self._glances = []


def _needed_samples(
    point: Point, method: Method, bench: Bench, experience: ReceiverModel, freedom: int
) -> int:
    """For enough independent ones (§4.2.13). Other criteria would change with the length."""
    if method.criterion != "two-sigma" or point.wanted_dbm is None:
        return MIN_SAMPLES
    needed = experience.correlation(point).samples_for(freedom)
    cool = (bench.longest_hot_s - experience.settling_s) / INTERVAL_S
    return max(MIN_SAMPLES, 10 * math.floor(min(needed + 5, LONGEST_SAMPLES, cool) / 10))
