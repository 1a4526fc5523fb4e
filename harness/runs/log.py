"""Turns what a campaign does into journal records."""

from collections.abc import Callable, Sequence

from harness.journal import codec
from harness.journal.file import Record
from instruments.rig.stimulus import ProofFailed, Stimulus
from procedures.measure.indicator import Taken
from procedures.model.events import BaselineRole, Look
from procedures.model.points import Point, Result
from procedures.proofs.prover import Proof
from procedures.sm1140.deviation import DeviationSamples, Judgement


class RecordLog:
    """Implements `CampaignLog` and `ProofLog`. `last_number` is that of the last samples kept."""

    def __init__(self, emit: Callable[[Record], None], last_number: int) -> None:
        self._emit = emit
        self._number = last_number

    def baseline(self, quiet: Stimulus, dwell: DeviationSamples, role: BaselineRole) -> int:
        return self._keep({"type": "baseline", "role": role, **codec.quiet_record(quiet)}, dwell)

    def begin(self, point: Point, expected_dbm: float) -> None:
        self._emit({"type": "begin", "point_id": point.id, "expected_dbm": round(expected_dbm, 6)})

    def dwell(
        self,
        point: Point,
        level_dbm: float,
        shift_hz: int,
        dwell: DeviationSamples,
        judgement: Judgement,
        baseline_number: int,
        mean_shift_ua: float,
        excursion_ua: float,
    ) -> int:
        record = {
            "type": "dwell",
            "point_id": point.id,
            "level_dbm": level_dbm,
            "shift_hz": shift_hz,
            "baseline": baseline_number,
            "cause": judgement.cause,
            "mean_shift_ua": round(mean_shift_ua, 3),
            "excursion_ua": round(excursion_ua, 3),
        }
        return self._keep(record, dwell)

    def control(
        self, point: Point, level_dbm: int, dwell: DeviationSamples, baseline_number: int
    ) -> None:
        record = {"type": "control", "point_id": point.id, "level_dbm": level_dbm}
        self._keep(record | {"baseline": baseline_number}, dwell)

    def looks(self, point: Point, looks: Sequence[Look]) -> None:
        records = [codec.look_record(look) for look in looks]
        self._emit({"type": "looks", "point_id": point.id, "looks": records})

    def tallies(self, point: Point, detector: str, taken: Sequence[Taken]) -> None:
        records = [codec.taken_record(each) for each in taken]
        self._emit(
            {"type": "tallies", "point_id": point.id, "detector": detector, "taken": records}
        )

    def result(self, point: Point, result: Result) -> None:
        self._emit({"type": "result", **codec.result_record(result)})

    def proved(self, point_ids: list[str]) -> None:
        self._emit({"type": "proved", "point_ids": point_ids})

    def withdraw(self, point_ids: list[str], reason: str) -> None:
        self._emit({"type": "withdrawn", "point_ids": point_ids, "reason": reason})

    def failed(self, failure: ProofFailed) -> None:
        self._emit({"type": "failed", "subject": failure.subject, "message": str(failure)})

    def waiting(self, reason: str, seconds: float) -> None:
        self._emit({"type": "waiting", "reason": reason, "seconds": seconds})

    def irregular(self) -> None:
        self._emit({"type": "irregular"})

    def proving(self) -> None:
        self._emit({"type": "proving"})

    def proof(self, proof: Proof) -> None:
        self._emit(
            {
                "type": "proof",
                "moment": proof.moment,
                "passed": proof.failure is None,
                "seconds": round(proof.seconds, 2),
                "findings": [vars(finding) for finding in proof.findings],
                "anchors": {name: [each.db, each.sigma_db] for name, each in proof.anchors.items()},
            }
        )

    def _keep(self, record: Record, dwell: DeviationSamples) -> int:
        self._number += 1
        numbered = {"number": self._number, "two_sigma_ua": round(dwell.two_sigma_ua, 3)}
        self._emit(record | numbered | codec.samples_record(dwell.samples))
        return self._number
