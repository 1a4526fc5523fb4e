"""A CSV file or a workbook as rows of cells. `table_file` gives them their meaning."""

import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from harness.errors import InputError
from harness.readers.tables.text import read_bytes, read_text

MAX_FILE_BYTES = 50_000_000
MAX_UNZIPPED_BYTES = 150_000_000
MAX_ROWS = 200_000
MAX_CELLS = 10_000_000

Cell = str | float

_DELIMITERS = "\t;,|"
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff\u00ad"))
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell [^>]*?ref="([A-Z]+\d+:[A-Z]+\d+)"')
_UNCALCULATED = re.compile(
    rb'<c r="([A-Z]+\d+)"(?![^>]*t="str")[^>]*><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>'
)


@dataclass(frozen=True)
class GridRow:
    """One row, with the `number` that the user sees. Text is trimmed, and an empty cell is ""."""

    number: int
    cells: tuple[Cell, ...]


@dataclass(frozen=True)
class Grid:
    """The rows that are not empty. Only a workbook has a `sheet` and cells that are floats."""

    path: Path
    rows: tuple[GridRow, ...]
    sheet: str | None = None
    delimiter: str | None = None


def read_grid(path: Path) -> Grid:
    """A text file split at its likeliest delimiter, or the first visible sheet with content."""
    return next(read_grids(path))


def read_grids(path: Path) -> Iterator[Grid]:
    """Each visible sheet with content, or a text file split at each delimiter, likeliest first."""
    content = read_bytes(path, MAX_FILE_BYTES)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: an old or password-protected workbook. Save it as xlsx or CSV.")
    grids = _sheets(path, content) if content.startswith(b"PK\x03\x04") else _splits(path)
    empty = True
    for grid in grids:
        if grid.rows:
            empty = False
            yield grid
    if empty:
        raise InputError(f"{path}: the file is empty. Check that it is the right one.")


def _splits(path: Path) -> Iterator[Grid]:
    text = read_text(path, MAX_FILE_BYTES)
    if text.count("\n") > 2 * MAX_ROWS + 1_048_576:  # a spreadsheet may save all its empty rows
        raise _too_large(path)
    if declared := re.match(r'"?sep=(.)"?[;,\t ]*\n', text, re.IGNORECASE):
        text, delimiters = "\n" + text[declared.end() :], [declared[1]]
    else:
        delimiters = sorted(_DELIMITERS, key=lambda mark: -_regular_rows(text[:100_000], mark))
    for delimiter in delimiters:
        yield Grid(path, _kept(path, _records(path, text, delimiter)), delimiter=delimiter)


def _regular_rows(sample: str, delimiter: str) -> int:
    """How many lines split into the commonest number of cells."""
    lines = re.sub(r'"[^"]*"', "", sample).split("\n")
    widths = Counter(line.count(delimiter) for line in lines if delimiter in line)
    return max(widths.values(), default=0)


def _records(path: Path, text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    # An unclosed quote joins the later rows into one cell. An added NUL line reveals that.
    lines = io.StringIO(text + "\n\0")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if cells == ["\0"]:
                return
            if any("\0" in cell or _swallows_rows(cell, delimiter) for cell in cells):
                break
            yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        pass
    raise InputError(
        f'{path}, row {line}: a quotation mark (") is not closed, or a cell is too long. '
        "Correct that row."
    )


def _swallows_rows(cell: str, delimiter: str) -> bool:
    return "\n" in cell and cell.partition("\n")[0].count(delimiter) >= 4


def _kept(path: Path, records: Iterable[tuple[int, Iterable[Any]]]) -> tuple[GridRow, ...]:
    rows: list[GridRow] = []
    count = 0
    for number, values in records:
        cells = tuple(map(_cell, values))
        count += len(cells)
        if any(cell != "" for cell in cells):
            rows.append(GridRow(number, cells))
        if len(rows) > MAX_ROWS or count > MAX_CELLS:
            raise _too_large(path)
    return tuple(rows)


def _cell(value: Any) -> Cell:
    if value is None or value == "":
        return ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return unicodedata.normalize("NFC", str(value).translate(_INVISIBLE)).strip()


def _too_large(path: Path) -> InputError:
    return InputError(
        f"{path}: more than {MAX_ROWS:,} rows or {MAX_CELLS:,} cells. Split it, or delete "
        "unused rows and columns."
    )


def _sheets(path: Path, content: bytes) -> list[Grid]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which we do not read
            if sum(member.file_size for member in archive.infolist()) > MAX_UNZIPPED_BYTES:
                raise InputError(
                    f"{path}: unpacks to more than {MAX_UNZIPPED_BYTES / 1e6:g} MB. "
                    "Save the table alone, as CSV."
                )
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            return [_sheet(path, sheet, archive.read(sheet._worksheet_path)) for sheet in visible]
    except InputError:
        raise
    except Exception:  # a damaged workbook fails in the zip, XML or openpyxl layer, in any way
        raise InputError(f"{path}: not a readable xlsx workbook. Save it as xlsx or CSV.") from None


def _sheet(path: Path, sheet: Any, xml: bytes) -> Grid:
    from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

    sheet.reset_dimensions()  # some programs write a wrong size for the sheet
    kept = _kept(path, enumerate(sheet.iter_rows(values_only=True), start=1))
    rows = {row.number: list(row.cells) for row in kept}
    budget = MAX_CELLS

    def put(number: int, first: int, last: int, value: Cell) -> None:
        nonlocal budget
        if (budget := budget - last) < 0:
            raise _too_large(path)
        cells = rows.setdefault(number, [])
        cells += [""] * (last - len(cells))
        cells[first - 1 : last] = [value] * (last - first + 1)

    for reference in _UNCALCULATED.findall(xml):
        number, column = coordinate_to_tuple(reference.decode())
        put(number, column, column, "a formula never calculated; open and save the workbook")
    for reference in _MERGED.findall(xml):
        left, top, right, bottom = range_boundaries(reference.decode())
        if bottom - top > MAX_ROWS:
            raise _too_large(path)
        corner = rows.get(top, [])[left - 1 : left]
        for number in range(top, bottom + 1):
            if corner and corner[0] != "" and number in rows:
                put(number, left, right, corner[0])
    return Grid(path, tuple(GridRow(n, tuple(rows[n])) for n in sorted(rows)), sheet=sheet.title)
