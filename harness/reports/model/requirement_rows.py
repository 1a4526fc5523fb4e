"""The requirements of a pass with their evidence: for `requirements.csv`, and for the report."""

from typing import Any

from harness.reports.model.answer import SIGNS
from harness.reports.model.judged_run import JudgedRun
from harness.reports.model.phrases import Listing, where_text
from harness.reports.text.words import Words
from procedures.judging.requirements import Gap, Requirement
from procedures.judging.ruling import part_of

REQUIREMENT_COLUMNS = (
    *("point_id", "service", "check", "wanted_mhz", "wanted_dbm", "verdict", "lacking"),
    *("first_sample_line", "last_sample_line", "proof_before_line", "proof_after_line"),
    *("over_limit_db", "simulated"),
)


def requirement_rows(judged: JudgedRun) -> list[dict[str, Any]]:
    def values(each: Requirement) -> tuple[object, ...]:
        point = each.point
        return (
            *(point.id, point.service, part_of(point).value, point.wanted_hz / 1e6),
            *(point.wanted_dbm, each.verdict.value, " ".join(each.gaps) or None),
            *(*(each.sample_lines or (None, None)), each.proof_before_line, each.proof_after_line),
            *(each.over_limit_db, judged.run.simulated),
        )

    rows = map(values, judged.ruling.requirements)
    return [dict(zip(REQUIREMENT_COLUMNS, row, strict=True)) for row in rows]


def requirement_listings(judged: JudgedRun, words: Words) -> list[Listing]:
    """A table for each service and kind of check. A measured row links to its samples."""
    ruling, listings = judged.ruling, []
    head = (
        "table.where",
        "column.verdict",
        "need.samples",
        "need.proofs",
        "need.level",
        "need.lacks",
    )
    for service in ruling.services:
        for part in ruling.parts:
            if own := ruling.requirements_of(part, service):
                title = words(
                    "need.group",
                    service=words(f"service.{service}"),
                    part=words(f"part.{part}"),
                    met=sum(each.is_met for each in own),
                    needed=len(own),
                )
                rows = [_row(each, words) for each in own]
                ids = tuple(r.point.id * (Gap.NOT_MEASURED not in r.gaps) for r in own)
                listings.append(Listing(title, tuple(map(words, head)), rows, "", ids))
    return listings


def _row(each: Requirement, words: Words) -> tuple[str, ...]:
    proofs = (each.proof_before_line, each.proof_after_line)
    return (
        where_text(each.point, words),
        f"{SIGNS[each.verdict]}\xa0{words(f'verdict.{each.verdict}')}",
        "–".join(map(str, dict.fromkeys(each.sample_lines or ()))),
        " / ".join(str(line or "–") for line in proofs) if any(proofs) else "",
        "" if each.over_limit_db is None else words.number(each.over_limit_db, "+.1f"),
        "; ".join(words(f"gap.{gap}") for gap in each.gaps),
    )
