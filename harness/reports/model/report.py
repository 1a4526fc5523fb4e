"""The report of a run. Every writer takes its counts and its sentences from here.

A writer only lays these values out. The import check keeps it from the journal and the procedures.
"""

from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

from harness.journal.forecast import duration_text
from harness.reports.model import answer, basis, overview, vor_audio, wiring
from harness.reports.model.chart import Chart
from harness.reports.model.check_rows import (
    limit_columns,
    limit_rows,
    response_columns,
    response_rows,
)
from harness.reports.model.grids import Grid, grids
from harness.reports.model.heading import Heading, heading_of
from harness.reports.model.judged_run import JudgedRun
from harness.reports.model.margin_plot import margin_charts
from harness.reports.model.phrases import Listing, work_text
from harness.reports.model.plots import charts
from harness.reports.model.point_data import PointData
from harness.reports.model.provenance import provenance
from harness.reports.model.requirement_rows import (
    REQUIREMENT_COLUMNS,
    requirement_listings,
    requirement_rows,
)
from harness.reports.model.results import result_columns, result_rows, summary
from harness.reports.model.sheets import Sheet, sheets
from harness.reports.model.suites import Case, suites
from harness.reports.model.tables import table_rows
from harness.reports.model.text_tables import TextTable, text_tables
from harness.reports.text.words import TERMINAL, Words
from procedures.model.points import Purpose


class DataTable(NamedTuple):
    columns: Sequence[str]
    rows: list[dict[str, Any]]


class CautionText(NamedTuple):
    text: str
    is_grave: bool


class Report:
    """A run's report. Each part is made when it is first used. `checksum` is the journal's."""

    def __init__(
        self, judged: JudgedRun, words: Words = TERMINAL, checksum: str | None = None
    ) -> None:
        self.judged = judged  # for the code that chooses what to write, and never for a writer
        self.words = words.about(judged.ruling.services)
        self.receiver, self.simulated = judged.run.receiver_name, judged.run.simulated
        self.verdict: str = judged.ruling.verdict.value
        self._run, self._checksum = judged.run, checksum

    # The answer.

    @cached_property
    def because(self) -> str:
        return answer.because(self.judged, self.words)

    @cached_property
    def failures(self) -> list[str]:
        return [answer.sentence(self.judged, each, self.words) for each in self.judged.failed]

    @cached_property
    def undecided(self) -> list[str]:
        return [answer.sentence(self.judged, each, self.words) for each in self.judged.undecided]

    @cached_property
    def remedies(self) -> list[str]:
        return answer.remedies(self.judged, self.words)

    @cached_property
    def parts(self) -> list[answer.PartLine]:
        return answer.part_lines(self.judged, self.words)

    @cached_property
    def cautions(self) -> list[CautionText]:
        return [CautionText(each.text(self.words), each.grave) for each in self.judged.cautions]

    # For programs, and always in English.

    @cached_property
    def summary(self) -> dict[str, Any]:
        return summary(self.judged)

    @cached_property
    def data_tables(self) -> dict[str, DataTable]:
        """The table of each CSV file, by the file's name without its suffix."""
        judged, run = self.judged, self._run
        tables = {table.name: table_rows(table, run.simulated) for table in judged.tables}
        return {
            "results": DataTable(result_columns(run), result_rows(judged)),
            "limits": DataTable(limit_columns(run), limit_rows(judged)),
            "responses": DataTable(response_columns(run), response_rows(judged)),
            "requirements": DataTable(REQUIREMENT_COLUMNS, requirement_rows(judged)),
            **{f"tables/{name}": DataTable(list(rows[0]), rows) for name, rows in tables.items()},
        }

    @property
    def suites(self) -> dict[str, list[Case]]:
        return suites(self.judged, self.words)

    # For the terminal.

    def text_tables(self, every: bool) -> list[TextTable]:
        return text_tables(self.judged, every)

    @property
    def work(self) -> str:
        figures = self.summary
        return (
            f"{self.receiver}: {work_text(figures)}, {duration_text(figures['bench_seconds'])} of "
            f"bench time, {figures['operator_steps']} operator steps."
        )

    @property
    def outcomes(self) -> list[str]:
        """How the points of each purpose ended."""
        lines = []
        for purpose in Purpose:
            own = (each for each in self.judged.measured if each.point.purpose is purpose)
            if ended := Counter(each.result.level.word for each in own).most_common():
                counts = ", ".join(f"{count:,} {outcome}" for outcome, count in ended)
                lines.append(f"{purpose.replace('_', ' ')} points: {counts}")
        return lines

    # For the page and the workbook.

    @property
    def sheets(self) -> list[Sheet]:
        return sheets(self.judged, self.words, self._checksum)

    @cached_property
    def heading(self) -> Heading:
        return heading_of(self._run, self.words)

    @cached_property
    def listings(self) -> dict[str, Listing]:
        """The worst failed or undecided points are on the first page. `not_passed` has the rest."""
        judged, words, most = self.judged, self.words, answer.MAX_ON_FIRST_PAGE
        rest = [*judged.failed[most:], *judged.undecided[most:]]
        return {
            "failed": answer.listing(judged, "page.failed", judged.failed, words, most),
            "unsure": answer.listing(judged, "page.unsure", judged.undecided, words, most),
            "not_passed": answer.listing(
                judged, "table.not_passed", rest, words, answer.MAX_LISTED
            ),
            "responses": answer.listing(judged, "table.responses", judged.responses, words),
            "by_channel": answer.channel_listing(judged, words),
            "audio": vor_audio.listing(judged.measured, words),
        }

    @cached_property
    def checks(self) -> list[Listing]:
        """SM.1140's flag checks and spot checks."""
        if not any(each.point.spec.is_in_sm1140 for each in self.judged.measured):
            return []
        return [
            make(self.judged, self.words) for make in (overview.flag_checks, overview.spot_checks)
        ]

    @property
    def has_points(self) -> bool:
        return bool(self.judged.measured)

    @property
    def mechanisms(self) -> list[overview.MechanismLine]:
        return overview.mechanism_lines(self.judged, self.words)

    @cached_property
    def margin_charts(self) -> list[Chart]:
        return list(margin_charts(self.judged, self.words))

    @cached_property
    def charts(self) -> list[Chart]:
        return list(charts(self.judged, self.words))

    @property
    def grids(self) -> list[Grid]:
        tables, ruling = self.judged.tables, self.judged.ruling
        return [grid for table in tables for grid in grids(table, ruling, self.words)]

    @property
    def requirements(self) -> list[Listing]:
        return requirement_listings(self.judged, self.words)

    @property
    def provenance(self) -> list[Listing]:
        return provenance(self.judged, self.words, self._checksum)

    @property
    def readings(self) -> list[str]:
        """How navbench reads the texts where they are silent or unclear."""
        return basis.readings(self._run, self.words)

    @cached_property
    def wiring(self) -> wiring.Diagram:
        header, run = self._run.header, self._run
        return wiring.diagram(
            header["bench"],
            header["calibration"],
            run.points.values(),
            run.method.max_dbm,
            self.words,
        )

    @property
    def point_data(self) -> dict[str, Any]:
        data = PointData(self._run, self.judged.method, self.words)
        for each in self.judged.measured:
            data.add(each.point, each.result, each.limited_by)
        for point_id, check in self.judged.ruling.limits.items():
            data.add(check.point, self._run.results[point_id])
        return data.document()
