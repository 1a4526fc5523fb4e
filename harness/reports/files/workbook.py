"""`report.xlsx`. A number is a threshold or a limit; a bound is text; nothing is a formula."""

import io
from collections.abc import Iterable, Sequence
from typing import Any

import xlsxwriter

from harness.reports.model import answer, basis, overview, vor_audio
from harness.reports.model.check_rows import limit_rows, response_rows
from harness.reports.model.digest import JudgedRun
from harness.reports.model.grids import caveats, level_head, table_title
from harness.reports.model.phrases import (
    Listing,
    derived_text,
    known_text,
    limit_tag,
    tag,
    tagged_text,
    time_text,
)
from harness.reports.model.provenance import provenance
from harness.reports.model.requirement_rows import requirement_listings
from harness.reports.model.results import result_columns
from harness.reports.model.services import has_needle
from harness.reports.model.tables import Row, Table
from harness.reports.text.words import Words
from procedures.judging.bounds import shown
from procedures.judging.verdict import Level, Verdict, icao_limit_dbm
from procedures.model.points import TestKind
from procedures.sm1140.comparisons import Measured

_A4 = 9
_STYLES: dict[str, dict[str, Any]] = {
    "title": {"bold": True, "font_size": 13},
    "strong": {"bold": True},
    "head": {"bold": True, "bottom": 1, "text_wrap": True, "valign": "top", "bg_color": "#EEF1F4"},
    "plain": {},
    "right": {"align": "right"},
}
# Columns of results.csv that hold words. Each has a section of words.toml.
_WORD_COLUMNS = ("service", "purpose", "outcome", "cause", "mechanism", "verdict", "limited_by")
_NEEDLE_COLUMNS = {
    *("ddm", "mechanism", "mean_shift_ua", "older_rule_dbm", "mean_shift_dbm", "clause"),
    *("reference_id", "repeat_needed", "audio_threshold_dbm", "audio_above_dbm"),
    *("two_sigma_ua", "two_sigma_limit_ua", "needle_error_ua"),
}
_PLANNING_COLUMNS = {"sm1009_limit_dbm", "sm1009_margin_db", "planning_source"}


class _Sheet:
    def __init__(self, book: "_Book", name: str, title: str, widths: Sequence[int]) -> None:
        self._book = book
        self.sheet = book.file.add_worksheet(name)
        self.sheet.set_paper(_A4)
        self.sheet.set_landscape()
        self.sheet.fit_to_pages(1, 0)
        for column, width in enumerate(widths):
            self.sheet.set_column(column, column, width)
        self.row = 0
        self.add([title], "title")
        self.add([book.subtitle], "strong")

    def add(self, values: Sequence[object] = (), style: str = "plain") -> None:
        look = self._book.styles[style]
        for column, value in enumerate(values):
            if isinstance(value, bool):
                value = self._book.words("page.yes" if value else "page.no")
            if isinstance(value, int | float):
                self.sheet.write_number(self.row, column, value, look)
            elif value:
                # XlsxWriter would copy text that looks like <r>…</r> into the file as markup.
                text = f"{value} " if str(value).startswith("<r>") else str(value)
                self.sheet.write_string(self.row, column, text, look)
        self.row += 1

    def add_listing(self, listing: Listing) -> None:
        self.add()
        self.add([listing.title], "strong")
        if listing.head and listing.rows:
            self.add(listing.head, "head")
        for row in listing.rows:
            self.add(row)


class _Book:
    def __init__(self, output: io.BytesIO, digest: JudgedRun, words: Words) -> None:
        self.file = xlsxwriter.Workbook(output, {"in_memory": True})
        self.styles = {name: self.file.add_format(style) for name, style in _STYLES.items()}
        self.words = words
        run = digest.run
        marks = [words("page.simulated")] * run.simulated
        self._left_out = set() if has_needle(run) else _NEEDLE_COLUMNS
        if not words.term("planner"):
            self._left_out = self._left_out | _PLANNING_COLUMNS
        rule = basis.rule_text(run, digest.criterion, words)
        self.subtitle = " · ".join([*marks, run.receiver_name, time_text(run.header["time"]), rule])

    def kept(self, columns: Iterable[str]) -> list[str]:
        """Those that can apply to the run's services."""
        return [column for column in columns if column not in self._left_out]


def workbook(digest: JudgedRun, words: Words, checksum: str | None) -> bytes:
    output = io.BytesIO()
    book = _Book(output, digest, words)
    _summary(book, digest, words)
    for table in digest.tables:
        _table(book, table, digest, words.about(table.service))
    _audio(book, digest, words)
    _points(book, digest, words)
    _checks(book, "page.limit_sheet", limit_rows(digest.run, digest.ruling))
    _checks(book, "page.responses", response_rows(digest.run, digest.ruling))
    sheet = _Sheet(book, words("need.sheet"), words("page.requirements"), (56, 14, 16, 16, 16, 50))
    sheet.add([words("need.about")])
    for listing in requirement_listings(digest, words):
        sheet.add_listing(listing)
    sheet = _Sheet(book, words("page.provenance"), words("page.provenance"), (26, 60, 60, 50))
    for listing in provenance(digest, words, checksum):
        sheet.add_listing(listing)
    book.file.close()
    return output.getvalue()


def _summary(book: _Book, digest: JudgedRun, words: Words) -> None:
    sheet = _Sheet(book, words("page.summary"), words("page.title"), (22, 20, 14, 44, 14, 44))
    sheet.add()
    sheet.add([words("origin.receiver"), digest.run.receiver_name], "strong")
    sheet.add([words("column.verdict"), words(f"verdict.{digest.ruling.verdict}")], "strong")
    sheet.add([answer.because(digest, words)])
    unsure = answer.with_verdict(digest.ruling, Verdict.INCONCLUSIVE)
    parts = [
        (line.name, words(f"verdict.{line.verdict}"), f"{line.made} / {line.needed}", line.margin)
        for line in answer.part_lines(digest, words)
    ]
    for listing in (
        answer.listing(digest, "page.failed", answer.failures(digest), words),
        answer.listing(digest, "page.unsure", unsure, words),
        Listing(words("page.remedies"), (), [(line,) for line in answer.remedies(digest, words)]),
        Listing(words("page.parts"), (), list(parts)),
    ):
        if listing.rows:
            sheet.add_listing(listing)
    sheet.add()
    sheet.add([words("page.margins")], "strong")
    head = ("column.mechanism", "column.verdict", "column.icao_margin_db", "table.where")
    planning = ["column.sm1009_margin_db", "table.where"] * bool(words.term("planner"))
    sheet.add([words(key) for key in (*head, *planning)], "head")
    for line in overview.mechanism_lines(digest, words):
        sheet.add([line.name, line.verdict_text, *_margin(line.icao), *_margin(line.planning)])
    sheet.add([words("page.sign")])
    cautions = [caution.text(words) for caution in digest.cautions] or [words("page.no_cautions")]
    readings = basis.readings(digest.run, words)
    for title, lines in (("page.cautions", cautions), ("page.readings", readings)):
        sheet.add_listing(Listing(words(title), (), [(line,) for line in lines]))


def _margin(margin: overview.Margin | None) -> list[object]:
    if margin is None:
        return [None, None]
    is_figure = margin.value_db is not None and not margin.text.startswith("≥")
    value = round(margin.value_db or 0.0, 2) if is_figure else margin.text
    return [value, " · ".join(filter(None, [margin.where, margin.bound]))]


def _sheet_name(table: Table, words: Words) -> str:
    if table.name.startswith("cuadro"):
        return f"Cuadro {table.name[-1]}"
    test = words("mechanism.b1_offset") if table.test is TestKind.B1_OFFSET else table.test.upper()
    return f"{test} {words(f'service.{table.service}')}"


def _table(book: _Book, table: Table, digest: JudgedRun, words: Words) -> None:
    levels_dbm = table.measured_levels_dbm
    has_icao = any(row.point.spec.limit_dbm(row.point) is not None for row in table.rows)
    quantities = [*reversed(table.quantities), *["mechanism"] * table.has_pairs]
    quantities += ["sm1009_limit_dbm"] * bool(words.term("planner"))
    quantities += [*["icao_margin_db", "verdict"] * has_icao, "limited_by"]
    head = [words(f"column.{key}") for key in (*table.key_columns, *["icao_limit_dbm"] * has_icao)]
    head += [
        f"{words(f'column.{quantity}')}\n{level_head(dbm, words)}"
        for quantity in quantities
        for dbm in levels_dbm
    ]
    widths = [10] * len(table.key_columns) + [17] * (len(head) - len(table.key_columns))
    sheet = _Sheet(book, _sheet_name(table, words), table_title(table, words), widths)
    sheet.add([*head, words("column.note")], "head")
    sheet.sheet.freeze_panes(sheet.row, len(table.key_columns))
    for row in table.rows:
        cells = [
            _quantity(row.cells.get(dbm), q, digest, words)
            for q in quantities
            for dbm in levels_dbm
        ]
        sheet.add([*row.keys, *_icao_level(row) * has_icao, *cells], "right")
        if row.notes:
            note = " ".join(words(f"table.{note}") for note in row.notes)
            sheet.sheet.write_string(sheet.row - 1, len(head), note)
    for caveat in caveats(table, words):
        sheet.add()
        sheet.add([caveat])


def _audio(book: _Book, digest: JudgedRun, words: Words) -> None:
    listing = vor_audio.listing(digest.measured, words)
    if listing.rows:
        sheet = _Sheet(book, words("page.audio"), listing.title, (20, 50, 17, 17, 17))
        sheet.add([listing.note])
        sheet.add(listing.head, "head")
        for row, each in zip(
            listing.rows, filter(vor_audio.has_audio, digest.measured), strict=True
        ):
            limit_dbm, found_dbm = icao_limit_dbm(each.point), each.result.audio_threshold_dbm
            audio = row[2] if found_dbm is None or each.result.doubt else found_dbm
            sheet.add([*row[:2], audio, _threshold(each, words), limit_dbm and round(limit_dbm, 2)])


def _icao_level(row: Row) -> list[float | None]:
    limit_dbm = row.point.spec.limit_dbm(row.point)
    return [None if limit_dbm is None else round(limit_dbm, 2)]


def _quantity(measured: Measured | None, quantity: str, digest: JudgedRun, words: Words) -> object:
    if measured is None:
        return None
    point_id = measured.point.id
    icao, planning = digest.ruling.icao.get(point_id), digest.ruling.planning.get(point_id)
    match quantity:
        case "threshold_dbm":
            return _threshold(measured, words)
        case "mechanism":
            return measured.mechanism and words(f"mechanism.{measured.mechanism}")
        case "limited_by":
            return measured.limited_by and words(f"limited_by.{measured.limited_by}")
        case "sm1009_limit_dbm":
            return planning and round(planning.limit_dbm, 2)
        case "icao_margin_db":
            return _figure(icao.margin, words) if icao else None
        case "verdict":
            return words(f"verdict.{icao.verdict if icao else 'no_limit'}")
    return _derived(measured, quantity, words)


def _derived(measured: Measured, quantity: str, words: Words) -> object:
    if measured.result.doubt:
        return limit_tag(measured, words)
    if measured.is_bound or measured.centre_is_bound or measured.limited_by == "unknown":
        return f"{derived_text(measured, words)} {limit_tag(measured, words)}".strip()
    return getattr(measured, quantity)


def _threshold(measured: Measured, words: Words) -> object:
    found = shown(measured)
    if found.word == "spurious" and not measured.result.doubt:
        return tag(found, words)
    if found.at_least or measured.result.doubt:
        return f"{known_text(found, words)} {limit_tag(measured, words)}".strip()
    return tagged_text(found, words) if found.value is None else found.value


def _figure(margin: Level, words: Words) -> object:
    if margin.at_least:
        return known_text(margin, words, "+.1f")
    return None if margin.value is None else round(margin.value, 2)


def _checks(book: _Book, title: str, rows: list[dict[str, Any]]) -> None:
    if not rows:
        return
    words, columns = book.words, book.kept(rows[0])
    sheet = _Sheet(book, words(title), words(title), [52] + [14] * len(columns))
    sheet.add([words(f"column.{column}") for column in columns], "head")
    sheet.sheet.freeze_panes(sheet.row, 1)
    sheet.sheet.autofilter(sheet.row - 1, 0, sheet.row - 1 + len(rows), len(columns) - 1)
    sections = {column: column for column in _WORD_COLUMNS} | {"check": "part"}
    for row in rows:
        sheet.add(
            [
                words(f"{sections[k]}.{row[k]}") if row[k] and k in sections else row[k]
                for k in columns
            ]
        )


def _points(book: _Book, digest: JudgedRun, words: Words) -> None:
    columns = book.kept(result_columns(digest.run))
    sheet = _Sheet(book, words("page.points"), words("page.points"), [46] + [14] * len(columns))
    sheet.add([words(f"column.{column}") for column in columns], "head")
    sheet.sheet.freeze_panes(sheet.row, 1)
    sheet.sheet.autofilter(sheet.row - 1, 0, sheet.row - 1 + len(digest.measured), len(columns) - 1)
    for row in digest.result_rows():
        for column in _WORD_COLUMNS:
            row[column] = row[column] and words(f"{column}.{row[column]}")
        row["clause"] = row["clause"] and words.recorded(row["clause"])
        row["test"] = (
            words("mechanism.b1_offset") if row["test"] == "b1-offset" else row["test"].upper()
        )
        sheet.add([row[column] for column in columns])
