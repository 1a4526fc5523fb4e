"""A run as its journal tells it."""

from dataclasses import dataclass, replace
from pathlib import Path

from harness.errors import InputError
from harness.journal import codec
from harness.journal.file import JournalReader, Record, run_folder
from harness.journal.forecast import Forecast
from harness.journal.revision import FIRST_WITH_PROOFS, revision_of
from instruments.quantities import Samples, Service
from instruments.rig.levels import paths
from instruments.rig.stimulus import Stimulus
from procedures.judging.evidence import Attempt, Evidence, StoredDwell, StoredLook
from procedures.judging.requirements import detector_of
from procedures.judging.samples import decisions, hold_faults
from procedures.measure.audit import Trial
from procedures.measure.baselines import Baseline
from procedures.measure.campaign import Earlier
from procedures.measure.indicator import Taken, Tally
from procedures.measure.method import Method
from procedures.model.points import Point, Result
from procedures.proofs.findings import assumptions
from procedures.proofs.level_monitors import Reading
from procedures.proofs.rig_budget import Finding
from procedures.services import NEEDLES, SERVICES
from procedures.sm1140.deviation import DeviationSamples
from procedures.sweep.trials.points import audit_taken

UNPROVED = "no proof of the bench has followed it yet"


@dataclass(frozen=True, slots=True)
class BaselineRecord:
    number: int
    wanted_only: Stimulus
    role: str
    samples: Samples

    @property
    def dwell(self) -> DeviationSamples:
        return NEEDLES[self.wanted_only.channel.service].read(self.samples)


@dataclass(frozen=True, slots=True)
class DwellRecord:
    """`shift_hz` is not 0 where the carrier was moved to test for a spurious response."""

    number: int
    point_id: str
    level_dbm: int
    shift_hz: int
    baseline: BaselineRecord
    cause: str | None
    two_sigma_ua: float
    mean_shift_ua: float
    excursion_ua: float
    bench_s: float
    samples: Samples

    @property
    def dwell(self) -> DeviationSamples:
        return NEEDLES[self.baseline.wanted_only.channel.service].read(self.samples)


class RunRecord:
    """`dwells` holds each point's latest attempt; one cut short by a stop is only counted.
    `taken` is the same for what a detector counted or heard.

    `events` are the records of sittings, connections, proofs, operator calls, faults and stops.
    A result has a doubt until a proof closes it; `unproved` keeps it meanwhile as it was measured.
    """

    def __init__(self, header: Record) -> None:
        self.header = header
        self.method = Method.model_validate(header["plan"]["method"])
        self.points = {each["id"]: codec.point_from(each) for each in header["plan"]["points"]}
        self.forecast = Forecast(header["schedule"], header["bench"]["operator_step_s"])
        self.results: dict[str, Result] = {}
        self.expected_dbm: dict[str, float] = {}
        self.dwells: dict[str, list[DwellRecord]] = {}
        self.taken: dict[str, list[Taken]] = {}
        self.controls: dict[str, list[Trial]] = {}
        self.baselines: dict[int, BaselineRecord] = {}
        self.events: list[Record] = []
        self.last_dwell: DwellRecord | None = None
        self.last_baseline: BaselineRecord | None = None
        self.unproved: dict[str, Result] = {}
        self.anchors: dict[str, Reading] = {}
        self.failed_subjects: set[str] = set()
        self.never_proved: set[str] = set()
        self.evidence = Evidence()
        self._line = 0
        self._baseline_is_new = False
        self._irregular = self._irregular_when_proved = False
        self._unproved_controls: list[tuple[str, Trial]] = []
        self._proving = False
        self.last_number = 0
        self.dwell_count = self.check_dwell_count = 0
        self.bench_s = 0.0
        self.operator_s = 0.0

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
    def complete(self) -> bool:
        return len(self.results) == len(self.points) and not self.unproved

    @property
    def services(self) -> tuple[Service, ...]:
        """Those that the plan asked for, whether or not the bench could measure them."""
        measured = (point.service for point in self.points.values())
        asked = map(Service, self.header["plan"].get("services", ()))
        return tuple(dict.fromkeys((*measured, *asked)))

    @property
    def identities(self) -> dict[str, str]:
        return next((event["identities"] for event in self.events_of("connected")), {})

    @property
    def assumptions(self) -> list[Finding]:
        """What the results take for granted of the bench, each proved or not."""
        proofs = [each for each in self.events_of("proof") if each["passed"]]
        points = [self.points[point_id] for point_id in self.results]
        routes = {
            (path, modulation is not None)
            for point in {(p.wanted_only.path, p.modulations): p for p in points}.values()
            for (_, path), modulation in zip(
                paths(point.stimulus(0)), point.modulations, strict=True
            )
        }
        return assumptions(
            [] if self.never_proved else [each for proof in proofs for each in proof["findings"]],
            [SERVICES[name] for name in sorted({point.service for point in points})],
            sorted({path for path, _ in routes}),
            sorted(path for path, modulated in routes if modulated),
        )

    def events_of(self, kind: str) -> list[Record]:
        return [event for event in self.events if event["type"] == kind]

    def absorb(self, record: Record, keep_dwells: bool = True, line: int | None = None) -> None:
        self._line = line or self._line + 1
        self.bench_s = record["bench_s"]
        self.last_number = record.get("number", self.last_number)
        match record["type"]:
            case "dwell":
                self.dwell_count += 1
                self.check_dwell_count += self.points[record["point_id"]].is_check
                if keep_dwells:
                    self._absorb_dwell(record)
            case "control":
                self._absorb_control(record)
            case "tallies":
                self._absorb_tallies(record, keep_dwells)
            case "looks":
                self._absorb_looks(record, keep_dwells)
            case "baseline":
                self._absorb_baseline(record)
            case "begin":
                self._absorb_begin(self.points[record["point_id"]], record["expected_dbm"])
            case "result":
                self._absorb_result(codec.result_from(record))
            case _:
                self._absorb_event(record)

    def trials(self, point_id: str) -> list[Trial]:
        return [
            Trial(each.number, each.level_dbm, each.dwell, each.baseline.dwell)
            for each in self.dwells.get(point_id, [])
            if not each.shift_hz
        ]

    def dwells_of(self, point_id: str) -> int:
        """How many whole dwells the point's latest attempt took."""
        if self.points[point_id].spec.has_needle:
            return len(self.dwells.get(point_id, []))
        return sum(each.role == "dwell" for each in self.taken.get(point_id, []))

    def whole_tallies(self, point_id: str) -> list[Tally]:
        return [each.tally for each in self.taken.get(point_id, []) if each.role == "dwell"]

    def tally_faults(self, point_id: str) -> list[str]:
        """Each way in which what a detector took fails to support the point's result."""
        point = self.points[point_id]
        detector = point.spec.detector(point, self.method)
        assert detector
        taken = self.taken.get(point_id, [])
        return audit_taken(point, self.results[point_id], taken, detector) + self.hold_faults(point)

    def hold_faults(self, point: Point) -> list[str]:
        """Each way in which a limit check's dwells fail to support its result."""
        attempt = self.evidence.attempts.get(point.id) or Attempt(None, None)
        decided = decisions(point, attempt, detector_of(point, self.method))
        return list(hold_faults(point, self.results[point.id], decided))

    def earlier(self) -> Earlier:
        pairs = {
            point_id: [each.dwell for each in self.dwells[point_id] if each.number in result.pair]
            for point_id, result in self.results.items()
            if result.pair
        }
        last = self.last_baseline
        baseline = (
            None
            if last is None
            else Baseline(
                NEEDLES[last.wanted_only.channel.service],
                last.wanted_only,
                last.dwell,
                last.number,
                0.0,
            )
        )
        return Earlier(
            self.results | self.unproved,
            pairs,
            list(self.unproved),
            baseline,
            self._irregular,
            {point_id: self.whole_tallies(point_id) for point_id in self.results},
        )

    def _absorb_begin(self, point: Point, expected_dbm: float) -> None:
        self.expected_dbm[point.id] = expected_dbm
        self._drop_readings(point.id)
        self.dwells[point.id] = []
        if point.is_check:
            last = self.last_baseline
            self.evidence.begin(
                point.id, last.dwell if last and last.wanted_only == point.wanted_only else None
            )

    def _drop_readings(self, point_id: str) -> None:
        for readings in (self.dwells, self.controls, self.taken, self.evidence.attempts):
            readings.pop(point_id, None)

    def _absorb_event(self, record: Record) -> None:
        self.events.append(record)
        self.operator_s += record.get("took_s", 0.0)
        match record["type"]:
            case "sitting":
                self._proving = revision_of(record)["method"] >= FIRST_WITH_PROOFS
                self.evidence.add_break()
                self._mark_proved()
                if record["new_baseline"]:
                    self.anchors.clear()
                    self.last_baseline = None
            case "withdrawn":
                for point_id in record["point_ids"]:
                    del self.results[point_id]
                    self.unproved.pop(point_id, None)
                    self._drop_readings(point_id)
                    self.forecast.reopen(point_id)
            case "proof" if record["passed"]:
                self.anchors |= {name: Reading(*each) for name, each in record["anchors"].items()}
                self.failed_subjects.clear()
                findings = [Finding(**each) for each in record["findings"]]
                self.evidence.add_proof(self._line, findings, record["moment"] == "closing")
                self._mark_proved()
            case "proof":
                self.evidence.add_break()
            case "failed":
                self._absorb_failure(record["subject"])
            case "proved":
                self.results |= {each: self.unproved.pop(each) for each in record["point_ids"]}
            case "irregular":
                self._irregular = True

    def _mark_proved(self) -> None:
        self._irregular_when_proved, self._unproved_controls = self._irregular, []

    def _absorb_failure(self, subject: str) -> None:
        """Whatever was learned since the last good proof goes with the results."""
        self.failed_subjects.add(subject)
        self.evidence.add_break()
        self._irregular = self._irregular_when_proved
        for point_id, trial in self._unproved_controls:
            if point_id in self.controls:
                self.controls[point_id] = [c for c in self.controls[point_id] if c is not trial]

    def _absorb_looks(self, record: Record, keep: bool) -> None:
        attempt = self.evidence.attempts.get(record["point_id"])
        for look in record["looks"] if attempt and keep else ():
            assert attempt
            where = look["fm_hz"], look["level_dbm"], look["deviation_khz"]
            attempt.looks.append(StoredLook(self._line, *where, codec.samples_from(look)))

    def _absorb_dwell(self, record: Record) -> None:
        plain = {key: record[key] for key in DwellRecord.__dataclass_fields__ if key in record}
        plain |= {
            "baseline": self.baselines[record["baseline"]],
            "samples": codec.samples_from(record),
        }
        self.last_dwell = new = DwellRecord(**plain)
        self.dwells[record["point_id"]].append(new)
        if attempt := self.evidence.attempts.get(new.point_id):
            samples = new.dwell, new.baseline.dwell, self._baseline_is_new
            attempt.dwells.append(StoredDwell(self._line, new.level_dbm, new.shift_hz, *samples))
        self._baseline_is_new = False

    def _absorb_tallies(self, record: Record, keep: bool) -> None:
        point = self.points[record["point_id"]]
        if not point.spec.has_needle:
            dwells = sum(each["role"] == "dwell" for each in record["taken"])
            self.dwell_count += dwells
            self.check_dwell_count += dwells * point.is_check
        if keep:
            taken = list(map(codec.taken_from, record["taken"]))
            self.taken.setdefault(point.id, []).extend(taken)
            if attempt := self.evidence.attempts.get(point.id):
                attempt.taken += [(self._line, each) for each in taken]

    def _absorb_control(self, record: Record) -> None:
        dwell = self.points[record["point_id"]].needle.read(codec.samples_from(record))
        quiet = self.baselines[record["baseline"]].dwell
        trial = Trial(record["number"], record["level_dbm"], dwell, quiet)
        self.controls.setdefault(record["point_id"], []).append(trial)
        self._unproved_controls.append((record["point_id"], trial))

    def _absorb_baseline(self, record: Record) -> None:
        baseline = BaselineRecord(
            record["number"], codec.quiet_from(record), record["role"], codec.samples_from(record)
        )
        self.baselines[baseline.number] = baseline
        self._baseline_is_new |= baseline.role != "check"
        if baseline.role == "reference":
            self.last_baseline = baseline

    def _absorb_result(self, result: Result) -> None:
        if result.point_id in self.results:
            raise ValueError(f"a second result for {result.point_id}")
        self.results[result.point_id] = result
        if self._proving:
            self.unproved[result.point_id] = result
            self.results[result.point_id] = replace(result, doubt=result.doubt or UNPROVED)
        else:
            self.never_proved.add(result.point_id)
        self.forecast.finish(result.point_id, self.bench_s - self.operator_s)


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
                    self._run.absorb(record, line=reader.line)
        except (KeyError, TypeError, ValueError, IndexError) as error:
            raise InputError(
                f"{reader.path}, line {reader.line}: damaged or not a navbench journal "
                f"({str(error)[:80]}). Restore the file from a backup."
            ) from None
        if self._run is None:
            raise InputError(f"{reader.path}: not a navbench journal. Name the folder of a run.")
        return self._run


def read_run(folder: Path) -> RunRecord:
    return RunFollower(folder).refresh()
