"""The sheets of the workbook. A number is a threshold or a limit, and a bound is always text."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from harness.reports.model import answer, basis, overview, vor_audio
from harness.reports.model.check_rows import limit_rows, response_rows
from harness.reports.model.grids import caveats, level_head, table_title
from harness.reports.model.judged_run import JudgedRun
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
from harness.reports.model.results import result_columns, result_rows
from harness.reports.model.services import is_read_by_needle
from harness.reports.model.tables import Row, Table
from harness.reports.text.words import Words
from procedures.judging.partners import Measured, shown
from procedures.judging.verdict import icao_limit_dbm
from procedures.model.points import TestKind
from procedures.model.results import Level

Style = Literal["title", "strong", "head", "plain", "right"]

# Columns of results.csv that hold words. Each has a section of words.toml.
_WORD_COLUMNS = ("service", "purpose", "outcome", "cause", "mechanism", "verdict", "limited_by")
_NEEDLE_COLUMNS = {
    *("ddm", "mechanism", "mean_shift_ua", "older_rule_dbm", "mean_shift_dbm", "clause"),
    *("reference_id", "repeat_needed", "audio_threshold_dbm", "audio_above_dbm"),
    *("two_sigma_ua", "two_sigma_limit_ua", "needle_error_ua"),
}
_PLANNING_COLUMNS = {"sm1009_limit_dbm", "sm1009_margin_db", "planning_source"}


class Remark(str):
    """Text that starts at the left of its cell and may run on, whatever the style of its row."""


@dataclass
class Sheet:
    """One sheet. Its head and its first `frozen_columns` stay in view. Each row has one style."""

    name: str
    widths: Sequence[int]
    rows: list[tuple[Sequence[object], Style]] = field(default_factory=list)
    frozen_columns: int | None = None
    has_filter: bool = False

    def add(self, values: Sequence[object] = (), style: Style = "plain") -> None:
        self.rows.append((values, style))

    def add_listing(self, listing: Listing) -> None:
        self.add()
        self.add([listing.title], "strong")
        if listing.head and listing.rows:
            self.add(listing.head, "head")
        for row in listing.rows:
            self.add(row)


class _Book:
    def __init__(self, judged: JudgedRun, words: Words) -> None:
        self.words = words
        self.sheets: list[Sheet] = []
        run = judged.run
        self._left_out = (
            set() if is_read_by_needle(run.points.values(), run.method) else _NEEDLE_COLUMNS
        )
        if not words.term("planner"):
            self._left_out = self._left_out | _PLANNING_COLUMNS
        marks = [words("page.simulated")] * run.simulated
        rule = basis.rule_text(run, judged.method.criterion, words)
        self._subtitle = " · ".join(
            [*marks, run.receiver_name, time_text(run.header["time"]), rule]
        )

    def new_sheet(self, name: str, title: str, widths: Sequence[int]) -> Sheet:
        self.sheets.append(Sheet(name, widths, [([title], "title"), ([self._subtitle], "strong")]))
        return self.sheets[-1]

    def kept(self, columns: Iterable[str]) -> list[str]:
        """The columns that can apply to the run's services."""
        return [column for column in columns if column not in self._left_out]


def sheets(judged: JudgedRun, words: Words, checksum: str | None) -> list[Sheet]:
    book = _Book(judged, words)
    _summary(book, judged, words)
    for table in judged.tables:
        _table(book, table, judged, words.about(table.service))
    _audio(book, judged, words)
    _points(book, judged, words)
    _checks(book, "page.limit_sheet", limit_rows(judged))
    _checks(book, "page.responses", response_rows(judged))
    widths = (56, 14, 16, 16, 16, 50)
    sheet = book.new_sheet(words("need.sheet"), words("page.requirements"), widths)
    sheet.add([words("need.about")])
    for listing in requirement_listings(judged, words):
        sheet.add_listing(listing)
    sheet = book.new_sheet(words("page.provenance"), words("page.provenance"), (26, 60, 60, 50))
    for listing in provenance(judged, words, checksum):
        sheet.add_listing(listing)
    return book.sheets


def _summary(book: _Book, judged: JudgedRun, words: Words) -> None:
    sheet = book.new_sheet(words("page.summary"), words("page.title"), (22, 20, 14, 44, 14, 44))
    sheet.add()
    sheet.add([words("origin.receiver"), judged.run.receiver_name], "strong")
    sheet.add([words("column.verdict"), words(f"verdict.{judged.ruling.verdict}")], "strong")
    sheet.add([answer.because(judged, words)])
    parts = [
        (line.name, words(f"verdict.{line.verdict}"), f"{line.made} / {line.needed}", line.margin)
        for line in answer.part_lines(judged, words)
    ]
    for listing in (
        answer.listing(judged, "page.failed", judged.failed, words),
        answer.listing(judged, "page.unsure", judged.undecided, words),
        Listing(words("page.remedies"), (), [(line,) for line in answer.remedies(judged, words)]),
        Listing(words("page.parts"), (), list(parts)),
    ):
        if listing.rows:
            sheet.add_listing(listing)
    sheet.add()
    sheet.add([words("page.margins")], "strong")
    head = ("column.mechanism", "column.verdict", "column.icao_margin_db", "table.where")
    planning = ["column.sm1009_margin_db", "table.where"] * bool(words.term("planner"))
    sheet.add([words(key) for key in (*head, *planning)], "head")
    for line in overview.mechanism_lines(judged, words):
        sheet.add([line.name, line.verdict_text, *_margin(line.icao), *_margin(line.planning)])
    sheet.add([words("page.sign")])
    cautions = [caution.text(words) for caution in judged.cautions] or [words("page.no_cautions")]
    readings = basis.readings(judged.run, words)
    for title, lines in (("page.cautions", cautions), ("page.readings", readings)):
        sheet.add_listing(Listing(words(title), (), [(line,) for line in lines]))


def _margin(margin: overview.Margin | None) -> list[object]:
    if margin is None:
        return [None, None]
    is_figure = margin.value_db is not None and not margin.text.startswith("≥")
    value = round(margin.value_db or 0.0, 2) if is_figure else margin.text
    return [value, " · ".join(filter(None, [margin.where, margin.bound]))]


def _sheet_name(table: Table, words: Words) -> str:
    if table.cuadro:
        return f"Cuadro {table.cuadro}"
    test = words("mechanism.b1_offset") if table.test is TestKind.B1_OFFSET else table.test.upper()
    return f"{test} {words(f'service.{table.service}')}"


def _table(book: _Book, table: Table, judged: JudgedRun, words: Words) -> None:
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
    sheet = book.new_sheet(_sheet_name(table, words), table_title(table, words), widths)
    sheet.add([*head, words("column.note")], "head")
    sheet.frozen_columns = len(table.key_columns)
    for row in table.rows:
        cells = [
            _quantity(row.cells.get(dbm), q, judged, words)
            for q in quantities
            for dbm in levels_dbm
        ]
        note = " ".join(words(f"table.{note}") for note in row.notes)
        sheet.add([*row.keys, *_icao_level(row) * has_icao, *cells, Remark(note)], "right")
    for caveat in caveats(table, words):
        sheet.add()
        sheet.add([caveat])


def _audio(book: _Book, judged: JudgedRun, words: Words) -> None:
    listing = vor_audio.listing(judged.measured, words)
    if listing.rows:
        sheet = book.new_sheet(words("page.audio"), listing.title, (20, 50, 17, 17, 17))
        sheet.add([listing.note])
        sheet.add(listing.head, "head")
        for row, each in zip(
            listing.rows, filter(vor_audio.has_audio, judged.measured), strict=True
        ):
            limit_dbm, found_dbm = icao_limit_dbm(each.point), each.result.audio_threshold_dbm
            audio = row[2] if found_dbm is None or each.result.doubt else found_dbm
            sheet.add([*row[:2], audio, _threshold(each, words), limit_dbm and round(limit_dbm, 2)])


def _icao_level(row: Row) -> list[float | None]:
    limit_dbm = row.point.spec.limit_dbm(row.point)
    return [None if limit_dbm is None else round(limit_dbm, 2)]


def _quantity(measured: Measured | None, quantity: str, judged: JudgedRun, words: Words) -> object:
    if measured is None:
        return None
    point_id = measured.point.id
    icao, planning = judged.ruling.icao.get(point_id), judged.ruling.planning.get(point_id)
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
    sheet = book.new_sheet(words(title), words(title), [52] + [14] * len(columns))
    sheet.add([words(f"column.{column}") for column in columns], "head")
    sheet.frozen_columns, sheet.has_filter = 1, True
    sections = {column: column for column in _WORD_COLUMNS} | {"check": "part"}
    for row in rows:
        sheet.add(
            [
                words(f"{sections[k]}.{row[k]}") if row[k] and k in sections else row[k]
                for k in columns
            ]
        )


def _points(book: _Book, judged: JudgedRun, words: Words) -> None:
    columns = book.kept(result_columns(judged.run))
    sheet = book.new_sheet(words("page.points"), words("page.points"), [46] + [14] * len(columns))
    sheet.add([words(f"column.{column}") for column in columns], "head")
    sheet.frozen_columns, sheet.has_filter = 1, True
    for row in result_rows(judged):
        for column in _WORD_COLUMNS:
            row[column] = row[column] and words(f"{column}.{row[column]}")
        row["clause"] = row["clause"] and words.clause(row["clause"])
        row["doubt"] = row["doubt"] and words.recorded(row["doubt"])
        row["test"] = (
            words("mechanism.b1_offset") if row["test"] == "b1-offset" else row["test"].upper()
        )
        sheet.add([row[column] for column in columns])
