"""Writes `report.html`: one file that needs no network, and prints to A4 with no script."""

from typing import Any

from harness.reports.html import kit
from harness.reports.html.chart import SHAPES, svg
from harness.reports.model.heading import Heading
from harness.reports.model.report import Report
from harness.reports.model.wiring import as_svg


def render(template: str, heading: Heading, **values: Any) -> str:
    return kit.render(
        "harness.reports.html", template, heading=heading, words=heading.words, **values
    )


def render_report(template: str, report: Report) -> str:
    """Render `report.html`, or `results.html` for the live page."""
    drawers = {"shapes": SHAPES, "svg": svg, "wiring_svg": as_svg}
    return render(template, report.heading, report=report, **report.listings, **drawers)
