"""Drives the drivers and the procedure again from a run's recorded traffic.

A sitting of another revision is worked out again from its samples instead.
"""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from harness.config.bench import BenchConfig, CodeNotAllowed
from harness.journal.file import JournalReader, Record
from harness.journal.revision import REVISION, revision_of, revision_text
from harness.journal.run import RunRecord, read_run
from harness.runs.recorded_bench import recorded_bench
from harness.runs.sitting import conduct, traffic_path
from harness.runs.station import Wiring, build_rig
from instruments.errors import BenchFault
from instruments.roles import Action
from instruments.transport.traffic import Replay, TrafficEnded
from procedures.measure.audit import audit
from procedures.model.points import Point

_COMPARED = (
    *("baseline", "begin", "dwell", "control", "looks", "tallies", "result"),
    *("proof", "failed", "withdrawn", "waiting", "irregular", "proving", "proved"),
)
_TOLERANCE = 0.011  # intervals are rounded to 0.01 dB, and processors differ in the last bit


@dataclass
class ReplayReport:
    """It counts as summary.json does: the limit checks apart, and a repeated point only once."""

    dwells: int = 0
    differences: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    compared: set[Point] = field(default_factory=set)

    @property
    def checks(self) -> int:
        return sum(point.is_check for point in self.compared)

    @property
    def points(self) -> int:
        return len(self.compared) - self.checks

    def count(self, point: Point, dwells: int, has_ended: bool) -> None:
        self.dwells += 0 if point.is_check else dwells
        self.compared |= {point} if has_ended else set()


class _AllMatched(Exception):
    """The sitting stopped here, by a kill, an interrupt or a fault."""


class _Differs(Exception):
    pass


class _AbsentOperator:
    def perform(self, actions: Sequence[Action]) -> None:
        """What the operator did is in the replies."""


def replay(folder: Path, allow_code: bool = False) -> ReplayReport:
    read_run(folder)  # for its account of a damaged journal
    records = JournalReader(folder).new_records()
    run = RunRecord(next(records))
    sittings: list[list[Record]] = []
    for record in records:
        if record["type"] == "sitting":
            sittings.append([])
        sittings[-1].append(record)
    report = ReplayReport()
    for number, (opening, *rest) in enumerate(sittings, 1):
        run.absorb(opening)
        bench = _bench_to_drive(folder, number, opening, allow_code, report)
        unread = deque(rest)
        if bench:
            _compare_commands(folder, bench, number, opening, run, unread, report)
        for record in unread:
            run.absorb(record)
        if not bench:
            _compare_samples(number, run, rest, report)
    return report


def _bench_to_drive(
    folder: Path, number: int, opening: Record, allow_code: bool, report: ReplayReport
) -> BenchConfig | None:
    """None if this sitting's commands cannot be compared. The report is then told why."""
    why = (
        f"was made by {revision_text(revision_of(opening))}, and this navbench has "
        f"{revision_text(REVISION)}"
    )
    if revision_of(opening) == REVISION:
        try:
            return recorded_bench(folder, allow_code)
        except CodeNotAllowed as refusal:
            named = ", ".join(refusal.named.values())
            why = f"used {named}, which is loaded only with --allow-commands"
    report.notes.append(
        f"Sitting {number} {why}. Its commands were not compared; its results were worked out "
        "again from the recorded samples."
    )
    return None


def _compare_samples(
    number: int, run: RunRecord, records: list[Record], report: ReplayReport
) -> None:
    finished = {record["point_id"] for record in records if record["type"] == "result"}
    if records and records[-1].get("reason") == "finished" and not run.complete:
        report.differences.append(f"Sitting {number}: it finished, but some results are missing")
    for point_id in (each for each in run.results if each in finished):
        report.count(run.points[point_id], len(run.whole_dwells(point_id)), True)
        if faults := audit(run, point_id, run.method, thorough=True):
            report.differences.append(f"Sitting {number}, {point_id}: {faults[0]}")


def _compare_commands(
    folder: Path,
    bench: BenchConfig,
    number: int,
    opening: Record,
    run: RunRecord,
    records: deque[Record],
    report: ReplayReport,
) -> None:
    """Each record that has been compared is taken from `records`, and absorbed by `run`."""
    stop = records[-1] if records and records[-1]["type"] == "stop" else None
    try:
        _replay_sitting(traffic_path(folder, opening["traffic"]), bench, run, records, stop, report)
    except (BenchFault, OSError, _Differs) as error:
        # Traffic is not synced, so a power cut may leave it shorter than the journal.
        cut_short = isinstance(error, TrafficEnded) and stop is None
        (report.notes if cut_short else report.differences).append(f"Sitting {number}: {error}")


def _replay_sitting(
    traffic_file: Path,
    bench: BenchConfig,
    run: RunRecord,
    records: deque[Record],
    stop: Record | None,
    report: ReplayReport,
) -> None:
    due = deque(record for record in records if record["type"] in _COMPARED)
    if not due:
        return
    finished = stop is not None and stop["reason"] == "finished"

    def compare(replayed: Record) -> None:
        if not due:
            raise _Differs("the replay goes on past the end of the journal")
        _require_same(recorded := due.popleft(), replayed)
        dwells_before, absorbed = run.dwell_count, None
        while absorbed is not recorded:
            run.absorb(absorbed := records.popleft())
        if point := run.points.get(recorded.get("point_id", "")):
            report.count(point, run.dwell_count - dwells_before, recorded["type"] == "result")
        if not due and not finished:
            raise _AllMatched

    traffic = Replay(traffic_file)
    links = {spec.port: traffic.link(spec.port) for spec in bench.specs}
    rig = build_rig(bench, Wiring(links, traffic.clock(), _AbsentOperator()))
    try:
        rig.connect(with_meters=True)
        conduct(run, rig, compare)
    except _AllMatched:
        return
    off = rig.all_off()
    if due:
        raise _Differs("the replay ends before the journal does")
    if stop and vars(off) != stop["rf_off"]:
        raise _Differs(f"switching off went differently. {off}")


def _require_same(recorded: Record, replayed: Record) -> None:
    for key in {**recorded, **replayed}.keys() - {"bench_s", "seconds", "notes"}:
        if not _same(recorded.get(key), replayed.get(key)):
            place = recorded.get("point_id", "the bench")
            raise _Differs(
                f"{key} of the {recorded['type']} of {place} was {str(recorded.get(key))[:80]} "
                f"and replays as {str(replayed.get(key))[:80]}"
            )


def _same(recorded: Any, replayed: Any) -> bool:
    if recorded == replayed:
        return True
    if isinstance(recorded, dict) and isinstance(replayed, dict):
        return _same(sorted(recorded.items()), sorted(replayed.items()))
    if isinstance(recorded, list | tuple) and isinstance(replayed, list | tuple):
        return len(recorded) == len(replayed) and all(map(_same, recorded, replayed))
    numbers = isinstance(recorded, float) and isinstance(replayed, float)
    return numbers and abs(recorded - replayed) <= _TOLERANCE
