"""The result of reading a station list: the stations, and a remark on each row that is left out."""

import contextlib
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import takewhile
from pathlib import Path
from typing import Any, Generic, TypeVar

from harness.errors import InputError
from harness.readers.tables import cells
from harness.readers.tables.grid import MAX_FILE_BYTES
from harness.readers.tables.table_file import Cell, Column, Grid, Row, RowError, Table, header_key
from harness.readers.tables.text import read_bytes, read_text
from procedures.assessment.stations import Broadcast, Navaid

MAX_NAME_LENGTH = 200

Station = TypeVar("Station", Broadcast, Navaid)
Convert = Callable[[Row, list[str]], Station]


@dataclass(frozen=True)
class Remark:
    """A remark on one row. `effect` is `unusable`, `not applicable` (as for an NDB) or `used`.

    An unusable row keeps its `place` and `frequency_mhz` where they can be read, to tell whether
    it could matter. Row 0 is the file as a whole.
    """

    file: str
    row: int
    name: str
    effect: str
    reason: str
    place: tuple[float, float] | None = None
    frequency_mhz: float | None = None

    def __str__(self) -> str:
        row = f", row {self.row}" if self.row else ""
        return f"{self.file}{row}{f' ({self.name})' if self.name else ''}: {self.reason}"


@dataclass(frozen=True, slots=True)
class Place:
    """Where a row of a published list lies. `navaid` is empty unless the row is assessed."""

    navaid: str
    latitude: float
    longitude: float


@dataclass(frozen=True)
class Listing(Generic[Station]):
    """The stations of a file. `notes` say how it was read, and `cautions` what it leaves out.

    `worldwide` lists are made by a program and hold navaids of any country; `areas` has their rows
    by airport, region or country. `lacks` is a service that its layout never holds.
    """

    stations: tuple[Station, ...]
    remarks: tuple[Remark, ...] = ()
    notes: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()
    worldwide: bool = False
    lacks: str = ""
    areas: Mapping[str, Sequence[Place]] = field(default_factory=dict)


class NotApplicable(Exception):
    """Raised for a valid row about something that is not assessed."""


class NoUsableRow(InputError):
    """The layout was recognised, but nothing in it can be assessed."""


_OTHER_FORMATS = {
    r"<(?:!doctype html|html|head|body)": "a web page (HTML)",
    r"<(?:\?xml|!--|[a-z][\w:.-]*(?:\s[^<>]*)?>\s*<)": "XML",
    r'\{\s*["}]|\[\s*[\[{\]"]': "JSON",
    r"%PDF": "a PDF document",
    r"(?:NAV|ILS)1[^,;\t\n]{300}": "NASR's fixed-width text, not its NAV_BASE.csv or ILS_BASE.csv",
}


def list_text(path: Path) -> str:
    """The file's text, or "" for a workbook. A format that cannot be read is refused by name.

    Any code page will do, since the lists that are taken from this text need only its ASCII.
    """
    content = read_bytes(path, MAX_FILE_BYTES)
    if content.startswith(b"PK\x03\x04") and b"xl/workbook" not in content:
        raise InputError(
            f"{path}: a zip archive, not an xlsx workbook. Unpack it, or save it as xlsx or CSV."
        )
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return ""
    text = (
        "%PDF"
        if content.startswith(b"%PDF")
        else read_text(path, MAX_FILE_BYTES, any_code_page=True)
    )
    for pattern, name in _OTHER_FORMATS.items():
        if re.match(pattern, text[:5000].lstrip(), re.IGNORECASE):
            raise InputError(
                f"{path}: this is {name}, which is not read. Export the list as CSV or xlsx."
            )
    return text


def has_header(grid: Grid, header: str) -> bool:
    key = header_key(header)
    return any(header_key(cell) == key for row in grid.rows[:30] for cell in row.cells)


def added(columns: Sequence[Column], published: Sequence[Column]) -> list[Column]:
    """A published layout, with any of our own columns that a user may have added to it."""
    taken = {header_key(word) for column in published for word in (column.name, *column.aliases)}
    own = (
        Column(
            c.name, tuple(a for a in c.aliases if header_key(a) not in taken), False, c.may_repeat
        )
        for c in columns
        if header_key(c.name) not in taken
    )
    return [*published, *own]


def filled_in(row: Row, published: Mapping[tuple[str, ...], Callable[[], Cell]]) -> Row:
    """The row in our own columns. Each key is the columns that can give one quantity.

    Where the user has filled none of them, the first takes the published value.
    """
    values = {own[0]: value() for own, value in published.items() if not any(map(row.text, own))}
    return replace(row, cells={**row.cells, **values})


def require_one(table: Table, names: Sequence[str], others: Sequence[str] = ()) -> None:
    if not {*names, *others} & set(table.columns):
        raise InputError(
            f"{table.path}: no column {', '.join(names[:-1])} or {names[-1]}. Add or rename one."
        )


def open_frequency(
    columns: Sequence[Column], convert: Convert[Station], any_mhz: Callable[[Row], float]
) -> tuple[list[Column], Convert[Station]]:
    """Make the frequency optional, for a search of frequencies. A station with none gets 0 Hz."""

    def converted(row: Row, doubts: list[str]) -> Station:
        station = convert(filled_in(row, {("frequency_mhz",): lambda: any_mhz(row)}), doubts)
        return station if row.text("frequency_mhz") else replace(station, frequency_hz=0)

    return [replace(c, required=False) if c == cells.FREQUENCY else c for c in columns], converted


def convert_rows(
    path: Path,
    rows: Iterable[Row],
    name_column: str,
    convert: Convert[Station],
    frequency_column: str = "frequency_mhz",
) -> tuple[dict[Station, int], list[Remark]]:
    """Each station with its row number, and the remarks. `convert` appends any doubts to a list."""
    remarks: list[Remark] = []
    first_row: dict[Station, int] = {}
    for row in rows:
        doubts: list[str] = []
        effect, known = "used", {}
        try:
            station = convert(row, doubts)
            if first_row.setdefault(station, row.line) != row.line:
                raise NotApplicable(f"repeats row {first_row[station]}.")
        except RowError as error:
            effect, doubts = "unusable", [error.reason]
            known = _what_is_known(row, frequency_column)
        except NotApplicable as reason:
            effect, doubts = "not applicable", [str(reason)]
        name = " ".join(str(row.cells.get(name_column, "")).split())[:MAX_NAME_LENGTH]
        remarks += [Remark(str(path), row.line, name, effect, doubt, **known) for doubt in doubts]
    if not first_row:
        remarks.sort(key=lambda remark: remark.effect != "unusable")
        raise NoUsableRow("\n".join([f"{path}: no row can be used.", *map(str, remarks[:8])]))
    return first_row, remarks


def _what_is_known(row: Row, frequency_column: str) -> dict[str, Any]:
    known: dict[str, Any] = {}
    with contextlib.suppress(InputError):
        place = cells.coordinate(row, "latitude"), cells.coordinate(row, "longitude")
        known["place"] = place if all(place) else None  # 0 stands for "not known"
        known["frequency_mhz"] = row.optional_number(frequency_column)
    return known


def by_area(
    rows: Iterable[Row], navaids: Mapping[Navaid, int], areas_of: Callable[[Row], Iterable[str]]
) -> dict[str, list[Place]]:
    idents = {line: navaid.aero_id for navaid, line in reversed(list(navaids.items()))}
    areas = defaultdict(list)
    for row in rows:
        with contextlib.suppress(InputError):
            for area in filter(None, areas_of(row)):
                degrees = cells.coordinate(row, "latitude"), cells.coordinate(row, "longitude")
                areas[area].append(Place(idents.get(row.line, ""), *degrees))
    return dict(areas)


def passed_over(grids: Sequence[Grid], chosen: Grid) -> list[Remark]:
    """A remark that names the sheets of a workbook that are not read."""
    names = ", ".join(str(grid.sheet) for grid in grids if grid.sheet != chosen.sheet)
    reason = f"these sheets are not read: {names}."
    return [Remark(str(chosen.path), 0, "", "used", reason)] if names else []


def above_header(grid: Grid, table: Table) -> list[Remark]:
    """A remark for each station above the header, where sorting a whole sheet can put it."""
    reason = "this looks like a station, but stands above the header. Move it below."
    return [
        Remark(str(grid.path), row.number, str(row.cells[0])[:MAX_NAME_LENGTH], "unusable", reason)
        for row in takewhile(lambda row: row.number < table.header_line, grid.rows)
        if sum(bool(re.fullmatch(r"[-+]?[\d.,]+", str(cell))) for cell in row.cells) >= 3
        and any(re.search(r"[^\W\d_]", str(cell)) for cell in row.cells)
    ]


def other_columns(table: Table, columns: Sequence[Column]) -> list[Remark]:
    """A remark that names the columns that are not read.

    One that looks like a misspelling of any of `columns` is an error.
    """
    table.refuse_near_misses(columns)
    names = ", ".join(header[:60] for header in table.unknown[:200])
    reason = f"these columns are not read: {names}."
    return [Remark(str(table.path), table.header_line, "", "used", reason)] if names else []


def name_in(row: Row, column: str) -> str:
    name = " ".join(re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", row.text(column)).split())
    if not name or len(name) > MAX_NAME_LENGTH:
        raise row.error(f"{column} should have 1 to {MAX_NAME_LENGTH} characters. Correct it.")
    return name


def distinct_names(names: Sequence[str], details: Sequence[str]) -> list[str]:
    """Make the names unique. A repeated name gets its detail, and then a number if needed."""
    counts = Counter(names)
    detailed = [
        f"{name} ({detail})" if counts[name] > 1 else name
        for name, detail in zip(names, details, strict=True)
    ]
    taken, counts = set(detailed), Counter(detailed)
    distinct = []
    numbers: Counter[str] = Counter()
    for name in detailed:
        numbered = name
        while counts[name] > 1 and numbered in taken:
            numbers[name] += 1
            numbered = f"{name} #{numbers[name]}"
        distinct.append(numbered)
    return distinct
