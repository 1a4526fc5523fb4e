"""The rows of `limits.csv` and `responses.csv`."""

from typing import Any

from harness.journal.run import RunRecord
from harness.reports.model.judged_run import JudgedRun
from harness.reports.model.services import outside_sm1140, services_of, sources
from harness.reports.model.tallies import READING_COLUMNS, hold_readings
from procedures.judging.ruling import part_of
from procedures.judging.verdict import Comparison
from procedures.model.points import Purpose

_FOUND = (
    *("icao_limit_dbm", "held_dbm", "tripped_dbm", "threshold_dbm", "icao_margin_db", "cause"),
    *("two_sigma_ua", "two_sigma_limit_ua", "needle_error_ua"),
)
_WANTED = ("point_id", "service", "wanted_mhz", "wanted_dbm")
_OUTSIDE_SM1140 = ("dial_mhz", "limit_source", *READING_COLUMNS)
LIMIT_COLUMNS = (
    *(*_WANTED, "check", "f1_mhz", "f2_mhz", "f1_offset_db", "f2_offset_db", "modulated"),
    *("outcome", "verdict", *_FOUND, "guard_db", "dwells", "doubt", "simulated"),
)
RESPONSE_COLUMNS = (
    *(*_WANTED, "fm_mhz", "from_mhz", "to_mhz", "offset_mhz", "modulated"),
    *("outcome", "verdict", *_FOUND, "doubt", "simulated"),
)


def limit_columns(run: RunRecord) -> tuple[str, ...]:
    return LIMIT_COLUMNS + _OUTSIDE_SM1140 * bool(outside_sm1140(services_of(run)))


def response_columns(run: RunRecord) -> tuple[str, ...]:
    return RESPONSE_COLUMNS + _OUTSIDE_SM1140 * bool(outside_sm1140(services_of(run)))


def limit_rows(judged: JudgedRun) -> list[dict[str, Any]]:
    """A row for each limit check. A scan's row shows its worst response, unless that passed."""
    run, rows, columns = judged.run, [], limit_columns(judged.run)
    for each in judged.ruling.limits.values():
        point, result = each.point, run.results[each.point.id]
        f1_offset_db, f2_offset_db = point.offsets_db or (None, None)
        values = _shared(run, each) | {
            "check": part_of(point).value,
            "f1_mhz": each.fm_hz / 1e6 if each.hold or point.purpose is Purpose.LIMIT else None,
            "f2_mhz": point.carriers_hz[1] / 1e6 if len(point.carriers_hz) > 1 else None,
            "f1_offset_db": f1_offset_db,
            "f2_offset_db": f2_offset_db,
            "outcome": result.outcome.value,
            "guard_db": result.guard_db,
            "dwells": result.dwells,
        }
        rows.append({column: values.get(column) for column in columns})
    return rows


def response_rows(judged: JudgedRun) -> list[dict[str, Any]]:
    run, rows, columns = judged.run, [], response_columns(judged.run)
    for each in judged.responses:
        from_hz, to_hz = (each.hold and each.hold.span_hz) or (each.fm_hz, each.fm_hz)
        values = _shared(run, each) | {
            "fm_mhz": each.fm_hz / 1e6,
            "from_mhz": from_hz / 1e6,
            "to_mhz": to_hz / 1e6,
            "offset_mhz": (each.fm_hz - each.point.wanted_hz) / 1e6,
            "outcome": each.margin.word,
        }
        rows.append({column: values.get(column) for column in columns})
    return rows


def _shared(run: RunRecord, each: Comparison) -> dict[str, Any]:
    point, margin_db = each.point, each.margin.value
    has_limit = each.hold or point.purpose is Purpose.LIMIT
    return {
        "point_id": point.id,
        "service": point.service,
        "wanted_mhz": point.wanted_hz / 1e6,
        "wanted_dbm": point.wanted_dbm,
        "modulated": point.modulated,
        "verdict": each.verdict.value,
        "icao_limit_dbm": round(each.limit_dbm, 2) if has_limit else None,
        "icao_margin_db": None if margin_db is None else round(margin_db, 2),
        "doubt": run.results[point.id].doubt,
        "simulated": run.simulated,
        **(vars(each.hold) if each.hold else {}),
        **(hold_readings(run, point, each.hold) if each.hold else {}),
        **sources(point),
    }
