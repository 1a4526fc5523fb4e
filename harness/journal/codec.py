"""The events of a campaign as journal records, and back. docs/python.md lists the records.

A needle's samples have the records `baseline`, `dwell`, `control` and `looks`. Any other reading
is stored by its fields, in a record `tallies`.
"""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from harness.journal import values
from harness.journal.file import Record
from harness.journal.revision import FIRST_WITH_PROOFS, revision_of
from procedures.measure.indicator import Indicator
from procedures.measure.method import Method
from procedures.measure.service import service_of
from procedures.model import events
from procedures.model.dwell import Baseline, BaselineRole, Dwell, Role
from procedures.model.findings import Subject
from procedures.model.points import Point
from procedures.sm1140.deviation import NEEDLE, DeviationSamples, deviation_of

_RECORDED = ("cause", "two_sigma_ua", "mean_shift_ua", "excursion_ua", "bench_s")
UNSOUND = "unsound"  # the `cause` of a rejected baseline among `tallies`


def record_of(event: events.Event) -> Record:  # noqa: C901 (one case for each event)
    match event:
        case events.PointBegan(point, expected_dbm):
            return {"type": "begin", "point_id": point.id, "expected_dbm": round(expected_dbm, 6)}
        case events.BaselineTaken(baseline, point):
            return _baseline_record(baseline, point)
        case events.DwellsTaken(point, dwells) if isinstance(dwells[0].reading, DeviationSamples):
            return _needle_record(point, list(dwells))
        case events.DwellsTaken(point, dwells):
            return _tallies_record(point, dwells[0].indicator, list(map(_tally, dwells)))
        case events.PointEnded(result):
            return {"type": "result", **values.result_record(result)}
        case events.ProofBegan():
            return {"type": "proving"}
        case events.ProofMade():
            return {
                "type": "proof",
                "moment": "closing" if event.is_closing else "opening",
                "passed": event.passed,
                "seconds": round(event.seconds, 2),
                "findings": list(map(values.finding_record, event.findings)),
                "anchors": values.references_record(event.references),
            }
        case events.BenchFailed(subject, message):
            return {"type": "failed", "subject": str(subject), "message": message}
        case events.ResultsProved(point_ids):
            return {"type": "proved", "point_ids": list(point_ids)}
        case events.ResultsWithdrawn(point_ids, reason):
            return {"type": "withdrawn", "point_ids": list(point_ids), "reason": reason}
        case events.WaitBegan(reason, seconds):
            return {"type": "waiting", "reason": reason, "seconds": seconds}
        case events.FoundNonMonotonic():
            return {"type": "irregular"}
    raise TypeError(f"a campaign does not emit {event}")


def _baseline_record(baseline: Baseline[Any], point: Point | None) -> Record:
    if point is None:
        conditions = values.wanted_only_record(baseline.wanted_only)
        return {"type": "baseline", "role": baseline.role, **conditions, **_numbered(baseline)}
    cause = {"cause": UNSOUND} if baseline.role is BaselineRole.REJECTED else {}
    tally = {"role": "baseline", **cause, **_given(values.fields_record(baseline.reading))}
    return _tallies_record(point, baseline.indicator, [tally])


def _needle_record(point: Point, dwells: list[Dwell[DeviationSamples]]) -> Record:
    if dwells[0].role is Role.LOOK:
        looks = [
            {
                "fm_hz": point.carriers_hz[0] + each.shift_hz,
                "level_dbm": each.level_dbm,
                "deviation_khz": each.deviation_khz,
                **values.samples_record(each.reading.samples),
            }
            for each in dwells
        ]
        return {"type": "looks", "point_id": point.id, "looks": looks}
    (dwell,) = dwells
    record: Record = {"type": dwell.role.value, "point_id": point.id, "level_dbm": dwell.level_dbm}
    record["baseline"] = dwell.baseline.number
    if dwell.role is Role.DWELL:
        record |= {
            "shift_hz": dwell.shift_hz,
            "cause": dwell.decision.cause,
            "mean_shift_ua": round(dwell.reading.mean_shift_ua(dwell.baseline.reading), 3),
            "excursion_ua": round(dwell.reading.excursion_ua(dwell.baseline.reading), 3),
        }
    return record | _numbered(dwell)


def _numbered(taken: Dwell[DeviationSamples] | Baseline[DeviationSamples]) -> Record:
    figures = {"number": taken.number, "two_sigma_ua": round(taken.reading.two_sigma_ua, 3)}
    return figures | values.samples_record(taken.reading.samples)


def _tallies_record(point: Point, indicator: str, taken: list[Record]) -> Record:
    return {"type": "tallies", "point_id": point.id, "detector": indicator, "taken": taken}


def _tally(dwell: Dwell[Any]) -> Record:
    level = {"level_dbm": dwell.level_dbm} if math.isfinite(dwell.level_dbm) else {}
    others = {"shift_hz": dwell.shift_hz, "cause": dwell.decision.cause}
    return {"role": dwell.role, **level, **_given(others | values.fields_record(dwell.reading))}


def _given(record: Record) -> Record:
    """The record without its zero and empty values. A monitor's level of 0 dBm is kept."""
    return {key: each for key, each in record.items() if each or key == "monitor_dbm"}


class Decoder:
    """Reads the records of one journal in order, since a dwell refers to an earlier baseline."""

    def __init__(self, points: Mapping[str, Point], method: Method) -> None:
        self._points = points
        self._method = method
        self._indicators: dict[str, tuple[Indicator[Any], ...]] = {}
        self._numbered: dict[int, Baseline[Any]] = {}
        self._in_force: dict[str, Baseline[Any]] = {}  # by indicator

    def events_of(self, record: Record, line: int) -> Iterator[events.Event]:  # noqa: C901
        """The record's events. A record that changes no result, such as a call, has none."""
        match record["type"]:
            case "sitting":
                makes_proofs = revision_of(record)["method"] >= FIRST_WITH_PROOFS
                yield events.SittingBegan(makes_proofs, record["new_baseline"])
            case "begin":
                yield events.PointBegan(self._points[record["point_id"]], record["expected_dbm"])
            case "baseline":
                yield events.BaselineTaken(self._needle_baseline(record, line))
            case "dwell" | "control" | "looks":
                point = self._points[record["point_id"]]
                stored = record["looks"] if record["type"] == "looks" else [record]
                yield events.DwellsTaken(point, [self._needle(point, e, line) for e in stored])
            case "tallies":
                point = self._points[record["point_id"]]
                for each in record["taken"]:
                    yield self._tally_event(point, record["detector"], each, line)
            case "result":
                yield events.PointEnded(values.result_from(record))
            case "proof":
                yield events.ProofMade(
                    record["moment"] == "closing",
                    record["passed"],
                    record["seconds"],
                    list(map(values.finding_from, record["findings"])),
                    values.references_from(record["anchors"]),
                    line,
                )
            case "failed":
                yield events.BenchFailed(Subject.of(record["subject"]), record["message"])
            case "proved":
                yield events.ResultsProved(record["point_ids"])
            case "withdrawn":
                yield events.ResultsWithdrawn(record["point_ids"], record["reason"])
            case "irregular":
                yield events.FoundNonMonotonic()

    def _indicator(self, point: Point, name: str) -> Indicator[Any]:
        if point.id not in self._indicators:
            self._indicators[point.id] = service_of(point).indicators(point, self._method)
        return {each.name: each for each in self._indicators[point.id]}[name]

    def _needle_baseline(self, record: Record, line: int) -> Baseline[Any]:
        wanted_only, role = values.wanted_only_from(record), BaselineRole(record["role"])
        reading = deviation_of(wanted_only.channel, values.samples_from(record))
        baseline = Baseline(NEEDLE, role, wanted_only, reading, record["number"], line)
        self._numbered[baseline.number] = baseline
        if role is BaselineRole.REFERENCE:
            self._in_force[NEEDLE] = baseline
        return baseline

    def _needle(self, point: Point, stored: Record, line: int) -> Dwell[Any]:
        is_look = "fm_hz" in stored
        is_dwell = not is_look and stored["type"] == "dwell"
        shift_hz = stored["fm_hz"] - point.carriers_hz[0] if is_look else 0
        return Dwell(
            NEEDLE,
            self._indicator(point, NEEDLE),
            Role.LOOK if is_look else Role(stored["type"]),
            stored["level_dbm"],
            deviation_of(point.channel, values.samples_from(stored)),
            self._in_force[NEEDLE] if is_look else self._numbered[stored["baseline"]],
            stored["shift_hz"] if is_dwell else shift_hz,
            stored.get("deviation_khz", 0),
            stored.get("number", 0),
            line,
            {key: stored[key] for key in _RECORDED if is_dwell},
        )

    def _tally_event(self, point: Point, name: str, stored: Record, line: int) -> events.Event:
        indicator = self._indicator(point, name)
        reading = values.fields_from(indicator.reading_type, stored)
        if stored["role"] == "baseline":
            role = BaselineRole.REJECTED if "cause" in stored else BaselineRole.RECHECK
            self._in_force[name] = Baseline(name, role, point.wanted_only, reading, line=line)
            return events.BaselineTaken(self._in_force[name], point)
        dwell = Dwell(
            name,
            indicator,
            Role(stored["role"]),
            stored.get("level_dbm", -math.inf),
            reading,
            self._in_force[name],
            stored.get("shift_hz", 0),
            line=line,
            recorded={"cause": stored.get("cause")},
        )
        return events.DwellsTaken(point, [dwell])
