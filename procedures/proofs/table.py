"""The one table of proofs. `plan`, `check`, a run and the verdict all read it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

from instruments.notes import Note
from instruments.rig.levels import paths
from procedures.model.findings import Finding, Kind, Subject
from procedures.model.points import Point
from procedures.model.state import RunState
from procedures.proofs import verification
from procedures.proofs.probes import proved_service
from procedures.proofs.verification import FullVerification, HandWork


class Equipment(Enum):
    RECEIVER = "the receiver alone"
    METER = "a power meter or an analyser"
    ANALYSER = "an analyser"


class Scope(Enum):
    """The part of the bench that a proof is made for."""

    SERVICE = "the receiver's output"
    WANTED = "the wanted signal"
    FM_PATH = "each FM path"
    EVERY_PATH = "each FM path, and that of the wanted signal"
    MODULATED_PATH = "each FM path that carries a programme"
    RIG = "the rig as a whole"


class ForAPass(Enum):
    PROVED = "it must have been proved before the readings"
    NOT_DISPROVED = "no proof of the run may have found it wrong"


class DriftCheck(NamedTuple):
    """At every proof, a level monitor is read to `sigma_db`, and may move by `tolerance_db`."""

    tolerance_db: float
    sigma_db: float


@dataclass(frozen=True)
class Proof:
    """One kind of proof, and where it is used.

    `verify` is its part of a full verification, and `steps` are the operator steps of that part. If
    it has failed, and the bench has `cleared_with`, only a full verification can clear it: a drift
    check is coarser. A report lists each proof that `is_an_assumption`, proved or not.
    """

    kind: Kind
    scope: Scope
    needs: Equipment = Equipment.RECEIVER
    drift: DriftCheck | None = None
    verify: Callable[[FullVerification], Iterable[Finding]] | None = None
    steps: Callable[[FullVerification], list[HandWork]] | None = None
    cleared_with: Equipment | None = None
    for_a_pass: ForAPass | None = None
    is_an_assumption: bool = True

    def subjects(self, point: Point) -> list[Subject]:
        """What this proof must show for one point."""
        probes = proved_service(point.spec).probes
        if self.scope is Scope.SERVICE:
            applies = self.kind in (probes.output_kind, probes.sensitivity_kind)
            return [Subject(self.kind, point.service)] * applies
        if self.scope in (Scope.RIG, Scope.WANTED):
            return [Subject(self.kind)]
        routes = zip(paths(point.stimulus(0)), point.modulations, strict=True)
        own: list[str] = [
            path
            for (_, path), modulated in routes
            if modulated or self.scope is not Scope.MODULATED_PATH
        ]
        own += ["nav"] * (self.scope is Scope.EVERY_PATH)
        return [Subject(self.kind, path=path) for path in own]


_LEVEL = DriftCheck(verification.LEVEL_DRIFT_DB, verification.LEVEL_SIGMA_DB)
_MODULATION = DriftCheck(verification.MODULATION_DRIFT_DB, verification.MODULATION_SIGMA_DB)

# A full verification works through these in order, which is the order of the operator's steps.
_TABLE = (
    Proof(Kind.SCALE, Scope.SERVICE, for_a_pass=ForAPass.PROVED),
    Proof(Kind.READING, Scope.SERVICE, for_a_pass=ForAPass.PROVED),
    Proof(Kind.FLAG, Scope.SERVICE),
    Proof(Kind.SENSITIVITY, Scope.SERVICE),
    Proof(
        Kind.WANTED_LEVEL,
        Scope.WANTED,
        drift=_LEVEL,
        cleared_with=Equipment.METER,
        is_an_assumption=False,
    ),
    Proof(
        Kind.MODULATION,
        Scope.MODULATED_PATH,
        drift=_MODULATION,
        cleared_with=Equipment.RECEIVER,
        is_an_assumption=False,
    ),
    Proof(
        Kind.NOTCH,
        Scope.RIG,
        verify=FullVerification.prove_notches,
        cleared_with=Equipment.RECEIVER,
        is_an_assumption=False,
    ),
    Proof(
        Kind.PATH,
        Scope.FM_PATH,
        drift=_LEVEL,
        verify=FullVerification.prove_ratios,
        steps=FullVerification.ratio_steps,
        cleared_with=Equipment.METER,
        for_a_pass=ForAPass.PROVED,
    ),
    Proof(
        Kind.DEVIATION,
        Scope.MODULATED_PATH,
        verify=FullVerification.prove_deviations,
        steps=FullVerification.deviation_steps,
        cleared_with=Equipment.RECEIVER,
    ),
    # One visit to the analyser proves these two, and the deviation as well.
    Proof(
        Kind.RIG_NOISE,
        Scope.RIG,
        Equipment.ANALYSER,
        verify=FullVerification.prove_spectra,
        for_a_pass=ForAPass.NOT_DISPROVED,
    ),
    Proof(Kind.RIG_PRODUCT, Scope.RIG, Equipment.ANALYSER),
    Proof(
        Kind.LEVEL,
        Scope.EVERY_PATH,
        Equipment.METER,
        verify=FullVerification.prove_levels,
        steps=FullVerification.level_steps,
        cleared_with=Equipment.METER,
        for_a_pass=ForAPass.PROVED,
    ),
)
PROOFS = {proof.kind: proof for proof in _TABLE}

_WITHOUT_EVIDENCE = {
    Equipment.RECEIVER: Note("not_looked", "this run did not look"),
    Equipment.METER: Note(
        "no_meter",
        "the bench has no power meter or analyser, so only ratios and changes are proved",
    ),
    Equipment.ANALYSER: Note(
        "no_analyser", "it takes an analyser, and for §4.3.3 a two-signal B1 point"
    ),
}


def drift_check(subject: Subject) -> DriftCheck:
    drift = PROOFS[subject.kind].drift
    assert drift, "each level monitor has a drift check in the table"
    return drift


def assumptions(state: RunState) -> list[Finding]:
    """What the results assume of the bench. Each has its latest finding, but a failed one stays."""
    found: dict[Subject, Finding] = {}
    passed = (proof for proof in state.proofs if proof.passed and not state.never_proved)
    for each in (each for proof in passed for each in proof.findings):
        if found.get(each.subject, each).passed is not False or each.passed is False:
            found[each.subject] = each
    has_evidence, seen_kinds = bool(found), {subject.kind for subject in found}
    points = (state.points[point_id] for point_id in state.results)
    for point in {(p.service, p.wanted_only.path, p.modulations): p for p in points}.values():
        for proof in (each for each in _TABLE if each.is_an_assumption):
            if proof.scope is Scope.RIG and proof.kind in seen_kinds:  # its findings name a path
                continue
            note = _WITHOUT_EVIDENCE[proof.needs if has_evidence else Equipment.RECEIVER]
            for subject in proof.subjects(point):
                found.setdefault(subject, Finding(subject, None, note))
    return sorted(
        found.values(), key=lambda each: (bool(each.subject.kind.clause), str(each.subject))
    )
