"""SM.1140's results in brief, for the page and the workbook alike."""

from dataclasses import dataclass, replace

from harness.reports.model.cautions import hid_the_flag
from harness.reports.model.judged_run import JudgedRun
from harness.reports.model.phrases import (
    Listing,
    interval_text,
    known_text,
    mechanism_text,
    place_text,
    tagged_text,
    where_text,
)
from harness.reports.text.words import Words
from procedures.judging.partners import Measured
from procedures.judging.ruling import GroupVerdict
from procedures.judging.verdict import Comparison, Verdict
from procedures.model.points import Mechanism, Point, Purpose
from procedures.model.results import WITHSTOOD


@dataclass(frozen=True)
class Margin:
    """One mechanism's margin over one set of limits. `bound` is for points that never tripped."""

    text: str
    value_db: float | None
    interval: str
    bound: str
    where: str
    point_id: str
    counts: str


@dataclass(frozen=True)
class MechanismLine:
    name: str
    verdict: Verdict
    verdict_text: str
    icao: Margin | None
    planning: Margin | None


def mechanism_lines(judged: JudgedRun, words: Words) -> list[MechanismLine]:
    lines = []
    for mechanism in Mechanism:
        group = judged.ruling.against_icao(mechanism)
        # A check that did not pass may have found less margin than any threshold.
        unmet = [
            each
            for each in judged.ruling.judged
            if each.point.mechanism is mechanism and each.verdict is not Verdict.PASS
            if each.point.is_check or each.point.purpose is Purpose.FLAG_CHECK
        ]
        group = replace(group, checks=(*group.checks, *unmet))
        own = [
            each.point
            for each in judged.measured
            if each.point.mechanism is mechanism and each.point.purpose is not Purpose.FLAG_CHECK
        ]
        verdict = judged.ruling.of_mechanism(mechanism) if group.checks else group.verdict
        word = verdict.value
        if not own:
            word = "not_measured"
        elif not group.checks:
            limited = any(point.spec.limit_dbm(point) is not None for point in own)
            word = "under_reference" if limited else "no_limit"
        lines.append(
            MechanismLine(
                words(f"mechanism.{mechanism}"),
                verdict,
                words(f"verdict.{word}"),
                _margin(group, "verdict.counts", words),
                _margin(
                    judged.ruling.against_planning(mechanism), "verdict.planning_counts", words
                ),
            )
        )
    return lines


def _margin(group: GroupVerdict, counts_key: str, words: Words) -> Margin | None:
    if not group.checks:
        return None
    worst, bound, counts = group.worst, group.least_bound, group.counts
    shown = worst or bound or group.checks[0]
    bound_text = ""
    if worst and bound:
        bound_text = words("verdict.bound", margin=_above(bound))
    return Margin(
        known_text(shown.margin, words, "+.1f") or "?",
        shown.margin.value,
        interval_text(shown.margin, words, "+.1f"),
        bound_text,
        place_text(shown, words),
        shown.point.id,
        words(
            counts_key,
            passed=counts[Verdict.PASS],
            unsure=counts[Verdict.INCONCLUSIVE],
            failed=counts[Verdict.FAIL],
        ),
    )


def _above(check: Comparison) -> float:
    return check.margin.above or 0.0


def flag_checks(judged: JudgedRun, words: Words) -> Listing:
    """Lists each flag check that the receiver did not withstand."""
    checks = [each for each in judged.measured if each.point.purpose is Purpose.FLAG_CHECK]
    listed = [each for each in checks if each.result.outcome not in WITHSTOOD]
    rows: list[tuple[str, ...]] = []
    for each in listed:
        limit_dbm = each.point.spec.limit_dbm(each.point)
        rows.append(
            (
                mechanism_text(each.point, words),
                where_text(each.point, words),
                tagged_text(each.result.level, words),
                "" if limit_dbm is None else words.number(limit_dbm, ".1f"),
            )
        )
    counts = {"held": len(checks) - len(listed), "hidden": sum(map(hid_the_flag, checks))}
    head = ("column.mechanism", "table.where", "table.flag_level", "column.icao_limit_dbm")
    return Listing(
        words("table.flag_checks"),
        tuple(map(words, head)),
        rows,
        words("table.flag_counts" if checks else "table.none_made", count=len(checks), **counts),
        tuple(each.point.id for each in listed),
    )


def spot_checks(judged: JudgedRun, words: Words) -> Listing:
    by_id = {each.point.id: each for each in judged.measured}
    spots = [each for each in judged.measured if each.point.purpose is Purpose.SPOT_CHECK]
    head = ("column.clause", "column.test", "table.where", "table.change", "table.reference")
    head_end = ("column.threshold_dbm", "column.repeat_needed")
    return Listing(
        words("table.spot_checks"),
        tuple(map(words, (*head, *head_end))),
        [_spot_row(each, by_id.get(each.point.reference_id or ""), words) for each in spots],
        "" if spots else words("table.none_made"),
        tuple(each.point.id for each in spots),
    )


def _spot_row(spot: Measured, reference: Measured | None, words: Words) -> tuple[str, ...]:
    results = [each.result.level for each in (reference, spot) if each]
    comparable = len(results) == 2 and all(each.value is not None for each in results)
    repeat = words("page.yes") if spot.repeat_needed else words("page.no") if comparable else "?"
    return (
        words.clause(spot.point.clause or "").replace(" ", "\xa0"),
        spot.point.test.value[:2].upper(),
        where_text(spot.point, words, marked=False),
        _change(spot.point, words),
        tagged_text(results[0], words) if reference else "",
        tagged_text(results[-1], words),
        repeat,
    )


def _change(point: Point, words: Words) -> str:
    first = point.modulations[0]
    if first is None or not point.ddm:
        return f"{words.number(point.ddm)}\xa0DDM"
    return words.join(
        [f"{first.programme.preemphasis_us}\xa0µs", f"±{first.deviation_khz:g}\xa0kHz"]
    )
