"""What a journal holds for each limit check: its readings, and the proofs of the bench around them.

A `line` is the number of a line of the journal.
"""

from dataclasses import dataclass, field

from instruments.quantities import Samples
from procedures.measure.indicator import Taken
from procedures.proofs.findings import meter_errors_db
from procedures.proofs.rig_budget import Finding
from procedures.sm1140.deviation import DeviationSamples


@dataclass(frozen=True)
class StoredDwell:
    """`after_new_baseline`: since the dwell before, the receiver had to recover or had drifted."""

    line: int
    level_dbm: float
    shift_hz: int
    dwell: DeviationSamples
    baseline: DeviationSamples
    after_new_baseline: bool


@dataclass(frozen=True)
class StoredLook:
    line: int
    fm_hz: int
    level_dbm: float
    deviation_khz: float
    samples: Samples


@dataclass(frozen=True)
class StoredProof:
    """A proof that passed. `findings` has the latest on each subject, from it or an earlier one."""

    line: int
    findings: dict[str, Finding]


@dataclass
class Attempt:
    """One measurement of a limit check. A proof is named only if no break parts it from this."""

    before: StoredProof | None
    baseline: DeviationSamples | None
    after: StoredProof | None = None
    dwells: list[StoredDwell] = field(default_factory=list)
    looks: list[StoredLook] = field(default_factory=list)
    taken: list[tuple[int, Taken]] = field(default_factory=list)

    @property
    def lines(self) -> tuple[int, int] | None:
        """The first and the last that hold its readings."""
        lines = [each.line for each in self.dwells] + [each.line for each in self.looks]
        lines += [line for line, _ in self.taken]
        return (min(lines), max(lines)) if lines else None


class Evidence:
    """Follows a journal, and keeps the latest attempt at each limit check."""

    def __init__(self) -> None:
        self.attempts: dict[str, Attempt] = {}
        self._findings: dict[str, Finding] = {}
        self._last_proof: StoredProof | None = None
        self._unproved: list[Attempt] = []

    @property
    def meter_errors_db(self) -> dict[str, float]:
        return meter_errors_db(self._findings.values())

    def begin(self, point_id: str, baseline: DeviationSamples | None) -> None:
        self.attempts[point_id] = Attempt(self._last_proof, baseline)
        self._unproved.append(self.attempts[point_id])

    def add_proof(self, line: int, findings: list[Finding], is_closing: bool) -> None:
        self._findings = self._findings | {each.clause: each for each in findings}
        self._last_proof = StoredProof(line, self._findings)
        for attempt in self._unproved if is_closing else ():
            attempt.after = self._last_proof
        self._unproved = []

    def add_break(self) -> None:
        """A new sitting or a failed proof: no later proof speaks for what came before it."""
        self._last_proof, self._unproved = None, []
