"""The files that an assessment leaves in its folder."""

import hashlib
import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import astuple, fields
from importlib.metadata import version
from pathlib import Path
from typing import Any

from harness.assessment.changes import Difference
from harness.assessment.geojson import plan_geojson
from harness.assessment.kml import plan_kml
from harness.assessment.page import report_html
from harness.assessment.result import Assessment, cautions, findings_text, searches, verdict
from harness.assessment.wording import DISCLAIMER, allowance_text, remedy_text
from harness.errors import InputError
from harness.files import write_csv, write_json, write_text
from harness.readers.stations.accepted import CASE_COLUMNS
from harness.readers.stations.backdrop import Line
from procedures.assessment.cases import Change
from procedures.assessment.channels import Channel
from procedures.assessment.stations import PowerSum

SUMMARY = "assessment.json"
MARGIN_COLUMNS = (
    *("aero_id", "mechanism", "margin_db", "test_point", "stations", "fm_mhz", "incompatible"),
    *("service", "frequency_mhz", "latitude", "longitude", "height_m", "receiver", "simulated"),
    "id",
)


Table = tuple[Sequence[str], Iterable[Sequence[object]]]


def file_names(power_sum: bool, channels: bool, changes: bool) -> list[str]:
    optional = {"power_sums.csv": power_sum, "frequencies.csv": channels, "changes.csv": changes}
    tables = ["margins.csv", "remarks.csv", *(name for name, made in optional.items() if made)]
    return [SUMMARY, *tables, "plan.geojson", "report.html", "cases.csv", "plan.kml"]


def check_folder(folder: Path, names: Iterable[str], inputs: Iterable[Path]) -> None:
    """Only an earlier assessment's files may be replaced."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: this is a file. Name a folder for the results.")
    ours = _files_of_earlier_assessment(folder)
    sources = {path.resolve() for path in inputs}
    for path in (folder / name for name in (*names, *ours)):
        if path.resolve() in sources or (path.exists() and path.name not in ours):
            raise InputError(f"{path} would be overwritten. Name another folder for the results.")


def _files_of_earlier_assessment(folder: Path) -> list[str]:
    try:
        summary = json.loads((folder / SUMMARY).read_bytes())
        listed = list(summary["files"]) if summary["kind"] == "navbench assessment" else []
    except (OSError, ValueError, LookupError, TypeError):
        return []
    return [name for name in file_names(True, True, True) if name in listed]


def write_all(assessment: Assessment, folder: Path, backdrop: Sequence[Line] = ()) -> None:
    """The old files go first, so that a failure part way cannot leave two assessments mixed."""
    summary = _summary(assessment)
    texts = {
        "plan.geojson": plan_geojson(assessment),
        "plan.kml": plan_kml(assessment),
        "report.html": report_html(assessment, summary, backdrop),
    }
    for name in reversed(_files_of_earlier_assessment(folder)):
        (folder / name).unlink(missing_ok=True)
    write_json(folder / SUMMARY, summary)
    for name, (header, rows) in _tables(assessment).items():
        if name in summary["files"]:
            write_csv(folder / name, header, rows)
    for name, text in texts.items():
        write_text(folder / name, text)


def _tables(assessment: Assessment) -> dict[str, Table]:
    def rows(items: Iterable[Any]) -> Iterator[Sequence[object]]:
        return ((*map(_rounded, astuple(item)), assessment.simulated) for item in items)

    names = {file: Path(file).name for file in {remark.file for remark in assessment.remarks}}
    return {
        "cases.csv": (CASE_COLUMNS, _case_rows(assessment)),
        "margins.csv": (MARGIN_COLUMNS, _margin_rows(assessment)),
        "remarks.csv": (
            ("file", "row", "name", "effect", "reason"),
            ((names[r.file], r.row, r.name, r.effect, r.reason) for r in assessment.remarks),
        ),
        "power_sums.csv": (_header(PowerSum), rows(assessment.power_sums)),
        "frequencies.csv": (_header(Channel), rows(assessment.channels)),
        "changes.csv": (_header(Difference), rows(assessment.changes or ())),
    }


def _header(kind: Any) -> list[str]:
    return [*(field.name for field in fields(kind)), "simulated"]


def _rounded(value: object) -> object:
    return round(value, 3) if isinstance(value, float) else value


def _case_rows(assessment: Assessment) -> Iterator[tuple[object, ...]]:
    plan = assessment.study.transmitters
    navaids = {found.navaid.aero_id: found.navaid for found in assessment.findings}
    for case in assessment.cases:
        remedies = {remedy.change: (remedy.station, remedy.value) for remedy in case.remedies}
        yield (
            case.aero_id,
            case.mechanism,
            "; ".join(case.stations),
            case.site,
            round(case.margin_db, 3),
            len(case.test_points),
            remedy_text(case, plan),
            case.status,
            case.rests_on,
            case.test_points[0],
            "; ".join(f"{plan.frequency_hz[plan.index_of[s]] / 1e6:g}" for s in case.stations),
            navaids[case.aero_id].service,
            navaids[case.aero_id].frequency_hz / 1e6,
            remedies.get(Change.SUPPRESSION, (None, None))[1],
            *remedies.get(Change.ERP, (None, None)),
            *remedies.get(Change.FREQUENCY, (None, None)),
            assessment.study.criteria(navaids[case.aero_id]).simulated,
            case.margins[0].margin_id,
        )


def _margin_rows(assessment: Assessment) -> Iterator[tuple[object, ...]]:
    transmitters = assessment.study.transmitters
    megahertz = dict(zip(transmitters.name, transmitters.frequency_hz / 1e6, strict=True))
    for found in assessment.findings:
        navaid, points = found.navaid, found.points
        criteria = assessment.study.criteria(navaid)
        for margin in found.margins:
            point = points.index_of[margin.test_point]
            yield (
                margin.aero_id,
                margin.mechanism,
                round(margin.margin_db, 3),
                margin.test_point,
                "; ".join(margin.stations),
                "; ".join(f"{megahertz[name]:g}" for name in margin.stations),
                margin.incompatible,
                navaid.service,
                navaid.frequency_hz / 1e6,
                round(float(points.latitude[point]), 6),
                round((float(points.longitude[point]) + 180) % 360 - 180, 6),
                round(margin.height_m, 1),
                criteria.name,
                criteria.simulated,
                margin.margin_id,
            )


def _summary(assessment: Assessment) -> dict[str, Any]:
    method = assessment.study.method
    return {
        "format": 1,
        "kind": "navbench assessment",
        "navbench": version("navbench"),
        "verdict": verdict(assessment),
        "cautions": cautions(assessment),
        "disclaimer": DISCLAIMER,
        "receiver": assessment.receiver,
        "simulated": assessment.simulated,
        "transmitters": len(assessment.study.transmitters),
        "navaids": len(assessment.navaids),
        "test_points": sum(len(found.points) for found in assessment.findings),
        "incompatibilities": len(assessment.incompatibilities),
        "unusable_rows": sum(remark.effect == "unusable" for remark in assessment.remarks),
        "proposed": [
            {
                "station": allowance.station,
                "proposed_erp_dbw": round(allowance.proposed_erp_dbw, 3),
                "highest_erp_dbw": allowance.highest_erp_dbw,
                "clear_dbw": allowance.clear_dbw,
                "text": allowance_text(allowance),
            }
            for allowance in assessment.allowances
        ],
        "stand_ins": assessment.stand_ins,
        "inputs": {
            role: {"file": path.name, "sha256": hashlib.sha256(path.read_bytes()).hexdigest()}
            for role, path in assessment.inputs.items()
        },
        "files": file_names(
            method.power_sum, bool(assessment.channels), assessment.changes is not None
        ),
        "result": assessment.result,
        "gaps": assessment.gaps,
        "date": assessment.date.isoformat(timespec="seconds"),
        "cases": len(assessment.cases),
        "sites": len({case.site for case in assessment.cases}),
        "navaids_out_of_range": len(assessment.navaids) - len(assessment.findings),
        "findings": list(findings_text(assessment)),
        "frequencies": [text for text, _ in searches(assessment)],
    }
