"""The one reader of users' tables, in CSV or xlsx.

table = read_table(path, [Column("frequency_mhz", ("f",)), Column("note", required=False)])
for row in table.rows:
    row.number("frequency_mhz", 87, 108), row.text("note"), row.place
"""

import difflib
import math
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from harness.errors import InputError
from harness.readers.tables.grid import Cell, Grid, GridRow, read_grid, read_grids
from harness.readers.tables.numbers import AmbiguousNumber, decimal_marks, parse_number

__all__ = [
    "Cell",
    "Column",
    "Grid",
    "GridRow",
    "Row",
    "RowError",
    "Table",
    "decimal_marks",
    "find_grid",
    "header_key",
    "parse_number",
    "read_grid",
    "read_grids",
    "read_table",
    "table_of",
]

MAX_TITLE_ROWS = 30


@dataclass(frozen=True)
class Column:
    """A column to read. If it `may_repeat`, as remarks do, the last one in the file is read."""

    name: str
    aliases: tuple[str, ...] = ()
    required: bool = True
    may_repeat: bool = False


class RowError(InputError):
    """One row cannot be used. A caller that goes on without it must report `reason`."""

    def __init__(self, place: str, reason: str) -> None:
        super().__init__(f"{place}: {reason}")
        self.reason = reason


@dataclass(frozen=True)
class Row:
    """One row, by column name. `line` is the number that the user sees; `place` adds the file."""

    place: str
    line: int
    cells: Mapping[str, Cell]
    marks: Mapping[str, frozenset[str]]
    fault: str | None = None

    def error(self, reason: str) -> RowError:
        return RowError(self.place, reason)

    def text(self, column: str) -> str:
        """The cell's text. It is empty for an empty cell, and for a column that the file lacks."""
        if self.fault:
            raise self.error(self.fault)
        cell = self.cells.get(column, "")
        return cell if isinstance(cell, str) else f"{cell:.15g}"

    def number(self, column: str, low: float = -math.inf, high: float = math.inf) -> float:
        value = self.optional_number(column, low, high)
        if value is None:
            raise self.error(f"{column} is empty. Fill it in.")
        return value

    def optional_number(
        self, column: str, low: float = -math.inf, high: float = math.inf
    ) -> float | None:
        """The cell's number, or None. An ambiguous one raises InputError, for the whole file."""
        if not (text := self.text(column)):
            return None
        cell = self.cells[column]
        try:
            value = parse_number(cell, self.marks[column]) if isinstance(cell, str) else cell
        except AmbiguousNumber as error:
            raise InputError(f"{self.place}: {column} = {text} {error}.") from None
        except ValueError:
            raise self.error(f"{column} = {text[:60]!r} is not a number. Correct it.") from None
        if not low <= value <= high:
            raise self.error(
                f"{column} = {text[:60]} is outside {low:g} to {high:g}. Check it and its unit."
            )
        return value


@dataclass(frozen=True)
class Table:
    """A table's rows. `columns` are the names found, and `unknown` are its other headers."""

    path: Path
    columns: tuple[str, ...]
    unknown: tuple[str, ...]
    rows: tuple[Row, ...]
    header_line: int

    def refuse_near_misses(self, columns: Sequence[Column]) -> None:
        """Refuse an unknown header that looks like a misspelling of one of these columns."""
        absent = _names([column for column in columns if column.name not in self.columns])
        for header in self.unknown:
            if close := difflib.get_close_matches(header_key(header), absent, n=1, cutoff=0.8):
                raise InputError(
                    f"{self.path}: unknown column {header[:60]!r}. Did you mean "
                    f"{absent[close[0]]}? If not, remove or rename it."
                )


def header_key(header: Cell) -> str:
    """A header without its letter case, spacing, punctuation and accents, for comparing."""
    text = header if isinstance(header, str) else f"{header:g}"
    text = unicodedata.normalize("NFKD", text).casefold().replace("\u03bc", "u")
    return re.sub(r"[\W_]", "", text)


def read_table(path: Path, columns: Sequence[Column], *, allow_unknown: bool = False) -> Table:
    """The table under the first row that names every required column."""
    return table_of(find_grid(read_grids(path), columns), columns, allow_unknown=allow_unknown)


def find_grid(grids: Iterable[Grid], *layouts: Sequence[Column]) -> Grid:
    """The grid that has the required columns of one of the layouts, or else comes closest."""
    lacking: list[tuple[int, Grid]] = []
    for grid in grids:
        lacking.append((min(len(_best_header(grid, layout)[1]) for layout in layouts), grid))
        if lacking[-1][0] == 0 and grid.sheet is None:
            break
    found = [grid for count, grid in lacking if count == 0]
    if len(found) > 1:
        raise InputError(
            f"{found[0].path}: sheets {found[0].sheet!r} and {found[1].sheet!r} both hold such a "
            "table. Join them, or hide one."
        )
    return min(lacking, key=lambda entry: entry[0])[1]


def table_of(grid: Grid, columns: Sequence[Column], *, allow_unknown: bool = False) -> Table:
    start, missing = _best_header(grid, columns)
    header = grid.rows[start]
    where = f"{grid.path}, row {header.number}"
    if missing:
        seen = ", ".join(str(cell)[:30] for cell in header.cells[:15] if cell != "")
        raise InputError(
            f"{where}: no column {', '.join(missing)}. The header reads: {seen}. "
            "Add or rename the column."
        )
    positions, unknown = _positions(header, columns, where)
    if unknown and not allow_unknown:
        raise InputError(f"{where}: {_unknown_column(unknown[0], columns)}")
    body = [row for row in grid.rows[start + 1 :] if not _is_aside(row, header)]
    if not body:
        raise InputError(f"{where}: no rows under the header. Add at least one.")
    cells = [
        {name: row.cells[at] if at < len(row.cells) else "" for name, at in positions.items()}
        for row in body
    ]
    by_column = {name: decimal_marks(row[name] for row in cells) for name in positions}
    in_file = frozenset[str]().union(*by_column.values())
    marks = {name: own or in_file for name, own in by_column.items()}
    ragged = grid.delimiter == "," and len({len(row.cells) for row in body}) > 1
    rows = (
        Row(f"{grid.path}, row {row.number}", row.number, named, marks, _fault(row, header, ragged))
        for row, named in zip(body, cells, strict=True)
    )
    return Table(grid.path, tuple(positions), tuple(unknown), tuple(rows), header.number)


def _names(columns: Sequence[Column]) -> dict[str, str]:
    return {header_key(word): c.name for c in columns for word in (c.name, *c.aliases)}


def _best_header(grid: Grid, columns: Sequence[Column]) -> tuple[int, list[str]]:
    """The index of the likeliest header row, and the required columns that it lacks."""
    names = _names(columns)
    required = [column.name for column in columns if column.required]
    found = [{names.get(header_key(c)) for c in row.cells} for row in grid.rows[:MAX_TITLE_ROWS]]
    lacking = [[name for name in required if name not in row] for row in found]
    best = min(range(len(found)), key=lambda at: (len(lacking[at]), -len(found[at] - {None})))
    return best, lacking[best]


def _positions(
    header: GridRow, columns: Sequence[Column], where: str
) -> tuple[dict[str, int], list[str]]:
    names = _names(columns)
    single = {column.name for column in columns if not column.may_repeat}
    positions: dict[str, int] = {}
    unknown = []
    for at, cell in enumerate(header.cells):
        name = names.get(header_key(cell))
        if name in positions and name in single:
            raise InputError(f"{where}: two columns give {name}. Keep one.")
        if name:
            positions[name] = at
        elif cell != "":
            unknown.append(str(cell))
    return positions, unknown


def _unknown_column(header: str, columns: Sequence[Column]) -> str:
    names = _names(columns)
    if close := difflib.get_close_matches(header_key(header), names, n=1):
        return f"unknown column {header[:60]!r}. Did you mean {names[close[0]]}?"
    known = ", ".join(column.name for column in columns)
    return f"unknown column {header[:60]!r}. Remove it, or use one of: {known}."


def _is_aside(row: GridRow, header: GridRow) -> bool:
    """Whether a row is a comment, or the header again, as where two files were joined."""
    comment = str(row.cells[0]).startswith("#") and all(cell == "" for cell in row.cells[1:])
    return comment or row.cells == header.cells


def _fault(row: GridRow, header: GridRow, ragged: bool) -> str | None:
    """The fault of a row with too many cells, as when a decimal comma has no quotes."""
    width = max(at for at, cell in enumerate(header.cells, start=1) if cell != "")
    if any(cell != "" for cell in row.cells[width:]) or (
        ragged and len(row.cells) > len(header.cells)
    ):
        return (
            "more cells than the header has names. Put quotes around a cell that holds a comma, "
            "or name the column."
        )
    return None
