"""The rows of `results.csv` and the figures of `summary.json`."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from harness.journal.run import RunRecord
from harness.reports.model import answer, basis
from harness.reports.model.judged_run import JudgedRun
from harness.reports.model.services import (
    SOURCE_COLUMNS,
    has_criteria,
    outside_sm1140,
    services_of,
    sources,
)
from harness.reports.text.words import TERMINAL
from procedures.judging.partners import Measured, shown
from procedures.judging.ruling import GroupVerdict, RunVerdict
from procedures.judging.verdict import Comparison, Verdict
from procedures.model.points import CHECKS, Mechanism, Purpose
from procedures.proofs.table import assumptions
from procedures.sm1140.matrix import second_product_hz

COLUMNS = (
    *("point_id", "service", "test", "purpose", "wanted_mhz", "wanted_dbm"),
    *("f1_mhz", "f2_mhz", "f3_mhz", "offset_khz", "modulated", "delta_f3"),
    *("outcome", "threshold_dbm", "cause", "protection_ratio_db", "ci_low_dbm", "ci_high_dbm"),
    *("dwells", "simulated", "level_dbm", "estimate_dbm", "scatter_db", "expected_dbm"),
    *("ddm", "preemphasis_us", "deviation_khz", "mechanism", "difference_db"),
    *("second_product_khz", "mean_shift_ua", "older_rule_dbm", "mean_shift_dbm"),
    *("clause", "reference_id", "repeat_needed", "above_dbm", "at_most_dbm"),
    *("verdict", "icao_limit_dbm", "icao_margin_db", "sm1009_limit_dbm", "sm1009_margin_db"),
    *("doubt", "limited_by", "audio_threshold_dbm", "audio_above_dbm"),
)


def result_columns(run: RunRecord) -> tuple[str, ...]:
    return COLUMNS + SOURCE_COLUMNS * bool(outside_sm1140(services_of(run)))


def result_rows(judged: JudgedRun) -> list[dict[str, Any]]:
    columns = result_columns(judged.run)
    return [_result_row(judged.run, each, judged.ruling, columns) for each in judged.measured]


def _scaled(hertz: int | None, unit_hz: float) -> float | None:
    return None if hertz is None else hertz / unit_hz


def _rounded(db: float | None) -> float | None:
    return None if db is None else round(db, 2)


def _against(name: str, check: Comparison | None) -> dict[str, float | None]:
    return {
        f"{name}_limit_dbm": _rounded(check.limit_dbm) if check else None,
        f"{name}_margin_db": _rounded(check.margin.value) if check else None,
    }


def _result_row(
    run: RunRecord, measured: Measured, ruling: RunVerdict, columns: Sequence[str]
) -> dict[str, Any]:
    point, first = measured.point, measured.point.modulations[0]
    f1_hz, f2_hz, f3_hz = (*point.carriers_hz, None, None)[:3]
    expected_dbm = run.attempt(point.id).expected_dbm
    has_ddm = point.spec.has_ddm and point.wanted_dbm is not None
    found, icao = shown(measured), ruling.icao.get(point.id) or ruling.flags.get(point.id)
    values = vars(measured.result) | {
        "service": point.service,
        "test": point.test.value,
        "purpose": point.purpose.value,
        "outcome": found.word,
        "wanted_mhz": point.wanted_hz / 1e6,
        "wanted_dbm": point.wanted_dbm,
        "f1_mhz": _scaled(f1_hz, 1e6),
        "f2_mhz": _scaled(f2_hz, 1e6),
        "f3_mhz": _scaled(f3_hz, 1e6),
        "offset_khz": _scaled(point.offset_hz, 1e3),
        "modulated": point.modulated,
        "delta_f3": point.delta_f3,
        "protection_ratio_db": measured.protection_ratio_db,
        "simulated": run.simulated,
        "expected_dbm": _rounded(expected_dbm),
        "ddm": point.ddm if has_ddm else None,
        "preemphasis_us": first.programme.preemphasis_us if first else None,
        "deviation_khz": first.deviation_khz if first else None,
        "mechanism": measured.mechanism,
        "limited_by": measured.limited_by and measured.limited_by.value,
        "difference_db": measured.difference_db,
        "second_product_khz": _scaled(second_product_hz(point), 1e3),
        "clause": point.clause,
        "reference_id": point.reference_id,
        "repeat_needed": measured.repeat_needed,
        "above_dbm": found.above,
        "at_most_dbm": found.at_most,
        "verdict": ruling.of_point(point.id).value,
        **_against("icao", icao),
        **_against("sm1009", ruling.planning.get(point.id)),
        **sources(point),
    }
    return {column: values[column] for column in columns}


def _group_figures(group: GroupVerdict, verdict: Verdict | None = None) -> dict[str, Any] | None:
    if not group.checks:
        return None
    measured = [each for each in group.checks if each.margin.value is not None]
    worst = min(measured, key=lambda each: each.margin.value or 0.0, default=None)
    return {
        "verdict": (verdict or group.verdict).value,
        "points": {verdict.value: count for verdict, count in group.counts.items()},
        "worst_margin_db": _rounded(worst.margin.value) if worst else None,
        "worst_point_id": worst.point.id if worst else None,
    }


def summary(judged: JudgedRun) -> dict[str, Any]:
    run, measured, ruling = judged.run, judged.measured, judged.ruling
    words = TERMINAL.about(ruling.services)
    purposes = Counter(run.points[point_id].purpose for point_id in run.results)
    return {
        "format": 1,
        "complete": run.complete,
        "simulated": run.simulated,
        "receiver": run.receiver_name,
        "verdict": ruling.verdict.value,
        "plan": run.header["plan"]["name"],
        "bench": run.header["bench"]["name"],
        "search": run.method.search,
        "criterion": judged.method.criterion if has_criteria(run) else None,
        "measured_criterion": run.method.criterion if has_criteria(run) else None,
        "seed": run.header["seed"] if run.header["receiver"] else None,
        "version": run.header["version"],
        "started": run.header["time"],
        "points": len(measured),
        "planned_points": sum(not point.is_check for point in run.points.values()),
        "points_by_purpose": {
            purpose.value: purposes[purpose] for purpose in Purpose if purpose not in CHECKS
        },
        "outcomes": dict(Counter(each.result.level.word for each in measured)),
        "dwells": run.dwell_count - run.check_dwell_count,
        "check_dwells": run.check_dwell_count,
        "baselines": len(run.baselines),
        "bench_seconds": run.bench_s,
        "operator_seconds": round(run.operator_s, 2),
        "operator_steps": len(run.events_of("call")),
        "faults": len(run.events_of("fault")),
        "sittings": len(run.events_of("sitting")),
        "proofs": len(proofs := run.events_of("proof")),
        "proof_seconds": round(sum(each["seconds"] for each in proofs), 2),
        "failed_proofs": len(run.events_of("failed")),
        "withdrawn": sum(len(each["point_ids"]) for each in run.events_of("withdrawn")),
        "assumptions": [
            {"subject": str(each.subject), "proved": each.passed, "evidence": str(each.note)}
            for each in assumptions(run)
        ],
        "audit_faults": list(map(str, judged.audit_faults)),
        "mechanisms": {
            mechanism.value: {
                "icao": _group_figures(
                    ruling.against_icao(mechanism), ruling.of_mechanism(mechanism)
                ),
                "sm1009": _group_figures(ruling.against_planning(mechanism)),
            }
            for mechanism in Mechanism
        },
        "cautions": [caution.text(words) for caution in judged.cautions],
        **answer.figures(judged, words),
        **basis.figures(run, words),
    }
