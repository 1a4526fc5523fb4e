"""Baselines (SM.1140 §4.2.12): taken with no FM signal, and checked again after a strong one."""

from enum import Enum
from typing import Generic

from instruments.notes import Note
from instruments.rig.stimulus import ProofFailed
from procedures.measure.context import Context
from procedures.measure.indicator import Effort, Indicator
from procedures.model.dwell import Baseline, BaselineRole, R
from procedures.model.events import BaselineTaken, WaitBegan
from procedures.model.findings import Kind, Subject
from procedures.model.points import Point

RECOVERY_WAITS_S = (0, 5, 15, 30, 60, 120, 240)  # chosen: about 8 minutes in all
_FIRST_WAITS = 4  # chosen: under new conditions, the receiver may simply not work

FALLS_SILENT = Note("silent", "it falls silent again and again")


class BaselineState(Enum):
    UNCHANGED = "the receiver is as it was"
    RECOVERED = "it was disturbed, and has come back"
    RENEWED = "it has drifted, and has a new baseline"


class Baselines(Generic[R]):
    """Keeps one indicator's baseline. Each point, and each recheck, takes a short new one.

    Every baseline is compared with the first under the same conditions.
    """

    def __init__(self, context: Context) -> None:
        self.context = context
        self.current: Baseline[R] | None = None
        self._first: Baseline[R] | None = None

    def take_for(self, point: Point, indicator: Indicator[R]) -> Baseline[R] | None:
        """The baseline for a new point, or None if the receiver does not work without FM."""
        if self._first and self._first.wanted_only != point.wanted_only:
            self._first = None
        self.current, _ = self._await_recovery(point, indicator)
        self._first = self._first or self.current
        return self.current

    def recheck(self, point: Point, indicator: Indicator[R]) -> BaselineState:
        """Measure with the FM signals off, and wait up to 8 minutes for the receiver to recover.

        Unless the answer is `UNCHANGED`, the point's dwells so far are in doubt.
        """
        self.current, waited = self._await_recovery(point, indicator)
        return BaselineState.RECOVERED if waited else BaselineState.UNCHANGED

    def verify(self) -> None:
        """Check a baseline that several points share, and take a new one if it was too noisy."""

    def close(self) -> None:
        """Make any last check, before the bench leaves these conditions."""

    def discard(self) -> None:
        """Drop the baselines after a failed proof, since the fault may have affected them too."""
        self.current = self._first = None

    def _await_recovery(
        self, point: Point, indicator: Indicator[R]
    ) -> tuple[Baseline[R] | None, bool]:
        """A sound baseline, and whether it took a wait. Raises `ProofFailed` if none comes back."""
        first, fault = self._first, None
        for wait_s in RECOVERY_WAITS_S if first else RECOVERY_WAITS_S[:_FIRST_WAITS]:
            if fault:
                why = Note(
                    "waiting", "for the receiver: with no interference, {fault}", fault=fault
                )
                self.context.emit(WaitBegan(why, wait_s))
                self.context.bench.rest(wait_s)
            reading = self._read_recheck(point, indicator)
            fault = indicator.baseline_fault(reading, first.reading if first else None)
            role = BaselineRole.REJECTED if fault else BaselineRole.RECHECK
            baseline = self._keep(point, indicator, role, reading)
            if not fault:
                return baseline, wait_s > 0
        if first and fault:
            raise not_recovered(point, fault)
        return None, True

    def _read_recheck(self, point: Point, indicator: Indicator[R]) -> R:
        bench, settle_s = self.context.bench, indicator.settle_s
        return indicator.read(bench, point.wanted_only, settle_s, Effort.BASELINE, None)

    def _keep(
        self, point: Point, indicator: Indicator[R], role: BaselineRole, reading: R
    ) -> Baseline[R]:
        baseline = Baseline(indicator.name, role, point.wanted_only, reading)
        self.context.emit(BaselineTaken(baseline, point))
        return baseline


def not_recovered(point: Point, fault: Note) -> ProofFailed:
    what = Note(
        "not_recovered",
        "expected the receiver back at its baseline on {mhz} MHz, and saw that with no "
        "interference {fault}. Look at the wanted signal, the notches, and the receiver, which may "
        "need to cool or restart. If it has changed for good, resume with --new-baseline.",
        mhz=point.wanted_hz / 1e6,
        fault=fault,
    )
    return ProofFailed(Subject(Kind.BASELINE), what)
