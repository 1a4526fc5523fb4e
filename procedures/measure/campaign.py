"""Runs the stages of a campaign on a bench, each between its proofs."""

from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Protocol

from instruments.errors import BenchFault
from instruments.rig.stimulus import Bench, ProofFailed
from procedures.measure.baselines import Baseline, Baselines
from procedures.measure.check_levels import GuardBand
from procedures.measure.controls import Controls
from procedures.measure.indicator import Tally
from procedures.measure.method import Method
from procedures.measure.point_run import Dwelling
from procedures.measure.schedule import Stage
from procedures.measure.threshold import Measurement
from procedures.model.events import CampaignLog
from procedures.model.points import Outcome, Point, Purpose, Result
from procedures.model.receiver_model import ReceiverModel
from procedures.search.adaptive import AdaptiveSearch
from procedures.search.staircase import Search, StaircaseSearch
from procedures.sm1140.b2_stop import B2Stop
from procedures.sm1140.deviation import DeviationSamples
from procedures.sweep.checks import run_check
from procedures.sweep.ledger import Ledger
from procedures.sweep.trials.points import run_point
from procedures.sweep.trials.threshold import measure_audio
from procedures.sweep.trials.trying import Trying

CALLS_TO_MEND = 3


class Proofs(Protocol):
    """`open` and `close` raise `ProofFailed` unless the bench is as its file says."""

    meter_errors_db: dict[str, float]  # by path: the last reading, less the level that was set

    def open(self, stage: Stage, unproved: Sequence[tuple[Point, Result]]) -> None:
        """Has the stage set up. `unproved` are its results that a break left without a proof."""

    def close(self, stage: Stage) -> None: ...

    def call_to_mend(self, stage: Stage, failure: ProofFailed) -> None: ...

    def doubt(self, point: Point, result: Result) -> str | None:
        """What the proofs could not settle about this result."""


@dataclass(frozen=True)
class Earlier:
    """What an interrupted campaign had done. `pairs` are the two dwells behind each threshold."""

    results: Mapping[str, Result] = field(default_factory=dict)
    pairs: Mapping[str, Sequence[DeviationSamples]] = field(default_factory=dict)
    unproved: Sequence[str] = ()
    baseline: Baseline | None = None
    irregular: bool = False
    tallies: Mapping[str, Sequence[Tally]] = field(default_factory=dict)


def _to_measure_again(unproved: Sequence[tuple[Point, Result]]) -> list[str]:
    """The results that a break left without a proof, and that must be measured again.

    The bench may have been faulty, and mended since. The opening proof looks for the last threshold
    of each kind again, which covers the results of that kind before it. A level that the receiver
    withstood cannot show this, since a loose cable gives the same result.
    """
    covered, again = set(), []
    for point, result in reversed(unproved):
        if result.estimate_dbm is not None and point.purpose is not Purpose.FLAG_CHECK:
            covered.add(point.kind)
        if point.is_check or point.kind not in covered:
            again.append(point.id)
    return again[::-1]


class Campaign:
    def __init__(
        self,
        stages: Sequence[Stage],
        method: Method,
        bench: Bench,
        proofs: Proofs,
        experience: ReceiverModel,
        log: CampaignLog,
        calibration_db: float,
        earlier: Earlier,
    ) -> None:
        self._stages = stages
        self._method = method
        self._bench = bench
        self._proofs = proofs
        self._experience = experience
        self._log = log
        self._calibration_db = calibration_db
        self._ledger = Ledger(earlier.results, earlier.unproved, log)
        self._baselines = Baselines(bench, method.dwell, experience, log, earlier.baseline)
        self._failures = 0
        if earlier.irregular:
            experience.learn_irregular()
        for point in (p for stage in stages for p in stage.points if p.id in earlier.results):
            experience.learn_noise(point, earlier.pairs.get(point.id, ()))
            experience.learn_tallies(point, earlier.tallies.get(point.id, ()))
        experience.mark_proved()
        self._learn_afresh()

    def run(self) -> None:
        """A stage that lacks only its closing proof waits, so that a resume calls only once."""
        for stage in self._stages:
            again = _to_measure_again(self._unproved(stage))
            self._withdraw(again, "the run stopped before its closing proof")
        for stage in sorted(self._stages, key=lambda stage: not self._due(stage)):
            while self._due(stage) or self._unproved(stage):
                try:
                    self._proofs.open(stage, self._unproved(stage))
                    self._experience.mark_proved()
                    self._measure_stage(stage)
                except ProofFailed as failure:
                    self._recover(stage, failure)

    def _measure_stage(self, stage: Stage) -> None:
        proved_s, due = self._bench.now_s(), self._due(stage)
        while due:
            irregular = self._experience.irregular
            self._measure(due.popleft(), stage)
            if self._experience.irregular != irregular:
                self._fall_back(stage)
                due = self._due(stage)
            if not due:
                self._baselines.close()
            if self._throw_out_swollen():
                due = self._due(stage)
            if due and self._bench.now_s() - proved_s > self._method.proof_interval_s:
                self._close(stage)
                proved_s = self._bench.now_s()
        self._close(stage)

    def _close(self, stage: Stage) -> None:
        self._proofs.close(stage)
        self._ledger.vouch(self._unproved_ids(stage))
        self._experience.mark_proved()
        self._failures = 0

    def _recover(self, stage: Stage, failure: ProofFailed) -> None:
        """A mishap may have passed by itself, so the operator is called at the second failure."""
        self._log.failed(failure)
        self._experience.forget((), since_last_proof=True)
        self._withdraw(self._unproved_ids(stage), str(failure))
        self._learn_afresh()
        self._baselines.current = None
        self._failures += 1
        if self._failures > 1 + CALLS_TO_MEND:
            raise BenchFault(f"A proof still fails after {CALLS_TO_MEND} calls. {failure}")
        if self._failures > 1 or not failure.may_pass:
            self._failures = max(self._failures, 2)
            self._proofs.call_to_mend(stage, failure)

    def _fall_back(self, stage: Stage) -> None:
        """The stage is measured again by staircase. Earlier ones would need their calls again."""
        self._log.irregular()
        jumped = [
            p.id
            for p in stage.points
            if p.id in self._ledger.results and p.wanted_dbm is not None and not p.is_check
        ]
        self._withdraw(jumped, "the receiver's response rises and falls again")

    def _throw_out_swollen(self) -> bool:
        number, self._baselines.thrown_out = self._baselines.thrown_out, None
        resting = self._ledger.resting_on(number) if number else []
        self._withdraw(resting, "its baseline was swollen: later dwells are quieter")
        return bool(resting)

    def _measure(self, point: Point, stage: Stage) -> None:
        result, has_needle = Result(point.id, Outcome.SKIPPED), point.spec.has_needle
        if not self._stop.skips(point):
            result = (
                self._by_needle(point, stage) if has_needle else self._by_detector(point, stage)
            )
        result = replace(result, doubt=result.doubt or self._proofs.doubt(point, result))
        baseline = self._baselines.current
        if has_needle:
            self._controls.after(point, result, stage)
        self._ledger.add(point, result, baseline.number if baseline else 0)
        self._learn(point, result)

    def _by_needle(self, point: Point, stage: Stage) -> Result:
        dwelling = self._dwelling(point, stage)
        if point.is_check:
            return run_check(dwelling, self._log, self._guard(point))
        approach = self._search.approach(dwelling)
        measurement = Measurement(dwelling, self._experience, self._log)
        result = measurement.run(approach, self._calibration_db)
        self._search.follow_up(dwelling, approach.expected_dbm, result)
        if self._bench.has_audio and (trying := self._trying(point, stage)):
            result = measure_audio(trying, result)
            trying.close()
            dwelling.receiver_is_well()  # the search may have gone far past the needle's threshold
        return result

    def _by_detector(self, point: Point, stage: Stage) -> Result:
        trying = self._trying(point, stage)
        assert trying
        return run_point(trying, self._log, self._guard(point))

    def _guard(self, point: Point) -> GuardBand:
        return GuardBand.of(point, self._calibration_db, self._proofs.meter_errors_db)

    def _trying(self, point: Point, stage: Stage) -> Trying | None:
        self._bench.arrange(stage.actions)
        detector = point.spec.detector(point, self._method)
        if detector is None:
            return None
        return Trying(point, detector, self._method, self._bench, self._experience, self._log)

    def _dwelling(self, point: Point, stage: Stage) -> Dwelling:
        self._bench.arrange(stage.actions)
        return Dwelling(
            point, self._method, self._bench, self._baselines, self._experience, self._log
        )

    def _due(self, stage: Stage) -> deque[Point]:
        return deque(point for point in stage.points if point.id not in self._ledger.results)

    def _unproved(self, stage: Stage) -> list[tuple[Point, Result]]:
        own = {point.id: point for point in stage.points}
        return [(own[i], self._ledger.results[i]) for i in self._ledger.unproved if i in own]

    def _unproved_ids(self, stage: Stage) -> list[str]:
        return [point.id for point, _ in self._unproved(stage)]

    def _withdraw(self, point_ids: Sequence[str], reason: str) -> None:
        if point_ids:
            self._ledger.withdraw(point_ids, reason)
            self._experience.forget(set(point_ids))
            self._learn_afresh()

    def _learn_afresh(self) -> None:
        """From the results that stand, and from no others."""
        results = self._ledger.results
        self._search: Search = StaircaseSearch()
        if self._method.search == "adaptive":
            self._search = AdaptiveSearch(self._method, self._experience)
        self._stop = B2Stop()
        self._controls = Controls(self._stages, results, self._dwelling)
        for point in (p for stage in self._stages for p in stage.points if p.id in results):
            self._learn(point, results[point.id])

    def _learn(self, point: Point, result: Result) -> None:
        if point.spec.has_needle:
            self._search.learn(point, result)
        if result.outcome is Outcome.ABOVE_MAX:
            self._stop.note_held(point)
