"""Rebuilds the state of a run from its journal."""

from pathlib import Path
from typing import Any

from harness.errors import InputError
from harness.journal.codec import Decoder
from harness.journal.file import JournalReader, Record, run_folder
from harness.journal.forecast import Forecast
from harness.journal.notes import revived
from harness.journal.values import finding_from, point_from
from procedures.measure.method import Method
from procedures.measure.service import indicator_of
from procedures.model import events
from procedures.model.dwell import Dwell, Role
from procedures.model.findings import Finding
from procedures.model.state import RunState

_OF_A_POINT = {"begin", "baseline", "dwell", "control", "looks", "tallies", "result"}


class RunRecord(RunState):
    """The state of a run, with what only its journal knows: the bench, the times and the calls.

    `events` are the records of sittings, connections, proofs, operator calls, faults and stops.
    The counts of dwells include those of attempts that were cut short or withdrawn.
    """

    def __init__(self, header: Record) -> None:
        self.header = header = revived(header)
        super().__init__(map(point_from, header["plan"]["points"]))
        self.method = Method.model_validate(header["plan"]["method"])
        self.forecast = Forecast(header["schedule"], header["bench"]["operator_step_s"])
        self.events: list[Record] = []
        self.latest_point_id: str | None = None  # the last one that has readings to show
        self.dwell_count = self.check_dwell_count = 0
        self.bench_s = self.operator_s = 0.0
        self._decoder = Decoder(self.points, self.method)
        self._line = 1

    @property
    def receiver_name(self) -> str:
        return str(self.header["receiver_name"])

    @property
    def simulated(self) -> bool:
        return bool(self.header["simulated"])

    @property
    def has_notches(self) -> bool:
        return bool(self.header["bench"]["rig"]["notches"]["count"])

    @property
    def uncertainty_db(self) -> float:
        """The uncertainty of a level at the receiver input, at 95 %."""
        return float(self.header["rig"]["uncertainty_db"])

    @property
    def services(self) -> tuple[str, ...]:
        """The services that the plan asked for, whether or not the bench could measure them."""
        measured = (point.service for point in self.points.values())
        return tuple(dict.fromkeys((*measured, *self.header["plan"].get("services", ()))))

    @property
    def identities(self) -> dict[str, str]:
        return next((event["identities"] for event in self.events_of("connected")), {})

    @property
    def rig_findings(self) -> list[Finding]:
        """What the figures of the bench file showed, before any RF was on."""
        return list(map(finding_from, self.header["rig"]["findings"]))

    def events_of(self, kind: str) -> list[Record]:
        return [event for event in self.events if event["type"] == kind]

    def whole_dwells(self, point_id: str) -> list[Dwell[Any]]:
        """The dwells of the point's latest attempt, by the indicator that decides its result."""
        return self.attempt(point_id).dwells(indicator_of(self.points[point_id], self.method).name)

    def absorb(self, record: Record, line: int | None = None) -> None:
        self._line, self.bench_s = line or self._line + 1, record["bench_s"]
        record = revived(record)
        if record["type"] not in _OF_A_POINT:
            self.events.append(record)
            self.operator_s += record.get("took_s", 0.0)
        if record["type"] in ("dwell", "tallies"):
            self.latest_point_id = record["point_id"]
        for event in self._decoder.events_of(record, self._line):
            self.apply(event)
            self._count(event)

    def _count(self, event: events.Event) -> None:
        match event:
            case events.DwellsTaken(point, [dwell]) if dwell.role is Role.DWELL:
                decides = dwell.indicator == indicator_of(point, self.method).name
                self.dwell_count += decides
                self.check_dwell_count += decides and point.is_check
            case events.PointEnded(result):
                self.forecast.finish(result.point_id, self.bench_s - self.operator_s)
            case events.ResultsWithdrawn(point_ids):
                for point_id in point_ids:
                    self.forecast.reopen(point_id)


class RunFollower:
    """Reads a journal, and on each `refresh` whatever has been added to it."""

    def __init__(self, folder: Path) -> None:
        self._reader = JournalReader(run_folder(folder))
        self._run: RunRecord | None = None

    def refresh(self) -> RunRecord:
        reader = self._reader
        try:
            for record in reader.new_records():
                if self._run is None:
                    self._run = RunRecord(record)
                else:
                    self._run.absorb(record, reader.line)
        except (KeyError, TypeError, ValueError, IndexError, AttributeError) as error:
            raise InputError(
                f"{reader.path}, line {reader.line}: damaged or not a navbench journal "
                f"({str(error)[:80]}). Restore the file from a backup."
            ) from None
        if self._run is None:
            raise InputError(f"{reader.path}: not a navbench journal. Name the folder of a run.")
        return self._run


def read_run(folder: Path) -> RunRecord:
    return RunFollower(folder).refresh()
