"""Accepted cases and excluded test points (SM.1009 Annex 3 §2.2). An earlier cases.csv will do."""

from dataclasses import dataclass
from pathlib import Path

from harness.readers.stations.listing import Remark, list_text, name_in
from harness.readers.tables import cells
from harness.readers.tables.numbers import parse_number
from harness.readers.tables.table_file import (
    Column,
    Row,
    find_grid,
    header_key,
    read_grids,
    table_of,
)
from procedures.assessment.stations import Mechanism

CASE_COLUMNS = (
    *("aero_id", "mechanism", "stations", "site", "margin_db", "test_points", "remedy", "status"),
    *("rests_on", "worst_point", "fm_mhz", "service", "frequency_mhz", "remedy_suppression_db"),
    *("remedy_erp_station", "remedy_erp_dbw", "remedy_frequency_station", "remedy_frequency_mhz"),
    *("simulated", "id"),
)
_COLUMNS = [
    Column("aero_id", ("ident",)),
    *(Column(name, required=False) for name in CASE_COLUMNS[1:]),
    Column("excluded_point", ("test_point", "excluded_test_point"), required=False),
    cells.NOTE,
]
_ACCEPTING = ("", "new", "worse", "accepted")  # every status that navbench writes in cases.csv
_REJECTED = "rejected"


@dataclass(frozen=True)
class AcceptedCase:
    """An incompatibility that was accepted, with the frequencies of that time if they are given."""

    aero_id: str
    mechanism: Mechanism
    stations: str
    site: str
    margin_db: float
    test_points: float | None
    frequency_mhz: float | None
    fm_mhz: tuple[float, ...]


@dataclass(frozen=True)
class Accepted:
    """The file's content. Each of `excluded` is a row's number, its navaid and its test point."""

    cases: tuple[AcceptedCase, ...] = ()
    excluded: tuple[tuple[int, str, str], ...] = ()
    remarks: tuple[Remark, ...] = ()


def read_accepted(path: Path) -> Accepted:
    list_text(path)
    grid = find_grid(read_grids(path), _COLUMNS)
    if header_key(grid.rows[-1].cells[0]) == "aeroid" and len(grid.rows) == 1:
        return Accepted()  # a cases.csv with a header and no cases
    table = table_of(grid, _COLUMNS, allow_unknown=True)
    cases, excluded = [], []
    remarks = []
    for row in table.rows:
        if _is_rejected(row):
            reason = "its status is rejected, so it accepts and excludes nothing."
            remarks.append(Remark(str(path), row.line, row.text("aero_id")[:60], "used", reason))
            continue
        is_case = any(map(row.text, ("mechanism", "stations")))
        if is_case == bool(row.text("excluded_point")):
            raise row.error(
                "give either a mechanism, stations and margin_db, or an excluded_point."
            )
        if is_case:
            cases.append(_case(row))
        else:
            excluded.append((row.line, _name(row, "aero_id"), _name(row, "excluded_point")))
    unread = f"these columns are not read: {', '.join(name[:60] for name in table.unknown)}."
    notes = [unread] * bool(table.unknown)
    if untuned := sum(not (case.frequency_mhz and case.fm_mhz) for case in cases):
        notes.append(
            f"frequency_mhz or fm_mhz is not given for {untuned:,} of its cases, so these stay "
            "accepted if a navaid or a station is retuned."
        )
    remarks += [Remark(str(path), table.header_line, "", "used", note) for note in notes]
    return Accepted(tuple(cases), tuple(excluded), tuple(remarks))


def _is_rejected(row: Row) -> bool:
    status = row.text("status").casefold()
    if status not in (*_ACCEPTING, _REJECTED):
        raise row.error(f"status = {status[:60]!r} is not known. Write accepted or {_REJECTED}.")
    return status == _REJECTED


def _fm_mhz(row: Row) -> tuple[float, ...]:
    words = row.text("fm_mhz").replace(",", ".").replace(";", " ").split()
    try:
        return tuple(map(parse_number, words))
    except ValueError:
        raise row.error("fm_mhz should be each station's frequency, with ; between.") from None


def _case(row: Row) -> AcceptedCase:
    mechanism = header_key(row.text("mechanism"))
    if mechanism not in list(Mechanism):
        raise row.error(f"mechanism should be one of {', '.join(Mechanism)}. Correct it.")
    if not row.text("stations"):
        raise row.error("stations is empty. Name them as cases.csv does, with ; between.")
    return AcceptedCase(
        _name(row, "aero_id"),
        Mechanism(mechanism),
        _name(row, "stations"),
        _unguarded(row.text("site")),
        row.number("margin_db", 0, 500),
        row.optional_number("test_points", 1),
        row.optional_number("frequency_mhz", 108, 137),
        _fm_mhz(row),
    )


def _name(row: Row, column: str) -> str:
    return _unguarded(" ".join(row.text(column).split()) or name_in(row, column))


def _unguarded(text: str) -> str:
    """Remove the quote that navbench writes before text that looks like a spreadsheet formula."""
    return text[1:] if text.startswith(("'=", "'+", "'-", "'@")) else text
