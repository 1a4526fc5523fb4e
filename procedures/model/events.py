"""What happens in a campaign. A journal stores each event, and `RunState` adds them up."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from procedures.model.dwell import Baseline, Dwell
from procedures.model.findings import Finding, References, Subject
from procedures.model.points import Point
from procedures.model.results import Result


@dataclass(frozen=True)
class SittingBegan:
    """A `run` or a `resume` starts. The first release made no proofs."""

    makes_proofs: bool = True
    new_baseline: bool = False


@dataclass(frozen=True)
class PointBegan:
    point: Point
    expected_dbm: float


@dataclass(frozen=True)
class BaselineTaken:
    """A baseline was read. `point` is None if several points may share it."""

    baseline: Baseline[Any]
    point: Point | None = None


@dataclass(frozen=True)
class DwellsTaken:
    """One whole dwell, or several looks."""

    point: Point
    dwells: Sequence[Dwell[Any]]


@dataclass(frozen=True)
class PointEnded:
    result: Result


@dataclass(frozen=True)
class ProofBegan:
    pass


@dataclass
class ProofMade:
    """A proof, which the prover fills in as it works. `references` are those that it took."""

    is_closing: bool
    passed: bool = False
    seconds: float = 0.0
    findings: list[Finding] = field(default_factory=list)
    references: References = field(default_factory=References)
    line: int = 0


@dataclass(frozen=True)
class BenchFailed:
    """A proof, a baseline or the monitor has shown that the bench is not as its file says."""

    subject: Subject
    message: str


@dataclass(frozen=True)
class ResultsProved:
    point_ids: Sequence[str]


@dataclass(frozen=True)
class ResultsWithdrawn:
    point_ids: Sequence[str]
    reason: str


@dataclass(frozen=True)
class WaitBegan:
    reason: str
    seconds: float


@dataclass(frozen=True)
class FoundNonMonotonic:
    """The receiver's response rises and falls again, so later searches are staircases."""


Event = (
    SittingBegan
    | PointBegan
    | BaselineTaken
    | DwellsTaken
    | PointEnded
    | ProofBegan
    | ProofMade
    | BenchFailed
    | ResultsProved
    | ResultsWithdrawn
    | WaitBegan
    | FoundNonMonotonic
)
