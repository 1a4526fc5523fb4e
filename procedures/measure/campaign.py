"""Runs the stages of a campaign on a bench, with a proof of the bench before and after each.

`RunState` (model/state.py) says how a result comes to be proved.
"""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Protocol

from instruments.errors import BenchFault
from instruments.notes import Note
from instruments.rig.stimulus import ProofFailed
from procedures.measure.baselines import Baselines
from procedures.measure.check_levels import GuardBand
from procedures.measure.context import Context
from procedures.measure.controls import Controls
from procedures.measure.indicator import Indicator
from procedures.measure.limit_check import check_limit
from procedures.measure.point_run import PointRun
from procedures.measure.schedule import Stage
from procedures.measure.service import Search, indicator_of, service_of
from procedures.measure.threshold import find_threshold
from procedures.model.events import (
    BenchFailed,
    FoundNonMonotonic,
    PointEnded,
    ResultsProved,
    ResultsWithdrawn,
)
from procedures.model.findings import Subject, meter_errors_db
from procedures.model.points import Point, Purpose
from procedures.model.results import Outcome, Result
from procedures.sm1140.b2_stop import B2Stop

CALLS_TO_MEND = 3  # chosen: after so many calls to the operator, the run stops

_AFTER_A_BREAK = Note("after_a_break", "the run stopped before its closing proof")
_NON_MONOTONIC = Note("non_monotonic", "the receiver's response rises and falls again")
_CONTAMINATED = Note("contaminated", "its baseline was too noisy: later dwells are quieter")


class Proofs(Protocol):
    """`open` and `close` raise `ProofFailed` unless the bench is as its file says."""

    def open(self, stage: Stage, unproved: Sequence[tuple[Point, Result]]) -> None:
        """Set the stage up and prove it. `unproved` are results that a break left with no proof."""

    def close(self, stage: Stage) -> None: ...

    def call_to_mend(self, stage: Stage, failure: ProofFailed) -> None: ...

    def doubt(self, point: Point, result: Result) -> str | None:
        """What the proofs could not settle about this result."""


class Campaign:
    """Measures whatever `context.state` still lacks, so it serves a new run and a resumed one."""

    def __init__(self, stages: Sequence[Stage], context: Context, proofs: Proofs) -> None:
        self._stages = stages
        self._context = context
        self._state, self._model = context.state, context.model
        self._proofs = proofs
        self._baselines: dict[str, Baselines[Any]] = {}
        self._controls = Controls(stages, context, self._point_run)
        self._failures = 0
        if self._state.is_non_monotonic:
            self._model.learn_non_monotonic()
        for point, result in self._finished():
            indicator = indicator_of(point, context.method)
            dwells = self._state.attempt(point.id).dwells(indicator.name)
            pair = [each for each in dwells if each.number in (result.pair or ())]
            indicator.learn(pair, point, self._model)
        self._model.mark_proved()
        self._learn_afresh()

    def run(self) -> None:
        for stage in self._stages:
            self._withdraw(_to_measure_again(self._unproved(stage)), _AFTER_A_BREAK)
        self._withdraw(self._on_contaminated_baselines(), _CONTAMINATED)
        while pending := [each for each in self._stages if self._due(each) or self._unproved(each)]:
            # A stage that lacks only its closing proof comes last, to spare the operator a call.
            stage = min(pending, key=lambda each: not self._due(each))
            try:
                self._proofs.open(stage, self._unproved(stage))
                self._model.mark_proved()
                self._measure_stage(stage)
            except ProofFailed as failure:
                self._recover(stage, failure)

    def _measure_stage(self, stage: Stage) -> None:
        bench = self._context.bench
        proved_s, due = bench.now_s(), self._due(stage)
        while due:
            self._measure(due.popleft(), stage)
            if self._model.is_non_monotonic and not self._state.is_non_monotonic:
                self._fall_back(stage)
                due = self._due(stage)
            proof_is_due = bench.now_s() - proved_s > self._context.method.proof_interval_s
            # No result is proved before its baseline has been checked again.
            for baselines in self._baselines.values():
                if not due:
                    baselines.close()
                elif proof_is_due:
                    baselines.verify()
            if contaminated := self._on_contaminated_baselines():
                self._withdraw(contaminated, _CONTAMINATED)
                due = self._due(stage)
            if due and proof_is_due:
                self._close(stage)
                proved_s = bench.now_s()
        self._close(stage)

    def _measure(self, point: Point, stage: Stage) -> None:
        result = Result(point.id, Outcome.SKIPPED)
        if not self._b2_stop.skips(point):
            result = (
                self._check_limit(point, stage)
                if point.is_check
                else self._find_threshold(point, stage)
            )
        result = replace(result, doubt=result.doubt or self._proofs.doubt(point, result))
        self._controls.after(point, result, stage)
        self._context.emit(PointEnded(result))
        self._learn(point, result)

    def _check_limit(self, point: Point, stage: Stage) -> Result:
        errors_db = meter_errors_db(self._state.findings.values())
        guard = GuardBand.of(point, self._context.calibration_db, errors_db)
        return check_limit(self._point_run(point, stage), self._search(point), guard)

    def _find_threshold(self, point: Point, stage: Stage) -> Result:
        service, method = service_of(point), self._context.method
        run = self._point_run(point, stage)
        result = find_threshold(run, self._search(point), service.expected_dbm(point, method))
        for other in service.indicators(point, method)[1:] if self._context.bench.has_audio else ():
            result = service.measure_beside(run, self._point_run(point, stage, other), result)
        return result

    def _point_run(
        self, point: Point, stage: Stage, indicator: Indicator[Any] | None = None
    ) -> PointRun[Any]:
        self._context.bench.arrange(stage.actions)
        indicator = indicator or indicator_of(point, self._context.method)
        if indicator.name not in self._baselines:
            self._baselines[indicator.name] = service_of(point).baselines(indicator, self._context)
        return PointRun(point, indicator, self._baselines[indicator.name], self._context)

    def _close(self, stage: Stage) -> None:
        """Prove the bench again. If that passes, the results since the last proof are proved."""
        self._proofs.close(stage)
        if unproved := [point.id for point, _ in self._unproved(stage)]:
            self._context.emit(ResultsProved(unproved))
        self._model.mark_proved()
        self._failures = 0

    def _recover(self, stage: Stage, failure: ProofFailed) -> None:
        """Withdraw the results since the last good proof, and try again.

        A dropout passes by itself, so the operator is called only at the second failure.
        """
        self._context.emit(BenchFailed(Subject.of(failure.subject), failure.note))
        self._model.forget((), since_last_proof=True)
        self._withdraw([point.id for point, _ in self._unproved(stage)], failure.note)
        for baselines in self._baselines.values():
            baselines.discard()
        self._failures += 1
        if self._failures > 1 + CALLS_TO_MEND:
            text = "A proof still fails after {calls} calls. {failure}"
            raise BenchFault(Note("still_fails", text, calls=CALLS_TO_MEND, failure=failure.note))
        if self._failures > 1 or not failure.may_be_transient:
            self._failures = max(self._failures, 2)
            self._proofs.call_to_mend(stage, failure)

    def _fall_back(self, stage: Stage) -> None:
        """Measure this stage's thresholds again by staircase, since a rise may have been jumped.

        Earlier stages stay, because each would need its operator steps again.
        """
        searched = (p for p in stage.points if p.wanted_dbm is not None and not p.is_check)
        self._withdraw([p.id for p in searched if p.id in self._state.results], _NON_MONOTONIC)
        self._context.emit(FoundNonMonotonic())

    def _on_contaminated_baselines(self) -> list[str]:
        """The results whose baseline a later one has shown to be too noisy."""
        found = []
        for point_id in self._state.results:
            if len(baselines := self._state.baselines_since(point_id)) > 1:
                indicator = indicator_of(self._state.points[point_id], self._context.method)
                own, *later = (each.reading for each in baselines)
                if any(indicator.was_contaminated(own, each) for each in later):
                    found.append(point_id)
        return found

    def _due(self, stage: Stage) -> deque[Point]:
        return deque(point for point in stage.points if point.id not in self._state.results)

    def _unproved(self, stage: Stage) -> list[tuple[Point, Result]]:
        own = {point.id: point for point in stage.points}
        return [(own[key], result) for key, result in self._state.unproved.items() if key in own]

    def _finished(self) -> list[tuple[Point, Result]]:
        results = self._state.measured
        return [
            (p, results[p.id]) for stage in self._stages for p in stage.points if p.id in results
        ]

    def _withdraw(self, point_ids: Sequence[str], reason: Note) -> None:
        if point_ids:
            self._context.emit(ResultsWithdrawn(point_ids, reason))
            self._model.forget(set(point_ids))
            self._learn_afresh()

    def _learn_afresh(self) -> None:
        """Predictions and the stop of §5.3.5 c come from the results that stand, and no others."""
        self._searches: dict[object, Search] = {}
        self._b2_stop = B2Stop()
        for point, result in self._finished():
            self._learn(point, result)

    def _learn(self, point: Point, result: Result) -> None:
        expected_dbm = service_of(point).expected_dbm(point, self._context.method)
        self._search(point).learn(point, expected_dbm, result)
        if result.outcome is Outcome.ABOVE_MAX:
            self._b2_stop.note_above_max(point)

    def _search(self, point: Point) -> Search:
        make = service_of(point).search
        if make not in self._searches:
            self._searches[make] = make(self._context.method, self._model)
        return self._searches[make]


def _to_measure_again(unproved: Sequence[tuple[Point, Result]]) -> list[str]:
    """The results that a break left without a proof, and that cannot be kept.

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
