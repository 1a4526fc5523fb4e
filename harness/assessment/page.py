"""The report: one HTML file that needs no network."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from harness.assessment.band_chart import band_chart
from harness.assessment.result import Assessment, searches
from harness.assessment.wording import remedy_text
from harness.readers.stations.backdrop import Line
from harness.reports.html import kit
from instruments.quantities import Floats
from procedures.assessment.cases import Case, Change
from procedures.assessment.coverage import Coverage
from procedures.assessment.stations import AeroService, Margin, Mechanism
from procedures.assessment.study import Findings
from procedures.assessment.terms import Term, explain
from procedures.assessment.transmitters import Transmitters

MAX_MARGINS = 6000
MAX_ROWS_LISTED = 500
_EFFECTS = ("unusable", "used", "not applicable")


class _Texts(dict[Any, int]):
    """Gives each value a number, so that the page holds it only once."""

    def __missing__(self, text: Any) -> int:
        return self.setdefault(text, len(self))


def report_html(assessment: Assessment, summary: dict[str, Any], backdrop: Sequence[Line]) -> str:
    plan = assessment.study.transmitters
    remarks = sorted(assessment.remarks, key=lambda remark: _EFFECTS.index(remark.effect))
    proposed_dbw = {each.station: each.proposed_erp_dbw for each in assessment.allowances}
    return kit.render(
        "harness.assessment",
        "report.html",
        summary=summary,
        date=f"{assessment.date:%Y-%m-%d %H:%M %z}",
        counts=Counter(case.mechanism for case in assessment.cases),
        mechanisms=list(Mechanism),
        searches=[
            (text, band_chart(channels, proposed_dbw.get(channels[0].station)))
            for text, channels in searches(assessment)
        ],
        sites=[_site(list(own)) for _, own in groupby(assessment.cases, lambda case: case.site)],
        remedy=lambda case: remedy_text(case, plan),
        station=lambda name: _station(plan, name),
        changes=assessment.changes,
        remarks=[replace(r, file=Path(r.file).name) for r in remarks[: MAX_ROWS_LISTED + 1]],
        power_sums=sorted(assessment.power_sums, key=lambda total: -total.margin_db),
        most_rows=MAX_ROWS_LISTED,
        data=_data(assessment) | {"backdrop": backdrop},
    )


def _site(cases: list[Case]) -> dict[str, Any]:
    needs_db = [r.value for case in cases for r in case.remedies if r.change is Change.SUPPRESSION]
    return {
        "name": cases[0].site,
        "cases": cases,
        "navaids": list(dict.fromkeys(case.aero_id for case in cases)),
        "suppression_db": max(needs_db, default=None),
    }


def _station(plan: Transmitters, name: str) -> tuple[str, str]:
    at = plan.index_of[name]
    return name, f"{plan.frequency_hz[at] / 1e6:g} MHz, {plan.erp_dbw[at]:.1f} dBW"


def _data(assessment: Assessment) -> dict[str, Any]:
    transmitters, texts = assessment.study.transmitters, _Texts()
    last_rank = _last_rank_shown(assessment.margins)
    columns = (
        transmitters.name,
        transmitters.latitude.round(5),
        transmitters.longitude.round(5),
        transmitters.frequency_hz / 1e6,
        transmitters.erp_dbw.round(1),
        transmitters.proposed,
    )
    return {
        "transmitters": list(zip(*(column.tolist() for column in columns), strict=True)),
        "navaids": [_navaid(assessment, found, last_rank, texts) for found in assessment.findings],
        "texts": list(texts),
    }


def _last_rank_shown(margins: Sequence[Margin]) -> int:
    """A page cannot hold any number of margins, so each list is cut at the same rank."""
    ranks = sorted(margin.rank for margin in margins)
    return max(1, ranks[MAX_MARGINS] - 1) if len(ranks) > MAX_MARGINS else MAX_MARGINS


def _navaid(
    assessment: Assessment, found: Findings, last_rank: int, texts: _Texts
) -> dict[str, Any]:
    navaid, points, study = found.navaid, found.points, assessment.study
    coverage = Coverage(navaid)
    shown = [margin for margin in found.margins if margin.rank <= last_rank]
    workings = explain(study.job(navaid), shown, points)
    places = (points.latitude.round(5), points.longitude.round(5), points.height_m.round())
    return {
        "id": navaid.aero_id,
        "description": navaid.description,
        "service": navaid.service,
        "mhz": navaid.frequency_hz / 1e6,
        "place": [navaid.latitude, navaid.longitude],
        "outline": [] if navaid.service is AeroService.COM else _ring(coverage.outline()),
        "shaded": _ring(coverage.shaded_outline()) if navaid.service.serves_runway else [],
        "points": [
            [texts[name], *place]
            for name, place in zip(points.name, np.column_stack(places).tolist(), strict=True)
        ],
        "omitted": len(found.margins) - len(shown),
        "margins": [
            {
                "id": margin.margin_id,
                "mechanism": margin.mechanism,
                "db": margin.margin_db,
                "point": points.index_of[margin.test_point],
                "stations": [study.transmitters.index_of[name] for name in margin.stations],
                "terms": [_term(term, texts) for term in terms],
            }
            for margin, terms in zip(shown, workings, strict=True)
        ],
    }


def _ring(ring: tuple[Floats, Floats]) -> Any:
    return np.column_stack(ring).round(4).tolist()


def _term(term: Term, texts: _Texts) -> list[Any]:
    values = (round(value, 3) if isinstance(value, float) else value for value in term.values)
    return [texts[term.label, term.unit, term.clause], *values]
