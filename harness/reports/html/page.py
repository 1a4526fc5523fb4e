"""`report.html`: one file that needs no network, and prints to A4 with no script."""

from typing import Any

from harness.journal.forecast import duration_text
from harness.journal.run import RunRecord
from harness.reports.html import kit
from harness.reports.html.chart import SHAPES, svg
from harness.reports.model import answer, basis, overview, vor_audio, wiring
from harness.reports.model.check_rows import responses
from harness.reports.model.digest import JudgedRun
from harness.reports.model.grids import grids
from harness.reports.model.margin_plot import margin_charts
from harness.reports.model.phrases import time_text
from harness.reports.model.plots import charts
from harness.reports.model.point_data import PointData
from harness.reports.model.provenance import provenance
from harness.reports.model.requirement_rows import requirement_listings
from harness.reports.model.services import has_needle
from harness.reports.text.words import Words, catalogue
from procedures.judging.verdict import Verdict


def render(template: str, run: RunRecord, words: Words, **values: Any) -> str:
    sections = ["point", *["needle"] * has_needle(run)]
    point_words = {key: words(f"{each}.{key}") for each in sections for key in catalogue()[each]}
    values["has_needle"] = has_needle(run)
    return kit.render(
        "harness.reports.html", template, run=run, words=words, point_words=point_words, **values
    )


def result_values(digest: JudgedRun, words: Words) -> dict[str, Any]:
    """What the macros of results.html need."""
    failed = answer.failures(digest)
    unsure = answer.with_verdict(digest.ruling, Verdict.INCONCLUSIVE)
    found, most = responses(digest.run, digest.ruling), answer.MAX_ON_FIRST_PAGE
    rest = [*failed[most:], *unsure[most:]]
    return {
        "verdict": digest.ruling.verdict,
        "because": answer.because(digest, words),
        "failed": answer.listing(digest, "page.failed", failed, words, most),
        "unsure": answer.listing(digest, "page.unsure", unsure, words, most),
        "remedies": answer.remedies(digest, words),
        "part_lines": answer.part_lines(digest, words),
        "margin_charts": [(chart, svg(chart, words)) for chart in margin_charts(digest, words)],
        "by_channel": answer.channel_listing(digest, words),
        "responses": answer.listing(digest, "table.responses", found, words),
        "not_passed": answer.listing(digest, "table.not_passed", rest, words, answer.MAX_LISTED),
        "has_points": bool(digest.measured),
        "mechanisms": overview.mechanism_lines(digest, words),
        "cautions": digest.cautions,
        "charts": [(chart, svg(chart, words)) for chart in charts(digest, words)],
        "shapes": SHAPES,
        "grids": [grid for table in digest.tables for grid in grids(table, digest.ruling, words)],
        "checks": [overview.flag_checks(digest, words), overview.spot_checks(digest, words)]
        * any(each.point.spec.has_needle for each in digest.measured),
        "audio": vor_audio.listing(digest.measured, words),
    }


def facts_text(run: RunRecord, words: Words) -> str:
    checks = sum(run.points[point_id].is_check for point_id in run.results)
    points = len(run.results) - checks
    work = [words("page.point_count", count=points)] * bool(points or not checks)
    work += [words("page.check_count", count=checks)] * bool(checks)
    return words(
        "page.facts",
        plan=run.header["plan"]["name"],
        bench=run.header["bench"]["name"],
        started=time_text(run.header["time"]),
        work=words.join(work),
        time=duration_text(run.bench_s),
    )


def report_page(digest: JudgedRun, words: Words, checksum: str | None) -> str:
    run = digest.run
    data = PointData(run, digest.criterion, words)
    for each in digest.measured:
        data.add(each.point, each.result, each.limited_by)
    for point_id, check in digest.ruling.limits.items():
        data.add(check.point, run.results[point_id])
    header = run.header
    rig = wiring.diagram(
        header["bench"], header["calibration"], run.points.values(), run.method.max_dbm, words
    )
    return render(
        "report.html",
        run,
        words,
        **result_values(digest, words),
        requirements=requirement_listings(digest, words),
        facts=facts_text(run, words),
        started=time_text(run.header["time"]),
        provenance=provenance(digest, words, checksum),
        wiring=wiring.as_svg(rig, words("wiring.title")),
        wiring_notes=rig.notes,
        readings=basis.readings(run, words),
        data=data.document(),
    )
