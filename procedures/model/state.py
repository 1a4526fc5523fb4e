"""The state of a run, which is the sum of its events. The campaign and every reader use this one.

How a result comes to be proved:

1. A proof of the bench passes (`ProofMade`).
2. A point is measured, and its result joins `unproved`. Readers see it with a doubt.
3. A closing proof passes, and the campaign names the results that it covers (`ResultsProved`).
   If that proof fails, they are withdrawn instead, and measured again.

A limit check needs more for a pass: `Attempt.proof_before` and `Attempt.proof_after` are set only
if both proofs were made in the same sitting as its readings, with no failure between.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from instruments.notes import Note
from procedures.model import events
from procedures.model.dwell import Baseline, BaselineRole, Dwell, Role
from procedures.model.findings import Finding, Kind, References, Subject
from procedures.model.points import Point
from procedures.model.results import Result

UNPROVED = Note("unproved", "no proof of the bench has followed it yet")


@dataclass(frozen=True)
class PassedProof:
    """A proof that passed. `findings` has the latest on each subject, even from earlier proofs."""

    line: int
    findings: dict[Subject, Finding]


@dataclass
class Attempt:
    """One measurement of a point. `readings` are in the order in which they were taken."""

    expected_dbm: float | None = None
    proof_before: PassedProof | None = None
    proof_after: PassedProof | None = None
    readings: list[Dwell[Any] | Baseline[Any]] = field(default_factory=list)

    def dwells(self, indicator: str, role: Role = Role.DWELL) -> list[Dwell[Any]]:
        return [
            each
            for each in self.readings
            if isinstance(each, Dwell) and each.role is role and each.indicator == indicator
        ]

    def with_recoveries(self, indicator: str) -> Iterator[tuple[Dwell[Any], bool]]:
        """Each whole dwell, and whether the receiver had to recover or had drifted just before."""
        recovered = False
        for each in (each for each in self.readings if each.indicator == indicator):
            if isinstance(each, Baseline):
                recovered |= each.role is not BaselineRole.RECHECK
            elif each.role is Role.DWELL:
                yield each, recovered
                recovered = False


class RunState:
    def __init__(self, points: Iterable[Point]) -> None:
        self.points = {point.id: point for point in points}
        self.results: dict[str, Result] = {}  # one that awaits its proof has a doubt here
        self.unproved: dict[str, Result] = {}  # those same results, as they were measured
        self.never_proved: set[str] = set()  # measured by a release that made no proofs
        self.attempts: dict[str, Attempt] = {}  # the latest for each point
        self.baselines: list[Baseline[Any]] = []  # those that several points may share
        self.last_reference: Baseline[Any] | None = None
        self.last_number = 0
        self.proofs: list[events.ProofMade] = []
        self.findings: dict[Subject, Finding] = {}  # the latest on each subject
        self.references = References()
        self.failed_subjects: set[Subject] = set()  # since a proof last passed
        self.is_non_monotonic = False
        self._makes_proofs = True
        self._series: list[Baseline[Any]] = []  # the references since the conditions last changed
        self._rests_on: dict[str, tuple[list[Baseline[Any]], int]] = {}
        self._current: Attempt | None = None
        self._last_proof: PassedProof | None = None
        self._since_proof: list[Attempt] = []
        self._controls_since_proof: list[tuple[Attempt, Dwell[Any]]] = []
        self._was_non_monotonic = False

    @property
    def complete(self) -> bool:
        return len(self.results) == len(self.points) and not self.unproved

    @property
    def measured(self) -> dict[str, Result]:
        """The results that stand, without the doubt that only marks the wait for a proof."""
        return self.results | self.unproved

    def attempt(self, point_id: str) -> Attempt:
        return self.attempts.get(point_id) or Attempt()

    def other_dwells(
        self, point: Point, indicator: str, role: Role
    ) -> list[tuple[Point, Dwell[Any]]]:
        """The dwells of this service's other points that have a result."""
        others = (self.points[each] for each in self.results if each != point.id)
        return [
            (other, dwell)
            for other in others
            if other.spec is point.spec
            for dwell in self.attempt(other.id).dwells(indicator, role)
        ]

    def baselines_since(self, point_id: str) -> list[Baseline[Any]]:
        """The shared baseline that a result rests on, and each that has taken its place since."""
        series, index = self._rests_on.get(point_id, ([], 0))
        return series[index:]

    def apply(self, event: events.Event) -> None:
        match event:
            case events.SittingBegan():
                self._begin_sitting(event)
            case events.PointBegan(point, expected_dbm):
                self._current = self.attempts[point.id] = Attempt(expected_dbm, self._last_proof)
                self._since_proof.append(self._current)
            case events.BaselineTaken():
                self._add_baseline(event)
            case events.DwellsTaken():
                self._add_dwells(event)
            case events.PointEnded(result):
                self._add_result(result)
            case events.ProofMade():
                self._add_proof(event)
            case events.BenchFailed(subject):
                self._fail(subject)
            case events.ResultsProved(point_ids):
                self.results |= {each: self.unproved.pop(each) for each in point_ids}
            case events.ResultsWithdrawn(point_ids):
                self._withdraw(point_ids)
            case events.FoundNonMonotonic():
                self.is_non_monotonic = True

    def _begin_sitting(self, event: events.SittingBegan) -> None:
        self._makes_proofs, self._current = event.makes_proofs, None
        self._start_from(None)
        # A level may change during a break, so a meter's reading counts for its own sitting only.
        self.findings = {
            key: each for key, each in self.findings.items() if key.kind is not Kind.LEVEL
        }
        if event.new_baseline:
            self.references, self.last_reference = References(), None

    def _start_from(self, proof: PassedProof | None) -> None:
        """What is measured from now on follows this proof, or follows none after a break."""
        self._last_proof, self._since_proof, self._controls_since_proof = proof, [], []
        self._was_non_monotonic = self.is_non_monotonic

    def _add_baseline(self, event: events.BaselineTaken) -> None:
        baseline = event.baseline
        self.last_number = max(self.last_number, baseline.number)
        if self._current:
            self._current.readings.append(baseline)
        if event.point is None:
            self.baselines.append(baseline)
            if baseline.role is BaselineRole.REFERENCE:
                last = self.last_reference
                if last is None or last.wanted_only != baseline.wanted_only:
                    self._series = []
                self._series.append(baseline)
                self.last_reference = baseline

    def _add_dwells(self, event: events.DwellsTaken) -> None:
        attempt = self.attempts[event.point.id]
        attempt.readings += event.dwells
        for dwell in event.dwells:
            self.last_number = max(self.last_number, dwell.number)
            if dwell.role is Role.CONTROL:
                self._controls_since_proof.append((attempt, dwell))

    def _add_result(self, result: Result) -> None:
        if result.point_id in self.results or result.point_id not in self.points:
            raise ValueError(f"a result that was not due, for {result.point_id}")
        self._note_baseline_of(self.points[result.point_id])
        self.results[result.point_id], self._current = result, None
        if self._makes_proofs:
            self.unproved[result.point_id] = result
            self.results[result.point_id] = replace(result, doubt=result.doubt or UNPROVED)
        else:
            self.never_proved.add(result.point_id)

    def _note_baseline_of(self, point: Point) -> None:
        """A search starts again on a new baseline, but the earlier steps of a check still count."""
        if not self.last_reference or self.last_reference.wanted_only != point.wanted_only:
            return
        readings = self.attempt(point.id).readings if point.is_check else []
        used = {each.baseline.number for each in readings if isinstance(each, Dwell)}
        earliest = (index for index, each in enumerate(self._series) if each.number in used)
        self._rests_on[point.id] = self._series, next(earliest, len(self._series) - 1)

    def _add_proof(self, proof: events.ProofMade) -> None:
        self.proofs.append(proof)
        if not proof.passed:
            self._last_proof, self._since_proof = None, []
            return
        self.references.update(proof.references)
        self.failed_subjects.clear()
        self.findings = self.findings | {each.subject: each for each in proof.findings}
        passed = PassedProof(proof.line, self.findings)
        for attempt in self._since_proof if proof.is_closing else ():
            attempt.proof_after = passed
        self._start_from(passed)

    def _fail(self, subject: Subject) -> None:
        """Undo what was learned since the last good proof, even of results that were proved."""
        self.failed_subjects.add(subject)
        self.is_non_monotonic, self._current = self._was_non_monotonic, None
        for attempt, control in self._controls_since_proof:
            attempt.readings.remove(control)
        self._start_from(None)

    def _withdraw(self, point_ids: Iterable[str]) -> None:
        for point_id in point_ids:
            del self.results[point_id]
            self.unproved.pop(point_id, None)
            self.attempts.pop(point_id, None)
            self._rests_on.pop(point_id, None)
